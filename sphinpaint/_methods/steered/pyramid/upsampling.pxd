"""From coarse to fine: the cells that a level does not solve are interpolated from its parent.

Along each axis that is not thick, a cell takes the cubic through the four nearest parents.
"""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from ...._native.bitmap cimport Box
from ...._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, idx, reserve_aligned
from ...._native.platform cimport lowest_one
from ...._native.simd cimport FIRST_AXIS, NDIM, real
from .coarsening cimport PARENT_REACH
from .guide cimport Bilateral, bilateral_space, follow_guide, lay_out_parents
from .level cimport Level, is_sample_at, particle_at, taken_from_parent, values_at
from .strips cimport (
    STRIP_LENGTH, Strips, TALL, advance, flags_near, strip_number, strips_of, word_at,
)


cdef enum:
    # A strip is worked out with a rim of one cell, in rows of this length.
    PITCH = STRIP_LENGTH + 16
    RIMMED = TALL + 2
    COARSE = TALL // 2 + 2 * PARENT_REACH
    COARSE_LENGTH = STRIP_LENGTH // 2 + 2 * PARENT_REACH
    PLANE = RIMMED * PITCH

cdef struct Upsampling:
    const Level* level
    const Level* parent
    real taps[4]  # for the cell a quarter of the way from the second parent to the third
    bint finds_std  # if so, the two levels hold deviations as their values
    bint extrapolates  # beyond the borders; or repeats
    Bilateral bilateral


cdef inline idx row_in_strip(const Box* box, idx z, idx y) noexcept nogil:
    return (z - box.start[0] + (NDIM == 3)) * PLANE + (y - box.start[1] + 1) * PITCH + 1


cdef inline void extend_ends(
    const Upsampling* job, real* lines, idx stride, idx first, idx stop, idx count, idx width
) noexcept nogil:
    """Continue the lines from `first` to `stop`, which lie inside the parent, over all `count`."""
    cdef const real* edge
    cdef idx line, i, inward
    cdef real distance
    for line in range(min(count, stop + PARENT_REACH)):
        if first <= line < stop:
            continue
        edge = lines + (first if line < first else stop - 1) * stride
        inward = 0 if stop - first < 2 else stride if line < first else -stride
        distance = 0
        if job.extrapolates:
            distance = first - line if line < first else line + 1 - stop
        for i in range(width):
            lines[line * stride + i] = edge[i] + distance * (edge[i] - edge[inward + i])


cdef inline void double_lines(
    const real* taps, const real* coarse, real* fine, idx stride, idx pairs, idx width
) noexcept nogil:
    """Interpolate the two fine lines in the middle of each four coarse ones."""
    cdef real t0 = taps[0], t2 = taps[2], t3 = taps[3], a, b, c, d
    cdef idx pair, i
    for pair in range(pairs):
        for i in range(width):
            a, b = coarse[pair * stride + i], coarse[(pair + 1) * stride + i]
            c, d = coarse[(pair + 2) * stride + i], coarse[(pair + 3) * stride + i]
            fine[2 * pair * stride + i] = b + (t0 * (a - b) + t2 * (c - b) + t3 * (d - b))
            fine[(2 * pair + 1) * stride + i] = c + (t3 * (a - c) + t2 * (b - c) + t0 * (d - c))


