"""Each block's own variogram and metric: a blend of the models, steered by the tensor."""

from ...._native.matrices cimport Matrix, clear_matrix
from ...._native.simd cimport FIRST_AXIS, real, splat, vclip, vmax, vmin, vreal
from ...kriging.batch cimport Batch
from ...kriging.variogram cimport Variogram
from ..constants cimport Fitted, Fixed, MODELS, Parameters, Roots, SmoothnessModel, TRAITS
from ..job cimport SolveJob
from .anisotropy cimport coherence, read_tensor
from .model_selection cimport Evidence, SCORES, pool_scores, weigh_scores
from .structure_tensor cimport TENSOR_WINDOW

cdef struct LocalModel:
    Variogram variogram
    Matrix anisotropy
    vreal overshoot
    vreal draft_weight
    vreal relaxation_weight

cdef struct Blend:
    vreal smoothing_radius
    vreal fourth_root_of_nugget
    vreal root_of_drift_variance
    vreal isotropy
    vreal root_of_overshoot
    vreal draft_weight
    vreal relaxation_weight
    vreal guide_weight


cdef inline void add_roots(Blend* blend, const Roots* roots, vreal weight) noexcept nogil:
    blend.fourth_root_of_nugget += weight * roots.fourth_root_of_nugget
    blend.root_of_drift_variance += weight * roots.root_of_drift_variance
    blend.root_of_overshoot += weight * roots.root_of_overshoot


cdef inline void add_model(
    Blend* blend, const Parameters* parameters, int number, vreal weight
) noexcept nogil:
    cdef const SmoothnessModel* model = &parameters.models[number]
    add_roots(blend, &parameters.roots[number], weight)
    blend.smoothing_radius += weight * model.smoothing_radius
    blend.isotropy += weight * model.isotropy
    blend.draft_weight += weight * model.draft_weight
    blend.relaxation_weight += weight * model.relaxation_weight
    blend.guide_weight += weight * model.guide_weight


cdef inline vreal square(vreal x) noexcept nogil:
    return x * x


cdef inline vreal growth(const real* rates, const vreal* traits, const Fixed* fixed) noexcept nogil:
    """Approximate exp(rates . traits)."""
    cdef vreal exponent = splat(0)
    cdef int trait
    for trait in range(TRAITS):
        exponent += rates[trait] * traits[trait]
    return square(square(vmax(1 + splat(0.25) * exponent, splat(fixed.least_growth_root))))


cdef inline void steer(
    const SolveJob* job, const Batch* batch, vreal prominence, Blend* blend, Matrix* tensor
) noexcept nogil:
    """Read the normalised tensor, and adapt the blend to what it and the samples show."""
    cdef const Fitted* fitted = &job.parameters.fitted
    cdef const Fixed* fixed = &job.parameters.fixed
    cdef vreal traits[TRAITS]
    cdef vreal radius = fitted.tensor_radius + fitted.tensor_radius_growth * batch.distance
    cdef int trait
    radius = vmin(radius, splat(4 * TENSOR_WINDOW))
    traits[1] = read_tensor(
        batch, &job.tensors, radius, fitted.tensor_epsilon, fixed.energy_midpoint, tensor
    )
    traits[0], traits[3] = coherence(tensor), prominence
    traits[2] = 1 / vmax(batch.distance, splat(1))
    for trait in range(TRAITS):
        traits[trait] -= fixed.typical_traits[trait]
    blend.smoothing_radius *= growth(fitted.smoothing_radius_rates, traits, fixed)
    blend.fourth_root_of_nugget *= growth(fitted.nugget_rates, traits, fixed)
    blend.isotropy *= growth(fitted.isotropy_rates, traits, fixed)


cdef inline Variogram blended_variogram(
    const Blend* blend, const Fixed* fixed, vreal guide_trust
) noexcept nogil:
    return Variogram(
        blend.smoothing_radius,
        square(square(blend.fourth_root_of_nugget))
        + fixed.nugget_floor * (1 + blend.smoothing_radius),
        square(blend.root_of_drift_variance),
        square(blend.guide_weight * guide_trust),
        fixed.guide_drift_variance * square(square(guide_trust)),
    )


cdef inline void blend_candidates(
    const Parameters* parameters, const Evidence* evidence, LocalModel* local
) noexcept nogil:
    """Blend the scored variograms and their overshoots, for a system that is not steered."""
    cdef vreal weight, zero = splat(0)
    cdef Blend blend = Blend(zero, zero, zero, zero, zero, zero, zero, zero)
    cdef int number
    for number in range(MODELS):
        weight = evidence.weights[number]
        blend.smoothing_radius += weight * parameters.candidates[number].smoothing_radius
        blend.guide_weight += weight * parameters.models[number].guide_weight
        add_roots(&blend, &parameters.candidate_roots[number], weight)
    local.variogram = blended_variogram(&blend, &parameters.fixed, evidence.guide_trust)
    local.overshoot = square(blend.root_of_overshoot)


cdef inline void choose_model(
    const SolveJob* job, const Batch* batch, LocalModel* local
) noexcept nogil:
    cdef const Fixed* fixed = &job.parameters.fixed
    cdef vreal zero = splat(0)
    cdef Blend blend = Blend(zero, zero, zero, zero, zero, zero, zero, zero)
    cdef vreal scores[SCORES]
    cdef Evidence evidence
    cdef int number, a
    clear_matrix(&local.anisotropy)
    if job.is_pilot:
        add_model(&blend, job.parameters, MODELS, splat(1))
        evidence.guide_trust = zero
    else:
        pool_scores(batch, &job.scores, scores)
        weigh_scores(batch, job.parameters, scores, &evidence)
        for number in range(MODELS):
            add_model(&blend, job.parameters, number, evidence.weights[number])
        if job.tensors.entries != NULL:
            steer(job, batch, evidence.prominence, &blend, &local.anisotropy)
    for a in range(FIRST_AXIS, 3):
        local.anisotropy.m[a][a] += blend.isotropy
    local.variogram = blended_variogram(&blend, fixed, evidence.guide_trust)
    local.overshoot = zero if job.order == 0 else square(blend.root_of_overshoot)
    local.draft_weight = blend.draft_weight
    local.relaxation_weight = vclip(blend.relaxation_weight - fixed.relaxation_threshold, 0, 1)
