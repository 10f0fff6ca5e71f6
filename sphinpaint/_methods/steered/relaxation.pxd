"""Ironing out the seams between blocks, in the cells that lie deep in a gap.

Each step is one of Jacobi's method for the biharmonic equation, which leaves planes and cubics.
"""

from libc.stdint cimport uint64_t

from ..._native.bitmap cimport Bitmap, Box, flat_index, word_index
from ..._native.memory cimport Buffer, DONE, Status, idx
from ..._native.platform cimport lowest_one
from ..._native.simd cimport (
    FIRST_AXIS, LANES, NDIM, if_less, keep_lanes, lanes, load, load_doubled, load_or_splat, real,
    splat, store, vmax, vreal,
)
from .learning.stencil cimport follow_stencil
from .pyramid.level cimport Level, SHALLOW, relaxation_weight_at
from .pyramid.strips cimport Strips, TALL, advance, strip_number, strips_of, word_at

cdef struct Relaxation:
    const Level* level
    real* changes  # by cell and channel; held back, since other tasks still read the values
    idx strides[3]
    real weights[3]  # by axis; they sum to 1
    real step
    real sharpness  # a guide's contrast, times this, weakens a step
    bint applies  # the changes, or finds them


cdef inline real laplacian(const Relaxation* job, const real* value, const idx* at) noexcept nogil:
    """Return the Laplacian at a cell, as if the values went on straight beyond the borders."""
    cdef real total = 0
    cdef int a
    for a in range(FIRST_AXIS, 3):
        if 0 < at[a] < job.level.shape[a] - 1:
            total += job.weights[a] * (
                (value[-job.strides[a]] - value[0]) + (value[job.strides[a]] - value[0])
            )
    return total


cdef inline real bilaplacian_at_border(
    const Relaxation* job, const real* value, idx* at
) noexcept nogil:
    cdef real total = 0, here = laplacian(job, value, at)
    cdef int a, side
    for a in range(FIRST_AXIS, 3):
        if 0 < at[a] < job.level.shape[a] - 1:
            for side in range(-1, 2, 2):
                at[a] += side
                total += job.weights[a] * (
                    laplacian(job, value + side * job.strides[a], at) - here
                )
                at[a] -= side
    return total


cdef inline vreal rises(const real* value, idx step, vreal here, bint is_one) noexcept nogil:
    cdef vreal ahead = load_or_splat(value, step, is_one)
    return (ahead - here) + (load_or_splat(value, -step, is_one) - here)


cdef inline vreal bilaplacian_inside(
    const Relaxation* job, const real* value, bint is_one
) noexcept nogil:
    """Return the bilaplacian away from the borders, for one value or for a vector of them."""
    cdef vreal total = splat(0), here = load_or_splat(value, 0, is_one)
    cdef real weight
    cdef idx one, other
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        one, weight = job.strides[a], job.weights[a]
        total += weight * (
            weight * rises(value, 2 * one, here, is_one) - 4 * rises(value, one, here, is_one)
        )
        for b in range(FIRST_AXIS, a):
            other = job.strides[b]
            total += splat(2 * weight * job.weights[b]) * (
                rises(value, one + other, here, is_one) + rises(value, one - other, here, is_one)
            )
    return total


cdef inline uint64_t relax_vectors(
    const Relaxation* job, idx start, uint64_t word, real* values, real* changes,
    const real* weights,
) noexcept nogil:
    """Relax the grey cells of a row that lie away from the borders, and return the others."""
    cdef uint64_t inside = word, lane_bits = (1 << LANES) - 1
    cdef vreal change, step = splat(job.step), is_relaxed
    cdef idx x
    while inside:
        x = lowest_one(inside) & -LANES
        inside &= ~(lane_bits << x)
        if not 1 < start + x < job.level.shape[2] - LANES - 1:
            continue
        if job.applies:
            is_relaxed, change = keep_lanes(word >> x, splat(1)), load(values + x)
            store(values + x, if_less(splat(0), is_relaxed, change + load(changes + x), change))
        else:
            if weights != NULL:
                step = job.step * load_doubled(weights + x // 2)
            change = bilaplacian_inside(job, values + x, False)
            change = if_less(splat(0), vmax(change, -change), -step * change, splat(0))
            store(changes + x, change)
        word &= ~(lane_bits << x)
    return word


cdef inline real contrast_around(const Level* level, const idx* at) noexcept nogil:
    """Sum the guide's contrast between a cell and those up to two steps from it along the axes."""
    cdef const real* own = level.cell_guide + flat_index(level.shape, at) * level.guides
    cdef real difference, total = 0
    cdef idx step, channel, stride = level.guides
    cdef int a
    for a in range(2, FIRST_AXIS - 1, -1):
        for step in range(max(-2, -at[a]), min(3, level.shape[a] - at[a])):
            for channel in range(level.guides):
                difference = own[step * stride + channel] - own[channel]
                total += difference * difference if difference == difference else 0
        stride *= level.shape[a]
    return total


cdef inline void relax_word(
    const Relaxation* job, idx z, idx y, idx start, uint64_t word
) noexcept nogil:
    cdef const Level* level = job.level
    cdef idx at[3]
    at[0], at[1], at[2] = z, y, start
    cdef idx i, x, channels = level.channels, first = flat_index(level.shape, at) * channels
    cdef real* values = level.values + first
    cdef real* changes = job.changes + first
    cdef const real* weights = NULL
    if level.relaxation_weight != NULL:
        weights = relaxation_weight_at(level, at)
    cdef real bilaplacian, step
    cdef vreal vector
    cdef bint is_inside = 1 < y < level.shape[1] - 2 and (NDIM == 2 or 1 < z < level.shape[0] - 2)
    cdef uint64_t stencilled = 0
    if NDIM == 2 and level.stencils != NULL and not job.applies:
        stencilled = word & word_at(&level.by_kind[<int>SHALLOW], z, y, start >> 6)
        word ^= stencilled
    if is_inside and channels == 1 and not level.guides:
        word = relax_vectors(job, start, word, values, changes, weights)
    while stencilled:
        x, stencilled = lowest_one(stencilled), stencilled & (stencilled - 1)
        follow_stencil(level, y, start + x, changes + x * channels)
    while word:
        x, word = lowest_one(word), word & (word - 1)
        if job.applies:
            for i in range(x * channels, (x + 1) * channels):
                values[i] += changes[i]
            continue
        at[2], step = start + x, job.step * (1 if weights == NULL else weights[x >> 1])
        if level.guides:
            step /= 1 + job.sharpness * contrast_around(level, at)
        for i in range(x * channels, (x + 1) * channels):
            if is_inside and 1 < at[2] < level.shape[2] - 2:
                vector = bilaplacian_inside(job, values + i, True)
                bilaplacian = lanes(&vector)[0]
            else:
                bilaplacian = bilaplacian_at_border(job, values + i, at)
            changes[i] = -step * bilaplacian if bilaplacian == bilaplacian else 0


cdef inline Status relax_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Relaxation* job = <Relaxation*>data
    cdef const Bitmap* relaxed = &job.level.relaxed
    cdef Strips strips = strips_of(job.level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef idx z, y
    cdef uint64_t word
    while advance(&strips):
        if not job.level.relaxes[strip_number(&strips)]:
            continue
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                word = relaxed.words[word_index(relaxed, z, y, box.start[2])]
                if word:
                    relax_word(job, z, y, box.start[2], word)
    return DONE
