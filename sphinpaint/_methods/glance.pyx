"""A glance at a few hundred pixels of a frame, which says if a closer look is worth its time."""

from libc.math cimport INFINITY, NAN, fabs, floor

from .._native.memory cimport Buffer, DONE, Status, address, idx
from .._native.simd cimport LANES, if_less, lane_sums, load, real, splat, store, vmax, vreal
from .._native.team cimport run
from .channel cimport (
    Channel, Pixel, Plane, channel_of, entry, is_flagged, is_inside, is_sample, moved, plane_of,
    site, value_at,
)

cdef enum:
    SEARCH = 24  # pixels along x within which a site looks for a sample
    ROWS_PER_LINE = 6
    MOST_SHORES = 400
    MOST_GAP_PIXELS = 4000
    SIDE = 64  # of a tile, as in similar_patches/repeats.py
    LAGS = 16


cdef inline double mean(double total, idx count, idx least) noexcept nogil:
    return total / count if count >= least else -1


cdef inline idx samples_around(const Channel* channel, Pixel pixel) noexcept nogil:
    cdef idx dy, dx, count = -1
    for dy in range(-1, 2):
        for dx in range(-1, 2):
            count += is_sample(channel, moved(moved(pixel, 1, dy), 2, dx))
    return count


def neighbours(values, gaps, idx number, idx sites):
    """Compare some samples of a channel with their neighbours.

    Return the share of them that are whole numbers, the share of their neighbours that equal them,
    the mean difference along z, y and x, the share of pixels that are samples, and the share of
    samples that lie on a line. What too few pixels show is -1.
    """
    cdef Channel channel = channel_of(values, gaps, number)
    cdef idx* shape = channel.values.shape
    cdef idx i, axis, last, seen = 0, whole = 0, equal = 0, known = 0, inner = 0, on_lines = 0
    cdef Pixel pixel, beside
    cdef idx pairs[3]
    cdef double sums[3]
    cdef double value, difference
    for axis in range(3):
        pairs[axis], sums[axis] = 0, 0
    for i in range(sites):
        pixel.at[0] = site(i, shape[0], 0.8191725134)
        pixel.at[1] = site(i, shape[1], 0.6710436067)
        pixel.at[2] = site(i, shape[2], 0.5497004779)
        known += is_sample(&channel, pixel)
        last = min(pixel.at[2] + SEARCH, shape[2] - 1)
        while pixel.at[2] < last and not is_sample(&channel, pixel):
            pixel.at[2] += 1
        if not is_sample(&channel, pixel):
            continue
        value = value_at(&channel, pixel)
        seen, whole = seen + 1, whole + (value == floor(value))
        for axis in range(3):
            beside = moved(pixel, axis, 1)
            if is_inside(&channel, beside, axis) and is_sample(&channel, beside):
                difference = fabs(value_at(&channel, beside) - value)
                pairs[axis], sums[axis] = pairs[axis] + 1, sums[axis] + difference
                equal += difference == 0
        if 2 * known <= i + 8 and 0 < pixel.at[1] < shape[1] - 1 and 0 < pixel.at[2] < shape[2] - 1:
            inner, on_lines = inner + 1, on_lines + (2 <= samples_around(&channel, pixel) <= 6)
    return (
        mean(whole, seen, 1),
        mean(equal, pairs[0] + pairs[1] + pairs[2], 16),
        (mean(sums[0], pairs[0], 12), mean(sums[1], pairs[1], 12), mean(sums[2], pairs[2], 12)),
        mean(known, sites, 1),
        mean(on_lines, inner, 12),
    )


cdef struct Steps:
    idx count
    double first
    double squares  # of the first
    double second


cdef inline bint touches(const Plane* marks, Pixel pixel, idx axis, idx direction) noexcept nogil:
    """Tell whether a marked pixel lies beside this one, or beside the one before it."""
    cdef idx side, across = 3 - axis
    for side in range(-1, 2, 2):
        if 0 <= pixel.at[across] + side < marks.shape[across]:
            if is_flagged(marks, moved(pixel, across, side)):
                return True
            if is_flagged(marks, moved(moved(pixel, across, side), axis, -direction)):
                return True
    return False


cdef inline void step_inland(
    const Channel* channel, const Plane* marks, Pixel pixel, idx axis, idx direction, Steps* steps
) noexcept nogil:
    """Add the steps from a gap's shore to the first two samples that do not touch it."""
    cdef double found[3]
    cdef idx depth
    if not is_inside(channel, moved(pixel, axis, 4 * direction), axis):
        return
    pixel.at[axis] += direction
    if not is_sample(channel, pixel):
        return
    found[0] = value_at(channel, pixel)
    if touches(marks, moved(pixel, axis, direction), axis, direction):  # a slanting shore
        pixel.at[axis] += direction
    for depth in range(1, 3):
        if not is_sample(channel, moved(pixel, axis, depth * direction)):
            return
        found[depth] = value_at(channel, moved(pixel, axis, depth * direction))
    steps.count += 1
    steps.first += found[0] - found[1]
    steps.squares += (found[0] - found[1]) * (found[0] - found[1])
    steps.second += found[1] - found[2]


