"""A particle's ellipse, from the weighted covariance C of the particles round it.

The squared distance from the particle is d' M d, with M proportional to the inverse of
C + RIDGE trace(C) I and of unit determinant. M is rounded to multiples of 1/64, so that
squared distances are exact and every processor finds the same neighbours.
"""

from libc.math cimport exp, floor, pow
from libc.stdint cimport uint64_t

from .._native.bitmap cimport Bitmap, Box, box_around, clipped, columns_in, word_index
from .._native.matrices cimport scalar_cofactor
from .._native.memory cimport idx
from .._native.platform cimport lowest_one
from .._native.simd cimport FIRST_AXIS, NDIM, real


cdef extern from *:
    """
    #define WINDOW_RADIUS (SPH_NDIM == 2 ? 12 : 4)
    #define RIDGE 0.125
    #define MAX_STRETCH (SPH_NDIM == 2 ? 1.8 : 2.25)
    """
    enum:
        WINDOW_RADIUS  # the paper's 25 × 25; in a volume, about as many voxels
    const double RIDGE  # caps the ratio of the axes at 3
    const double MAX_STRETCH  # bounds the longest semi-axis and 1 / the shortest, after rounding

cdef enum:
    FEWEST_IN_WINDOW = 15
    METRIC_STEPS = 64
    ENTRY_BITS = 10


cdef inline void tabulate_window(double* weights) noexcept nogil:
    """The window's weight along one axis: the Gaussian kernel, ending at the corners."""
    cdef int offset
    for offset in range(WINDOW_RADIUS + 1):
        weights[offset] = exp(-5.09 * offset * offset / (NDIM * pow(WINDOW_RADIUS + 0.5, 2)))


cdef inline int entry_shift(int a, int b) noexcept nogil:
    return ENTRY_BITS * (max(a, b) * (max(a, b) + 1) // 2 + min(a, b))


cdef inline real metric_entry(uint64_t ellipse, int a, int b) noexcept nogil:
    cdef int stored = (ellipse >> entry_shift(a, b)) & ((1 << ENTRY_BITS) - 1)
    return <real>(stored - (1 << (ENTRY_BITS - 1))) / <real>METRIC_STEPS


cdef inline uint64_t pack_metric(double[3][3] c) noexcept nogil:
    """The metric for a covariance, in one word that is never zero."""
    cdef double cofactors[3][3]
    cdef double determinant = 0, spread = c[0][0] + c[1][1] + c[2][2]
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        c[a][a] += RIDGE * spread
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, 3):
            cofactors[a][b] = scalar_cofactor(c, a, b)
        determinant += c[a][FIRST_AXIS] * cofactors[a][FIRST_AXIS]
    cdef double scale = METRIC_STEPS * pow(determinant, 1.0 / NDIM - 1)
    cdef uint64_t ellipse = 0
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, a + 1):
            ellipse |= <uint64_t>(
                floor(cofactors[a][b] * scale + 0.5) + (1 << (ENTRY_BITS - 1))
            ) << entry_shift(a, b)
    return ellipse


cdef inline uint64_t find_ellipse(
    const Bitmap* known, const idx* at, const double* window, const real* spacing
) noexcept nogil:
    cdef Box box = clipped(box_around(at, WINDOW_RADIUS), known.shape)
    cdef double c[3][3]
    cdef double mean[3]
    cdef idx offset[3]
    cdef double weight, total = 0
    cdef idx z, y, column, count = 0
    cdef uint64_t word
    cdef int a, b
    for a in range(3):
        mean[a] = c[a][0] = c[a][1] = c[a][2] = 0
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            offset[0], offset[1] = z - at[0], y - at[1]
            for column in range(box.start[2] >> 6, (box.stop[2] + 63) >> 6):
                word = known.words[word_index(known, z, y, 0) + column] & columns_in(&box, column)
                while word:
                    offset[2] = 64 * column + lowest_one(word) - at[2]
                    word &= word - 1
                    weight = 1
                    for a in range(FIRST_AXIS, 3):
                        weight *= window[max(offset[a], -offset[a])]
                    count += 1
                    total += weight
                    for a in range(FIRST_AXIS, 3):
                        mean[a] += weight * offset[a]
                        for b in range(FIRST_AXIS, 3):
                            c[a][b] += weight * offset[a] * offset[b]
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, 3):
            c[a][b] = (c[a][b] - mean[a] * mean[b] / total) * spacing[a] * spacing[b]
            # A signal has no directions to prefer.
            if count < FEWEST_IN_WINDOW or known.shape[1] == 1:
                c[a][b] = a == b
    return pack_metric(c)
