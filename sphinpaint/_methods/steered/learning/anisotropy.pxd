"""A block's metric, from the structure tensor J of the fill so far.

Positions are multiplied by J / (trace J + tensor_epsilon contrast) + isotropy I, which shrinks
distances along edges. The contrast is the neighbours' variance over their squared distance.
"""

from ...._native.matrices cimport (
    Matrix, dot, multiply, reciprocal, scale_matrix, squared_norm, trace,
)
from ...._native.simd cimport FIRST_AXIS, NDIM, if_less, real, splat, vmax, vreal, vroot
from ...kriging.batch cimport Batch
from ..gathering.windows cimport Sites, sum_windows
from .structure_tensor cimport TENSOR_ENTRIES, TENSOR_WINDOW, entry_index


cdef inline vreal read_tensor(
    const Batch* batch, const Sites* tensors, vreal radius, real tensor_epsilon,
    real energy_midpoint, Matrix* tensor,
) noexcept nogil:
    """Read the normalised J round each block, and return its energy, from 0 to 1."""
    cdef vreal sums[TENSOR_ENTRIES]
    cdef int a, b
    sum_windows(batch, tensors, TENSOR_WINDOW, TENSOR_ENTRIES, radius, sums)
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, a + 1):
            tensor.m[a][b] = tensor.m[b][a] = sums[entry_index(a, b)]
    cdef vreal contrast = batch.variance / (batch.distance * batch.distance)
    cdef vreal energy = trace(tensor), scale = reciprocal(energy + tensor_epsilon * contrast)
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, 3):
            # A wild value overflows the sums.
            tensor.m[a][b] = if_less(splat(0), scale, tensor.m[a][b] * scale, splat(0))
    energy *= reciprocal(energy + energy_midpoint * contrast)
    return if_less(splat(0), scale, energy, splat(0))


cdef inline vreal coherence(const Matrix* tensor) noexcept nogil:
    """Rate a tensor from 0, for no direction, to 1, for a single one."""
    return (NDIM * squared_norm(tensor) - trace(tensor) * trace(tensor)) * splat(1.0 / (NDIM - 1))


cdef inline void apply_anisotropy(
    Batch* batch, Matrix* anisotropy, real least_scale
) noexcept nogil:
    """Move the neighbours to the metric, which is scaled so that their mean distance is 1."""
    cdef vreal moved[3]
    cdef vreal distance = splat(0)
    cdef int a, j
    for j in range(batch.size):
        multiply(anisotropy, batch.position[j], moved)
        distance += vroot(dot(moved, moved))
        for a in range(FIRST_AXIS, 3):
            batch.position[j][a] = moved[a]
    distance *= reciprocal(batch.found)
    cdef vreal scale = 1 / vmax(distance, least_scale * trace(anisotropy))
    scale_matrix(anisotropy, scale, anisotropy)
    for j in range(batch.size):
        for a in range(FIRST_AXIS, 3):
            batch.position[j][a] *= scale
