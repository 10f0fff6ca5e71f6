"""Passes over a bitmap's pixels: for their range and whether all are finite, or to blank them."""

from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint64_t

from .._native.bitmap cimport Bitmap, as_bitmap
from .._native.blanking cimport blank_word
from .._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, address, idx, reserve_aligned
from .._native.platform cimport count_ones, lowest_one
from .._native.simd cimport (
    LANES, if_less, keep_lanes, lane_sum, lanes, lanes_less, load, real, splat, vmax, vmin, vreal,
)
from .._native.team cimport run

cdef struct Survey:
    Bitmap known
    const real* image
    idx channels
    idx parts
    real* ranges  # by part: the lows of all channels, then the highs


cdef inline uint64_t survey_grey(
    const real* pixels, uint64_t word, bint is_whole, vreal* low, vreal* high
) noexcept nogil:
    """Widen the range by a word's pixels. Returns those that are below infinity."""
    cdef vreal x, least = low[0], most = high[0], nan = splat(NAN)
    cdef uint64_t numbers = 0
    cdef int i
    # Both of these give their second argument if the first is NaN.
    if is_whole and count_ones(word) > 8:
        for i in range(64 // LANES):
            x = load(pixels + i * LANES)
            x = if_less(splat(0), keep_lanes(word >> i * LANES, splat(1)), x, nan)
            least, most = vmin(x, least), vmax(x, most)
            numbers |= <uint64_t>(lanes_less(x, splat(INFINITY))) << i * LANES
    else:
        while word:
            i, word = lowest_one(word), word & (word - 1)
            least, most = vmin(splat(pixels[i]), least), vmax(splat(pixels[i]), most)
            numbers |= <uint64_t>(pixels[i] < INFINITY) << i
    low[0], high[0] = least, most
    return numbers


cdef Status survey_part(void* job, idx part, Buffer* scratch) noexcept nogil:
    cdef const Survey* survey = <Survey*>job
    cdef const Bitmap* known = &survey.known
    cdef idx channels = survey.channels, words = known.shape[0] * known.shape[1] * known.row_words
    cdef real* low = survey.ranges + 2 * part * channels
    cdef real* high = low + channels
    # Vectors of interleaved channels repeat their pattern after `channels` of them.
    cdef vreal* lows = <vreal*>reserve_aligned(scratch, 2 * channels * sizeof(vreal))
    if lows == NULL:
        return OUT_OF_MEMORY
    cdef vreal* highs = lows + channels
    cdef idx c, i, index, first = part * words // survey.parts
    for c in range(channels):
        low[c], high[c] = INFINITY, -INFINITY
        lows[c], highs[c] = splat(INFINITY), splat(-INFINITY)

    cdef idx row = first // known.row_words, column = first % known.row_words
    cdef vreal x, least, most, nans = splat(0)  # x - x is NaN unless x is finite
    cdef real value, lowest, highest
    cdef bint finite = True
    cdef const real* pixels
    cdef uint64_t word
    for index in range(first, (part + 1) * words // survey.parts):
        pixels = survey.image + (row * known.shape[2] + 64 * column) * channels
        for c in range(channels):
            word = known.words[index]
            if channels == 1:
                known.words[index] = survey_grey(
                    pixels, word, 64 * column + 64 <= known.shape[2], lows, highs
                )
                continue
            if ~word == 0:
                least, most = lows[c], highs[c]
                for i in range(64 // LANES):
                    x = load(pixels + (i * channels + c) * LANES)
                    least, most, nans = vmin(least, x), vmax(most, x), nans + (x - x)
                lows[c], highs[c] = least, most
                continue
            lowest, highest = low[c], high[c]
            while word:
                value = pixels[lowest_one(word) * channels + c]
                lowest, highest = min(lowest, value), max(highest, value)
                finite &= value - value == 0
                word &= word - 1
            low[c], high[c] = lowest, highest
        column += 1
        if column == known.row_words:
            row, column = row + 1, 0

    for i in range(channels * LANES):
        low[i % channels] = min(low[i % channels], lanes(lows)[i])
        high[i % channels] = max(high[i % channels], lanes(highs)[i])
    finite &= low[0] > -INFINITY and high[0] < INFINITY
    if not finite or lane_sum(nans) != 0:
        low[0] = NAN
    return DONE


def survey(known, image, ranges, int threads):
    """Write the lows and highs of each part of the image to ranges[part, 0 or 1, channel].

    A part reports a NaN if a value is not finite, but a grey NaN is only taken out of `known`.
    """
    cdef Survey job = Survey(
        as_bitmap(known), <real*>address(image, sizeof(real)), image.shape[3],
        len(ranges), <real*>address(ranges, sizeof(real)),
    )
    run(survey_part, &job, job.parts, threads)


def blank(pixels, image):
    cdef Bitmap bits = as_bitmap(pixels)
    cdef real* values = <real*>address(image, sizeof(real))
    cdef idx row, column, channels = image.shape[3]
    with nogil:
        for row in range(bits.shape[0] * bits.shape[1]):
            for column in range(bits.row_words):
                blank_word(
                    bits.words[row * bits.row_words + column], channels,
                    values + (row * bits.shape[2] + 64 * column) * channels,
                )
