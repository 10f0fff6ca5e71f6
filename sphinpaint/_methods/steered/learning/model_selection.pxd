"""Letting the samples choose among the models, from rough to smooth.

In each site, one probe scores how badly each model's candidate variogram explains the samples
there. The score is their generalised variance, which restricted maximum likelihood minimises:

    score = (v' inverse(K) v / n) det(K) ** (1 / n), for n differences v from the nearest sample

A block pools the probes round it, and weighs each model by a steep power of its prior over that.

One model is probed again with the guide, if there is one. The guide is trusted where it lowers
the score, so one that has nothing to do with the image does little harm.
"""

from ...._native.kernels cimport MATERN0
from ...._native.matrices cimport reciprocal
from ...._native.memory cimport idx
from ...._native.simd cimport (
    FIRST_AXIS, if_less, lanes, real, splat, vmax, vmin, vpow, vreal, vroot,
)
from ...kriging.batch cimport Batch, cell_of, system_row
from ...kriging.cholesky cimport factorise
from ...kriging.system cimport fill_system
from ...kriging.variogram cimport Profile, Variogram
from ..constants cimport CandidateVariogram, EDGES, Fixed, MODELS, Parameters
from ..gathering.windows cimport Sites, site_at, sum_windows
from ..pyramid.level cimport Level, parent_along
from ..pyramid.strips cimport along


cdef enum:
    POOLED_SITES = 3
    # After the models' own scores come one with the guide, and a 1 in each site that was probed.
    GUIDED = MODELS
    PROBED = MODELS + 1
    SCORES = MODELS + 2

cdef struct Evidence:
    vreal weights[MODELS]  # they sum to 1
    vreal least_score
    vreal guide_trust  # from 0 to 1
    vreal prominence  # how far the block's variance stands out from the probes', from 0 to 1


cdef inline vreal residual_squares(const Batch* batch, idx channel) noexcept nogil:
    """Return v' inverse(K) v for a channel, once the system is factorised."""
    cdef const vreal* residuals = system_row(batch, batch.size + channel)
    cdef vreal total = splat(0)
    cdef idx j
    for j in range(1, batch.size):
        total += residuals[j] * residuals[j]
    return total


cdef inline vreal all_residual_squares(const Batch* batch) noexcept nogil:
    cdef vreal total = splat(0)
    cdef idx channel
    for channel in range(batch.channels):
        total += residual_squares(batch, channel)
    return total


cdef inline vreal determinant_root(const Batch* batch) noexcept nogil:
    """Return det(K) ** (1 / n), once the system is factorised."""
    cdef vreal pivot, roots = splat(1), share = reciprocal(batch.found - 1)
    cdef idx j
    for j in range(1, batch.size):
        pivot = system_row(batch, j)[j]
        # The root keeps the product in range.
        roots *= if_less(splat(0), pivot, vroot(pivot), splat(1))
    return vpow(roots, splat(-4) * share)


cdef inline vreal reml_score(
    Batch* batch, const CandidateVariogram* candidate, real squared_guide_weight
) noexcept nogil:
    cdef Profile cone = Profile(MATERN0, 1, 0)
    cdef Variogram variogram = Variogram(
        splat(candidate.smoothing_radius), splat(candidate.nugget),
        splat(candidate.drift_variance), splat(squared_guide_weight), splat(0),
    )
    factorise(batch, fill_system(batch, &cone, &variogram))
    return all_residual_squares(batch) * reciprocal(batch.found - 1) * determinant_root(batch)


cdef inline void score_models(
    Batch* batch, const Parameters* parameters, vreal* scores
) noexcept nogil:
    """Score each model on a batch, whose neighbours' mean distance must be 1."""
    cdef idx guides = batch.guides
    cdef int model
    scores[GUIDED] = splat(0)
    for model in range(MODELS + (guides != 0)):
        batch.guides = guides if model == GUIDED else 0
        scores[model] = reml_score(
            batch, &parameters.candidates[EDGES if model == GUIDED else model],
            parameters.fitted.probed_guide_weight,
        )


