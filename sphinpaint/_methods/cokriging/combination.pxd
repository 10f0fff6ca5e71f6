"""A matrix times a vector that has few entries, with the channels in the lanes."""

from libc.stdint cimport uint8_t

from ..._native.memory cimport idx
from ..._native.simd cimport LANES, load, real, splat, vreal

cdef enum:
    MOST_CHANNELS = 128  # as in sample.py


cdef struct Matrix:
    const real* rows  # each is padded with zeros to a whole number of vectors
    idx vectors  # in a row


cdef inline vreal combination(
    Matrix matrix, idx vector, const uint8_t* channels, const real* factors, idx count
) noexcept nogil:
    """Sum one vector's worth of these channels' rows, each times its factor."""
    cdef const real* column = matrix.rows + vector * LANES
    cdef vreal even = splat(0), odd = splat(0)  # two sums hide each other's latency
    cdef idx pair, stride = matrix.vectors * LANES
    for pair in range(count // 2):
        even += factors[2 * pair] * load(column + channels[2 * pair] * stride)
        odd += factors[2 * pair + 1] * load(column + channels[2 * pair + 1] * stride)
    if count % 2:
        even += factors[count - 1] * load(column + channels[count - 1] * stride)
    return even + odd
