"""The cells of a batch's blocks: where they lie, their variograms, and writing their values."""

from libc.string cimport memcpy

from ..._native.bitmap cimport flat_index
from ..._native.matrices cimport multiply
from ..._native.memory cimport idx
from ..._native.platform cimport lowest_one
from ..._native.simd cimport (
    CORNERS, FIRST_AXIS, LANES, as_reals, lanes, lanes_less, real, splat, vint32, vreal,
)
from ..kriging.batch cimport Batch
from ..kriging.variogram cimport Variogram, is_plain, variogram_to
from .job cimport SolveJob
from .learning.local_model cimport LocalModel
from .pyramid.level cimport Level, first_half

cdef struct Blocks:
    vint32 corner[3]  # the first cell
    int first[LANES]  # its number
    vint32 members  # a bit for each wanted cell, in raster order


cdef inline void centre_blocks(const Level* level, Blocks* blocks, Batch* batch) noexcept nogil:
    cdef vint32 before, after, first = blocks.corner[0]
    cdef int a
    batch.cell[0] = first
    for a in range(FIRST_AXIS, 3):
        # 1 if that half has a member.
        before = (blocks.members & <int>first_half(a)) + 255 >> 8
        after = (blocks.members & <int>~first_half(a)) + 255 >> 8
        batch.cell[a], batch.halfway[a] = blocks.corner[a] + 1 - before, before & after
        if a:
            first = first * <int>level.shape[a] + blocks.corner[a]
    memcpy(blocks.first, &first, sizeof(first))


cdef inline idx corner_offset(const Level* level, int corner) noexcept nogil:
    cdef idx at[3]
    cdef int a
    for a in range(3):
        at[a] = corner >> (2 - a) & 1
    return flat_index(level.shape, at)


cdef inline void read_guide_values(
    const Level* level, const Blocks* blocks, int corner, unsigned wanted, vreal* guide_value
) noexcept nogil:
    """Read the guide at a corner of each block. A NaN leaves the neighbours' mean in its place."""
    cdef idx channel, offset = corner_offset(level, corner)
    cdef const real* cell
    cdef int lane
    for channel in range(level.guides):
        guide_value[channel] = guide_value[channel - level.guides]
    while wanted:
        lane, wanted = lowest_one(wanted), wanted & (wanted - 1)
        cell = level.cell_guide + (blocks.first[lane] + offset) * level.guides
        for channel in range(level.guides):
            if cell[channel] == cell[channel]:
                lanes(&guide_value[channel])[lane] = cell[channel]


cdef inline void write_cells(
    const SolveJob* job, const Blocks* blocks, int corner, unsigned wanted, idx channel,
    vreal found, vreal draft_weight,
) noexcept nogil:
    cdef const Level* level = job.level
    cdef idx offset = corner_offset(level, corner)
    cdef real* cells = level.deviations if job.finds_std else level.values
    cdef int lane
    cdef real* cell
    cdef real value
    while wanted:
        lane = lowest_one(wanted)
        wanted &= wanted - 1
        cell = cells + (blocks.first[lane] + offset) * level.channels + channel
        value = lanes(&found)[lane]
        if job.keeps_draft and cell[0] == cell[0]:
            value += lanes(&draft_weight)[lane] * (cell[0] - value)
        cell[0] = value


cdef inline void reach_cells(
    const SolveJob* job, Batch* batch, const Blocks* blocks, const LocalModel* local,
    const vreal[CORNERS][3] steps, const unsigned* wanted, bint plain, vreal* to,
) noexcept nogil:
    """Find the variograms from each neighbour to each of a block's cells."""
    cdef vreal* guide_value = batch.guide_values + (batch.size + 1) * batch.guides
    cdef Variogram variogram = local.variogram
    cdef vreal point[3]
    cdef idx corner, j
    for corner in range(CORNERS):
        multiply(&local.anisotropy, steps[corner], point)
        if not plain and batch.guides:
            read_guide_values(job.level, blocks, corner, wanted[corner], guide_value)
        for j in range(batch.size):
            to[j * CORNERS + corner] = variogram_to(
                batch, &job.profile, &variogram, point, guide_value, j, plain
            )


cdef inline void reach_blocks(
    const SolveJob* job, Batch* batch, const Blocks* blocks, const LocalModel* local,
    vreal[CORNERS][3] steps, unsigned* wanted, vreal* to,
) noexcept nogil:
    """Find each cell's step from its block's centre, the lanes that want it, and its variograms."""
    cdef vreal halfway
    cdef int corner, a
    for a in range(FIRST_AXIS, 3):
        # A wanted cell lies on the centre, or half a cell from it.
        halfway = as_reals(batch.halfway[a]) * splat(0.5) * job.level.spacing[a]
        for corner in range(CORNERS):
            steps[corner][a] = halfway if corner >> (2 - a) & 1 else -halfway
    for corner in range(CORNERS):
        wanted[corner] = lanes_less(splat(0), as_reals(blocks.members >> corner & 1))
        wanted[corner] &= (1 << batch.count) - 1
    if is_plain(batch, &job.profile):
        reach_cells(job, batch, blocks, local, steps, wanted, True, to)
    else:
        reach_cells(job, batch, blocks, local, steps, wanted, False, to)
