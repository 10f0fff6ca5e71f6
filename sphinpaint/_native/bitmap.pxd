"""Sets of pixels, one bit each: the spatial index of every neighbour search."""

from libc.stdint cimport uint64_t

from .memory cimport Buffer, address, idx, reserve
from .platform cimport count_ones, lowest_one


cdef enum:
    MOST_WORDS_READ = 1024  # in a box; with more, the empty ones are skipped

cdef struct Point:
    idx at[3]  # z, y, x

cdef struct Box:
    idx start[3]
    idx stop[3]

cdef struct Bitmap:
    idx shape[3]
    idx row_words  # each row starts a new word
    uint64_t* words
    int* skip  # for each word, the first from there on that is not empty; or NULL


cdef inline Bitmap as_bitmap(source) except *:
    """View a Python `Bitmap`."""
    cdef Bitmap bits
    bits.shape[0], bits.shape[1], bits.shape[2] = source.shape
    bits.row_words = source.words.shape[2]
    bits.words, bits.skip = <uint64_t*>address(source.words, 8), NULL
    return bits


cdef inline Bitmap as_skipping_bitmap(source) except *:
    """View a Python `Bitmap`, with the table that lets a search skip its empty words."""
    cdef Bitmap bits = as_bitmap(source)
    if source.words.size > MOST_WORDS_READ:
        bits.skip = <int*>address(source.skip, 4)
    return bits


cdef inline idx flat_index(const idx* shape, const idx* at) noexcept nogil:
    return (at[0] * shape[1] + at[1]) * shape[2] + at[2]


cdef inline Point point_at(const idx* shape, idx flat) noexcept nogil:
    cdef Point point
    cdef idx row = flat // shape[2]
    point.at[0], point.at[1], point.at[2] = row // shape[1], row % shape[1], flat % shape[2]
    return point


cdef inline Box clipped(Box box, const idx* shape) noexcept nogil:
    cdef int axis
    for axis in range(3):
        box.start[axis] = max(box.start[axis], 0)
        box.stop[axis] = max(min(box.stop[axis], shape[axis]), box.start[axis])
    return box


cdef inline idx volume_of(const Box* box) noexcept nogil:
    cdef idx volume = 1
    cdef int axis
    for axis in range(3):
        volume *= box.stop[axis] - box.start[axis]
    return volume


cdef inline Box box_around(const idx* at, idx radius) noexcept nogil:
    cdef Box box
    cdef int axis
    for axis in range(3):
        box.start[axis], box.stop[axis] = at[axis] - radius, at[axis] + radius + 1
    return box


cdef inline idx tile_count(const idx* shape, const idx* tile) noexcept nogil:
    cdef idx count = 1
    cdef int axis
    for axis in range(3):
        count *= (shape[axis] + tile[axis] - 1) // tile[axis]
    return count


cdef inline Box tile_box(const idx* shape, const idx* tile, idx number) noexcept nogil:
    """Return the box of a tile. Tiles are numbered in raster order."""
    cdef Box box
    cdef idx across
    cdef int axis
    for axis in range(2, -1, -1):
        across = (shape[axis] + tile[axis] - 1) // tile[axis]
        box.start[axis] = number % across * tile[axis]
        box.stop[axis] = min(box.start[axis] + tile[axis], shape[axis])
        number //= across
    return box


cdef inline idx word_index(const Bitmap* bits, idx z, idx y, idx x) noexcept nogil:
    return (z * bits.shape[1] + y) * bits.row_words + (x >> 6)


cdef inline uint64_t bit_of(idx x) noexcept nogil:
    return (<uint64_t>1) << (x & 63)


cdef inline bint contains(const Bitmap* bits, const idx* at) noexcept nogil:
    return bits.words[word_index(bits, at[0], at[1], at[2])] & bit_of(at[2]) != 0


cdef inline void toggle(Bitmap* bits, const idx* at) noexcept nogil:
    bits.words[word_index(bits, at[0], at[1], at[2])] ^= bit_of(at[2])


cdef inline uint64_t bits_from(const Bitmap* bits, idx z, idx y, idx x) noexcept nogil:
    """Return the 64 pixels of a row from x > -64 on, with zeros beyond the borders."""
    if <size_t>z >= <size_t>bits.shape[0] or <size_t>y >= <size_t>bits.shape[1]:
        return 0
    cdef const uint64_t* word = bits.words + word_index(bits, z, y, x)
    cdef uint64_t low = word[0] if x >= 0 else 0
    cdef uint64_t high = word[1] if (x >> 6) + 1 < bits.row_words else 0
    return low >> (x & 63) | high << 1 << (~x & 63)


