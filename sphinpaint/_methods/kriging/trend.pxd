"""Order 1: a plane through each block's neighbours, by least squares. Kriging gets the rest."""

from ..._native.matrices cimport (
    Matrix, add_outer, clear_matrix, dot, estimated_rank, invert_on_span, multiply, reciprocal,
    trace,
)
from ..._native.memory cimport idx
from ..._native.simd cimport FIRST_AXIS, splat, vreal
from .batch cimport Batch


cdef inline vreal remove_trend(Batch* batch) noexcept nogil:
    """Leave in `base` and `values` what the planes do not explain. Returns the neighbours' rank."""
    cdef vreal mean[3]
    cdef vreal cross[3]
    cdef vreal share = reciprocal(batch.found), total, first
    cdef Matrix spread, inverse
    cdef int a, j
    clear_matrix(&spread)
    for a in range(FIRST_AXIS, 3):
        mean[a] = splat(0)
    # An absent neighbour's position and value are 0.
    for j in range(batch.size):
        add_outer(&spread, splat(1), batch.position[j])
        for a in range(FIRST_AXIS, 3):
            mean[a] += batch.position[j][a]
    for a in range(FIRST_AXIS, 3):
        mean[a] *= share
    add_outer(&spread, -batch.found, mean)
    cdef vreal rank = estimated_rank(&spread, splat(1e-4) * (trace(&spread) + 1))
    invert_on_span(&spread, rank, &inverse)

    cdef vreal* values
    cdef vreal* slope
    cdef idx channel
    for channel in range(batch.channels):
        values, total = batch.values + channel * batch.size, splat(0)
        for a in range(FIRST_AXIS, 3):
            cross[a] = splat(0)
        for j in range(batch.size):
            total += values[j]
            for a in range(FIRST_AXIS, 3):
                cross[a] += values[j] * batch.position[j][a]
        for a in range(FIRST_AXIS, 3):
            cross[a] -= total * mean[a]
        slope = batch.trend + 3 * channel
        multiply(&inverse, cross, slope)
        first = dot(slope, batch.position[0])
        batch.base[channel] -= first
        for j in range(batch.size):
            values[j] -= (dot(slope, batch.position[j]) - first) * batch.present[j]
    return rank