cdef inline real* scores_at(const Sites* sites, const idx* cell) noexcept nogil:
    cdef int shift = sites.shift
    return site_at(sites, SCORES, cell[0] >> along(0, shift), cell[1] >> shift, cell[2] >> shift)


cdef inline void record_scores(
    Batch* batch, const Level* level, const Parameters* parameters, Sites* sites,
    const Sites* inherited, int most,
) noexcept nogil:
    """Store the probes' scores. A probe with few samples leans on the level above."""
    cdef vreal own_share = batch.found / splat(most)
    cdef vreal parents_share = 1 - own_share + parameters.fixed.inherited_share
    cdef real total
    own_share = (own_share * own_share) * (own_share * own_share)
    cdef vreal scale = 1 / batch.distance
    cdef vreal scores[SCORES]
    cdef idx cell[3]
    cdef idx parent[3]
    cdef int a, j, lane, model
    for j in range(batch.size):
        for a in range(FIRST_AXIS, 3):
            batch.position[j][a] *= scale
    score_models(batch, parameters, scores)
    for model in range(PROBED):
        scores[model] *= own_share  # or the compiler may fuse another product in each lane
    for lane in range(batch.count):
        for a in range(3):
            cell[a] = cell_of(batch, a)[lane]
            parent[a] = parent_along(level, a, cell[a])
        for model in range(MODELS + (batch.guides != 0)):
            total = lanes(&scores[model])[lane]
            if inherited.entries != NULL:
                total += lanes(&parents_share)[lane] * scores_at(inherited, parent)[model]
            scores_at(sites, cell)[model] = total
        scores_at(sites, cell)[PROBED] = 1


cdef inline void square_repeatedly(vreal* values, int count, int times) noexcept nogil:
    cdef int _time, i
    for _time in range(times):
        for i in range(count):
            values[i] *= values[i]


cdef inline void pool_scores(const Batch* batch, const Sites* sites, vreal* scores) noexcept nogil:
    sum_windows(batch, sites, POOLED_SITES, SCORES, splat(POOLED_SITES << sites.shift >> 1), scores)


cdef inline void weigh_scores(
    const Batch* batch, const Parameters* parameters, vreal* scores, Evidence* evidence
) noexcept nogil:
    """Turn scores into the models' weights, which uses the scores up."""
    cdef const Fixed* fixed = &parameters.fixed
    cdef vreal least, ratio, total = splat(0)
    cdef int model
    cdef vreal doubt = scores[GUIDED] * reciprocal(scores[EDGES])
    square_repeatedly(&doubt, 1, <int>fixed.guide_squarings)
    evidence.guide_trust = reciprocal(1 + doubt)
    ratio = batch.variance * reciprocal(batch.variance + fixed.prominence_midpoint * scores[0])
    evidence.prominence = if_less(splat(0), ratio, ratio, splat(0))
    # A block that varies far more than the probes lies on an edge that they have missed.
    cdef vreal unexplained = vmax(
        batch.variance - parameters.fitted.outlier_variance_ratio * scores[0], splat(0)
    )
    for model in range(MODELS):
        scores[model] += fixed.outlier_penalties[model] * unexplained
        scores[model] /= splat(parameters.candidates[model].prior)
        least = vmin(least, scores[model]) if model else scores[0]
    evidence.least_score = least
    for model in range(MODELS):
        # Where nothing varies, or a wild value has overflowed, the roughest is safe.
        ratio = least / scores[model]
        evidence.weights[model] = if_less(
            splat(fixed.least_score_ratio), ratio, ratio,
            splat(fixed.least_score_ratio if model == 0 else 0),
        )
    square_repeatedly(evidence.weights, MODELS, <int>fixed.score_squarings)
    for model in range(MODELS):
        total += evidence.weights[model]
    total = 1 / total
    for model in range(MODELS):
        evidence.weights[model] *= total
