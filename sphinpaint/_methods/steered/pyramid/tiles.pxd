"""Counting the samples round each tile, for all the tiles of a word at once."""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from ...._native.bitmap cimport Bitmap, Box, bit_of, clipped, word_index
from ...._native.memory cimport idx
from ...._native.platform cimport count_ones
from ...._native.simd cimport NDIM
from .strips cimport along


cdef enum:
    TILE = 4  # the cells of a tile this wide count the samples of the tiles round it
    TILES_IN_WORD = 64 // TILE

cdef struct Counts:
    const Bitmap* known
    const idx* corner  # of the word's first tile
    int samples[TILES_IN_WORD]
    # The blocks, at any place, that have a sample in every cell. They are counted on demand.
    bint has_blocks
    int whole_blocks[TILES_IN_WORD]


cdef inline Box round_tile(const idx* shape, idx z, idx y, idx x) noexcept nogil:
    """Return the box of the tile at this corner, and of those that touch it."""
    cdef Box box
    box.start[0], box.start[1], box.start[2] = z - along(0, TILE), y - TILE, x - TILE
    box.stop[0] = z + 1 + along(0, 2 * TILE - 1)
    box.stop[1], box.stop[2] = y + 2 * TILE, x + 2 * TILE
    return clipped(box, shape)


cdef inline uint64_t whole_blocks(const Bitmap* known, idx z, idx y, idx column) noexcept nogil:
    """Flag the cells of a word that start a whole block. A border's samples count beyond it."""
    cdef uint64_t own = ~<uint64_t>0, after = own
    cdef const uint64_t* row
    cdef idx plane, line
    for plane in range(z, min(z + NDIM - 1, known.shape[0])):
        for line in range(y, min(y + 2, known.shape[1])):
            row = known.words + word_index(known, plane, line, 0) + column
            own &= row[0]
            after &= row[1] if column + 1 < known.row_words else 0
    if column + 1 == known.row_words:
        return own & (own >> 1 | bit_of(known.shape[2] - 1))
    return own & (own >> 1 | after << 63)


cdef inline uint64_t counted_word(
    const Bitmap* known, idx z, idx y, idx column, bint is_blocks
) noexcept nogil:
    if is_blocks:
        return whole_blocks(known, z, y, column)
    return known.words[word_index(known, z, y, 0) + column]


cdef inline void count_round_tiles(
    const Bitmap* bits, const idx* corner, bint is_blocks, int* counts
) noexcept nogil:
    """Count samples, or whole blocks, round each tile of the word that starts at this corner."""
    cdef Box rows = round_tile(bits.shape, corner[0], corner[1], corner[2])
    cdef int by_tile[TILES_IN_WORD + 2]  # with the one before the word, and the one after it
    cdef uint64_t word, sums, even, odd
    cdef idx z, y, column = corner[2] >> 6
    cdef int i
    memset(by_tile, 0, sizeof(by_tile))
    for z in range(rows.start[0], rows.stop[0]):
        even = odd = 0  # a byte for each of those tiles
        for y in range(rows.start[1], rows.stop[1]):
            word = counted_word(bits, z, y, column, is_blocks)
            sums = word - (word >> 1 & 0x5555555555555555ULL)
            sums = (sums & 0x3333333333333333ULL) + (sums >> 2 & 0x3333333333333333ULL)
            even += sums & 0x0f0f0f0f0f0f0f0fULL
            odd += sums >> 4 & 0x0f0f0f0f0f0f0f0fULL
            if column:
                word = counted_word(bits, z, y, column - 1, is_blocks)
                by_tile[0] += count_ones(word >> 64 - TILE)
            if column + 1 < bits.row_words:
                word = counted_word(bits, z, y, column + 1, is_blocks)
                by_tile[TILES_IN_WORD + 1] += count_ones(word << 64 - TILE)
        for i in range(TILES_IN_WORD // 2):
            by_tile[2 * i + 1] += even >> 8 * i & 255
            by_tile[2 * i + 2] += odd >> 8 * i & 255
    for i in range(TILES_IN_WORD):
        counts[i] = by_tile[i] + by_tile[i + 1] + by_tile[i + 2]


cdef inline void count_samples(
    Counts* counts, const Bitmap* known, const idx* corner
) noexcept nogil:
    counts.known, counts.corner, counts.has_blocks = known, corner, False
    count_round_tiles(known, corner, False, counts.samples)


cdef inline int whole_blocks_round(Counts* counts, idx x) noexcept nogil:
    """Count the whole blocks round the tile that starts this far into the word."""
    if not counts.has_blocks:
        count_round_tiles(counts.known, counts.corner, True, counts.whole_blocks)
        counts.has_blocks = True
    return counts.whole_blocks[x // TILE]
