"""Marking a level's samples: those that lie inland, and those that its searches may come to."""

from libc.stdint cimport uint64_t, uint8_t
from libc.string cimport memcpy

from ...._native.bitmap cimport Bitmap, Box, word_index
from ...._native.blanking cimport blank_word
from ...._native.memory cimport Buffer, DONE, Status, idx
from .level cimport Level, is_sample_at, values_at
from .strips cimport Strips, TALL, advance, along, flags_near, strips_of


cdef inline uint64_t clear_of_gaps(const Bitmap* known, idx z, idx y, idx column) noexcept nogil:
    """Flag the cells of a word that touch no gap in their own row, or in the planes beside it."""
    cdef uint64_t gaps = 0, before = 0, after = 0
    cdef const uint64_t* row
    cdef idx plane
    if not 0 <= y < known.shape[1]:
        return ~gaps
    for plane in range(max(z - along(0, 1), 0), min(z + 1 + along(0, 1), known.shape[0])):
        row = known.words + word_index(known, plane, y, 0) + column
        gaps |= ~row[0]
        before |= ~row[-1] if column else 0
        after |= ~row[1] if column + 1 < known.row_words else 0
    if column + 1 == known.row_words:
        gaps &= ~<uint64_t>0 >> (-known.shape[2] & 63)
    return ~(gaps | gaps << 1 | gaps >> 1 | before >> 63 | after << 63)


cdef inline Status mark_inland(void* data, idx task, Buffer* _scratch) noexcept nogil:
    """Mark the pixels that are samples, and touch no gap."""
    cdef Level* level = <Level*>data
    cdef Strips strips = strips_of(level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef Bitmap known = level.known
    cdef uint64_t above, here, below, inland, found = 0
    cdef idx z, y, word, column
    while advance(&strips):
        column = strips.at.at[2]
        for z in range(box.start[0], box.stop[0]):
            here = clear_of_gaps(&known, z, box.start[1] - 1, column)
            below = clear_of_gaps(&known, z, box.start[1], column)
            for y in range(box.start[1], box.stop[1]):
                above, here, below = here, below, clear_of_gaps(&known, z, y + 1, column)
                word = word_index(&known, z, y, box.start[2])
                level.inland.words[word] = inland = known.words[word] & above & here & below
                found |= inland
    if found:
        level.has_inland = True
    return DONE


cdef inline void spread_bits(uint64_t word, idx count, uint8_t* row) noexcept nogil:
    cdef uint64_t eight
    cdef idx i
    for i in range(count // 8):
        # Byte b keeps bit b of a copy of the eight, and the sum carries that to its top.
        eight = (word >> 8 * i & 255) * 0x0101010101010101ULL & 0x8040201008040201ULL
        eight = eight + 0x7f7f7f7f7f7f7f7fULL >> 7 & 0x0101010101010101ULL
        memcpy(row + 8 * i, &eight, 8)
    for i in range(count & -8, count):
        row[i] = word >> i & 1


cdef inline Status mark_samples(void* data, idx task, Buffer* _scratch) noexcept nogil:
    """Mark the known cells that a search may come to, and blank the pixels to be solved."""
    cdef const Level* level = <Level*>data
    cdef Strips strips = strips_of(level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef idx z, y, word, length
    while advance(&strips):
        if not (level.is_top or flags_near(level.shape, strips.at.at, level.solves)):
            continue
        length = box.stop[2] - box.start[2]
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                word = word_index(&level.known, z, y, box.start[2])
                spread_bits(
                    level.known.words[word], length, is_sample_at(level, z, y, box.start[2])
                )
                if level.number == 0:
                    blank_word(
                        level.solved.words[word], level.channels,
                        values_at(level, z, y, box.start[2]),
                    )
    return DONE
