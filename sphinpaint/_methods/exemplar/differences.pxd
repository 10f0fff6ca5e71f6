"""How far each pixel's colour lies from that of the pixels some way down and across."""

from libc.stdint cimport uint8_t

from ..._native.memory cimport Buffer, DONE, Status, idx
from ..._native.simd cimport real, real_sqrt

cdef struct Differences:
    const real* colours
    const uint8_t* known
    idx height
    idx width
    idx channels
    idx lag
    real* results  # by pixel: the two distances, and then 1 for each whose ends are both known


cdef inline Status difference_row(void* data, idx y, Buffer* _scratch) noexcept nogil:
    cdef const Differences* job = <Differences*>data
    cdef idx axis, pixel, channel, step, count
    cdef real change, total
    cdef bint is_pair
    for axis in range(2):
        step = job.lag if axis else job.lag * job.width
        count = job.width - job.lag if axis else job.width * (y + job.lag < job.height)
        for pixel in range(y * job.width, y * job.width + count):
            total, is_pair = 0, job.known[pixel] & job.known[pixel + step]
            for channel in range(pixel * job.channels, (pixel + 1) * job.channels):
                change = job.colours[channel + step * job.channels] - job.colours[channel]
                total += change * change
            job.results[4 * pixel + axis] = is_pair * real_sqrt(total)
            job.results[4 * pixel + 2 + axis] = is_pair
    return DONE
