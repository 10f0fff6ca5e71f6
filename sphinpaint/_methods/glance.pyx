"""A glance at a few hundred pixels of a frame, which says whether a closer look is worth its time."""

from libc.math cimport fabs, floor
from libc.stdint cimport uint8_t

from .._native.memory cimport address, idx
from .._native.simd cimport real

cdef enum:
    SEARCH = 24  # pixels along x within which a site looks for two adjacent samples
    MOST_SHORES = 600

cdef struct Channel:
    const real* values
    const uint8_t* gaps
    idx value_step  # from one pixel to the next
    idx gap_step
    idx shape[3]
    idx strides[3]  # in pixels


cdef inline double value_at(const Channel* channel, idx pixel) noexcept nogil:
    return channel.values[pixel * channel.value_step]


cdef inline bint is_sample(const Channel* channel, idx pixel) noexcept nogil:
    cdef double value = value_at(channel, pixel)
    return not channel.gaps[pixel * channel.gap_step] and value - value == 0


cdef Channel channel_of(values, gaps, idx number) except *:
    cdef Channel channel
    channel.value_step, channel.gap_step = values.shape[3], gaps.shape[3]
    channel.values = <real*>address(values, sizeof(real)) + number
    channel.gaps = <uint8_t*>address(gaps, 1) + (number if channel.gap_step > 1 else 0)
    channel.shape[0], channel.shape[1], channel.shape[2] = values.shape[:3]
    channel.strides[2], channel.strides[1] = 1, channel.shape[2]
    channel.strides[0] = channel.shape[1] * channel.shape[2]
    return channel


cdef inline idx site(idx number, idx size, double step) noexcept nogil:
    """Return a place from a sequence that lines up with no pattern."""
    cdef double share = (number + 0.5) * step
    return <idx>((share - floor(share)) * size)


def neighbours(values, gaps, idx number, idx sites):
    """Compare some samples of a channel with their neighbours.

    Return the share of them that are whole numbers, the share of their neighbours that equal them,
    the mean difference along z, y and x, the share of pixels that are samples, and the share of
    samples that lie on a line. What too few pixels show is -1.
    """
    cdef Channel channel = channel_of(values, gaps, number)
    cdef idx i, axis, pixel, step, dy, dx, around
    cdef idx seen = 0, whole = 0, equal = 0, known = 0, inner = 0, on_lines = 0
    cdef idx at[3]
    cdef idx pairs[3]
    cdef double sums[3]
    cdef double value, difference
    for axis in range(3):
        pairs[axis], sums[axis] = 0, 0
    for i in range(sites):
        at[0] = site(i, channel.shape[0], 0.8191725134)
        at[1] = site(i, channel.shape[1], 0.6710436067)
        at[2] = site(i, channel.shape[2], 0.5497004779)
        pixel = at[0] * channel.strides[0] + at[1] * channel.strides[1] + at[2]
        known += is_sample(&channel, pixel)
        for step in range(SEARCH):
            if is_sample(&channel, pixel) or at[2] + 1 == channel.shape[2]:
                break
            pixel, at[2] = pixel + 1, at[2] + 1
        if not is_sample(&channel, pixel):
            continue
        value = value_at(&channel, pixel)
        seen, whole = seen + 1, whole + (value == floor(value))
        for axis in range(3):
            if at[axis] + 1 < channel.shape[axis]:
                if is_sample(&channel, pixel + channel.strides[axis]):
                    difference = fabs(value_at(&channel, pixel + channel.strides[axis]) - value)
                    pairs[axis], sums[axis] = pairs[axis] + 1, sums[axis] + difference
                    equal += difference == 0
        if 0 < at[1] < channel.shape[1] - 1 and 0 < at[2] < channel.shape[2] - 1:
            around = -1
            for dy in range(-1, 2):
                for dx in range(-1, 2):
                    around += is_sample(&channel, pixel + dy * channel.strides[1] + dx)
            inner, on_lines = inner + 1, on_lines + (2 <= around <= 6)
    return (
        mean(whole, seen, 1),
        mean(equal, pairs[0] + pairs[1] + pairs[2], 16),
        (mean(sums[0], pairs[0], 12), mean(sums[1], pairs[1], 12), mean(sums[2], pairs[2], 12)),
        mean(known, sites, 1),
        mean(on_lines, inner, 12),
    )


cdef inline double mean(double total, idx count, idx least) noexcept nogil:
    return total / count if count >= least else -1


def shores(values, gaps, idx number, idx lines):
    """Follow some rows and columns of a plane, and step from the shores of its gaps inland.

    Return the number of shores, the sum of the first steps and of their squares, and the sum of the
    second steps.
    """
    cdef Channel channel = channel_of(values, gaps, number)
    cdef idx axis, line, place, first, stride, shore, inland, count = 0
    cdef double step, steps = 0, squares = 0, second_steps = 0
    cdef bint is_gap, was_gap
    for line in range(lines):
        axis = 1 if line % 4 == 3 else 2  # a column costs more to read
        stride = channel.strides[axis]
        first = site(line, channel.shape[3 - axis], 0.6180339887) * channel.strides[3 - axis]
        for place in range(3, channel.shape[axis] - 2):
            is_gap = channel.gaps[(first + place * stride) * channel.gap_step]
            was_gap = channel.gaps[(first + (place - 1) * stride) * channel.gap_step]
            if is_gap == was_gap:
                continue
            shore, inland = first + (place - is_gap) * stride, -stride if is_gap else stride
            if not (
                is_sample(&channel, shore) and is_sample(&channel, shore + inland)
                and is_sample(&channel, shore + 2 * inland)
            ):
                continue
            step = value_at(&channel, shore) - value_at(&channel, shore + inland)
            count, steps, squares = count + 1, steps + step, squares + step * step
            second_steps += value_at(&channel, shore + inland)
            second_steps -= value_at(&channel, shore + 2 * inland)
        if count >= MOST_SHORES:
            break
    return count, steps, squares, second_steps
