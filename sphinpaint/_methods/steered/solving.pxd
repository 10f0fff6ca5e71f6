"""A pass over a level: from a list of blocks to their cells' values."""

from libc.math cimport NAN
from libc.stdint cimport uint64_t
from libc.string cimport memset

from ..._native.bitmap cimport word_index
from ..._native.matrices cimport dot
from ..._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, aligned, idx, reserve_aligned
from ..._native.platform cimport lowest_one
from ..._native.simd cimport (
    CORNERS, LANES, if_less, integer_lanes, lanes, lanes_less, splat, vint32, vmax, vmin, vreal,
)
from ..kriging.batch cimport Batch, MOST_NEIGHBOURS, cell_of, make_batch
from ..kriging.cholesky cimport factorise
from ..kriging.system cimport estimate, fill_system, solve_weights
from ..kriging.trend cimport remove_trend
from .blocks cimport Blocks, centre_blocks, reach_blocks, write_cells
from .deviations cimport find_deviations
from .gathering.neighbours cimport prefetch_round, read_neighbours, walk_lanes
from .gathering.screening cimport screen_inland
from .job cimport SolveJob
from .learning.anisotropy cimport apply_anisotropy
from .learning.local_model cimport LocalModel, choose_model
from .likeness cimport add_like_samples, room_for_like_samples
from .pyramid.level cimport Level, RIM, relaxation_weight_at
from .pyramid.strips cimport (
    Strips, TALL, advance, along, flags_near, side_along, strip_number, strips_of, tall_strip_at,
)


