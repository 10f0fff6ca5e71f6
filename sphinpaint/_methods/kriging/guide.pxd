"""A guide's values at the samples, and how far two differ. They are in units of `guide_scale`."""

from libc.math cimport NAN

from ..._native.matrices cimport reciprocal
from ..._native.memory cimport idx
from ..._native.simd cimport if_less, splat, vmax, vmin, vreal
from .batch cimport Batch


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


cdef inline void list_guide_values(
    Batch* batch, idx channel, const vreal* records, idx length
) noexcept nogil:
    """List the guide at the neighbours, and then its mean, which also stands in for a NaN."""
    cdef vreal value, is_number, zero = splat(0), total = zero, count = zero
    cdef int j
    for j in range(batch.size):
        value = records[j * length]
        is_number = if_less(value - value, splat(1), batch.present[j], zero)
        total, count = total + if_less(zero, is_number, value, zero), count + is_number
    cdef vreal mean = total * reciprocal(count)
    for j in range(batch.size):
        value = if_less(zero, batch.present[j], records[j * length], mean)
        value = if_less(value - value, splat(1), value, mean)
        batch.guide_values[j * batch.guides + channel] = value
    batch.guide_values[batch.size * batch.guides + channel] = if_less(zero, count, mean, splat(NAN))
