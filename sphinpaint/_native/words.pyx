"""Passes over a bitmap's words, for which NumPy would take many steps."""

from libc.stdint cimport uint64_t

from .bitmap cimport Bitmap, as_bitmap
from .memory cimport idx


cdef inline uint64_t ones_in(uint64_t word) noexcept nogil:
    """Count a word's bits in steps that take vectors, since this build has no such instruction."""
    word -= word >> 1 & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + (word >> 2 & 0x3333333333333333ULL)
    word = word + (word >> 4) & 0x0f0f0f0f0f0f0f0fULL
    word += word >> 8
    word += word >> 16
    return word + (word >> 32) & 127


def count_followed(members, int step):
    """Count the members that have another this many columns on, in their word. With 0, all."""
    cdef Bitmap bits = as_bitmap(members)
    cdef idx i, count = 0
    for i in range(bits.shape[0] * bits.shape[1] * bits.row_words):
        count += ones_in(bits.words[i] & bits.words[i] >> step)
    return count


cdef void spread_words(uint64_t* words, idx count, idx stride, idx radius) noexcept nogil:
    cdef idx i, step, done = 0
    while done < radius:
        step = min(done + 1, radius - done)
        for i in range(count - step * stride):
            words[i] |= words[i + step * stride]
        for i in range(count - 1, step * stride - 1, -1):
            words[i] |= words[i - step * stride]
        done += step


cdef void spread_bits(uint64_t* row, idx count, idx radius) noexcept nogil:
    cdef uint64_t before, word, after
    cdef idx i, step, done = 0
    while done < radius:
        step, before = min(done + 1, radius - done, 63), 0
        for i in range(count):
            word, after = row[i], row[i + 1] if i + 1 < count else 0
            row[i] |= word << step | word >> step | before >> 64 - step | after << 64 - step
            before = word
        done += step


cdef bint is_uniform(const uint64_t* row, idx count) noexcept nogil:
    cdef uint64_t some = 0, lacking = 0
    cdef idx i
    for i in range(count):
        some, lacking = some | row[i], lacking | ~row[i]
    return not (some and lacking)


def dilate(members, radii):
    """Grow a bitmap by a box, in doubling steps. Bits beyond the last column may be set."""
    cdef Bitmap bits = as_bitmap(members)
    cdef idx[3] reach = [min(radii[axis], bits.shape[axis] - 1) for axis in range(3)]
    cdef idx i, row = bits.row_words, plane = bits.shape[1] * row
    with nogil:
        for i in range(bits.shape[0] * bits.shape[1]):
            if not is_uniform(bits.words + i * row, row):
                spread_bits(bits.words + i * row, row, reach[2])
        for i in range(bits.shape[0]):
            spread_words(bits.words + i * plane, plane, row, reach[1])
        spread_words(bits.words, bits.shape[0] * plane, plane, reach[0])
