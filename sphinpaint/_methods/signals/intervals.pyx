"""Kriging along a line, where one system serves all the places between two samples."""

from libc.math cimport NAN, fabs
from libc.string cimport memset

from ..._native.kernels cimport kernel_named
from ..._native.matrices cimport reciprocal
from ..._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, address, idx
from ..._native.simd cimport CORNERS, LANES, if_less, lanes, real, splat, vmax, vmin, vreal
from ..._native.team cimport run
from ..kriging.batch cimport Batch, MOST_NEIGHBOURS, make_batch
from ..kriging.cholesky cimport factorise
from ..kriging.guide cimport list_guide_values
from ..kriging.system cimport estimate, fill_system, solve_weights
from ..kriging.trend cimport remove_trend
from ..kriging.variogram cimport Profile, variogram_to
from ..steered.constants cimport Parameters
from ..steered.job cimport ANY_ORDER
from ..steered.learning.local_model cimport LocalModel, blend_candidates
from ..steered.learning.model_selection cimport Evidence, SCORES, score_models, weigh_scores
from ..steered.learning.variance cimport deviation, unit_variances, variogram_size


cdef enum:
    PLACES_PER_TASK = 2048

cdef struct Points:
    idx count
    const real* positions  # ascending
    real* values
    const real* guide  # by point and channel of the guide

cdef struct Line:
    Points samples
    Points places
    idx guides
    const Parameters* parameters
    Profile profile
    int order
    real* deviations  # by place, if they are asked for
    int neighbours
    real spread  # the least step between neighbours, over the width of their gap
    real limit  # a place farther than this from every sample gets NaN
    real reach  # the widest gap that is bridged, and how far from it a neighbour may lie

cdef struct Gaps:
    # One in each lane.
    idx first[LANES]  # of its places
    idx count[LANES]
    vreal centre
    vreal origin  # its first neighbour's value
    # What the batch's positions are multiplied by, and half of what its values are divided by.
    vreal scale
    vreal half_unit


cdef inline idx samples_up_to(const Points* samples, real position) noexcept nogil:
    cdef idx middle, low = 0, high = samples.count
    while low < high:
        middle = (low + high) // 2
        if samples.positions[middle] <= position:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline idx next_neighbour(
    const Line* line, idx last, int direction, real shore, real stride
) noexcept nogil:
    """Find the first sample that lies a stride beyond the last, or -1."""
    cdef const real* positions = line.samples.positions
    cdef idx sample = last + direction
    while 0 <= sample < line.samples.count and fabs(positions[sample] - shore) <= line.reach:
        if fabs(positions[sample] - positions[last]) >= stride:
            return sample
        sample += direction
    return -1


cdef inline void add_gap(
    const Line* line, Batch* batch, Gaps* gaps, idx before, idx after
) noexcept nogil:
    """Take neighbours from the two shores in turn. A shore that is left out is -1."""
    cdef const Points* samples = &line.samples
    cdef idx channel, sample, first = before if before >= 0 else after
    cdef idx sides[2]
    cdef real shores[2]
    cdef int side, found = 0, turn = 0, lane = batch.count
    sides[0], sides[1] = before, after
    shores[0], shores[1] = samples.positions[first], samples.positions[max(before, after)]
    cdef real stride = line.spread * (shores[1] - shores[0])
    lanes(&gaps.centre)[lane] = (shores[0] + shores[1]) / 2
    lanes(&gaps.origin)[lane] = samples.values[first]
    while found < line.neighbours and max(sides[0], sides[1]) >= 0:
        side, turn = turn % 2, turn + 1
        sample = sides[side]
        if sample < 0:
            continue
        lanes(&batch.position[found][2])[lane] = samples.positions[sample]
        lanes(batch.values + found)[lane] = samples.values[sample]
        for channel in range(line.guides):
            lanes(batch.records + found * line.guides + channel)[lane] = (
                samples.guide[sample * line.guides + channel]
            )
        found += 1
        # Two samples side by side show the slope at the shore.
        sides[side] = next_neighbour(
            line, sample, 2 * side - 1, shores[side], stride if turn > 2 else 0
        )
    lanes(&batch.found)[lane], batch.count = found, lane + 1


