"""How much the samples bend in a wide window, which shows what a level shore may hide."""

from ...._native.bitmap cimport Box, contains, flat_index, volume_of
from ...._native.memory cimport Buffer, DONE, Status, idx
from ...._native.simd cimport FIRST_AXIS, real, splat, vreal
from ...kriging.batch cimport Batch
from ..gathering.windows cimport Sites, site_at, sum_windows
from ..job cimport Roughness
from ..pyramid.level cimport Level, particle_at
from ..pyramid.strips cimport Strips, advance, strips_of
from .model_selection cimport POOLED_SITES


cdef inline Sites sites_of(const Roughness* roughness, idx channel) noexcept nogil:
    cdef Sites sites = roughness.sites
    sites.entries += channel * roughness.stride
    return sites


cdef inline real squared_bends(const Level* level, idx* at, idx channel) noexcept nogil:
    """Sum a sample's squared second differences, along the axes where it lies between two more."""
    cdef const real* own = particle_at(level, flat_index(level.shape, at)) + channel
    cdef real bend, total = 0
    cdef idx stride = level.record
    cdef int a, side, beside
    for a in range(2, FIRST_AXIS - 1, -1):
        if 0 < at[a] < level.shape[a] - 1:
            beside = 0
            for side in range(-1, 2, 2):
                at[a] += side
                beside += contains(&level.known, at)
                at[a] -= side
            if beside == 2:
                bend = (own[-stride] - own[0]) + (own[stride] - own[0])
                total += bend * bend / level.spacing[a]
        stride *= level.shape[a]
    return total


cdef inline real mean_of_bends(const Level* level, const Box* site, idx channel) noexcept nogil:
    cdef real total = 0
    cdef idx at[3]
    cdef idx z, y, x
    for z in range(site.start[0], site.stop[0]):
        for y in range(site.start[1], site.stop[1]):
            for x in range(site.start[2], site.stop[2]):
                at[0], at[1], at[2] = z, y, x
                if contains(&level.known, at):
                    total += squared_bends(level, at, channel)
    return total / volume_of(site)


cdef inline Status roughness_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Roughness* job = <Roughness*>data
    cdef int shift = job.sites.shift
    cdef Strips strips = strips_of(job.level.shape, 1 << shift, 0, task)
    cdef const idx* at = strips.at.at
    cdef Sites sites
    cdef Box site
    cdef idx channel, x
    while advance(&strips):
        for x in range(strips.box.start[2] >> shift, (strips.box.stop[2] - 1 >> shift) + 1):
            site = strips.box
            site.start[2], site.stop[2] = x << shift, min(x + 1 << shift, strips.box.stop[2])
            for channel in range(job.level.channels):
                sites = sites_of(job, channel)
                site_at(&sites, 1, at[0], at[1], x)[0] = mean_of_bends(job.level, &site, channel)
    return DONE


cdef inline vreal pooled_roughness(
    const Batch* batch, const Roughness* roughness, idx channel
) noexcept nogil:
    """Average a channel's squared bends over the sites round each block."""
    cdef vreal mean = splat(0)
    cdef Sites sites
    if roughness.sites.entries != NULL:
        sites = sites_of(roughness, channel)
        sum_windows(batch, &sites, POOLED_SITES, 1, splat(POOLED_SITES << sites.shift >> 1), &mean)
    return mean
