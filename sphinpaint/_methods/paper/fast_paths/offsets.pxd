"""The layout of tables that go by the offset from a particle to a pixel, on a square grid.

A leaf's 16 pixels are side by side in it. In an image an entry is a row of four, and the entries
of a column follow one another, so that leaves at all heights share them.
"""

from ...._native.memory cimport idx
from ...._native.simd cimport FIRST_AXIS
from ..neighbours cimport leaf_coordinate


cdef extern from *:
    """
    #define TABLE_REACH (SPH_NDIM == 2 ? 24 : 6)
    #define TABLE_SIDE (2 * (TABLE_REACH + 4) + 1) /* 4 more for the leaf's own size */
    #define ENTRY_PIXELS (SPH_NDIM == 2 ? 4 : 16)
    #define TABLE_ENTRIES (TABLE_SIDE * TABLE_SIDE * (SPH_NDIM == 2 ? 1 : TABLE_SIDE))
    #define TABLE_SIZE (TABLE_ENTRIES * ENTRY_PIXELS)
    #define TABLE_MIDDLE (TABLE_ENTRIES / 2 * ENTRY_PIXELS)
    """
    enum:
        TABLE_REACH
        TABLE_SIDE
        ENTRY_PIXELS
        TABLE_SIZE
        TABLE_MIDDLE  # the place of the offset 0


cdef inline int table_position(const idx* at, const idx* origin) noexcept nogil:
    cdef int a, entry = 0
    for a in range(2, FIRST_AXIS - 1, -1):
        entry = entry * TABLE_SIDE + (at[a] - origin[a])
    return entry * ENTRY_PIXELS


cdef inline int square_at(idx place) noexcept nogil:
    """Return the squared length of the offset at a place in a table."""
    cdef int a, offset, square = 0, entry = place // ENTRY_PIXELS
    for a in range(FIRST_AXIS, 3):
        offset = entry % TABLE_SIDE - TABLE_SIDE // 2 + leaf_coordinate(place % ENTRY_PIXELS, a)
        square, entry = square + offset * offset, entry // TABLE_SIDE
    return square
