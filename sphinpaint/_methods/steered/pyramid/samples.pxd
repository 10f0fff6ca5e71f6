"""Preparing a level for its searches."""

from libc.stdint cimport uint64_t, uint8_t
from libc.string cimport memcpy

from ...._native.bitmap cimport Box, word_index
from ...._native.blanking cimport blank_word
from ...._native.memory cimport Buffer, DONE, Status, idx
from .level cimport Level, is_sample_at, values_at
from .strips cimport Strips, TALL, advance, flags_near, strips_of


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
