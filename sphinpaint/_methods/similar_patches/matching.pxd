"""Finding the patches that match a patch's samples best.

The distance is the mean squared misfit, less most of its squared mean, which is a difference in
level. It grows with the shift.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from ..._native.platform cimport count_ones
from ..._native.simd cimport (
    LANES, append_lanes, if_less, lanes_less, largest_lane, load, real, real_sqrt, splat, store,
    vmax, vreal,
)

cdef enum:
    REACH = 16
    ROWS = 2 * REACH - 1
    COLUMNS = 2 * REACH
    SHIFTS = ROWS * COLUMNS
    WIDEST = 12
    PITCH = COLUMNS + WIDEST + 4  # of a copy of the surroundings
    GROUP_SIZE = 64
    SPARE = 24  # a threshold may let this many more through, which ranking then drops
    MOST_BISECTIONS = 40

cdef struct Search:
    int side
    real surroundings[(ROWS + WIDEST) * PITCH]  # NaN beyond the image
    real distances[SHIFTS]
    int samples[WIDEST * WIDEST + 1]  # of the patch, as offsets in the surroundings
    int sample_count
    int best[SHIFTS + 16]  # shifts, from the best on
    int found


cdef inline int corner_of(int shift) noexcept nogil:
    return shift // COLUMNS * PITCH + shift % COLUMNS


cdef inline void measure_distances(Search* search, const real* surcharges) noexcept nogil:
    cdef const real* own = search.surroundings + (REACH - 1) * PITCH + REACH
    cdef const real* first
    cdef vreal misfit, target, share = splat(1.0 / search.sample_count)
    cdef vreal sums[COLUMNS]
    cdef vreal squares[COLUMNS]
    cdef int row, part, sample, shift
    for row in range(ROWS):
        for part in range(COLUMNS // LANES):
            sums[part] = squares[part] = splat(0)
        for sample in range(search.sample_count):
            first = search.surroundings + row * PITCH + search.samples[sample]
            target = splat(own[search.samples[sample]])
            for part in range(COLUMNS // LANES):
                misfit = load(first + part * LANES) - target
                sums[part], squares[part] = sums[part] + misfit, squares[part] + misfit * misfit
        for part in range(COLUMNS // LANES):
            shift = row * COLUMNS + part * LANES
            misfit = (squares[part] - splat(0.8) * sums[part] * (sums[part] * share)) * share
            misfit = (misfit + splat(1e-30)) * load(surcharges + shift)
            misfit = if_less(misfit, splat(INFINITY), misfit, splat(INFINITY))  # for a NaN
            store(search.distances + shift, misfit)


cdef inline int count_below(const Search* search, real threshold) noexcept nogil:
    cdef int part, count = 0
    for part in range(SHIFTS // LANES):
        count += count_ones(lanes_less(load(search.distances + part * LANES), splat(threshold)))
    return count


cdef inline real threshold_of_group(const Search* search) noexcept nogil:
    """Find a distance that a group and a few more lie below, by bisection of its logarithm."""
    cdef vreal distances, largest = splat(0)
    cdef int part, count, _
    for part in range(SHIFTS // LANES):
        distances = load(search.distances + part * LANES)
        largest = vmax(largest, if_less(distances, splat(INFINITY), distances, splat(0)))
    cdef real middle, low = 0, high = 2 * largest_lane(largest)
    for _ in range(MOST_BISECTIONS):
        middle = real_sqrt(low) * real_sqrt(high) if low else high / 8
        count = count_below(search, middle)
        if count < GROUP_SIZE:
            low = middle
        elif count <= GROUP_SIZE + SPARE:
            return middle
        else:
            high = middle
    return high


cdef inline void rank_best(Search* search) noexcept nogil:
    """List the best shifts in order. Of two that are as good, the first in the window wins."""
    cdef real threshold = threshold_of_group(search)
    cdef int* end = search.best
    cdef int i, j, place
    for i in range(SHIFTS // LANES):
        end = append_lanes(
            end, i * LANES, lanes_less(load(search.distances + i * LANES), splat(threshold))
        )
    cdef int count = end - search.best
    cdef int shifts[SHIFTS]
    cdef real distances[SHIFTS + LANES]
    for i in range(count):
        shifts[i], distances[i] = search.best[i], search.distances[search.best[i]]
    store(distances + count, splat(INFINITY))
    # Counting the better ones takes no branches, unlike sorting.
    cdef int taken[SHIFTS]
    memset(taken, 0, count * sizeof(int))
    for i in range(count):
        place = 0
        for j in range((count + LANES - 1) // LANES):
            place += count_ones(lanes_less(load(distances + j * LANES), splat(distances[i])))
        search.best[place + taken[place]] = shifts[i]
        taken[place] += 1
    search.found = min(count, GROUP_SIZE)