cdef inline void normalise(Batch* batch, Gaps* gaps) noexcept nogil:
    """Scale a batch to a mean distance of 1 and differences of at most 1, against overflow."""
    cdef vreal step, zero = splat(0), distance = zero, largest = zero, total = zero, squares = zero
    cdef int j
    for j in range(batch.size):
        batch.present[j] = if_less(splat(j), batch.found, splat(1), zero)
        step = if_less(zero, batch.present[j], batch.position[j][2] - gaps.centre, zero)
        batch.position[j][1], batch.position[j][2] = zero, step
        distance += vmax(step, -step)
        step = if_less(zero, batch.present[j], 0.5 * batch.values[j] - 0.5 * gaps.origin, zero)
        batch.values[j], largest = step, vmax(largest, vmax(step, -step))
    gaps.scale, gaps.half_unit = batch.found * reciprocal(distance), largest
    for j in range(batch.size):
        batch.position[j][2] *= gaps.scale
        batch.values[j] = step = if_less(zero, largest, batch.values[j] / largest, zero)
        total, squares = total + step, squares + step * step
    cdef vreal share = reciprocal(batch.found)
    batch.base[0], batch.variance = zero, (squares - total * total * share) * share
    for j in range(batch.guides):
        list_guide_values(batch, j, batch.records + j, batch.guides)


cdef inline vreal reach_place(
    const Line* line, Batch* batch, const Gaps* gaps, const LocalModel* local, idx number, vreal* to
) noexcept nogil:
    """Find the variograms from each neighbour to one place of each gap, and return its position."""
    cdef vreal* guide_value = batch.guide_values + (batch.size + 1) * batch.guides
    cdef vreal point[3]
    cdef idx lane, place, channel, j
    cdef real value
    point[1] = point[2] = splat(0)
    for channel in range(batch.guides):
        guide_value[channel] = guide_value[channel - batch.guides]  # the neighbours' mean
    for lane in range(batch.count):
        place = gaps.first[lane] + min(number, gaps.count[lane] - 1)
        lanes(&point[2])[lane] = line.places.positions[place]
        for channel in range(batch.guides):
            value = line.places.guide[place * batch.guides + channel]
            if value == value:
                lanes(guide_value + channel)[lane] = value
    point[2] = (point[2] - gaps.centre) * gaps.scale
    for j in range(batch.size):
        to[j * CORNERS] = variogram_to(
            batch, &line.profile, &local.variogram, point, guide_value, j, False
        )
    return point[2]


cdef inline void write_places(
    const Batch* batch, const Gaps* gaps, idx number, vreal found, real* places
) noexcept nogil:
    """Write the place with this number in each gap that has so many."""
    cdef int lane
    for lane in range(batch.count):
        if number < gaps.count[lane]:
            places[gaps.first[lane] + number] = lanes(&found)[lane]


