"""One level of a hole's surroundings. A patch is named by the flat index of its centre."""

from libc.stdint cimport uint8_t

from ..._native.memory cimport idx
from ..._native.simd cimport real


cdef enum:
    RADIUS = 3
    SIDE = 2 * RADIUS + 1
    NO_MATCH = -1

cdef struct Level:
    idx height
    idx width
    idx depth  # the features of each pixel
    # These three are followed by zeros, for a vector that overhangs their end.
    real* features  # by pixel and feature
    real* means  # likewise, of each patch
    const real* mean_shares  # by feature: how much of a difference of means is ignored
    const uint8_t* is_source
    int* matches  # for each patch that overlaps the hole, a source; otherwise NO_MATCH
