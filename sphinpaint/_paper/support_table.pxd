"""A short cut to a leaf's supports, for circular kernels with the default neighbour count.

The support is the fifth smallest of floor(distance) + 1. On a square grid those are small
whole numbers that depend only on the offset, so they come from a table, a byte for each of
the leaf's pixels, and one vector operation serves the whole leaf.
"""

from libc.math cimport sqrt
from libc.stdint cimport uint64_t, uint8_t
from libc.string cimport memcpy

from .._native.bitmap cimport Point, point_at
from .._native.memory cimport DONE, Status, idx
from .._native.platform cimport lowest_one
from .._native.simd cimport FIRST_AXIS, real
from .neighbours cimport (
    LEAF_PIXELS, Search, extend_reach, leaf_coordinate, locate_leaf, near_leaf, widen,
)


cdef extern from "simd.h" nogil:
    ctypedef struct vbytes:
        pass
    vbytes splat_bytes(uint8_t x)
    vbytes min_bytes(vbytes a, vbytes b)
    vbytes max_bytes(vbytes a, vbytes b)
    vbytes keep_bytes(unsigned bits, vbytes x)
    int largest_byte(vbytes x)
    bint any_at_most(vbytes a, vbytes b)

cdef extern from *:
    """
    #define TABLE_REACH (SPH_NDIM == 2 ? 24 : 6)
    #define TABLE_SIDE (2 * (TABLE_REACH + 4) + 1) /* 4 more for the leaf's own size */
    #define TABLE_SIZE (TABLE_SIDE * TABLE_SIDE * (SPH_NDIM == 2 ? 1 : TABLE_SIDE))
    """
    enum:
        TABLE_REACH
        TABLE_SIDE
        TABLE_SIZE


cdef inline void tabulate_supports(vbytes* table) noexcept nogil:
    """For each offset of a particle from a leaf's corner, the least supports that include it."""
    cdef idx shape[3]
    cdef idx entry, offset, distance2
    cdef Point point
    cdef int pixel, a
    shape[0] = shape[1] = shape[2] = TABLE_SIDE
    for entry in range(TABLE_SIZE):
        point = point_at(shape, entry)
        for pixel in range(LEAF_PIXELS):
            distance2 = 0
            for a in range(FIRST_AXIS, 3):
                offset = point.at[a] - TABLE_SIDE // 2 - leaf_coordinate(pixel, a)
                distance2 += offset * offset
            (<uint8_t*>&table[entry])[pixel] = <uint8_t>sqrt(distance2) + 1


cdef inline int table_position(const Search* search, const idx* at) noexcept nogil:
    cdef int a, position = 0
    for a in range(FIRST_AXIS, 3):
        position = position * TABLE_SIDE + (at[a] - search.tile.start[a])
    return position


cdef inline vbytes fifth_smallest(Search* search, const vbytes* table) noexcept nogil:
    """Also lists the near particles, in `spare`."""
    cdef vbytes smallest[5]
    cdef vbytes held, x
    cdef int* entries = search.table_entry
    cdef int* near = search.spare
    cdef vbytes* least = <vbytes*>search.least_supports
    cdef idx index, first = 0, count = 0
    cdef uint64_t close
    cdef int i
    for index in range(search.tabulated, search.pool_size):
        entries[index] = table_position(search, search.points[index].at)
    search.tabulated = search.pool_size
    for i in range(5):
        smallest[i] = splat_bytes(255)
    while first < search.pool_size:
        close = near_leaf(search, first, True)
        while close:
            index = first + lowest_one(close)
            close &= close - 1
            near[count], x = index, table[entries[index]]
            least[count] = x
            count += 1
            for i in range(5):
                held = smallest[i]
                smallest[i], x = min_bytes(held, x), max_bytes(held, x)
        first += 64
    search.near_count = count
    return smallest[4]


cdef inline Status enter_leaf(
    Search* search, const idx* corner, unsigned wanted, real reach
) noexcept nogil:
    """List the leaf's near particles; if the table applies, its supports and neighbours."""
    cdef const vbytes* table = <const vbytes*>search.model.support_table
    cdef idx origin = TABLE_SIZE // 2 - table_position(search, corner)
    cdef vbytes support
    cdef real widest
    cdef Status status
    locate_leaf(search, corner)
    while True:
        if table == NULL or reach > TABLE_REACH or reach >= search.model.max_support:
            return widen(search, reach)
        status = extend_reach(search, reach)
        if status != DONE:
            return status
        support = keep_bytes(wanted, fifth_smallest(search, table + origin))
        widest = largest_byte(support)
        if widest <= reach:
            break
        reach = min(widest, reach + 2 + <int>reach // 4)

    cdef idx j, count = 0
    cdef int* kept = search.near
    cdef const int* near = search.spare
    cdef const vbytes* least = <vbytes*>search.least_supports
    for j in range(search.near_count):
        kept[count] = near[j]
        count += any_at_most(least[j], support)
    memcpy(search.support, &support, LEAF_PIXELS)
    search.near_count, search.widest, search.shortlisted = count, widest, True
    return DONE
