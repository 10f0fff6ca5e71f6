"""Keeping what lies behind a gap's shore out of the gap.

A block's neighbours reach inland, where they show how the data slopes towards the shore. But they
may hold a star or a roof that never reaches it, and a smooth model would carry that on. So an
inland sample that differs more than most gets a nugget of its own, which grows with the excess.
"""

from ...._native.bitmap cimport contains
from ...._native.matrices cimport reciprocal
from ...._native.memory cimport idx
from ...._native.platform cimport lowest_one
from ...._native.simd cimport (
    FIRST_AXIS, keep_lanes, lanes, lanes_less, real, splat, vmax, vmin, vreal, vroot,
)
from ...kriging.batch cimport Batch, cell_of
from ..pyramid.level cimport Level
from .neighbours cimport RADIX, RADIX_BITS


cdef inline bint is_inland(
    const Batch* batch, const Level* level, int lane, real offsets
) noexcept nogil:
    """Tell whether the neighbour with these offsets lies inland."""
    cdef idx at[3]
    cdef int a, half_cells, digits = <int>offsets
    at[0] = cell_of(batch, 0)[lane]
    for a in range(2, FIRST_AXIS - 1, -1):
        half_cells = (digits + RADIX // 2 & RADIX - 1) - RADIX // 2
        at[a] = cell_of(batch, a)[lane] + (half_cells + 1 >> 1)
        digits = digits - half_cells >> RADIX_BITS
    return contains(&level.inland, at)


cdef inline void screen_inland(
    Batch* batch, const Level* level, vreal strength, real tolerance
) noexcept nogil:
    if not lanes_less(splat(0), strength):
        return
    cdef vreal* nuggets = batch.own_nugget
    cdef vreal value, zero = splat(0), typical = zero
    cdef idx j, channel, length = 1 + level.record + batch.guides
    cdef unsigned outliers, inland
    cdef int lane
    for j in range(batch.size):
        nuggets[j] = zero
        for channel in range(batch.channels):
            value = batch.values[channel * batch.size + j]
            nuggets[j] += vmax(value, -value)
        typical += vroot(vroot(nuggets[j]))  # a mean of fourth roots, which a few do not sway
    typical *= reciprocal(batch.found)
    typical *= typical
    typical = reciprocal(tolerance * typical * typical)
    for j in range(batch.size):
        value = vmin(vmax(nuggets[j] * typical - 1, zero), splat(1e3)) * strength
        nuggets[j], outliers = value * value, lanes_less(zero, value)
        inland = 0
        while outliers:
            lane, outliers = lowest_one(outliers), outliers & (outliers - 1)
            inland |= is_inland(batch, level, lane, lanes(batch.records + j * length)[lane]) << lane
        nuggets[j] = keep_lanes(inland, nuggets[j])
        batch.has_own_nuggets |= inland != 0
