"""Which pixels are samples: a bit for each, from the coarsest grid to the finest.

A bit's probability is its grid's share of samples, times two learnt factors: one for how
crowded the pixel's surroundings are with the samples so far, and one for its close vicinity.
"""

from libc.stdint cimport int64_t, uint16_t, uint8_t

from .._native.memory cimport idx
from .._native.platform cimport lowest_one, zeros_above
from .range_coder cimport CERTAIN, Stream, code_bit


cdef enum:
    COARSEST = 8  # the grid of every 16th row and column
    CLASSES = 16
    PRIOR = 2 * CERTAIN  # both seen and expected, before any pixel
    MOST_ODDS = CERTAIN - 1024  # so that the work to decode is bounded by the file's length

cdef struct Crowding:
    uint16_t* sums  # by pixel
    idx radius
    int64_t unit
    # By class of crowding, in units of 1 / CERTAIN.
    int64_t seen[CLASSES]
    int64_t expected[CLASSES]

cdef struct Positions:
    uint8_t* known
    idx height
    idx width
    Crowding crowdings[2]
    # What is yet to come on this grid.
    int64_t samples
    int64_t pixels


cdef inline int grid_of(idx y, idx x) noexcept nogil:
    """Return a pixel's grid.

    Each has half the pixels of the one below: a chessboard, then a square grid.
    """
    cdef int twos = lowest_one(y | x | 1 << COARSEST // 2)
    return min(2 * twos + ((y & x) >> twos & 1), COARSEST)


cdef inline void crowd(Positions* job, Crowding* crowding, idx y, idx x) noexcept nogil:
    cdef idx row, column, radius = crowding.radius
    cdef int64_t gap, radius2 = radius * radius
    cdef uint16_t* sums
    for row in range(max(y - radius + 1, 0), min(y + radius, job.height)):
        sums = crowding.sums + row * job.width
        for column in range(max(x - radius + 1, 0), min(x + radius, job.width)):
            gap = max(radius2 - (row - y) * (row - y) - (column - x) * (column - x), 0)
            gap = 16 * gap // radius2
            sums[column] = min(sums[column] + gap * gap // 4, 65535)


cdef inline int class_of(const Crowding* crowding, idx pixel) noexcept nogil:
    cdef int64_t relative = crowding.sums[pixel] * crowding.unit >> 16
    return min(63 - zeros_above(relative * relative + 1), CLASSES - 1)


cdef inline void code_row(Stream* stream, Positions* job, int grid, idx y) noexcept nogil:
    cdef idx pixel, x = 0
    cdef int64_t odds
    cdef int classes[2]
    cdef int64_t factors[2]
    cdef Crowding* crowding
    cdef bint is_sample
    cdef int i
    while x < job.width and job.samples and not stream.failed:
        if grid_of(y, x) == grid:
            pixel = y * job.width + x
            odds = (job.samples << 24) // job.pixels
            for i in range(2):
                crowding = &job.crowdings[i]
                classes[i] = class_of(crowding, pixel)
                factors[i] = 256 * (crowding.seen[classes[i]] + PRIOR) // (
                    crowding.expected[classes[i]] + PRIOR
                )
                factors[i] = min(max(factors[i], 1), 65535)
            is_sample = code_bit(stream, job.known[pixel], min(
                max(odds * factors[0] * factors[1] >> 24, 1), MOST_ODDS
            ))
            for i in range(2):
                crowding = &job.crowdings[i]
                if is_sample:
                    crowding.seen[classes[i]] += CERTAIN
                crowding.expected[classes[i]] += min(odds * factors[1 - i] >> 16, CERTAIN)
                if is_sample:
                    crowd(job, crowding, y, x)
            if is_sample:
                job.known[pixel] = True
                job.samples -= 1
            job.pixels -= 1
        x += 1 << grid // 2
