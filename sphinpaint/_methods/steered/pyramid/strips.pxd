"""Sharing out a level among tasks. A strip is one word of a bitmap long, and a few rows high."""

from libc.stdint cimport uint64_t, uint8_t

from ...._native.bitmap cimport (
    Bitmap, Box, Point, box_around, clipped, flat_index, point_at, word_index,
)
from ...._native.memory cimport idx
from ...._native.simd cimport FIRST_AXIS, NDIM


cdef enum:
    STRIP_LENGTH = 64
    TALL = 8  # the height and depth of most tasks' strips
    ROWS_PER_TASK = 128

cdef struct Strips:
    # Those of one task. After `advance`, `box` holds the cells of the current one.
    const idx* cells
    int side
    idx shape[3]
    idx remaining
    Point at
    Box box

cdef struct Reach:
    # The radii of a box, in cells.
    idx z
    idx y
    idx x


cdef inline idx along(int axis, idx amount) noexcept nogil:
    """Return a reach or a shift for an axis. It is 0 across planes, which have no neighbours."""
    return amount if axis >= FIRST_AXIS else 0


cdef inline idx side_along(int axis, int side) noexcept nogil:
    return STRIP_LENGTH if axis == 2 else along(axis, side - 1) + 1


cdef inline idx strips_per_task(int side) noexcept nogil:
    return ROWS_PER_TASK // side // (side // 2 if NDIM == 3 else 1)


cdef inline idx strip_grid(const idx* cells, int side, int extra, idx* shape) noexcept nogil:
    """Shape and count the strips that cover these cells and `extra` more on each axis."""
    cdef int a
    for a in range(3):
        shape[a] = (cells[a] - 1 + along(a, extra)) // side_along(a, side) + 1
    return shape[0] * shape[1] * shape[2]


cdef inline idx task_count(const idx* cells, int side, int extra) noexcept nogil:
    cdef idx shape[3]
    return (strip_grid(cells, side, extra, shape) - 1) // strips_per_task(side) + 1


cdef inline Strips strips_of(const idx* cells, int side, int extra, idx task) noexcept nogil:
    cdef Strips strips
    cdef idx first = task * strips_per_task(side)
    strips.cells, strips.side = cells, side
    strips.remaining = min(
        strips_per_task(side), strip_grid(cells, side, extra, strips.shape) - first
    )
    strips.at = point_at(strips.shape, first)
    strips.at.at[2] -= 1
    strips.box = box_around(strips.at.at, 0)
    return strips


cdef inline bint advance(Strips* strips) noexcept nogil:
    cdef idx* at = strips.at.at
    cdef idx side
    cdef int a
    at[2] += 1
    for a in range(2, 0, -1):
        if at[a] == strips.shape[a]:
            at[a], at[a - 1] = 0, at[a - 1] + 1
    for a in range(3):
        side = side_along(a, strips.side)
        strips.box.start[a] = at[a] * side
        strips.box.stop[a] = min(at[a] * side + side, strips.cells[a])
    strips.remaining -= 1
    return strips.remaining >= 0


cdef inline idx strip_number(const Strips* strips) noexcept nogil:
    return flat_index(strips.shape, strips.at.at)


cdef inline int flags_near(const idx* cells, const idx* at, const uint8_t* flags) noexcept nogil:
    """Combine the flags of a tall strip and of those that touch it."""
    cdef idx shape[3]
    strip_grid(cells, TALL, 0, shape)
    cdef Box box = box_around(at, 1)
    cdef idx z, y, x
    cdef int found = 0
    box.start[0], box.stop[0] = at[0] - along(0, 1), at[0] + 1 + along(0, 1)
    box = clipped(box, shape)
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            for x in range(box.start[2], box.stop[2]):
                found |= flags[(z * shape[1] + y) * shape[2] + x]
    return found


cdef inline uint64_t word_at(const Bitmap* bits, idx z, idx y, idx column) noexcept nogil:
    """Return a word of a bitmap, which is empty beyond the borders."""
    if 0 <= z < bits.shape[0] and 0 <= y < bits.shape[1] and 0 <= column < bits.row_words:
        return bits.words[word_index(bits, z, y, 0) + column]
    return 0


cdef inline uint64_t columns_near(const Bitmap* bits, const Box* strip, Reach reach) noexcept nogil:
    """Flag the columns of a strip that have a cell with a member within reach."""
    cdef uint64_t before = 0, word = 0, after = 0, near
    cdef const uint64_t* row
    cdef idx z, y, column = strip.start[2] >> 6
    cdef int step
    cdef idx first_row = max(strip.start[1] - reach.y, 0)
    cdef idx first_plane = max(strip.start[0] - along(0, reach.z), 0)
    for z in range(first_plane, min(strip.stop[0] + along(0, reach.z), bits.shape[0])):
        for y in range(first_row, min(strip.stop[1] + reach.y, bits.shape[1])):
            row = bits.words + word_index(bits, z, y, 0) + column
            before |= row[-1] if column else 0
            word |= row[0]
            after |= row[1] if column + 1 < bits.row_words else 0
    near = word
    for step in range(1, reach.x + 1):
        near |= word << step | word >> step | before >> (64 - step) | after << (64 - step)
    return near


cdef inline uint64_t word_near(
    const Bitmap* bits, idx z, idx y, idx column, Reach reach
) noexcept nogil:
    """Flag the cells of one word that have a member within reach."""
    cdef idx at[3]
    at[0], at[1], at[2] = z, y, 64 * column
    cdef Box word = box_around(at, 0)
    return columns_near(bits, &word, reach)


cdef inline idx tall_strip_at(const idx* cells, const idx* at) noexcept nogil:
    cdef idx shape[3]
    strip_grid(cells, TALL, 0, shape)
    cdef idx row = at[0] // side_along(0, TALL) * shape[1] + at[1] // TALL
    return row * shape[2] + at[2] // STRIP_LENGTH