cdef inline uint64_t columns_in(const Box* box, idx word_in_row) noexcept nogil:
    """Return the bits of a row's word that lie in the box."""
    cdef uint64_t everything = ~(<uint64_t>0)
    cdef idx before = max(box.start[2] - 64 * word_in_row, 0)
    cdef idx after = max(64 * word_in_row + 64 - box.stop[2], 0)
    return (everything << before) & (everything >> after)


cdef inline idx count_in(const Bitmap* bits, const Box* box) noexcept nogil:
    """Count the members in a clipped box."""
    cdef idx z, y, column, count = 0
    cdef uint64_t inside
    if box.stop[2] == box.start[2]:
        return 0
    for column in range(box.start[2] >> 6, (box.stop[2] + 63) >> 6):
        inside = columns_in(box, column)
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                count += count_ones(bits.words[word_index(bits, z, y, 0) + column] & inside)
    return count


cdef inline idx append_word(
    uint64_t word, idx z, idx y, idx x, Buffer* points, idx count
) noexcept nogil:
    if not reserve(points, (count + 64) * sizeof(Point)):
        return -1
    cdef Point* point = <Point*>points.data + count
    while word:
        point.at[0], point.at[1], point.at[2] = z, y, x + lowest_one(word)
        point += 1
        word &= word - 1
    return point - <Point*>points.data


cdef inline idx collect_by_skipping(
    const Bitmap* bits, const Box* box, Buffer* points
) noexcept nogil:
    """List the members in a large box, visiting only the words that have any."""
    cdef idx shape[3]
    cdef idx first[3]
    cdef idx stop[3]
    cdef idx count = 0, word
    cdef Point place
    cdef int a
    for a in range(3):
        shape[a], first[a], stop[a] = bits.shape[a], box.start[a], box.stop[a]
    shape[2], first[2], stop[2] = bits.row_words, first[2] >> 6, (stop[2] + 63) >> 6
    place.at = first
    while place.at[0] < stop[0] and count >= 0:
        word = bits.skip[flat_index(shape, place.at)]
        place.at[2] += word - flat_index(shape, place.at)
        if place.at[2] >= shape[2]:
            place = point_at(shape, word)
        if place.at[0] < stop[0] and (
            first[1] <= place.at[1] < stop[1] and first[2] <= place.at[2] < stop[2]
        ):
            count = append_word(bits.words[word] & columns_in(box, place.at[2]),
                                place.at[0], place.at[1], 64 * place.at[2], points, count)
            place.at[2] += 1
        # On to the next word inside the box.
        if place.at[1] < first[1]:
            place.at[1], place.at[2] = first[1], first[2]
        if place.at[2] >= stop[2]:
            place.at[1], place.at[2] = place.at[1] + 1, first[2]
        if place.at[1] >= stop[1]:
            place.at[0], place.at[1], place.at[2] = place.at[0] + 1, first[1], first[2]
        place.at[2] = max(place.at[2], first[2])
    return count


cdef inline idx collect(const Bitmap* bits, Box box, Buffer* points) noexcept nogil:
    """List the members in a box, in raster order. Returns their number, or -1 without memory."""
    box = clipped(box, bits.shape)
    cdef idx z, y, count = 0, first = box.start[2] >> 6, last = (box.stop[2] - 1) >> 6
    cdef idx rows = (box.stop[0] - box.start[0]) * (box.stop[1] - box.start[1])
    if rows == 0 or box.stop[2] == box.start[2]:
        return 0
    if bits.skip != NULL and rows * (last - first + 1) > MOST_WORDS_READ:
        return collect_by_skipping(bits, &box, points)
    cdef idx x, width = box.stop[2] - box.start[2]
    cdef uint64_t word, tail = ~<uint64_t>0 >> (-width & 63)
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            x = box.start[2]
            while x < box.stop[2]:
                word = bits_from(bits, z, y, x) & (~<uint64_t>0 if x + 64 < box.stop[2] else tail)
                count, x = append_word(word, z, y, x, points, count), x + 64
                if count < 0:
                    return -1
    return count
