"""Clipping the finished image. The known pixels lie within the bounds, so whole rows can be."""

from ...._native.bitmap cimport Box
from ...._native.memory cimport Buffer, DONE, Status, idx
from ...._native.simd cimport NDIM, real
from .level cimport Level, values_at
from .strips cimport Strips, TALL, advance, strips_of, word_at

cdef struct Clipping:
    const Level* level
    const real* bounds  # by plane: the lows of all channels, then the highs


cdef inline void clip_row(real* row, idx pixels, idx channels, const real* bounds) noexcept nogil:
    cdef real low, high, value
    cdef idx x, channel
    for channel in range(channels):
        low, high = bounds[channel], bounds[channels + channel]
        for x in range(pixels):
            value = row[x * channels + channel]
            value = low if value < low else value
            row[x * channels + channel] = high if value > high else value


cdef inline Status clip_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Clipping* job = <Clipping*>data
    cdef const Level* level = job.level
    cdef Strips strips = strips_of(level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef const real* bounds
    cdef real* row
    cdef idx z, y
    while advance(&strips):
        for z in range(box.start[0], box.stop[0]):
            bounds = job.bounds + (0 if NDIM == 3 else 2 * z * level.channels)
            for y in range(box.start[1], box.stop[1]):
                if not word_at(&level.wanted, z, y, strips.at.at[2]):
                    continue
                row = values_at(level, z, y, box.start[2])
                if level.channels == 1:  # as a constant, for the loop to take vectors
                    clip_row(row, box.stop[2] - box.start[2], 1, bounds)
                else:
                    clip_row(row, box.stop[2] - box.start[2], level.channels, bounds)
    return DONE
