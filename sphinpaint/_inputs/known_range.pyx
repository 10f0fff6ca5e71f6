"""One pass over the known pixels, for their range and whether all are finite."""

from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint64_t

from .._native.bitmap cimport Bitmap, as_bitmap
from .._native.memory cimport DONE, OUT_OF_MEMORY, Buffer, Status, address, idx, reserve_aligned
from .._native.platform cimport count_ones, lowest_one
from .._native.simd cimport (
    LANES, if_less, keep_lanes, lane_sum, lanes, load, real, splat, vmax, vmin, vreal,
)

include "../_native/parallel.pxi"

cdef struct Survey:
    Bitmap known
    const real* image
    idx channels
    idx parts
    real* ranges  # by part: the lows of all channels, then the highs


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
    cdef vreal x, least, most, first_known, nans = splat(0)  # x - x is NaN unless x is finite
    cdef real value, lowest, highest
    cdef bint finite = True
    cdef const real* pixels
    cdef uint64_t word
    for index in range(first, (part + 1) * words // survey.parts):
        pixels = survey.image + (row * known.shape[2] + 64 * column) * channels
        for c in range(channels):
            word = known.words[index]
            if ~word == 0:
                least, most = lows[c], highs[c]
                for i in range(64 // LANES):
                    x = load(pixels + (i * channels + c) * LANES)
                    least, most, nans = vmin(least, x), vmax(most, x), nans + (x - x)
                lows[c], highs[c] = least, most
                continue
            if channels == 1 and count_ones(word) > 8 and 64 * column + 64 <= known.shape[2]:
                # The missing pixels stand in as the first known one.
                least, most, first_known = lows[0], highs[0], splat(pixels[lowest_one(word)])
                for i in range(64 // LANES):
                    x = if_less(splat(0), keep_lanes(word >> i * LANES, splat(1)),
                                load(pixels + i * LANES), first_known)
                    least, most, nans = vmin(least, x), vmax(most, x), nans + (x - x)
                lows[0], highs[0] = least, most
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
    if not finite or lane_sum(nans) != 0:
        low[0] = NAN
    return DONE


def survey(known, image, ranges, int threads):
    """Write the lows and highs of each part of the image to ranges[part, 0 or 1, channel].

    A part that holds a value that is not finite reports a NaN.
    """
    cdef Survey job = Survey(
        as_bitmap(known, False, False), <real*>address(image, sizeof(real)), image.shape[3],
        len(ranges), <real*>address(ranges, sizeof(real)),
    )
    run(survey_part, &job, job.parts, threads)
