"""PatchMatch: each patch tries its neighbours' offsets, then random ones, and keeps the best.

The distance between two patches is their sum of squared differences, less the part that their means
explain. It is raised for each neighbour with another offset, and with the length of the offset.

A band of rows is searched in raster order, and sees the other bands as the last pass left them.
Random numbers are hashed from the pixel. So no result depends on the threads.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint32_t

from ..._native.memory cimport Buffer, DONE, Status, idx
from ..._native.simd cimport LANES, keep_lanes, lane_sum, load, real, real_sqrt, splat, vreal
from .level cimport Level, NO_MATCH, RADIUS, SIDE


cdef enum:
    BAND = 8

cdef struct Search:
    Level level
    const int* previous  # the matches before this pass
    const int* sources  # all of them
    idx source_count
    idx top  # the rows and columns that hold the patches to match
    idx bottom
    idx left
    idx right
    uint32_t number  # of the pass; odd ones run backwards
    int radius  # of the first random try
    real seam_cost
    real length_cost

cdef struct Target:
    idx y
    idx x
    idx pixel
    idx offsets[4]  # of the neighbours that have a match
    int neighbours
    int match
    real cost


cdef inline uint32_t hashed(uint32_t number) noexcept nogil:
    number = (number ^ number >> 16) * 0x7feb352dU
    number = (number ^ number >> 15) * 0x846ca68bU
    return number ^ number >> 16


cdef inline vreal squares_along(const real* one, const real* other, idx count) noexcept nogil:
    """Sum the squared differences of two rows, in lanes."""
    cdef vreal difference, total = splat(0)
    cdef idx i = 0
    while i + LANES < count:
        difference = load(one + i) - load(other + i)
        total += difference * difference
        i += LANES
    difference = keep_lanes((1 << count - i) - 1, load(one + i) - load(other + i))
    return total + difference * difference


cdef inline real patch_distance(const Search* job, idx one, idx other, real most) noexcept nogil:
    """Return the squared distance between two patches. Stop once it exceeds `most`."""
    cdef const Level* level = &job.level
    cdef idx row, start, depth = level.depth
    cdef vreal difference, least = splat(0), total = splat(0)
    for row in range((depth + LANES - 1) // LANES):
        start = row * LANES
        difference = keep_lanes(
            (1 << min(depth - start, <idx>LANES)) - 1,
            load(level.means + one * depth + start) - load(level.means + other * depth + start),
        )
        difference *= <real>(SIDE * SIDE) * difference
        least += difference
        total -= load(level.mean_shares + start) * difference
    if lane_sum(least + total) > most:  # the means alone differ too much
        return INFINITY
    for row in range(-RADIUS, RADIUS + 1):
        start = row * level.width - RADIUS
        total += squares_along(
            level.features + (one + start) * depth, level.features + (other + start) * depth,
            SIDE * depth,
        )
        if row % 2 == 0 and lane_sum(total) > most:
            break
    return max(lane_sum(total), 0)


cdef inline void consider(const Search* job, Target* target, idx source) noexcept nogil:
    if not (0 <= source < job.level.height * job.level.width and job.level.is_source[source]):
        return
    if source == target.match:
        return
    cdef int i, seams = 0, row = <int>source // <int>job.level.width
    cdef real down = row - target.y, across = source - row * job.level.width - target.x
    for i in range(target.neighbours):
        seams += target.offsets[i] != source - target.pixel
    cdef real cost = 1 + job.length_cost * real_sqrt(down * down + across * across)
    cost *= 1 + job.seam_cost * seams
    cost *= patch_distance(job, target.pixel, source, target.cost / cost)
    if cost < target.cost:
        target.match, target.cost = source, cost


cdef inline void improve(const Search* job, idx y, idx x, idx first, idx stop) noexcept nogil:
    """Look for a better match for one patch, in the band from row `first` to `stop`."""
    cdef const Level* level = &job.level
    cdef Target target
    target.y, target.x, target.pixel, target.neighbours = y, x, y * level.width + x, 0
    target.match, target.cost = NO_MATCH, INFINITY
    cdef idx side, other, row, radius = job.radius
    for side in range(4):
        row = y + (side == 3) - (side == 2)
        other = row * level.width + x + (side == 1) - (side == 0)
        row = level.matches[other] if first <= row < stop else job.previous[other]
        if row != NO_MATCH:
            target.offsets[target.neighbours] = row - other
            target.neighbours += 1
    consider(job, &target, level.matches[target.pixel])
    for side in range(target.neighbours):
        if not side or target.offsets[side] != target.offsets[side - 1]:
            consider(job, &target, target.pixel + target.offsets[side])
    cdef uint32_t chance = hashed(hashed(target.pixel) + job.number)
    consider(job, &target, job.sources[chance % <uint32_t>job.source_count])
    while radius:
        chance = hashed(chance + 1)
        row = ((chance >> 16) * (2 * radius + 1) >> 16) - radius
        other = ((chance & 0xffff) * (2 * radius + 1) >> 16) - radius
        consider(job, &target, target.match + row * level.width + other)
        radius //= 2
    if target.match != NO_MATCH:
        level.matches[target.pixel] = target.match


cdef inline Status search_band(void* data, idx band, Buffer* _scratch) noexcept nogil:
    cdef const Search* job = <Search*>data
    cdef idx i, j, y, x, first = job.top + band * BAND, stop = min(first + BAND, job.bottom)
    for i in range(stop - first):
        y = stop - 1 - i if job.number % 2 else first + i
        for j in range(job.right - job.left):
            x = job.right - 1 - j if job.number % 2 else job.left + j
            if job.previous[y * job.level.width + x] != NO_MATCH:
                improve(job, y, x, first, stop)
    return DONE
