"""How far an estimate is likely to err: its standard deviation, from a factorised system.

Kriging gives the variance u under a variogram of unit size. The neighbours show that size: it is
the mean square s² of inverse(L) times their values. A few samples may happen to be level, so the
probes round them have a share too:

    variance = factor u (s² + pooled s²(probes))

The factor is a blend over the models, since the smooth ones expect more error than there is.
"""

from ...._native.matrices cimport reciprocal
from ...._native.memory cimport idx
from ...._native.simd cimport CORNERS, IS_DOUBLE, if_less, splat, vmax, vmin, vreal, vroot
from ...kriging.batch cimport Batch, MOST_NEIGHBOURS, system_row
from ..constants cimport MODELS, Parameters, VarianceShares
from .model_selection cimport Evidence, residual_squares, square_repeatedly


cdef inline void unit_variances(const Batch* batch, const vreal* to, vreal* found) noexcept nogil:
    """Find the squared pivot that each of a block's cells would have, as one more neighbour."""
    cdef const vreal* to_nearest = system_row(batch, 0)
    cdef const vreal* row
    cdef vreal solved[MOST_NEIGHBOURS][CORNERS]
    cdef vreal entries[CORNERS]
    cdef idx i, j, corner
    for corner in range(CORNERS):
        found[corner] = 2 * (to[corner] - to_nearest[0])
    for i in range(1, batch.size):
        row = system_row(batch, i)
        for corner in range(CORNERS):
            entries[corner] = to[corner] - to[i * CORNERS + corner] + to_nearest[i]
        for j in range(1, i):
            for corner in range(CORNERS):
                entries[corner] -= row[j] * solved[j][corner]
        for corner in range(CORNERS):
            solved[i][corner] = entries[corner] * row[i]
            found[corner] -= solved[i][corner] * solved[i][corner]


cdef inline vreal variogram_size(
    const Batch* batch, const VarianceShares* shares, const Evidence* evidence, idx channel,
    vreal pooled, vreal all_squares,
) noexcept nogil:
    """Return all of a channel's variance but u.

    It shares the probes' term as it does the squares.
    """
    cdef vreal own = residual_squares(batch, channel)
    cdef vreal part = if_less(splat(0), all_squares, own / all_squares, splat(1.0 / batch.channels))
    cdef vreal factor = splat(0)
    cdef int model
    for model in range(MODELS):
        factor += evidence.weights[model] * shares.by_model[model]
    return factor * (own * reciprocal(batch.found - 1) + shares.pooled * part * pooled)


cdef inline vreal chance_of_noise(
    const Batch* batch, const Parameters* parameters, vreal summed_score
) noexcept nogil:
    """Rate from 0 to 1 whether white noise explains a block's samples better than its model.

    The probes may have met a star, and chosen a model that is too smooth for the sky beside it.
    """
    cdef vreal odds = summed_score * reciprocal(
        parameters.fixed.white_noise_score * batch.variance * batch.found
    )
    odds = vmin(odds, splat(10))
    square_repeatedly(&odds, 1, <int>parameters.fixed.score_squarings)
    return odds / (1 + odds)


cdef inline vreal channel_variance(const Batch* batch, idx channel) noexcept nogil:
    cdef const vreal* values = batch.values + channel * batch.size
    cdef vreal total = splat(0), squares = splat(0), share = reciprocal(batch.found)
    cdef idx j
    for j in range(batch.size):
        total, squares = total + values[j], squares + values[j] * values[j]
    return vmax(squares - total * (total * share), splat(0)) * share


cdef inline vreal deviation(
    vreal unit_variance, vreal size, vreal nugget, vreal floor
) noexcept nogil:
    """Return the root of a variance, which is kept above the nugget and below overflow."""
    cdef vreal found = vroot(vmax(unit_variance, nugget) * size + floor)
    cdef vreal most = splat(1e300 if IS_DOUBLE else 1e33)
    return if_less(found, most, found, most)
