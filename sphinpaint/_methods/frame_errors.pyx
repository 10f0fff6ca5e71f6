"""The compiled steps of `frame_variance`: a frame's own errors, and the deviations they raise."""

from libc.float cimport DBL_MAX, FLT_MAX
from libc.math cimport INFINITY, NAN, fabs, fmax, frexp, sqrt
from libc.stdint cimport uint64_t

from .._native.bitmap cimport Bitmap, as_bitmap
from .._native.memory cimport Buffer, DONE, Status, address, idx
from .._native.platform cimport lowest_one
from .._native.simd cimport IS_DOUBLE, real
from .._native.team cimport run
from .channel cimport (
    Channel, Pixel, Plane, channel_of, entry, is_inside, is_sample, moved, plane_of,
    site, value_at,
)

cdef enum:
    LAGS = 6  # 1, 2, 4 and so on
    MOST_SITES = 256
    PIXELS_PER_SITE = 8
    FEW_SITES = 16
    FEWEST_ERRORS = 4
    SEARCH = 32  # pixels beyond a lag within which a sample will do
    ROWS_PER_TASK = 32
    WILD = 4  # times what nine in ten errors stay within


cdef double largest_but(idx rank, const double* values, idx count) noexcept nogil:
    """Return the value that this many others exceed."""
    cdef double largest[MOST_SITES + 1]
    cdef idx i, place
    for i in range(rank + 1):
        largest[i] = -INFINITY
    for i in range(count):
        place = rank + 1
        while place and largest[place - 1] < values[i]:
            place -= 1
            largest[place + 1] = largest[place]
        largest[place] = values[i]
    return largest[rank]


