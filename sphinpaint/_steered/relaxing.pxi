# Ironing out the seams between blocks, in the cells that lie deep in a gap.
#
# A sweep is a step of Jacobi's method for the biharmonic equation. Planes and cubics are left as
# they are.

from libc.stdint cimport uint64_t

from .._native.bitmap cimport Bitmap, Box, flat_index, word_index
from .._native.memory cimport DONE, Buffer, Status, idx
from .._native.platform cimport lowest_one
from .._native.simd cimport (
    FIRST_AXIS, LANES, if_less, keep_lanes, lanes, load, load_doubled, load_or_splat, real, splat,
    store, vmax, vreal,
)
from .level cimport Level, ease_at
from .strips cimport TALL, Strips, advance, strip_number, strips_of

cdef struct Sweep:
    const Level* level
    real* changes  # by cell and channel; held back, since other tasks still read the values
    idx strides[3]
    real weights[3]  # by axis; they sum to 1
    real step
    bint applies  # the changes, or finds them


cdef inline real laplacian(const Sweep* sweep, const real* value, const idx* at) noexcept nogil:
    """The values are taken to go on straight beyond the borders."""
    cdef real total = 0
    cdef int a
    for a in range(FIRST_AXIS, 3):
        if 0 < at[a] < sweep.level.shape[a] - 1:
            total += sweep.weights[a] * (
                (value[-sweep.strides[a]] - value[0]) + (value[sweep.strides[a]] - value[0])
            )
    return total


cdef real bend_at_border(const Sweep* sweep, const real* value, idx* at) noexcept nogil:
    cdef real total = 0, here = laplacian(sweep, value, at)
    cdef int a, side
    for a in range(FIRST_AXIS, 3):
        if 0 < at[a] < sweep.level.shape[a] - 1:
            for side in range(-1, 2, 2):
                at[a] += side
                total += sweep.weights[a] * (
                    laplacian(sweep, value + side * sweep.strides[a], at) - here
                )
                at[a] -= side
    return total


cdef inline vreal rises(const real* value, idx step, vreal here, bint is_one) noexcept nogil:
    cdef vreal ahead = load_or_splat(value, step, is_one)
    return (ahead - here) + (load_or_splat(value, -step, is_one) - here)


cdef inline vreal bend_inside(const Sweep* sweep, const real* value, bint is_one) noexcept nogil:
    """The same, multiplied out, for one value or for a vector of them."""
    cdef vreal total = splat(0), here = load_or_splat(value, 0, is_one)
    cdef real weight
    cdef idx one, other
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        one, weight = sweep.strides[a], sweep.weights[a]
        total += weight * (
            weight * rises(value, 2 * one, here, is_one) - 4 * rises(value, one, here, is_one)
        )
        for b in range(FIRST_AXIS, a):
            other = sweep.strides[b]
            total += splat(2 * weight * sweep.weights[b]) * (
                rises(value, one + other, here, is_one) + rises(value, one - other, here, is_one)
            )
    return total


cdef inline uint64_t relax_vectors(
    const Sweep* sweep, idx start, uint64_t word, real* values, real* changes, const real* ease
) noexcept nogil:
    """The grey cells of a row away from the borders. Returns the others."""
    cdef uint64_t inside = word, lane_bits = (1 << LANES) - 1
    cdef vreal change, step = splat(sweep.step), is_loose
    cdef idx x
    while inside:
        x = lowest_one(inside) & -LANES
        inside &= ~(lane_bits << x)
        if not 1 < start + x < sweep.level.shape[2] - LANES - 1:
            continue
        if sweep.applies:
            is_loose, change = keep_lanes(word >> x, splat(1)), load(values + x)
            store(values + x, if_less(splat(0), is_loose, change + load(changes + x), change))
        else:
            if ease != NULL:
                step = sweep.step * load_doubled(ease + x // 2)
            change = bend_inside(sweep, values + x, False)
            store(changes + x, if_less(splat(0), vmax(change, -change), -step * change, splat(0)))
        word &= ~(lane_bits << x)
    return word


cdef inline void relax_word(
    const Sweep* sweep, idx z, idx y, idx start, uint64_t word
) noexcept nogil:
    cdef const Level* level = sweep.level
    cdef idx at[3]
    at[0], at[1], at[2] = z, y, start
    cdef idx i, x, channels = level.channels, first = flat_index(level.shape, at) * channels
    cdef real* values = level.values + first
    cdef real* changes = sweep.changes + first
    cdef const real* ease = NULL if level.number else ease_at(level, at)
    cdef real bend, step
    cdef vreal bends
    cdef bint is_inside = 1 < y < level.shape[1] - 2 and (NDIM == 2 or 1 < z < level.shape[0] - 2)
    if is_inside and channels == 1:
        word = relax_vectors(sweep, start, word, values, changes, ease)
    while word:
        x, word = lowest_one(word), word & (word - 1)
        if sweep.applies:
            for i in range(x * channels, (x + 1) * channels):
                values[i] += changes[i]
            continue
        at[2], step = start + x, sweep.step * (1 if ease == NULL else ease[x >> 1])
        for i in range(x * channels, (x + 1) * channels):
            if is_inside and 1 < at[2] < level.shape[2] - 2:
                bends = bend_inside(sweep, values + i, True)
                bend = lanes(&bends)[0]
            else:
                bend = bend_at_border(sweep, values + i, at)
            changes[i] = -step * bend if bend == bend else 0


cdef Status relax_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Sweep* sweep = <Sweep*>data
    cdef const Bitmap* loose = &sweep.level.loose
    cdef Strips strips = strips_of(sweep.level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef idx z, y
    cdef uint64_t word
    while advance(&strips):
        if not sweep.level.relaxes[strip_number(&strips)]:
            continue
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                word = loose.words[word_index(loose, z, y, box.start[2])]
                if word:
                    relax_word(sweep, z, y, box.start[2], word)
    return DONE
