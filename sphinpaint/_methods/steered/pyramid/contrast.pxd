"""How far two of a guide's values differ. They are in units of `guide_scale`."""

from ...._native.memory cimport idx
from ...._native.simd cimport splat, vmax, vmin, vreal


cdef inline vreal contrast(
    const vreal* one, const vreal* other, idx stride, idx channels
) noexcept nogil:
    """Return the squared distance of two values: 0 for a NaN, and bounded against overflow."""
    cdef vreal step, total = splat(0)
    cdef idx channel
    for channel in range(channels):
        step = one[channel] - other[channel * stride]
        total += step * step
    return vmin(vmax(total, splat(0)), splat(1e4))
