"""A short cut to a leaf's supports, for circular kernels with the default neighbour count.

The support is the fifth smallest of floor(distance) + 1. On a square grid those are small
whole numbers that depend only on the offset, so they come from a table, a byte for each of
the leaf's pixels, and one vector operation serves the whole leaf.
"""

from libc.math cimport sqrt
from libc.stdint cimport uint8_t

from ...._native.bytes cimport (
    add_bytes, any_less, keep_bytes, largest_byte, load_bytes, max_bytes, min_bytes, splat_bytes,
    store_bytes, vbytes,
)
from ...._native.memory cimport DONE, Status, idx
from ...._native.simd cimport real
from ..neighbours cimport Search, locate_leaf, widen
from .offsets cimport TABLE_MIDDLE, TABLE_REACH, TABLE_SIZE, square_at, table_position


cdef inline void tabulate_supports(uint8_t* table) noexcept nogil:
    """Tabulate each offset's length, rounded down."""
    cdef idx place
    for place in range(TABLE_SIZE):
        table[place] = <uint8_t>sqrt(square_at(place))


cdef inline void tabulate_pool(Search* search) noexcept nogil:
    cdef int* entries = search.table_entry
    cdef idx index
    for index in range(search.tabulated, search.pool_size):
        entries[index] = -table_position(search.points[index].at, search.tile.start)
    search.tabulated = search.pool_size


cdef inline void find_supports(
    Search* search, const idx* corner, unsigned wanted, const int* entries, idx count
) noexcept nogil:
    """Find a leaf's supports from the particles with these table entries."""
    cdef vbytes smallest[5]
    cdef vbytes held, x
    cdef idx j
    cdef int i
    search.leaf_entry = TABLE_MIDDLE + table_position(corner, search.tile.start)
    cdef const uint8_t* table = search.model.support_table + search.leaf_entry
    for i in range(5):
        smallest[i] = splat_bytes(126)
    for j in range(count):
        x = load_bytes(table + entries[j])
        for i in range(5):
            held = smallest[i]
            smallest[i], x = min_bytes(held, x), max_bytes(held, x)
    x = keep_bytes(wanted, add_bytes(smallest[4], splat_bytes(1)))
    store_bytes(<uint8_t*>search.support, x)
    search.widest = largest_byte(x)


cdef inline void shortlist(
    Search* search, const int* near, const int* entries, idx count
) noexcept nogil:
    """Keep those of the near particles that some pixel has as a neighbour."""
    cdef const uint8_t* table = search.model.support_table + search.leaf_entry
    cdef vbytes support = load_bytes(<uint8_t*>search.support)
    cdef int* kept = search.near
    cdef idx j, total = 0
    for j in range(count):
        kept[total] = near[j]
        total += any_less(load_bytes(table + entries[j]), support)
    search.near_count, search.shortlisted = total, True


cdef inline Status enter_leaf(
    Search* search, const idx* corner, unsigned wanted, real reach
) noexcept nogil:
    """List the leaf's near particles; if the table applies, its supports and neighbours."""
    cdef Status status
    cdef idx j
    locate_leaf(search, corner)
    while True:
        status = widen(search, reach)
        if status != DONE or search.model.support_table == NULL or (
            reach > TABLE_REACH or reach >= search.model.max_support
        ):
            return status
        tabulate_pool(search)
        for j in range(search.near_count):
            search.spare[j] = search.table_entry[search.near[j]]
        find_supports(search, corner, wanted, search.spare, search.near_count)
        if search.widest <= reach:
            shortlist(search, search.near, search.spare, search.near_count)
            return DONE
        reach = min(search.widest, reach + 2 + <int>reach // 4)
