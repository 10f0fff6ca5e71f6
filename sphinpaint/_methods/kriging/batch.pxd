"""A batch of small systems, one in each lane. Each serves a block of 2 × 2 (× 2) cells."""

from libc.string cimport memset

from ..._native.memory cimport Buffer, idx, reserve_aligned, take
from ..._native.simd cimport integer_lanes, vint32, vreal


cdef enum:
    MOST_NEIGHBOURS = 64
    ROW_STRIDE = 72  # of the system: above the most neighbours, and no power of two

cdef struct Batch:
    int count
    int size  # the most neighbours that a lane has
    idx channels
    idx guides
    # The centre of a block's wanted cells, which is in a cell or halfway to the next. Unused
    # lanes keep an earlier one.
    vint32 cell[3]
    vint32 halfway[3]
    vreal* records  # by neighbour: its offsets in one number, then its particle and guide values
    # By neighbour, nearest first.
    vreal present[MOST_NEIGHBOURS]
    vreal position[MOST_NEIGHBOURS][3]  # from the centre
    vreal own_nugget[MOST_NEIGHBOURS]  # besides the variogram's; if `has_own_nuggets`
    bint has_own_nuggets
    vreal found  # their number
    vreal distance  # their mean
    vreal variance  # of their values
    vreal* base  # by channel: the nearest one's value
    vreal* values  # by channel and neighbour, less `base`
    vreal* weights  # likewise: the solution
    vreal* trend  # by channel and axis: the slope that order 1 takes out of `values`
    vreal* guide_values  # by neighbour and channel of the guide; then their mean, and a cell's
    vreal* system


cdef inline int* cell_of(const Batch* batch, int axis) noexcept nogil:
    """Return the coordinate of each lane's cell along an axis."""
    return integer_lanes(<vint32*>&batch.cell[axis])


cdef inline vreal* system_row(const Batch* batch, idx number) noexcept nogil:
    """Return a row of the system. Row and column 0 are not factorised, and the values come last."""
    return batch.system + number * ROW_STRIDE


cdef inline Batch* make_batch(
    idx neighbours, idx channels, idx guides, Buffer* buffer
) noexcept nogil:
    cdef idx head = (sizeof(Batch) // 64 + 1) * 64, by_channel = channels * sizeof(vreal)
    cdef idx system = (neighbours + channels + 1) * ROW_STRIDE * sizeof(vreal)
    cdef idx guide_values = (neighbours + 2) * guides * sizeof(vreal)
    cdef idx records = neighbours * (by_channel + 4 * sizeof(vreal)) + guide_values
    cdef char* space = reserve_aligned(
        buffer, head + (2 * neighbours + 4) * by_channel + records + guide_values + system
    )
    if space == NULL:
        return NULL
    cdef Batch* batch = <Batch*>take(&space, head)
    memset(batch.cell, 0, sizeof(batch.cell))
    memset(batch.halfway, 0, sizeof(batch.halfway))
    batch.has_own_nuggets = False
    batch.count, batch.channels, batch.guides = 0, channels, guides
    batch.guide_values = <vreal*>take(&space, guide_values)
    batch.records = <vreal*>take(&space, records)
    batch.base = <vreal*>take(&space, by_channel)
    batch.trend = <vreal*>take(&space, 3 * by_channel)
    batch.values = <vreal*>take(&space, neighbours * by_channel)
    batch.weights = <vreal*>take(&space, neighbours * by_channel)
    batch.system = <vreal*>take(&space, system)
    return batch