cdef inline void mark_for_relaxation(
    const Level* level, const Batch* batch, const Blocks* blocks, vreal relaxation_weight
) noexcept nogil:
    """Mark the smooth blocks' cells.

    The blocks must not be shifted, so that this thread owns their words.
    """
    cdef unsigned smooth = lanes_less(splat(0), relaxation_weight) & ((1 << batch.count) - 1)
    cdef idx at[3]
    cdef int lane, a, row
    cdef uint64_t members
    while smooth:
        lane, smooth = lowest_one(smooth), smooth & (smooth - 1)
        for a in range(3):
            at[a] = cell_of(batch, a)[lane] & ~along(a, 1)
        relaxation_weight_at(level, at)[0] = lanes(&relaxation_weight)[lane]
        level.relaxes[tall_strip_at(level.shape, at)] = True
        for row in range(CORNERS // 2):
            members = integer_lanes(<vint32*>&blocks.members)[lane] >> 2 * row & 3
            if members:
                level.relaxed.words[
                    word_index(&level.relaxed, at[0] + row // 2, at[1] + row % 2, at[2])
                ] |= members << (at[2] & 63)


cdef inline void krige_blocks(const SolveJob* job, Batch* batch, Blocks* blocks) noexcept nogil:
    cdef LocalModel local
    cdef vreal usable = batch.present[0]
    cdef bint is_wide = job.level.number > 0 or job.kinds == 1 << RIM
    if job.order == 1:
        usable = if_less(remove_trend(batch), splat(job.rank), splat(0), usable)
    choose_model(job, batch, &local)
    batch.has_own_nuggets = False
    if job.inland_tolerance and job.level.has_inland:
        # In the narrow gaps of level 0, the rough models carry nothing on.
        screen_inland(
            batch, job.level, splat(1) if is_wide else local.relaxation_weight, job.inland_tolerance
        )
    apply_anisotropy(batch, &local.anisotropy, job.parameters.fixed.least_metric_scale)
    factorise(batch, fill_system(batch, &job.profile, &local.variogram))

    cdef vreal to[MOST_NEIGHBOURS * CORNERS]
    cdef vreal steps[CORNERS][3]
    cdef unsigned wanted[CORNERS]
    cdef int corner, j
    reach_blocks(job, batch, blocks, &local, steps, wanted, to)

    cdef vreal estimates[CORNERS]
    cdef vreal low, high, slack, found
    cdef idx channel
    for channel in range(batch.channels):
        solve_weights(batch, channel)
        low = high = splat(0)
        for j in range(batch.size):
            found = batch.values[channel * batch.size + j]
            if batch.has_own_nuggets:
                found /= 1 + batch.own_nugget[j]
            low, high = vmin(low, found), vmax(high, found)
        slack = local.overshoot * (high - low)
        estimate(batch, channel, to, estimates)
        for corner in range(CORNERS):
            found = estimates[corner]
            found = if_less(found - found, splat(1), found, splat(0))  # a wild value overflows
            if job.order != 1:
                found = vmin(vmax(found, low - slack), high + slack)
            else:
                found += dot(batch.trend + 3 * channel, steps[corner])
            found = if_less(splat(0), usable, found + batch.base[channel], splat(NAN))
            write_cells(job, blocks, corner, wanted[corner], channel, found, local.draft_weight)
    if job.marks_for_relaxation:
        mark_for_relaxation(job.level, batch, blocks, local.relaxation_weight)


cdef inline void solve_blocks(const SolveJob* job, Batch* batch, Blocks* blocks) noexcept nogil:
    centre_blocks(job.level, blocks, batch)
    walk_lanes(batch, job.level, &job.offsets, job.neighbours)
    if batch.guides and not job.is_pilot:
        add_like_samples(job, batch, blocks)
    read_neighbours(batch, job.level)
    if job.finds_std:
        find_deviations(job, batch, blocks)
    else:
        krige_blocks(job, batch, blocks)
    batch.count = 0


cdef inline uint64_t cells_to_solve(const SolveJob* job, idx z, idx y, idx column) noexcept nogil:
    """Flag the cells of a row that this pass solves, from 64 column - shift on."""
    cdef const Level* level = job.level
    if <size_t>z >= <size_t>level.shape[0] or <size_t>y >= <size_t>level.shape[1]:
        return 0
    cdef idx place = word_index(&level.solved, z, y, 0) + column
    cdef uint64_t word = 0, before = 0
    cdef unsigned kinds = job.kinds
    cdef const uint64_t* words
    while kinds:
        words, kinds = level.by_kind[lowest_one(kinds)].words, kinds & (kinds - 1)
        word |= words[place] if column < level.solved.row_words else 0
        before |= words[place - 1] if job.shift and column else 0
    return word << job.shift | before >> 63


cdef inline void add_blocks(
    const SolveJob* job, Batch* batch, Blocks* blocks, idx z, idx y, idx column,
    const uint64_t* rows,
) noexcept nogil:
    """Add the blocks with these cells to the batch, which is solved whenever it is full."""
    cdef uint64_t columns = 0
    cdef int row, x, members, lane
    for row in range(CORNERS // 2):
        columns |= rows[row]
    columns = (columns | columns >> 1) & 0x5555555555555555ULL
    while columns:
        x, members = lowest_one(columns), 0
        columns &= columns - 1
        for row in range(CORNERS // 2):
            members |= (rows[row] >> x & 3) << 2 * row
        lane, batch.count = batch.count, batch.count + 1
        integer_lanes(&blocks.members)[lane] = members
        integer_lanes(&blocks.corner[0])[lane] = z
        integer_lanes(&blocks.corner[1])[lane] = y
        integer_lanes(&blocks.corner[2])[lane] = 64 * column + x - job.shift
        prefetch_round(job.level, z, y, 64 * column + x)
        if batch.count == LANES:
            solve_blocks(job, batch, blocks)


cdef inline void solve_row(
    const SolveJob* job, Batch* batch, Blocks* blocks, idx z, idx y, idx column
) noexcept nogil:
    """Solve a row of blocks. Cells along a thick axis lie too far apart to share neighbours."""
    cdef uint64_t rows[4]
    cdef int part, row, parted = 2 * job.level.is_thick[0] + job.level.is_thick[1]
    for part in range(parted + 1):
        for row in range(CORNERS // 2):
            rows[row] = 0
            if row & parted == part:
                rows[row] = cells_to_solve(job, z + row // 2, y + row % 2, column)
        add_blocks(job, batch, blocks, z, y, column, rows)


cdef inline Status begin_solving(void* data, idx _task, Buffer* scratch) noexcept nogil:
    """Make a thread's batch and blocks. They outlast a task, which may have few cells."""
    cdef const SolveJob* job = <SolveJob*>data
    cdef idx most = job.neighbours + room_for_like_samples(job)
    cdef Batch* batch = make_batch(most, job.level.channels, job.level.guides, scratch)
    cdef Blocks* blocks = <Blocks*>reserve_aligned(scratch + 1, sizeof(Blocks))
    if batch == NULL or blocks == NULL:
        return OUT_OF_MEMORY
    memset(blocks, 0, sizeof(Blocks))
    blocks.members += 1  # so that unused lanes lie in the level
    return DONE


cdef inline Status solve_strips(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef const SolveJob* job = <SolveJob*>data
    cdef Batch* batch = <Batch*>aligned(scratch)
    cdef Blocks* blocks = <Blocks*>aligned(scratch + 1)
    cdef Strips strips = strips_of(job.level.shape, TALL, job.shift, task)
    cdef idx* start = strips.box.start
    cdef idx z, y
    while advance(&strips):
        if not job.kinds & (flags_near(job.level.shape, strips.at.at, job.level.solves) if job.shift
                            else job.level.solves[strip_number(&strips)]):
            continue
        for z in range(start[0], start[0] + side_along(0, TALL), 2):
            for y in range(start[1], min(start[1] + TALL, job.level.shape[1] + 1), 2):
                solve_row(
                    job, batch, blocks, z - along(0, job.shift), y - job.shift, strips.at.at[2]
                )
    return DONE


cdef inline Status end_solving(void* data, idx _task, Buffer* scratch) noexcept nogil:
    cdef Batch* batch = <Batch*>aligned(scratch)
    if batch.count:
        solve_blocks(<SolveJob*>data, batch, <Blocks*>aligned(scratch + 1))
    return DONE