cdef inline real* interpolate_strip(
    const Upsampling* job, const Box* box, idx channel, real* one, real* other
) noexcept nogil:
    """Interpolate a strip and its rim, and return whichever of the two buffers holds them."""
    cdef const Level* parent = job.parent
    cdef idx origin[3]
    cdef idx first[3]
    cdef idx stop[3]
    cdef idx z, y, x, count
    cdef const bint* is_thick = job.level.is_thick
    cdef const real* row
    cdef int a
    origin[0], first[0], stop[0] = box.start[0], 0, 1
    for a in range(FIRST_AXIS, 3):
        origin[a], count = box.start[a] // 2 - PARENT_REACH, COARSE_LENGTH if a == 2 else COARSE
        if is_thick[a]:
            origin[a], count = box.start[a] - 1, RIMMED
        first[a], stop[a] = max(-origin[a], 0), min(parent.shape[a] - origin[a], count)
    cdef idx pairs = (box.stop[1] - box.start[1] + 3) // 2
    for z in range(first[0], stop[0]):
        for y in range(first[1], stop[1]):
            row = values_at(parent, origin[0] + z, origin[1] + y, origin[2] + first[2]) + channel
            for x in range(stop[2] - first[2]):
                one[z * PLANE + y * PITCH + first[2] + x] = row[x * parent.channels]
            if stop[2] - first[2] < COARSE_LENGTH:
                extend_ends(
                    job, one + z * PLANE + y * PITCH, 1, first[2], stop[2], COARSE_LENGTH, 1
                )
        if is_thick[1]:
            memcpy(other + z * PLANE, one + z * PLANE, PLANE * sizeof(real))
        else:
            extend_ends(job, one + z * PLANE, PITCH, first[1], stop[1], COARSE, COARSE_LENGTH)
            double_lines(job.taps, one + z * PLANE, other + z * PLANE, PITCH, pairs, COARSE_LENGTH)
    if NDIM == 3 and not is_thick[0]:
        extend_ends(job, other, PLANE, first[0], stop[0], COARSE, PLANE)
        double_lines(job.taps, other, one, PLANE, RIMMED // 2, PLANE)
        one, other = other, one
    for z in range(RIMMED if NDIM == 3 else 1):
        for y in range(2 * pairs):
            x = z * PLANE + y * PITCH
            double_lines(job.taps, other + x, one + x, 1, STRIP_LENGTH // 2 + 1, 1)
    return one


cdef inline void guide_strip(
    const Upsampling* job, const Box* box, idx channel, real* strip, real* space
) noexcept nogil:
    cdef idx z, y
    lay_out_parents(job.level, job.parent, box, channel, space)
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            if taken_from_parent(job.level, z, y, box.start[2] >> 6, job.finds_std):
                follow_guide(
                    &job.bilateral, job.level, box, z, y, space, strip + row_in_strip(box, z, y)
                )


cdef inline void write_strip(
    const Upsampling* job, const Box* box, idx channel, const real* strip
) noexcept nogil:
    cdef const Level* level = job.level
    cdef idx z, y, channels = level.channels, column = box.start[2] >> 6
    cdef const real* fine
    cdef real* values
    cdef uint64_t word
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            word = taken_from_parent(level, z, y, column, job.finds_std)
            values = values_at(level, z, y, box.start[2]) + channel
            fine = strip + row_in_strip(box, z, y)
            while word:
                values[lowest_one(word) * channels] = fine[lowest_one(word)]
                word &= word - 1


cdef inline void add_pseudo_samples(const Level* level, const Box* box) noexcept nogil:
    """Make samples of the pseudo-samples that have a value."""
    cdef const real* values
    cdef uint64_t word
    cdef idx z, y, x, cell, channel
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            word = word_at(&level.pseudo_samples, z, y, box.start[2] >> 6)
            while word:
                x = box.start[2] + lowest_one(word)
                word &= word - 1
                values = values_at(level, z, y, x)
                is_sample_at(level, z, y, x)[0] = values[0] == values[0]
                cell = (z * level.shape[1] + y) * level.shape[2] + x
                for channel in range(level.channels if level.number else 0):
                    particle_at(level, cell)[channel] = values[channel]


cdef inline Status upsample_strips(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef const Upsampling* job = <Upsampling*>data
    cdef const Level* level = job.level
    cdef idx channel, size = (RIMMED if NDIM == 3 else 1) * PLANE
    cdef idx room = (2 * size + bilateral_space(level)) * sizeof(real)
    cdef real* one = <real*>reserve_aligned(scratch, room)
    if one == NULL:
        return OUT_OF_MEMORY
    memset(one, 0, room)
    cdef real* other = one + size
    cdef real* strip
    cdef Strips strips = strips_of(level.shape, TALL, 0, task)
    while advance(&strips):
        if not level.upsamples[strip_number(&strips)]:
            continue
        for channel in range(level.channels):
            strip = interpolate_strip(job, &strips.box, channel, one, other)
            if job.bilateral.sharpness:
                guide_strip(job, &strips.box, channel, strip, other + size)
            write_strip(job, &strips.box, channel, strip)
        if not job.finds_std and flags_near(level.shape, strips.at.at, level.solves):
            add_pseudo_samples(level, &strips.box)
    return DONE
