# A short cut for pixels among many known ones: order 0, in an image on a square grid.
#
# There a leaf would weigh many particles for a few pixels. So each pixel reads its surroundings
# as 16 × 16 bits, and counts them in discs to find its support. Circular kernels are tabulated.

from libc.stdint cimport uint64_t

from .._native.bitmap cimport Bitmap, as_bitmap, bits_from, word_index
from .._native.kernels cimport kernel_value
from .._native.memory cimport DONE, Buffer, Status, address, idx
from .._native.platform cimport count_ones, lowest_one
from .._native.simd cimport LANES, NDIM, load, real, splat, store
from .ellipses cimport MAX_STRETCH
from .neighbours cimport Model, read_model

cdef enum:
    WIDEST_CLOSE = 8  # support
    CLOSE_ROWS_PER_TASK = 16
    # Of 64 pixels in each of five rows. With fewer known ones, leaves are faster.
    LEAST_CLOSE_KNOWN = 56

# Rows alternate about the pixel's own, four to a word, so a small disc takes few words.
cdef int CLOSE_Y[256]
cdef int CLOSE_X[256]
cdef real CLOSE_SQUARES[256]
cdef uint64_t DISCS[WIDEST_CLOSE + 1][4]
cdef uint64_t STRETCHED_DISCS[WIDEST_CLOSE + 1][4]


cdef void tabulate_discs() noexcept:
    cdef int bit, support
    for bit in range(256):
        CLOSE_Y[bit], CLOSE_X[bit] = close_row(bit // 16), bit % 16 - WIDEST_CLOSE
        CLOSE_SQUARES[bit] = CLOSE_Y[bit] * CLOSE_Y[bit] + CLOSE_X[bit] * CLOSE_X[bit]
        for support in range(WIDEST_CLOSE + 1):
            if CLOSE_SQUARES[bit] < support * support:
                DISCS[support][bit // 64] |= <uint64_t>1 << bit % 64
            if CLOSE_SQUARES[bit] < (MAX_STRETCH * support) ** 2:
                STRETCHED_DISCS[support][bit // 64] |= <uint64_t>1 << bit % 64


tabulate_discs()

cdef struct Close:
    Model model
    Bitmap wanted  # what is filled here is taken out
    real* image
    idx channels
    const real* bounds  # the lows of all channels, then the highs
    int steps[256]  # by bit, to its pixel
    real kernels[WIDEST_CLOSE + 1][256]  # by support and bit


cdef inline int close_row(int number) noexcept nogil:
    return -(number + 1) // 2 if number % 2 else number // 2


cdef inline bint spans_plane(const uint64_t* near, const uint64_t* disc, int words) noexcept nogil:
    cdef int word, bit, count = 0, first = 0, dy = 0, dx = 0
    cdef uint64_t bits
    for word in range(words):
        bits = near[word] & disc[word]
        while bits:
            bit, bits, count = 64 * word + lowest_one(bits), bits & (bits - 1), count + 1
            if count == 1:
                first = bit
            elif count == 2:
                dy, dx = CLOSE_Y[bit] - CLOSE_Y[first], CLOSE_X[bit] - CLOSE_X[first]
            elif dy * (CLOSE_X[bit] - CLOSE_X[first]) != dx * (CLOSE_Y[bit] - CLOSE_Y[first]):
                return True
    return False


cdef inline bint is_enough(
    const Close* job, const uint64_t* near, const uint64_t* disc, int words, int longest_line
) noexcept nogil:
    cdef int word, count = 0
    for word in range(words):
        count += count_ones(near[word] & disc[word])
    return count >= job.model.min_neighbors and (
        count > longest_line or spans_plane(near, disc, words)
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
        if is_enough(job, near, DISCS[support], words, 2 * support - 1):
            if support > job.model.max_support:
                break
            write_mean(job, pixel, near, DISCS[support], words, job.kernels[support])
            return True
    return False


include "stretched.pxi"


cdef inline uint64_t fill_half_word(
    const Close* job, idx y, idx start, uint64_t wanted
) noexcept nogil:
    """Returns the pixels that were filled."""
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


cdef Status close_rows(void* data, idx task, Buffer* _scratch) noexcept nogil:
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


def fill_close(model, wanted, image, bounds, int threads):
    """Write the wanted pixels whose support is small, and take them out of `wanted`."""
    cdef Close job
    cdef int bit, support
    read_model(&job.model, model, NULL, &window)
    job.wanted, job.channels = as_bitmap(wanted, False, False), image.shape[3]
    job.image = <real*>address(image, sizeof(real))
    job.bounds = <real*>address(bounds, sizeof(real))
    for bit in range(256):
        job.steps[bit] = CLOSE_Y[bit] * job.wanted.shape[2] + CLOSE_X[bit]
    for support in range(2, WIDEST_CLOSE + 1):
        for bit in range(256 // LANES):
            store(&job.kernels[support][bit * LANES], kernel_value(
                job.model.kernel, load(&CLOSE_SQUARES[bit * LANES]) / splat(support * support)
            ))
    if NDIM == 2:
        run(close_rows, &job, (job.wanted.shape[1] - 1) // CLOSE_ROWS_PER_TASK + 1, threads)