def shores(values, gaps, wanted, idx number):
    """Follow some rows of a plane, and step inland from the wanted pixels there.

    Return the number of shores, the sum of the first steps and of their squares, and the sum of the
    second steps.
    """
    cdef Channel channel = channel_of(values, gaps, number)
    cdef Plane marks = plane_of(wanted, number, 1)
    cdef Steps steps = Steps(0, 0, 0, 0)
    cdef idx line, x, axis, visited = 0, height = marks.shape[1]
    cdef Pixel pixel
    pixel.at[0] = 0
    for line in range(max(height // ROWS_PER_LINE, min(height, 40))):
        pixel.at[1] = site(line, height, 0.6180339887)
        for x in range(marks.shape[2]):
            pixel.at[2] = x
            if is_flagged(&marks, pixel):
                visited += 1
                for axis in range(1, 3):
                    step_inland(&channel, &marks, pixel, axis, 1, &steps)
                    step_inland(&channel, &marks, pixel, axis, -1, &steps)
        if steps.count >= min(MOST_SHORES, 2 * height + 16) or visited >= MOST_GAP_PIXELS:
            break
    return steps.count, steps.first, steps.squares, steps.second


cdef inline void copy_line(
    const Channel* channel, Pixel first, idx axis, real* line
) noexcept nogil:
    """Copy a line across a tile, with NaN in its gaps and beyond it."""
    cdef const char* values = entry(&channel.values, first)
    cdef const char* gaps = entry(&channel.gaps, first)
    cdef real[2] spoilers = [0, NAN]  # a branch on the mask would be mispredicted
    cdef idx at
    for at in range(SIDE):
        line[at] = (<real*>(values + at * channel.values.strides[axis]))[0]
        line[at] += spoilers[gaps[at * channel.gaps.strides[axis]] != 0]
    for at in range(SIDE, SIDE + LAGS):
        line[at] = NAN


cdef inline double dip_along(
    const Channel* channel, Pixel corner, idx axis, idx lines
) noexcept nogil:
    """Return the largest factor by which the differences along some lines fall as the lag grows."""
    cdef real values[SIDE + LAGS]
    cdef vreal totals[LAGS + 1]
    cdef vreal counts[LAGS + 1]
    cdef vreal step
    cdef idx line, part, lag
    for lag in range(LAGS + 1):
        totals[lag] = counts[lag] = splat(0)
    for line in range(lines):
        copy_line(
            channel, moved(corner, 3 - axis, (2 * line + 1) * SIDE // (2 * lines)), axis, values
        )
        for lag in range(LAGS):
            for part in range(SIDE // LANES):
                step = load(values + part * LANES) - load(values + part * LANES + lag + 1)
                step = vmax(step, -step)
                totals[lag] += if_less(step, splat(INFINITY), step, splat(0))
                counts[lag] += if_less(step, splat(INFINITY), splat(1), splat(0))
    cdef real pairs[LAGS]
    cdef real levels[LAGS]
    for part in range(LAGS // LANES):
        store(pairs + part * LANES, lane_sums(counts + part * LANES))
        store(levels + part * LANES, lane_sums(totals + part * LANES) / load(pairs + part * LANES))
    cdef double level, highest = 0, dip = 0
    for lag in range(LAGS):
        if pairs[lag] >= SIDE:
            level = levels[lag]
            highest = max(highest, level)
            dip = max(dip, highest / (level + 0.01 * highest)) if highest else 0
    return dip


cdef inline bint has_marks(const Plane* marks, idx top, idx left) noexcept nogil:
    cdef Pixel pixel
    cdef const char* row
    cdef idx y, x, width = min(marks.shape[2] - left, SIDE), stride = marks.strides[2]
    cdef char found = 0
    for y in range(top, min(top + SIDE, marks.shape[1])):
        pixel.at[0], pixel.at[1], pixel.at[2] = 0, y, left
        row = entry(marks, pixel)
        for x in range(width):
            found |= row[x * stride]
        if found:
            return True
    return False


cdef struct Dips:
    Channel channel
    Plane marks
    idx lines
    bint skips_half  # of the tiles
    idx columns  # of tiles
    double* found


cdef Status dips_in_row(void* data, idx row, Buffer* _scratch) noexcept nogil:
    cdef const Dips* job = <Dips*>data
    cdef double* found = job.found + row * job.columns
    cdef Pixel corner
    cdef idx column, axis
    corner.at[0], corner.at[1] = 0, min(row * SIDE, job.marks.shape[1] - SIDE)
    for column in range(job.columns):
        found[column] = has_marks(&job.marks, row * SIDE, column * SIDE) - 1
        if found[column] == 0 and job.lines and not (job.skips_half and (row + column) % 2):
            corner.at[2] = min(column * SIDE, job.marks.shape[2] - SIDE)
            for axis in range(1, 3):
                found[column] = max(found[column], dip_along(&job.channel, corner, axis, job.lines))
    return DONE


def dips(values, gaps, wanted, idx lines, bint skips_half, found, int threads):
    """Write each tile's larger `dip_along`; 0 if it is not measured, and -1 without a gap."""
    cdef Dips job = Dips(
        channel_of(values, gaps, 0), plane_of(wanted, 0, 1), lines, skips_half,
        found.shape[1], <double*>address(found, sizeof(double)),
    )
    run(dips_in_row, &job, len(found), threads)
