"""Swapping two axes of an array, in tiles that stay in the cache."""

from libc.string cimport memcpy

from .memory cimport Buffer, DONE, Status, address, idx
from .team cimport run

import numpy as np


cdef enum:
    SIDE = 8  # more rows than the cache has ways would evict one another, if their length is round
    BAND = 64  # rows of the result, for one task

cdef struct Turn:
    # From (layer, row, middle, column) to (layer, column, middle, row).
    const char* source
    char* target
    idx rows
    idx middle
    idx columns
    idx size  # of a pixel, in bytes


cdef inline void turn_band(
    const Turn* job, const char* source, char* target, idx count, idx size
) noexcept nogil:
    cdef idx down = job.middle * job.columns * size, across = job.middle * job.rows * size
    cdef idx tile, row, column
    for tile in range((job.rows + SIDE - 1) // SIDE):
        for column in range(count):
            for row in range(tile * SIDE, min(tile * SIDE + SIDE, job.rows)):
                memcpy(
                    target + column * across + row * size, source + row * down + column * size, size
                )


cdef Status turn_some(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Turn* job = <Turn*>data
    cdef idx bands = (job.columns + BAND - 1) // BAND, column = task % bands * BAND
    cdef idx layer = task // bands // job.middle, middle = task // bands % job.middle
    cdef idx first = layer * job.rows * job.middle * job.columns
    cdef const char* source = job.source + (first + middle * job.columns + column) * job.size
    cdef char* target = job.target + (first + (column * job.middle + middle) * job.rows) * job.size
    cdef idx count = min(job.columns - column, <idx>BAND)
    # A constant size makes each copy one instruction.
    if job.size == 1:
        turn_band(job, source, target, count, 1)
    elif job.size == 4:
        turn_band(job, source, target, count, 4)
    elif job.size == 8:
        turn_band(job, source, target, count, 8)
    else:
        turn_band(job, source, target, count, job.size)
    return DONE


def turned(array, int axis, int threads, out=None):
    """Copy a (z, y, x, ...) array into C order, so that z or y trades places with x."""
    array = np.ascontiguousarray(array)
    if out is None:
        out = np.empty(array.swapaxes(axis, 2).shape, array.dtype)
    cdef idx layers = array.shape[0] if axis == 1 else 1
    cdef Turn job = Turn(
        <char*>address(array, array.itemsize), <char*>address(out, array.itemsize),
        array.shape[axis], 1 if axis == 1 else array.shape[1], array.shape[2],
        array[0, 0, :1].nbytes,
    )
    run(turn_some, &job, layers * job.middle * ((job.columns + BAND - 1) // BAND), threads)
    return out
