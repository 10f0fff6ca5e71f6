# A way through an image's scattered samples, where the table of supports applies.
#
# A block's pool is in raster order. So of the particles near one column of leaves, those near a
# leaf are a run, which slides down with it.

from libc.math cimport sqrt

from .._native.bitmap cimport Box, count_in
from .._native.memory cimport DONE, IMPRECISE, OUT_OF_MEMORY, Status, idx, reserve_aligned, take
from .._native.platform cimport count_ones
from .._native.simd cimport LANES, append_lanes, lanes_less, load, real, splat, store, vreal
from .neighbours cimport (
    SEARCH_BUFFERS, Search, count_below, enter_tile, gather_within, locate_leaf, members_in_leaf,
)
from .offsets cimport TABLE_REACH
from .particles cimport column_bytes
from .support_table cimport enter_leaf, find_supports, shortlist, tabulate_pool

cdef enum:
    IN_REACH = 14  # particles, on average; fewer than five then lie round one pixel in 500
    POOL_MARGIN = 3  # for the leaves that need more than the reach

cdef struct Column:
    int* pooled  # indices into the pool
    int* entries  # into the tables
    real* y


cdef inline real even_reach(const Sweep* sweep, const Box* block) noexcept nogil:
    cdef double share = (count_in(&sweep.model.known, block) + 1.0) / volume_of(block)
    return <int>sqrt(IN_REACH / (3.14 * share)) + 1


cdef inline bint list_column(Search* search, real x, real reach, Column* column) noexcept nogil:
    """The particles nearer than `reach` to the four columns from x on. False without memory."""
    cdef idx i, first = 0, size = search.pool_size, length = column_bytes(size)
    cdef char* space = reserve_aligned(search.buffers + SEARCH_BUFFERS, 3 * length)
    if space == NULL:
        return False
    cdef int* pooled = <int*>take(&space, length)
    cdef int* entries = <int*>take(&space, length)
    cdef real* y = <real*>take(&space, length)
    cdef int* end = pooled
    cdef const real* across = search.pool.position[2]
    cdef vreal offset, limit = splat((reach + 1.5) * (reach + 1.5))
    while first < size:
        offset = load(across + first) - splat(x + 1.5)
        end = append_lanes(end, first, lanes_less(offset * offset, limit))
        first += LANES
    size = count_below(pooled, end, size)
    tabulate_pool(search)
    for i in range(size):
        y[i], entries[i] = search.pool.position[1][pooled[i]], search.table_entry[pooled[i]]
    store(y + size, splat(1e30))
    column[0] = Column(pooled, entries, y)
    return True


cdef inline idx count_above(const Column* column, idx known, real y) noexcept nogil:
    """How many of a column lie above y, if `known` of them do."""
    cdef int more = LANES
    while more == LANES:
        more = count_ones(lanes_less(load(column.y + known), splat(y)))
        known += more
    return known


cdef inline Status sweep_column(Sweep* sweep, Search* search, idx x, real reach) noexcept nogil:
    cdef const Box* block = &search.tile
    cdef Column column
    cdef idx corner[3]
    cdef idx row, first = 0, stop = 0
    cdef real listed_reach = -1
    cdef unsigned in_leaf
    cdef Status status = DONE
    for row in range((block.stop[1] - block.start[1] + 3) // 4):
        corner[0], corner[1], corner[2] = 0, block.start[1] + 4 * row, block.start[2] + x
        in_leaf = members_in_leaf(&sweep.wanted, corner)
        if not in_leaf:
            continue
        if listed_reach != search.pool_reach:  # a leaf may have gathered a new pool
            listed_reach, first, stop = search.pool_reach, 0, 0
            if not list_column(search, x, reach, &column):
                return OUT_OF_MEMORY
        first = count_above(&column, first, 4 * row + 1 - reach)
        stop = count_above(&column, stop, 4 * row + 3 + reach)
        find_supports(search, corner, in_leaf, column.entries + first, stop - first)
        if search.widest <= reach:
            locate_leaf(search, corner)
            search.reach = reach
            shortlist(search, column.pooled + first, column.entries + first, stop - first)
        else:
            status = enter_leaf(search, corner, in_leaf, reach + POOL_MARGIN - 1)
        status = sweep_leaf(sweep, search, corner, in_leaf, status)
        if status != DONE:
            break
    return status


cdef Status sweep_sparse(Sweep* sweep, Search* search, Box block) noexcept nogil:
    """IMPRECISE, before anything is written, if the block does not suit."""
    cdef real reach = even_reach(sweep, &block)
    if reach > TABLE_REACH or reach >= search.model.max_support:
        return IMPRECISE
    enter_tile(search, block, 0)
    cdef Status status = gather_within(search, reach + POOL_MARGIN)
    cdef idx x = 0
    while status == DONE and block.start[2] + x < block.stop[2]:
        status, x = sweep_column(sweep, search, x, reach), x + 4
    return status
