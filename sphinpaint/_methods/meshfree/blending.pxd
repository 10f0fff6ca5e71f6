"""Evaluating a solved ball at its places, one in each lane, and blending it with the others."""

from ..._native.memory cimport idx
from ..._native.simd cimport (
    FIRST_AXIS, LANES, inverse_root, lanes, splat, vclip, vmax, vreal, vroot,
)
from ..kriging.batch cimport Batch, system_row
from ..kriging.variogram cimport cone_variogram
from .balls cimport Ball, Point, SAMPLES
from .loading cimport Model, apply_metric

cdef struct Blend:
    # At one place.
    double weight
    double value
    double squares  # the weighted sum of the balls' variances and their squared disagreements

cdef struct Solved:
    const Batch* batch
    int lane
    const Ball* ball
    const Model* model
    # The range of its values, less the first one, and the factor on its variogram.
    double lowest
    double highest
    double sill


cdef inline vreal in_lane(const vreal* vector, const Solved* solved) noexcept nogil:
    return splat(lanes(<vreal*>vector)[solved.lane])


cdef inline vreal kriged(const Solved* solved, const vreal* offset, vreal* to) noexcept nogil:
    """Return the values at these offsets, less the first sample's. `to` gets their variograms."""
    cdef const Batch* batch = solved.batch
    cdef vreal at[3]
    cdef vreal step, d2, total = in_lane(batch.weights, solved)
    cdef idx j, a
    apply_metric(solved.model, offset, at)
    for j in range(batch.size):
        d2 = splat(solved.model.smoothing_radius * solved.model.smoothing_radius)
        for a in range(FIRST_AXIS, 3):
            step = at[a] - in_lane(&batch.position[j][a], solved)
            d2 += step * step
        to[j] = cone_variogram(d2, splat(1))
        total += in_lane(batch.weights + j, solved) * (to[0] - to[j])
    return total


cdef inline vreal kriging_variance(const Solved* solved, vreal* to) noexcept nogil:
    """Return the variances of the values that have these variograms, which uses them up."""
    cdef const vreal* first = system_row(solved.batch, 0)
    cdef const vreal* row
    cdef vreal rest, total = 2 * (to[0] - in_lane(first, solved))
    cdef idx j, k
    for j in range(1, solved.batch.size):
        row, rest = system_row(solved.batch, j), to[0] - to[j] + in_lane(first + j, solved)
        for k in range(1, j):
            rest -= in_lane(row + k, solved) * to[k]
        to[j] = rest * in_lane(row + j, solved)
        total -= to[j] * to[j]
    return splat(solved.sill) * vmax(total, splat(0))


cdef inline vreal limited(const Solved* solved, vreal value) noexcept nogil:
    """Let values level off beyond the range of the samples. A smooth ball gets more room."""
    cdef double smoothness = solved.model.smoothing_radius * solved.model.smoothing_radius
    cdef double room = 0.1 * (0.3 + smoothness) * (solved.highest - solved.lowest) + 1e-300
    cdef vreal within = vclip(value, solved.lowest, solved.highest)
    cdef vreal share = vclip((value - within) / splat(room), -1e30, 1e30)
    cdef vreal square = share * share
    return within + splat(room) * share * inverse_root(vroot(1 + square * square))


cdef inline void add_ball(
    const Solved* solved, const Point* places, const int* found, int count, bint finds_std,
    Blend* blends,
) noexcept nogil:
    """Add a ball to the blends at up to one vector of places."""
    cdef vreal offset[3]
    cdef vreal to[SAMPLES]
    cdef vreal step, d2 = splat(0), variances = splat(0)
    cdef Blend* blend
    cdef double change, weight
    cdef int a, k
    for a in range(FIRST_AXIS, 3):
        for k in range(LANES):
            lanes(&offset[a])[k] = places[found[min(k, count - 1)]].at[a]
        step = vclip(offset[a], -1, 1) - splat(solved.ball.centre[a])
        d2 += step * step
        offset[a] -= splat(solved.ball.centre[a])
    cdef vreal weights = vmax(1 - d2 / splat(solved.ball.radius ** 2), splat(1e-9))
    cdef vreal values = limited(solved, kriged(solved, offset, to))
    values += in_lane(solved.batch.base, solved)
    if finds_std:
        variances = kriging_variance(solved, to)
    for k in range(count):
        blend, weight = blends + found[k], lanes(&weights)[k] ** 2
        change = lanes(&values)[k] - blend.value
        blend.weight += weight
        blend.value += change * (weight / blend.weight)
        blend.squares += weight * (
            lanes(&variances)[k] + change * (lanes(&values)[k] - blend.value)
        )
