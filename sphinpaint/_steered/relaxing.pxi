# Ironing out the seams between blocks, in the cells that touch no sample.
#
# A sweep is a step of Jacobi's method for the biharmonic equation. Planes and cubics are left as
# they are.

from libc.stdint cimport uint64_t

from .._native.bitmap cimport Box, flat_index
from .._native.memory cimport DONE, OUT_OF_MEMORY, Buffer, Status, idx, reserve
from .._native.platform cimport lowest_one
from .._native.simd cimport FIRST_AXIS, real
from .level cimport Level
from .strips cimport (
    STRIP_LENGTH, TALL, Strips, advance, is_flagged_near, strip_number, strips_of, word_at,
)

cdef struct Sweep:
    const Level* level
    real* curvatures  # by cell and channel
    real weights[3]  # by axis; they sum to 1
    real step


cdef inline void laplacians(
    const Sweep* sweep, const real* grid, const idx* at, idx cells, real* result
) noexcept nogil:
    """Along part of a row. The grid is taken to go on straight beyond its borders."""
    cdef const Level* level = sweep.level
    cdef const real* row = grid + flat_index(level.shape, at) * level.channels
    cdef idx i, first, stop, stride = level.channels, count = cells * stride
    cdef real weight
    cdef int a
    for i in range(count):
        result[i] = 0
    for a in range(2, FIRST_AXIS - 1, -1):
        first, stop, weight = 0, count * (0 < at[a] < level.shape[a] - 1), sweep.weights[a]
        if a == 2:
            first, stop = stride * (at[2] == 0), count - stride * (at[2] + cells == level.shape[2])
        for i in range(first, stop):
            result[i] += weight * ((row[i - stride] - row[i]) + (row[i + stride] - row[i]))
        stride *= level.shape[a]


cdef Status curve_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Sweep* sweep = <Sweep*>data
    cdef const Level* level = sweep.level
    cdef Strips strips = strips_of(level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef idx at[3]
    cdef idx z, y
    while advance(&strips):
        if not is_flagged_near(level.shape, strips.at.at, level.relaxes):
            continue
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                at[0], at[1], at[2] = z, y, box.start[2]
                laplacians(sweep, level.values, at, box.stop[2] - at[2],
                           sweep.curvatures + flat_index(level.shape, at) * level.channels)
    return DONE


cdef inline void relax_row(const Sweep* sweep, const idx* at, idx cells, real* bends) noexcept nogil:
    cdef const Level* level = sweep.level
    cdef real* values = level.values + flat_index(level.shape, at) * level.channels
    cdef uint64_t word = word_at(&level.loose, at[0], at[1], at[2] >> 6)
    cdef idx i
    if word:
        laplacians(sweep, sweep.curvatures, at, cells, bends)
    while word:
        for i in range(lowest_one(word) * level.channels, (lowest_one(word) + 1) * level.channels):
            values[i] -= sweep.step * bends[i] if bends[i] == bends[i] else 0
        word &= word - 1


cdef Status relax_strips(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef const Sweep* sweep = <Sweep*>data
    cdef const Level* level = sweep.level
    if not reserve(scratch, STRIP_LENGTH * level.channels * sizeof(real)):
        return OUT_OF_MEMORY
    cdef Strips strips = strips_of(level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef idx at[3]
    cdef idx z, y
    while advance(&strips):
        for z in range(box.start[0], box.stop[0] * level.relaxes[strip_number(&strips)]):
            for y in range(box.start[1], box.stop[1]):
                at[0], at[1], at[2] = z, y, box.start[2]
                relax_row(sweep, at, box.stop[2] - at[2], <real*>scratch.data)
    return DONE
