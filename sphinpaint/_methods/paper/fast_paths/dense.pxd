"""The loop over an image's rows for `close` and `stretched`."""

from libc.stdint cimport uint64_t

from ...._native.bitmap cimport bits_from, word_index
from ...._native.memory cimport Buffer, DONE, Status, idx
from ...._native.platform cimport count_ones, lowest_one
from .close cimport Close, close_row, fill_round
from .stretched cimport fill_stretched


cdef enum:
    CLOSE_ROWS_PER_TASK = 16
    # Of 64 pixels in each of five rows. With fewer known ones, leaves are faster.
    LEAST_CLOSE_KNOWN = 56


cdef inline uint64_t fill_half_word(
    const Close* job, idx y, idx start, uint64_t wanted
) noexcept nogil:
    """Fill the wanted pixels of half a word whose supports are small, and return those."""
    cdef uint64_t lines[16]
    cdef uint64_t filled = 0
    cdef idx first = y * job.wanted.shape[2] + start
    cdef int row, x, known = 0
    for row in range(16):
        lines[row] = bits_from(&job.model.known, 0, y + close_row(row), start - 16)
        known += count_ones(lines[row]) if close_row(row) % 3 == 0 else 0
    while wanted and known >= LEAST_CLOSE_KNOWN:
        x, wanted = lowest_one(wanted), wanted & (wanted - 1)
        filled |= <uint64_t>(
            fill_round(job, lines, x, first + x) if job.model.ellipses == NULL
            else fill_stretched(job, lines, x, y, start + x)
        ) << x
    return filled


cdef inline Status close_rows(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef Close* job = <Close*>data
    cdef idx y, half, first = task * CLOSE_ROWS_PER_TASK
    cdef uint64_t* word
    cdef uint64_t wanted
    for y in range(first, min(first + CLOSE_ROWS_PER_TASK, job.wanted.shape[1])):
        for half in range(2 * job.wanted.row_words):
            word = job.wanted.words + word_index(&job.wanted, 0, y, 32 * half)
            wanted = word[0] >> 32 * (half % 2) & 0xffffffffULL
            if wanted:
                word[0] ^= fill_half_word(job, y, 32 * half, wanted) << 32 * (half % 2)
    return DONE