cdef inline void solve_gaps(const Line* line, Batch* batch, Gaps* gaps) noexcept nogil:
    cdef vreal scores[SCORES]
    cdef Evidence evidence
    cdef LocalModel local
    normalise(batch, gaps)
    score_models(batch, line.parameters, scores)
    weigh_scores(batch, line.parameters, scores, &evidence)
    blend_candidates(line.parameters, &evidence, &local)
    if line.order == 1:
        remove_trend(batch)
    cdef vreal nugget = fill_system(batch, &line.profile, &local.variogram)
    factorise(batch, nugget)
    cdef vreal size = variogram_size(
        batch, &line.parameters.variance_shares, &evidence, 0, splat(0), splat(0)
    )
    solve_weights(batch, 0)

    cdef vreal found, low = splat(0), high = splat(0)
    cdef idx j, lane, first, corner, most = 0
    for j in range(batch.size):
        low, high = vmin(low, batch.values[j]), vmax(high, batch.values[j])
    cdef vreal slack = local.overshoot * (high - low) if line.order == ANY_ORDER else splat(0)
    for lane in range(batch.count):
        most = max(most, gaps.count[lane])

    # The places are taken as many at a time as a block has cells.
    cdef vreal to[MOST_NEIGHBOURS * CORNERS]
    cdef vreal positions[CORNERS]
    cdef vreal estimates[CORNERS]
    for first in range((most + CORNERS - 1) // CORNERS):
        first *= CORNERS
        for corner in range(CORNERS):
            positions[corner] = reach_place(line, batch, gaps, &local, first + corner, to + corner)
        estimate(batch, 0, to, estimates)
        for corner in range(CORNERS):
            if line.order == 1:
                found = estimates[corner] + batch.base[0] + batch.trend[2] * positions[corner]
            else:
                found = vmin(vmax(estimates[corner], low - slack), high + slack)
            found *= gaps.half_unit
            found += gaps.origin + found
            write_places(batch, gaps, first + corner, found, line.places.values)
        if line.deviations == NULL:
            continue
        unit_variances(batch, to, estimates)
        for corner in range(CORNERS):
            found = deviation(estimates[corner], size, nugget, splat(0)) * gaps.half_unit
            write_places(batch, gaps, first + corner, found + found, line.deviations)
    batch.count = 0


cdef Status krige_places(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef const Line* line = <Line*>data
    cdef Batch* batch = make_batch(line.neighbours, 1, line.guides, scratch)
    if batch == NULL:
        return OUT_OF_MEMORY
    cdef Gaps gaps
    memset(&gaps, 0, sizeof(gaps))
    batch.size, batch.found = line.neighbours, splat(0)
    cdef const real* samples = line.samples.positions
    cdef idx place, start = task * PLACES_PER_TASK, before, after, last_before = -1, last_after = -1
    cdef idx passed = samples_up_to(&line.samples, line.places.positions[start])
    cdef real position
    cdef bint is_near_before, is_near_after
    for place in range(start, min(start + PLACES_PER_TASK, line.places.count)):
        position = line.places.positions[place]
        while passed < line.samples.count and samples[passed] <= position:
            passed += 1
        before, after = passed - 1, passed if passed < line.samples.count else -1
        is_near_before = before >= 0 and position - samples[before] <= line.limit
        is_near_after = after >= 0 and samples[after] - position <= line.limit
        if not (is_near_before or is_near_after):
            line.places.values[place], last_before, last_after = NAN, -1, -1
            continue
        if before >= 0 and after >= 0 and samples[after] - samples[before] > line.reach:
            before, after = before if is_near_before else -1, after if is_near_after else -1
        if before != last_before or after != last_after:
            if batch.count == LANES:
                solve_gaps(line, batch, &gaps)
            gaps.first[batch.count], gaps.count[batch.count] = place, 0
            add_gap(line, batch, &gaps, before, after)
            last_before, last_after = before, after
        gaps.count[batch.count - 1] += 1
    if batch.count:
        solve_gaps(line, batch, &gaps)
    return DONE


cdef Points as_points(points) except *:
    return Points(
        len(points.positions), <real*>address(points.positions, sizeof(real)),
        <real*>address(points.values, sizeof(real)), <real*>address(points.guide, sizeof(real)),
    )


def krige(
    samples, places, constants, kernel, profile, order, deviations, int neighbours,
    double spread, double limit, double reach, int threads,
):
    """Write the places' values, and their deviations if there is an array for those."""
    cdef Line line = Line(
        as_points(samples), as_points(places),
        0 if samples.guide is None else samples.guide.shape[1],
        <Parameters*>address(constants, sizeof(real)),
        Profile(kernel_named(kernel), <double>profile.support, <double>profile.least_nugget),
        ANY_ORDER if order is None else order, <real*>address(deviations, sizeof(real)),
        min(neighbours, MOST_NEIGHBOURS), spread, limit, reach,
    )
    run(krige_places, &line, (line.places.count + PLACES_PER_TASK - 1) // PLACES_PER_TASK, threads)
