"""What a level measures for its passes: the scores of its probes, and its structure tensors."""

from libc.stdint cimport uint64_t

from ...._native.bitmap cimport Box, columns_in
from ...._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, aligned, idx, reserve_aligned
from ...._native.platform cimport lowest_one, zeros_above
from ...._native.simd cimport LANES, NDIM, real
from ...kriging.batch cimport Batch, cell_of, make_batch
from ..gathering.neighbours cimport read_neighbours, walk_lanes
from ..job cimport SolveJob
from ..pyramid.strips cimport (
    Reach, Strips, TALL, advance, columns_near, flags_near, strips_of, word_at,
)
from .model_selection cimport record_scores
from .structure_tensor cimport TENSOR_WINDOW, measure_strip, strip_space


cdef inline Status measure_strips(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef SolveJob* job = <SolveJob*>data
    cdef real* space = <real*>reserve_aligned(scratch, strip_space(job.level))
    if space == NULL:
        return OUT_OF_MEMORY
    cdef Strips strips = strips_of(job.level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef idx corner[3]
    cdef idx z, y, first, length, radius
    cdef uint64_t columns
    cdef int kinds
    while advance(&strips):
        kinds = flags_near(job.level.shape, strips.at.at, job.level.solves)
        if not job.kinds & kinds:
            continue
        # Once measured, a site changes only beside a solved cell.
        radius = 1 if job.measured & kinds else TENSOR_WINDOW
        columns = columns_near(&job.level.solved, box, Reach(radius, radius, radius))
        columns &= columns_in(box, strips.at.at[2])
        if not columns:
            continue
        first = lowest_one(columns) & -LANES
        length = (64 - zeros_above(columns) - first + LANES - 1) & -LANES
        for z in range(box.start[0], box.stop[0], 2):
            for y in range(box.start[1], box.stop[1], 2):
                corner[0], corner[1], corner[2] = z, y, box.start[2] + first
                measure_strip(job.level, corner, length, &job.tensors, space)
    return DONE


cdef inline void probe_sites(SolveJob* job, Batch* batch) noexcept nogil:
    walk_lanes(batch, job.level, &job.offsets, job.neighbours)
    read_neighbours(batch, job.level)
    record_scores(batch, job.level, job.parameters, &job.scores, &job.parent_scores, job.neighbours)
    batch.count = 0


cdef inline int outwards(int number, int side) noexcept nogil:
    """Return the place along a site that has this number, counted from its middle."""
    return side // 2 + (-(number + 1) // 2 if number % 2 else number // 2)


cdef inline void probe_row(SolveJob* job, Batch* batch, idx z, idx y, idx column) noexcept nogil:
    """Probe each site of a row that has solved cells, at one of those near its middle."""
    cdef int row, site, i, side = 1 << job.scores.shift
    cdef uint64_t word, probed = 0
    cdef idx at_z = z, at_y
    for row in range(side * side if NDIM == 3 else side):
        if NDIM == 3:
            at_z = z + outwards(row >> job.scores.shift, side)
        at_y = y + outwards(row & (side - 1), side)
        word = word_at(&job.level.solved, at_z, at_y, column)
        while word & ~probed:
            site, i = lowest_one(word & ~probed) & -side, 0
            probed |= <uint64_t>((1 << side) - 1) << site
            while not word >> (site + outwards(i, side)) & 1:
                i += 1
            cell_of(batch, 0)[batch.count], cell_of(batch, 1)[batch.count] = at_z, at_y
            cell_of(batch, 2)[batch.count] = 64 * column + site + outwards(i, side)
            batch.count += 1
            if batch.count == LANES:
                probe_sites(job, batch)


cdef inline Status begin_probing(void* data, idx _task, Buffer* scratch) noexcept nogil:
    cdef const SolveJob* job = <SolveJob*>data
    cdef Batch* batch = make_batch(job.neighbours, job.level.channels, job.level.guides, scratch)
    return OUT_OF_MEMORY if batch == NULL else DONE


cdef inline Status probe_strips(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef SolveJob* job = <SolveJob*>data
    cdef Batch* batch = <Batch*>aligned(scratch)
    cdef Strips strips = strips_of(job.level.shape, 1 << job.scores.shift, 0, task)
    while advance(&strips):
        probe_row(job, batch, strips.box.start[0], strips.box.start[1], strips.at.at[2])
    return DONE


cdef inline Status end_probing(void* data, idx _task, Buffer* scratch) noexcept nogil:
    cdef Batch* batch = <Batch*>aligned(scratch)
    if batch.count:
        probe_sites(<SolveJob*>data, batch)
    return DONE
