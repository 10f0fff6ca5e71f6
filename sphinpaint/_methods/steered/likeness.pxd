"""Searching on for samples on a cell's own side of a guide's edge.

In a shadow, all the nearest samples may lie on the object that casts it. No weights could then
give the wall's value, so the block also takes the nearest samples whose guide is like its cells'.
"""

from ..._native.memory cimport idx
from ..._native.simd cimport CORNERS, LANES, integer_lanes, lanes, real, vint32
from ..kriging.batch cimport Batch
from .blocks cimport Blocks, corner_offset
from .constants cimport Fixed
from .gathering.neighbours cimport Start, copy_particles, start_lane
from .job cimport SolveJob
from .pyramid.level cimport Level

cdef struct Needs:
    # Of one block's cells that have too few like samples.
    int cells
    const real* guides[CORNERS]
    real contrasts[CORNERS]  # up to which a sample is like them
    int samples[CORNERS]


cdef inline int room_for_like_samples(const SolveJob* job) noexcept nogil:
    """Count the neighbours that a block may get beyond its nearest ones."""
    return 2 * <int>job.parameters.fixed.like_samples if job.level.guides else 0


cdef inline real contrast_to(
    const Level* level, const real* own, const real* other, idx stride
) noexcept nogil:
    """Return the squared distance of two of a guide's values, or 0 if either has a NaN."""
    cdef real step, total = 0
    cdef idx channel
    for channel in range(level.guides):
        step = own[channel] - other[channel * stride]
        total += step * step
    return total if total == total else 0


cdef inline void list_needs(
    const SolveJob* job, const Batch* batch, const Blocks* blocks, int lane, Needs* needs
) noexcept nogil:
    cdef const Level* level = job.level
    cdef idx cell, length = (1 + level.record + level.guides) * LANES
    cdef const real* found = lanes(batch.records + 1 + level.record) + lane
    cdef const real* own
    cdef const Fixed* fixed = &job.parameters.fixed
    cdef real most
    cdef int corner, j, lacking
    needs.cells = 0
    for corner in range(CORNERS):
        if not integer_lanes(<vint32*>&blocks.members)[lane] >> corner & 1:
            continue
        cell = blocks.first[lane] + corner_offset(level, corner)
        own = level.cell_guide + cell * level.guides
        # A coarse cell on an edge is like no sample, but far more like those on one side.
        most = max(fixed.like_contrast, fixed.like_share * contrast_to(level, own, found, LANES))
        lacking = <int>fixed.like_samples
        for j in range(job.neighbours):
            lacking -= contrast_to(level, own, found + j * length, LANES) <= most
            if not lacking:
                break
        if lacking:
            needs.guides[needs.cells], needs.samples[needs.cells] = own, lacking
            needs.contrasts[needs.cells] = most
            needs.cells += 1


cdef inline bint meets_needs(const SolveJob* job, Needs* needs, const real* guide) noexcept nogil:
    """Tell whether a cell needs a sample with this guide. Cells that have enough leave the list."""
    cdef bint is_needed = False
    cdef int i
    for i in range(needs.cells - 1, -1, -1):
        if contrast_to(job.level, needs.guides[i], guide, 1) <= needs.contrasts[i]:
            is_needed = True
            needs.samples[i] -= 1
            if not needs.samples[i]:
                needs.cells -= 1
                needs.guides[i] = needs.guides[needs.cells]
                needs.contrasts[i] = needs.contrasts[needs.cells]
                needs.samples[i] = needs.samples[needs.cells]
    return is_needed


cdef inline int search_on(const SolveJob* job, Batch* batch, int lane, Needs* needs) noexcept nogil:
    """Add the needed samples beyond a block's nearest ones. Returns its number of neighbours."""
    cdef const Level* level = job.level
    cdef Start start = start_lane(batch, level, &job.offsets, lane)
    cdef idx step, cell, length = (1 + level.record + level.guides) * LANES
    cdef int passed = 0, count = job.neighbours, most = count + room_for_like_samples(job)
    for step in range(start.walk.length):
        if count == most or not needs.cells:
            break
        if not start.is_sample[start.walk.to_padded[step]]:
            continue
        passed, cell = passed + 1, start.cell + start.walk.to_cell[step]
        if passed > job.neighbours and meets_needs(
            job, needs, level.sample_guide + cell * level.guides
        ):
            copy_particles(
                level, &start, step, 1, 1, level.record, level.guides,
                lanes(batch.records) + lane + count * length,
            )
            count += 1
    return count


cdef inline void add_like_samples(
    const SolveJob* job, Batch* batch, const Blocks* blocks
) noexcept nogil:
    cdef Needs needs
    cdef int lane
    for lane in range(batch.count):
        if lanes(&batch.found)[lane] == job.neighbours:  # or the search has ended already
            list_needs(job, batch, blocks, lane, &needs)
            if needs.cells:
                lanes(&batch.found)[lane] = search_on(job, batch, lane, &needs)
