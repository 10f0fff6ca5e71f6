"""The variogram: half the expected squared difference of two values at a distance d.

    γ(d) = sqrt(d² + smoothing_radius²) + drift_variance d², and a nugget between any two samples

A guide's channels count as further axes of d, with a drift of their own. That makes values that
follow the guide come out exactly.
"""

from ..._native.kernels cimport Kernel, MATERN0, kernel_value
from ..._native.memory cimport idx
from ..._native.simd cimport FIRST_AXIS, real, splat, vmin, vreal, vroot
from .batch cimport Batch
from .guide cimport contrast

cdef struct Variogram:
    # One in each lane, in units of the neighbours' mean distance.
    vreal smoothing_radius
    vreal nugget
    vreal drift_variance
    vreal squared_guide_weight
    vreal guide_drift_variance

cdef struct Profile:
    # For the kernels that take the place of the square root.
    Kernel kernel
    real support
    real least_nugget


cdef inline vreal kernel_variogram(const Profile* profile, vreal d2) noexcept nogil:
    cdef vreal r2 = vmin(d2 / splat(profile.support * profile.support), splat(1))
    return 1 - kernel_value(profile.kernel, r2) / kernel_value(profile.kernel, splat(0))


cdef inline vreal cone_variogram(vreal d2, vreal drift_variance) noexcept nogil:
    return vroot(d2) + drift_variance * d2


cdef inline bint is_plain(const Batch* batch, const Profile* profile) noexcept nogil:
    """Tell whether this is the cone without a guide, which is compiled without branches."""
    return profile.kernel == MATERN0 and batch.guides == 0


cdef inline vreal variogram_to(
    const Batch* batch, const Profile* profile, const Variogram* variogram, const vreal* point,
    const vreal* guide_value, idx neighbour, bint plain,
) noexcept nogil:
    """Return the variogram from a point to a neighbour, but for a constant and the nugget."""
    cdef vreal step, d2 = variogram.smoothing_radius * variogram.smoothing_radius
    cdef vreal differs, drift = splat(0)
    cdef int a
    if not plain and batch.guides:
        differs = contrast(
            guide_value, batch.guide_values + neighbour * batch.guides, 1, batch.guides
        )
        d2 += variogram.squared_guide_weight * differs
        drift = variogram.guide_drift_variance * differs
    for a in range(FIRST_AXIS, 3):
        step = point[a] - batch.position[neighbour][a]
        d2 += step * step
    # `matern0` does best with an endless support, where it is a cone.
    if plain:
        return cone_variogram(d2, variogram.drift_variance)
    drift += variogram.drift_variance * d2
    return drift + (vroot(d2) if profile.kernel == MATERN0 else kernel_variogram(profile, d2))
