"""The samples' codes in raster order, each from its nearest predecessors, by bisection."""

from libc.stdint cimport int64_t

from .._native.memory cimport idx
from .mixture cimport Channel, Mixture, NEIGHBOURS, Neighbours, admit, could_admit, mass_below, mix
from .range_coder cimport CERTAIN, Stream, code_bit


cdef enum:
    LEAST_ODDS = 256  # so that the work to decode is bounded by the file's length

cdef struct Samples:
    const int* rows
    const int* columns
    const int* row_starts  # by sample: the first of its row
    int* codes  # by sample and channel
    const int* levels
    const Channel* channels
    idx channel_count


cdef inline int first_beyond(const int* columns, int low, int high, int column) noexcept nogil:
    cdef int middle
    while low < high:
        middle = low + (high - low) // 2
        if columns[middle] > column:
            high = middle
        else:
            low = middle + 1
    return low


cdef inline void find_predecessors(
    const Samples* samples, int number, Neighbours* near
) noexcept nogil:
    """Find a sample's nearest predecessors. Of equally near ones, the later count as nearer."""
    cdef int other, start, middle, stop = number, column = samples.columns[number]
    cdef int64_t rise, run
    near.count = 0
    while stop:
        start, rise = samples.row_starts[stop - 1], samples.rows[number] - samples.rows[stop - 1]
        if not could_admit(near, rise * rise):
            return
        middle = first_beyond(samples.columns, start, stop, column)
        for other in range(min(middle + NEIGHBOURS, stop) - 1,
                           max(middle - NEIGHBOURS, start) - 1, -1):
            run = samples.columns[other] - column
            admit(near, other, rise * rise + run * run)
        stop = start


cdef inline int code_by_bisection(
    Stream* stream, const Mixture* mixture, int levels, int code
) noexcept nogil:
    cdef int middle, low = 0, high = levels
    cdef int64_t odds, between, below = mass_below(mixture, 0), above = mass_below(mixture, high)
    while high - low > 1:
        middle = (low + high) // 2
        between = mass_below(mixture, middle)
        odds = CERTAIN * (above - between) // (above - below)
        if code_bit(stream, code >= middle, min(max(odds, LEAST_ODDS), CERTAIN - LEAST_ODDS)):
            low, below = middle, between
        else:
            high, above = middle, between
    return low


cdef inline void code_sample(Stream* stream, const Samples* samples, int number) noexcept nogil:
    cdef int* own = samples.codes + number * samples.channel_count
    cdef const int* other
    cdef int codes[NEIGHBOURS]
    cdef int unlike[NEIGHBOURS]
    cdef Neighbours near
    cdef Mixture mixture
    cdef idx channel
    cdef int i
    find_predecessors(samples, number, &near)
    for channel in range(samples.channel_count):
        for i in range(near.count):
            other = samples.codes + near.number[i] * samples.channel_count
            codes[i], unlike[i] = other[channel], abs(other[0] - own[0]) if channel else 0
        mix(&mixture, &samples.channels[channel], &near, codes, unlike)
        own[channel] = code_by_bisection(stream, &mixture, samples.levels[channel], own[channel])
