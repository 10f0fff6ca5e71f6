# Ironing out the seams between blocks, in the cells that lie deep in a gap.
#
# A sweep is a step of Jacobi's method for the biharmonic equation. Planes and cubics are left as
# they are.

from libc.stdint cimport uint64_t

from .._native.bitmap cimport Box, flat_index
from .._native.memory cimport DONE, Buffer, Status, idx
from .._native.platform cimport lowest_one
from .._native.simd cimport FIRST_AXIS, real
from .level cimport Level, ease_at
from .strips cimport TALL, Strips, advance, strip_number, strips_of, word_at

cdef struct Sweep:
    const Level* level
    real* changes  # by cell and channel; held back, since other tasks still read the values
    idx strides[3]
    real weights[3]  # by axis; they sum to 1
    real step
    bint applies  # the changes, or finds them


cdef inline real laplacian(
    const Sweep* sweep, const real* value, const idx* at, bint is_inside
) noexcept nogil:
    """The values are taken to go on straight beyond the borders."""
    cdef real total = 0
    cdef int a
    for a in range(FIRST_AXIS, 3):
        if is_inside or 0 < at[a] < sweep.level.shape[a] - 1:
            total += sweep.weights[a] * (
                (value[-sweep.strides[a]] - value[0]) + (value[sweep.strides[a]] - value[0])
            )
    return total


cdef inline real bilaplacian(
    const Sweep* sweep, const real* value, idx* at, bint is_inside
) noexcept nogil:
    cdef real total = 0, here = laplacian(sweep, value, at, is_inside)
    cdef int a, side
    for a in range(FIRST_AXIS, 3):
        if is_inside or 0 < at[a] < sweep.level.shape[a] - 1:
            for side in range(-1, 2, 2):
                at[a] += side
                total += sweep.weights[a] * (
                    laplacian(sweep, value + side * sweep.strides[a], at, is_inside) - here
                )
                at[a] -= side
    return total


cdef inline void relax_cell(const Sweep* sweep, idx* at) noexcept nogil:
    cdef const Level* level = sweep.level
    cdef idx i, first = flat_index(level.shape, at) * level.channels
    cdef real bend
    cdef bint is_inside = True
    cdef int a
    if sweep.applies:
        for i in range(first, first + level.channels):
            level.values[i] += sweep.changes[i]
        return
    cdef real step = sweep.step * (1 if level.number else ease_at(level, at)[0])
    for a in range(FIRST_AXIS, 3):
        is_inside &= 1 < at[a] < level.shape[a] - 2
    for i in range(first, first + level.channels):
        if is_inside:  # as a constant, for a loop without branches
            bend = bilaplacian(sweep, level.values + i, at, True)
        else:
            bend = bilaplacian(sweep, level.values + i, at, False)
        sweep.changes[i] = -step * bend if bend == bend else 0


cdef Status relax_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Sweep* sweep = <Sweep*>data
    cdef Strips strips = strips_of(sweep.level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef idx at[3]
    cdef idx z, y
    cdef uint64_t word
    while advance(&strips):
        if not sweep.level.relaxes[strip_number(&strips)]:
            continue
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                word = word_at(&sweep.level.loose, z, y, strips.at.at[2])
                while word:
                    at[0], at[1], at[2] = z, y, box.start[2] + lowest_one(word)
                    relax_cell(sweep, at)
                    word &= word - 1
    return DONE
