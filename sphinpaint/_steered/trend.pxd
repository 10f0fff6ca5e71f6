"""The first part of a patch's model: a plane through its neighbours, by least squares."""

from .._native.matrices cimport (
    Matrix, add_outer, clear_matrix, dot, estimated_rank, invert_on_span, multiply, reciprocal,
    scale_matrix, trace,
)
from .._native.memory cimport idx
from .._native.simd cimport FIRST_AXIS, LANES, lanes, splat, vmax, vmin, vreal, vsqrt
from .layers cimport MASS, VALUES, Layer, moment_index
from .patches cimport DAMPED, LEVEL, MOST_NEIGHBOURS, PLANE, Batch, Settings


cdef inline void load_values(Batch* batch, idx channel) noexcept nogil:
    """Take the neighbours' values relative to the nearest one's, so that no offset remains."""
    cdef vreal* values = batch.values + channel * MOST_NEIGHBOURS
    cdef vreal low = splat(0), high = splat(0)
    cdef int j, lane
    for j in range(batch.size):
        for lane in range(LANES):
            lanes(&values[j])[lane] = batch.sources[j][lane][channel]
    batch.base[channel] = values[0]
    for j in range(batch.size):
        values[j] = (values[j] - batch.base[channel]) * batch.present[j]
        low, high = vmin(low, values[j]), vmax(high, values[j])
    batch.low[channel], batch.high[channel] = low, high


cdef inline vreal inner_moment(
    const Batch* batch, const Layer* layer, int axis, idx other
) noexcept nogil:
    """The sum of the neighbours' own covariances: merged particles are not points."""
    cdef vreal moment, total = splat(0)
    cdef int j, lane
    for j in range(batch.size):
        for lane in range(LANES):
            lanes(&moment)[lane] = (batch.sources[j][lane][moment_index(layer, axis, other)]
                                    / batch.sources[j][lane][MASS - VALUES])
        total += batch.present[j] * moment
    return total


cdef inline void invert_spread(
    Batch* batch, const Settings* settings, const Layer* layer, const vreal* mean, Matrix* inverse
) noexcept nogil:
    cdef Matrix spread
    cdef vreal offset[3]
    cdef int a, b, j
    clear_matrix(&spread)
    for j in range(batch.size):
        for a in range(FIRST_AXIS, 3):
            offset[a] = batch.offset[j][a] - mean[a]
        add_outer(&spread, batch.present[j], offset)
    if layer.has_moments:
        for a in range(FIRST_AXIS, 3):
            for b in range(FIRST_AXIS, 3):
                spread.m[a][b] += (inner_moment(batch, layer, a, b)
                                   * settings.spacing[a] * settings.spacing[b])
    # In units of the spread itself, so that determinants stay in range.
    cdef vreal scale = reciprocal(trace(&spread))
    scale_matrix(&spread, scale, &spread)
    batch.rank = estimated_rank(&spread, splat(1e-11 if settings.trend == PLANE else 1e-3))
    invert_on_span(&spread, batch.rank, inverse)
    scale_matrix(inverse, scale, inverse)


cdef inline void remove_trend(
    Batch* batch, const Settings* settings, const Layer* layer
) noexcept nogil:
    """Fit the slopes, and leave in `values` what they do not explain."""
    cdef vreal mean[3]
    cdef vreal cross[3]
    cdef vreal count = splat(0), explained = splat(0), level, value
    cdef int a, j
    batch.distance = batch.variance = splat(0)
    for a in range(FIRST_AXIS, 3):
        mean[a] = splat(0)
    for j in range(batch.size):
        count += batch.present[j]
        batch.distance += vsqrt(dot(batch.offset[j], batch.offset[j]))
        for a in range(FIRST_AXIS, 3):
            mean[a] += batch.offset[j][a]
    cdef vreal share = reciprocal(count)
    batch.distance = vmax(batch.distance * share, splat(0.5))
    for a in range(FIRST_AXIS, 3):
        mean[a] *= share
    cdef Matrix inverse
    invert_spread(batch, settings, layer, mean, &inverse)

    cdef vreal* values
    cdef idx channel
    for channel in range(settings.channels):
        load_values(batch, channel)
        values, level = batch.values + channel * MOST_NEIGHBOURS, splat(0)
        for j in range(batch.size):
            level += values[j] * share
        for a in range(FIRST_AXIS, 3):
            cross[a] = splat(0)
            if layer.has_moments:
                cross[a] = inner_moment(batch, layer, a, 3 + channel) * settings.spacing[a]
        for j in range(batch.size):
            value = (values[j] - level) * batch.present[j]
            batch.variance += value * value
            for a in range(FIRST_AXIS, 3):
                cross[a] += value * (batch.offset[j][a] - mean[a])
        multiply(&inverse, cross, batch.slope + 3 * channel)
        explained += dot(cross, batch.slope + 3 * channel)
    batch.planarity = vmin(vmax(explained * reciprocal(batch.variance), splat(0)), splat(1))
    batch.variance *= share

    # The less of the variance a plane explains, the less its slope is trusted.
    cdef vreal trust = splat(settings.trend != LEVEL)
    if settings.trend == DAMPED:
        trust = batch.planarity * reciprocal(
            batch.planarity + settings.damping * (1 - batch.planarity)
        )
    for channel in range(settings.channels):
        for a in range(FIRST_AXIS, 3):
            batch.slope[3 * channel + a] *= trust
        for j in range(batch.size):
            batch.values[channel * MOST_NEIGHBOURS + j] -= dot(
                batch.slope + 3 * channel, batch.offset[j]
            )
        for a in range(FIRST_AXIS, 3):
            batch.slope[3 * channel + a] *= settings.spacing[a]
