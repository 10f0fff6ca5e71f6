"""Evaluating a solved ball at its places, one in each lane, and blending it with the others."""

from ..._native.memory cimport idx
from ..._native.simd cimport (
    FIRST_AXIS, if_less, inverse_root, lanes, lanes_less, splat, vclip, vmax, vreal, vroot,
)
from ..kriging.batch cimport Batch, system_row
from ..kriging.variogram cimport cone_variogram
from .balls cimport Ball, SAMPLES
from .loading cimport Model, apply_metric

cdef enum:
    PARTIAL_SUMS = 4  # which hide one another's latency

cdef struct Solution:
    # Of one ball, for one channel.
    double weights[SAMPLES]
    double base
    # The range of its values, less the base, and the factor on its variogram.
    double lowest
    double highest
    double sill

cdef struct Solved:
    const Batch* batch
    int lane
    const Ball* ball
    const Model* model
    Solution* solutions  # by channel
    bint finds_std


cdef inline double in_lane(const vreal* vector, const Solved* solved) noexcept nogil:
    return lanes(<vreal*>vector)[solved.lane]


cdef inline void read_solutions(const Solved* solved, const vreal* sills) noexcept nogil:
    """Copy what a ball's lane holds, once the batch's weights are solved."""
    cdef const Batch* batch = solved.batch
    cdef Solution* solution
    cdef double value
    cdef idx channel, j
    for channel in range(batch.channels):
        solution = solved.solutions + channel
        solution.base = in_lane(batch.base + channel, solved)
        solution.sill = in_lane(sills + channel, solved)
        solution.lowest = solution.highest = 0
        for j in range(batch.size):
            solution.weights[j] = in_lane(batch.weights + channel * batch.size + j, solved)
            value = in_lane(batch.values + channel * batch.size + j, solved)
            solution.lowest = min(solution.lowest, value)
            solution.highest = max(solution.highest, value)
        for j in range(batch.size, SAMPLES):
            solution.weights[j] = 0


cdef inline vreal variogram_at(const Solved* solved, const vreal* at, idx sample) noexcept nogil:
    cdef vreal step, d2 = splat(solved.model.smoothing_radius * solved.model.smoothing_radius)
    cdef int a
    for a in range(FIRST_AXIS, 3):
        step = at[a] - splat(in_lane(&solved.batch.position[sample][a], solved))
        d2 += step * step
    return cone_variogram(d2, splat(1))


cdef inline vreal find_terms(
    const Solved* solved, const vreal* offset, vreal* terms
) noexcept nogil:
    """Write what the weights multiply at some offsets. Return the variogram to the first sample."""
    cdef vreal at[3]
    cdef idx j
    apply_metric(solved.model, offset, at)
    cdef vreal first = variogram_at(solved, at, 0)
    terms[0] = splat(1)
    for j in range(1, solved.batch.size):
        terms[j] = first - variogram_at(solved, at, j)
    for j in range(solved.batch.size, SAMPLES):
        terms[j] = splat(0)
    return first


cdef inline vreal kriged(const Solution* solution, const vreal* terms) noexcept nogil:
    cdef vreal sums[PARTIAL_SUMS]
    cdef idx j, k
    for k in range(PARTIAL_SUMS):
        sums[k] = splat(0)
    for j in range(SAMPLES // PARTIAL_SUMS):
        for k in range(PARTIAL_SUMS):
            sums[k] += splat(solution.weights[j * PARTIAL_SUMS + k]) * terms[j * PARTIAL_SUMS + k]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline vreal kriging_variance(
    const Solved* solved, vreal to_first, const vreal* terms
) noexcept nogil:
    """Return the variances of the values that have these terms, for a sill of 1."""
    cdef const vreal* first = system_row(solved.batch, 0)
    cdef const vreal* row
    cdef vreal whitened[SAMPLES]
    cdef vreal rest, total = 2 * (to_first - splat(in_lane(first, solved)))
    cdef idx j, k
    for j in range(1, solved.batch.size):
        row, rest = system_row(solved.batch, j), terms[j] + splat(in_lane(first + j, solved))
        for k in range(1, j):
            rest -= splat(in_lane(row + k, solved)) * whitened[k]
        whitened[j] = rest * splat(in_lane(row + j, solved))
        total -= whitened[j] * whitened[j]
    return vmax(total, splat(0))


cdef inline vreal limited(const Model* model, const Solution* solution, vreal value) noexcept nogil:
    """Let values level off beyond the range of the samples. A smooth ball gets more room."""
    cdef vreal within = vclip(value, solution.lowest, solution.highest)
    if not lanes_less(splat(0), vmax(value - within, within - value)):
        return value
    cdef double smoothness = model.smoothing_radius * model.smoothing_radius
    cdef double room = 0.1 * (0.3 + smoothness) * (solution.highest - solution.lowest) + 1e-300
    cdef vreal share = vclip((value - within) / splat(room), -1e30, 1e30)
    cdef vreal square = share * share
    return within + splat(room) * share * inverse_root(vroot(1 + square * square))


cdef inline idx blend_length(idx channels, bint finds_std) noexcept nogil:
    """Count the vectors of a blend: the sum of the weights, the means, and any variances."""
    return 1 + channels * (1 + finds_std)


cdef inline void add_ball(const Solved* solved, const vreal* places, vreal* blend) noexcept nogil:
    """Add a ball to the blend at a vector of places. Those beyond its reach stay as they are."""
    cdef vreal offset[3]
    cdef vreal step, zero = splat(0), nearness = splat(1)
    cdef double reach = solved.ball.reach
    cdef idx a, channel, channels = solved.batch.channels
    for a in range(FIRST_AXIS, 3):
        step = (vclip(places[a], -1, 1) - splat(solved.ball.centre[a])) * splat(1 / reach)
        nearness -= step * step
        offset[a] = places[a] - splat(solved.ball.centre[a])
    if not lanes_less(zero, nearness):
        return
    cdef vreal weight = if_less(zero, nearness, nearness * nearness, zero)
    blend[0] += weight
    cdef vreal share = if_less(zero, weight, weight / blend[0], zero)

    cdef vreal terms[SAMPLES]
    cdef vreal value, change, variance = find_terms(solved, offset, terms)
    if solved.finds_std:
        variance = kriging_variance(solved, variance, terms)
    cdef const Solution* solution
    cdef vreal* means = blend + 1
    cdef vreal* variances = means + channels  # those of the balls, and that among them
    for channel in range(channels):
        solution = solved.solutions + channel
        value = limited(solved.model, solution, kriged(solution, terms)) + splat(solution.base)
        change = value - means[channel]
        means[channel] += share * change
        if solved.finds_std:
            change = splat(solution.sill) * variance + change * (value - means[channel])
            variances[channel] += share * (change - variances[channel])