cdef double typical_size(double* sizes, idx count) noexcept nogil:
    """Return the root mean square of some sizes, with the wild ones cut."""
    cdef idx i, nonzero = 0
    for i in range(count):
        sizes[nonzero] = sizes[i]
        nonzero += 0 < sizes[i] < INFINITY
    if not nonzero:
        return 0
    cdef double share, total = 0, unit = largest_but(nonzero // 10, sizes, nonzero)
    for i in range(nonzero):
        share = min(sizes[i] / unit, WILD)
        total += share * share
    return unit * sqrt(total / count)


cdef inline Pixel pixel_at(const Plane* plane, idx number) noexcept nogil:
    cdef Pixel pixel
    pixel.at[2], number = number % plane.shape[2], number // plane.shape[2]
    pixel.at[1], pixel.at[0] = number % plane.shape[1], number // plane.shape[1]
    return pixel


cdef inline void advance(const Plane* plane, Pixel* pixel) noexcept nogil:
    """Move to the next pixel in raster order."""
    pixel.at[2] += 1
    if pixel.at[2] == plane.shape[2]:
        pixel.at[2], pixel.at[1] = 0, pixel.at[1] + 1
        if pixel.at[1] == plane.shape[1]:
            pixel.at[1], pixel.at[0] = 0, pixel.at[0] + 1


cdef inline idx size_of(const Plane* plane) noexcept nogil:
    return plane.shape[0] * plane.shape[1] * plane.shape[2]


cdef idx choose_sites(const Channel* channel, idx runs, Pixel* sites) noexcept nogil:
    """Cut the pixels into runs, and take a sample from the rest of each, after some place in it."""
    cdef idx number, _, start, stop, count = 0, size = size_of(&channel.values)
    cdef Pixel pixel
    for number in range(runs):
        start, stop = size * number // runs, size * (number + 1) // runs
        start += site(number, stop - start, 0.6180339887)
        pixel = pixel_at(&channel.values, start)
        for _ in range(start, stop):
            if is_sample(channel, pixel):
                sites[count], count = pixel, count + 1
                break
            advance(&channel.values, &pixel)
        if count == MOST_SITES:
            break
    return count


cdef inline idx reach_sample(
    const Channel* channel, Pixel pixel, idx axis, idx direction, idx lag
) noexcept nogil:
    """Return the distance to the first sample that lies at least a lag away, or 0."""
    cdef idx distance
    for distance in range(lag, lag + SEARCH):
        if not is_inside(channel, moved(pixel, axis, direction * distance), axis):
            break
        if is_sample(channel, moved(pixel, axis, direction * distance)):
            return distance
    return 0


cdef double error_at_lag(const Channel* channel, Pixel* sites, idx count, idx lag) noexcept nogil:
    """Interpolate each site along y or x. The error of a wider reach is scaled down to the lag."""
    cdef double errors[MOST_SITES]
    cdef double between, near, far
    cdef idx i, axis, before, after, found = 0
    for i in range(count):
        axis = 1 if i % 2 and channel.values.shape[1] > 2 * lag else 2
        before = reach_sample(channel, sites[i], axis, -1, lag)
        after = reach_sample(channel, sites[i], axis, 1, lag) if before else 0
        if after:
            near, far = before, after
            between = value_at(channel, moved(sites[i], axis, -before)) * (far / (near + far))
            between += value_at(channel, moved(sites[i], axis, after)) * (near / (near + far))
            errors[found] = fabs(value_at(channel, sites[i]) - between) * (lag / sqrt(near * far))
            found += 1
    return typical_size(errors, found) if found >= FEWEST_ERRORS else NAN


cdef double spread_of(const Channel* channel, Pixel* sites, idx count) noexcept nogil:
    """Return how far the samples typically lie from their median. It is 0 only if all are equal."""
    cdef double values[MOST_SITES]
    cdef idx i, _, size = size_of(&channel.values)
    for i in range(count):
        values[i] = value_at(channel, sites[i])
    cdef double spread, median = largest_but(count // 2, values, count)
    for i in range(count):
        values[i] = fabs(values[i] - median)
    spread = typical_size(values, count)
    cdef Pixel pixel = pixel_at(&channel.values, 0)
    for _ in range(size):
        if spread:
            break
        if is_sample(channel, pixel):
            spread = fabs(value_at(channel, pixel) - median) / sqrt(size)
        advance(&channel.values, &pixel)
    return spread


def survey(values, gaps, found):
    """Write a row for each channel: its error at each lag, or NaN, and then its spread."""
    cdef double* row = <double*>address(found, sizeof(double))
    cdef Pixel sites[MOST_SITES]
    cdef Channel channel
    cdef idx number, lag, count, size
    for number in range(values.shape[3]):
        channel = channel_of(values, gaps, number)
        size = size_of(&channel.values)
        with nogil:
            count = choose_sites(&channel, min(size // PIXELS_PER_SITE, MOST_SITES), sites)
            if count < FEW_SITES:
                count = choose_sites(&channel, size, sites)
            for lag in range(LAGS):
                row[lag] = error_at_lag(&channel, sites, count, 1 << lag)
            row[LAGS] = spread_of(&channel, sites, count) if count else 0
        row += LAGS + 1


cdef inline double least_deviation(const double* row, double distance) noexcept nogil:
    """Look up a distance in a row: the least deviation at each lag, a spread and its reach."""
    cdef int power
    cdef double share = 2 * frexp(min(distance, (1 << LAGS - 1) - 1e-9), &power) - 1
    cdef double by_lag = row[power - 1] + share * (row[power] - row[power - 1])
    share = distance / row[LAGS + 1]
    return fmax(by_lag, row[LAGS] * (share * share if share < 1 else sqrt(share)))


def look_up(distances, table):
    """Replace distances by their `least_deviation`. The table has a row for each channel."""
    cdef double* found = <double*>address(distances, sizeof(double))
    cdef const double* rows = <double*>address(table, sizeof(double))
    cdef idx i, channel, channels = distances.shape[3], size = distances.size
    cdef double least, last, largest = DBL_MAX if IS_DOUBLE else FLT_MAX
    with nogil:
        for channel in range(channels):
            least, last = 0, NAN
            for i in range(size // channels):
                if found[i * channels + channel] != last:
                    last = found[i * channels + channel]
                    least = least_deviation(rows + channel * (LAGS + 2), max(last, 1))
                found[i * channels + channel] = largest if least > largest else least


cdef struct Raising:
    Bitmap marks
    Plane deviations
    Plane floors  # by cell
    int shift


cdef Status raise_rows(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Raising* job = <Raising*>data
    cdef const idx* shape = job.deviations.shape
    cdef idx line, word, x, first = task * ROWS_PER_TASK
    cdef uint64_t bits
    cdef Pixel start, cell
    cdef real floor
    cdef real* own
    cdef char* pixels
    cdef char* cells
    for line in range(first, min(first + ROWS_PER_TASK, shape[0] * shape[1])):
        start = cell = pixel_at(&job.deviations, line * shape[2])
        cell.at[0], cell.at[1] = start.at[0] >> job.shift, start.at[1] >> job.shift
        pixels, cells = entry(&job.deviations, start), entry(&job.floors, cell)
        for word in range(job.marks.row_words):
            bits = job.marks.words[line * job.marks.row_words + word]
            while bits:
                x, bits = 64 * word + lowest_one(bits), bits & (bits - 1)
                own = <real*>(pixels + x * job.deviations.strides[2])
                floor = (<double*>(cells + (x >> job.shift) * job.floors.strides[2]))[0]
                own[0] = floor if floor > own[0] else own[0]
    return DONE


def raise_deviations(deviations, wanted, least, int shift, int threads):
    """Raise the wanted pixels to the least deviations of cells, whose sides are a power of two."""
    cdef idx number, rows = deviations.shape[0] * deviations.shape[1]
    cdef Raising job
    for number in range(deviations.shape[3]):
        job = Raising(
            as_bitmap(wanted), plane_of(deviations, number, sizeof(real)),
            plane_of(least, number, sizeof(double)), shift,
        )
        run(raise_rows, &job, (rows + ROWS_PER_TASK - 1) // ROWS_PER_TASK, threads)
