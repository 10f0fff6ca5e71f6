"""`close` for anisotropic kernels: each neighbour's distance comes from its stored ellipse."""

from libc.stdint cimport uint64_t

from ...._native.kernels cimport kernel_value
from ...._native.memory cimport idx
from ...._native.platform cimport lowest_one
from ...._native.simd cimport LANES, lanes_less, load, load_integers, real, splat, store, vreal
from ..ellipses cimport Ellipse, METRIC_STEPS, squares_in
from .close cimport Close, close_row, four_rows, is_enough, write_clipped


cdef inline int measured_columns(int support) noexcept nogil:
    """Count the columns of a row that an ellipse can touch."""
    return 8 if support == 2 and LANES <= 8 else 16


cdef inline uint64_t measure_word(
    const Close* job, idx pixel, int word, int support, real* squares
) noexcept nogil:
    """Find the squared distances from four rows, in metric steps.

    Return a bit for each below h².
    """
    cdef int columns = measured_columns(support)
    cdef const Ellipse* ellipses
    cdef idx last = job.wanted.shape[1] * job.wanted.shape[2] - 16
    cdef vreal square, limit = splat(METRIC_STEPS * support * support)
    cdef uint64_t inside = 0
    cdef int row, v, x
    for row in range(4 if word < support - 1 else 3):
        # A row beyond the borders holds no known pixel, so anything may be read for it.
        ellipses = job.model.ellipses + min(max(pixel + job.steps[64 * word + 16 * row], 0), last)
        for v in range(columns // LANES):
            x = 8 - columns // 2 + v * LANES
            square = squares_in(
                ellipses + x, close_row(4 * word + row), load_integers(job.discs.x + x)
            )
            store(squares + 16 * row + x, square)
            inside |= <uint64_t>lanes_less(square, limit) << 16 * row + x
    return inside


cdef inline void write_stretched_mean(
    const Close* job, idx pixel, const uint64_t* near, int support, const real* squares
) noexcept nogil:
    cdef real weights[256 + 16]
    cdef int steps[256]
    cdef uint64_t bits
    cdef idx j, channel, count = 0
    cdef int word, bit
    for word in range(support):
        bits = near[word]
        while bits:
            bit, bits = 64 * word + lowest_one(bits), bits & (bits - 1)
            weights[count], steps[count] = squares[bit], job.steps[bit]
            count += 1
    store(weights + count, splat(0))
    for j in range((count + LANES - 1) // LANES):
        store(weights + j * LANES, kernel_value(
            job.model.kernel, load(weights + j * LANES) / splat(METRIC_STEPS * support * support)
        ))
    cdef const int* areas = job.model.areas + pixel
    cdef const real* values = job.image + pixel * job.channels
    cdef real weight, weight_sum, total
    for channel in range(job.channels):
        weight_sum = total = 0
        for j in range(count):
            weight = weights[j] * (areas[steps[j]] + 1)
            weight_sum += weight
            total += weight * values[steps[j] * job.channels + channel]
        write_clipped(job, pixel, channel, total / weight_sum)


cdef inline bint is_enough_within_one(
    const Close* job, uint64_t* near, const real* squares
) noexcept nogil:
    """Tell whether ellipses of size 1 hold enough neighbours. If so, only those stay near."""
    cdef uint64_t inside = 0
    cdef int row, v, x, columns = measured_columns(2)
    for row in range(3):
        for v in range(columns // LANES):
            x = 16 * row + 8 - columns // 2 + v * LANES
            inside |= <uint64_t>lanes_less(load(squares + x), splat(METRIC_STEPS)) << x
    if not is_enough(job, near, &inside, 1, 3):
        return False
    near[0] &= inside
    return True


cdef inline bint fill_within(
    const Close* job, const uint64_t* lines, int x, idx pixel, int support
) noexcept nogil:
    """Try to fill a pixel from ellipses that span as many words as their constant support."""
    cdef uint64_t near[4]
    cdef real squares[256]
    cdef int word
    for word in range(support):
        near[word] = four_rows(lines + 4 * word, x) & job.discs.stretched[support][word]
        near[word] &= measure_word(job, pixel, word, support, squares + 64 * word)
    if not is_enough(job, near, near, support, 4 * support):
        return False
    if support == 2 and is_enough_within_one(job, near, squares):
        support = 1
    write_stretched_mean(job, pixel, near, support, squares)
    return True


cdef inline bint fill_stretched(
    const Close* job, const uint64_t* lines, int x, idx y, idx column
) noexcept nogil:
    """Try to fill a pixel from the ellipses within reach, which must be stored already."""
    cdef idx height = job.wanted.shape[1], width = job.wanted.shape[2], pixel = y * width + column
    # There a row of ellipses would begin before the first, or end after the last.
    if width < 16 or max(y, column) < 8 or max(height - y, width - column) <= 8:
        return False
    return (fill_within(job, lines, x, pixel, 2) or fill_within(job, lines, x, pixel, 3)
            or fill_within(job, lines, x, pixel, 4))
