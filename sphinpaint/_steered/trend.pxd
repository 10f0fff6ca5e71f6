"""Order 1: a plane through each block's neighbours, by least squares."""

from .._native.matrices cimport (
    Matrix, add_outer, clear_matrix, dot, estimated_rank, invert_on_span, multiply, reciprocal,
    trace,
)
from .._native.memory cimport idx
from .._native.simd cimport FIRST_AXIS, splat, vreal
from .batch cimport Batch


cdef inline vreal remove_trend(Batch* batch) noexcept nogil:
    """Leave in `base` and `values` what the planes do not explain. Returns the neighbours' rank."""
    cdef vreal mean[3]
    cdef vreal offset[3]
    cdef vreal cross[3]
    cdef vreal count = splat(0), first
    cdef Matrix spread, inverse
    cdef int a, j
    for a in range(FIRST_AXIS, 3):
        mean[a] = splat(0)
    for j in range(batch.size):
        count += batch.present[j]
        for a in range(FIRST_AXIS, 3):
            mean[a] += batch.present[j] * batch.position[j][a]
    clear_matrix(&spread)
    for a in range(FIRST_AXIS, 3):
        mean[a] *= reciprocal(count)
    for j in range(batch.size):
        for a in range(FIRST_AXIS, 3):
            offset[a] = batch.position[j][a] - mean[a]
        add_outer(&spread, batch.present[j], offset)
    cdef vreal rank = estimated_rank(&spread, splat(1e-4) * (trace(&spread) + 1))
    invert_on_span(&spread, rank, &inverse)

    cdef vreal* values
    cdef vreal* slope
    cdef idx channel
    for channel in range(batch.channels):
        values, slope = batch.values + channel * batch.size, batch.trend + 3 * channel
        for a in range(FIRST_AXIS, 3):
            cross[a] = splat(0)
            for j in range(batch.size):
                cross[a] += values[j] * (batch.position[j][a] - mean[a])
        multiply(&inverse, cross, slope)
        first = dot(slope, batch.position[0])
        batch.base[channel] -= first
        for j in range(batch.size):
            values[j] -= dot(slope, batch.position[j]) - first
    return rank
