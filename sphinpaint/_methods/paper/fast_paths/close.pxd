"""A short cut for pixels among many known ones: order 0, in an image on a square grid.

There a leaf would weigh many particles for a few pixels. So each pixel reads its surroundings
as 16 × 16 bits, and counts them in discs to find its support. Circular kernels are tabulated.
"""

from libc.stdint cimport uint64_t

from ...._native.bitmap cimport Bitmap
from ...._native.memory cimport idx
from ...._native.platform cimport count_ones, lowest_one
from ...._native.simd cimport real
from ..ellipses cimport MAX_STRETCH
from ..neighbours cimport Model


cdef enum:
    WIDEST_CLOSE = 8  # support

cdef struct Discs:
    # By bit. Rows alternate about the pixel's own, four to a word, so a small disc takes few words.
    int y[256]
    int x[256]
    real squares[256]
    # By support.
    uint64_t circles[WIDEST_CLOSE + 1][4]
    uint64_t stretched[WIDEST_CLOSE + 1][4]  # all that an ellipse can reach

cdef struct Close:
    Model model
    const Discs* discs
    Bitmap wanted  # what is filled here is taken out
    real* image
    idx channels
    const real* bounds  # the lows of all channels, then the highs
    int steps[256]  # by bit, to its pixel
    real kernels[WIDEST_CLOSE + 1][256]  # by support and bit


cdef inline int close_row(int number) noexcept nogil:
    return -(number + 1) // 2 if number % 2 else number // 2


cdef inline void tabulate_discs(Discs* discs) noexcept nogil:
    """Tabulate the discs of the small supports, into a zeroed struct."""
    cdef int bit, support
    for bit in range(256):
        discs.y[bit], discs.x[bit] = close_row(bit // 16), bit % 16 - WIDEST_CLOSE
        discs.squares[bit] = discs.y[bit] * discs.y[bit] + discs.x[bit] * discs.x[bit]
        for support in range(WIDEST_CLOSE + 1):
            if discs.squares[bit] < support * support:
                discs.circles[support][bit // 64] |= <uint64_t>1 << bit % 64
            if discs.squares[bit] < (MAX_STRETCH * support) ** 2:
                discs.stretched[support][bit // 64] |= <uint64_t>1 << bit % 64


cdef inline bint spans_plane(
    const Discs* discs, const uint64_t* near, const uint64_t* disc, int words
) noexcept nogil:
    cdef int word, bit, count = 0, first = 0, dy = 0, dx = 0
    cdef uint64_t bits
    for word in range(words):
        bits = near[word] & disc[word]
        while bits:
            bit, bits, count = 64 * word + lowest_one(bits), bits & (bits - 1), count + 1
            if count == 1:
                first = bit
            elif count == 2:
                dy, dx = discs.y[bit] - discs.y[first], discs.x[bit] - discs.x[first]
            elif dy * (discs.x[bit] - discs.x[first]) != dx * (discs.y[bit] - discs.y[first]):
                return True
    return False


cdef inline bint is_enough(
    const Close* job, const uint64_t* near, const uint64_t* disc, int words, int longest_line
) noexcept nogil:
    cdef int word, count = 0
    for word in range(words):
        count += count_ones(near[word] & disc[word])
    return count >= job.model.min_neighbors and (
        count > longest_line or spans_plane(job.discs, near, disc, words)
    )


cdef inline uint64_t four_rows(const uint64_t* lines, int x) noexcept nogil:
    cdef uint64_t word = 0
    cdef int row
    for row in range(4):
        word |= (lines[row] >> x + 16 - WIDEST_CLOSE & 0xffff) << 16 * row
    return word


cdef inline void write_clipped(const Close* job, idx pixel, idx channel, real value) noexcept nogil:
    value = max(value, job.bounds[channel])
    job.image[pixel * job.channels + channel] = min(value, job.bounds[job.channels + channel])


cdef inline void write_mean(
    const Close* job, idx pixel, const uint64_t* near, const uint64_t* disc, int words,
    const real* kernel,
) noexcept nogil:
    cdef const int* areas = job.model.areas + pixel
    cdef idx channel, bit, word, channels = job.channels
    cdef real* values = job.image + pixel * channels
    cdef real weight, weights, total
    cdef uint64_t bits
    for channel in range(channels):
        weights = total = 0
        for word in range(words):
            bits = near[word] & disc[word]
            while bits:
                bit, bits = 64 * word + lowest_one(bits), bits & (bits - 1)
                weight = kernel[bit] * (areas[job.steps[bit]] + 1)
                weights += weight
                total += weight * values[job.steps[bit] * channels + channel]
        write_clipped(job, pixel, channel, total / weights)


cdef inline bint fill_round(
    const Close* job, const uint64_t* lines, int x, idx pixel
) noexcept nogil:
    cdef uint64_t near[4]
    cdef int support, words
    for support in range(2, WIDEST_CLOSE + 1):
        words = (support + 1) // 2
        if support == 2 or support % 2:
            near[words - 1] = four_rows(lines + 4 * words - 4, x)
        if is_enough(job, near, job.discs.circles[support], words, 2 * support - 1):
            if support > job.model.max_support:
                break
            write_mean(job, pixel, near, job.discs.circles[support], words, job.kernels[support])
            return True
    return False
