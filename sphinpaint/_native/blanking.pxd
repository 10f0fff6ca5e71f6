"""Making pixels NaN."""

from libc.math cimport NAN
from libc.stdint cimport uint64_t

from .memory cimport idx
from .platform cimport lowest_one
from .simd cimport real


cdef inline void blank_word(uint64_t word, idx channels, real* pixels) noexcept nogil:
    """Make NaN those of 64 pixels whose bits are set."""
    cdef idx i
    if ~word == 0:
        for i in range(64 * channels):
            pixels[i] = NAN
    elif channels == 1:
        while word:
            pixels[lowest_one(word)], word = NAN, word & (word - 1)
    else:
        while word:
            for i in range(channels):
                pixels[lowest_one(word) * channels + i] = NAN
            word &= word - 1
