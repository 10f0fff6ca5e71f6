"""The constants of parameters.py, which explains them, as C holds them."""

from ..._native.simd cimport real


cdef enum:
    MODELS = 6
    ROUGH_MODELS = 2  # the first ones
    EDGES = 1  # the model that a guide is tested with
    TRAITS = 4

cdef struct SmoothnessModel:
    real smoothing_radius
    real nugget
    real drift_variance
    real isotropy
    real overshoot
    real draft_weight
    real relaxation_weight
    real guide_weight

cdef struct CandidateVariogram:
    real smoothing_radius
    real nugget
    real drift_variance
    real prior

cdef struct Fitted:
    real outlier_variance_ratio
    real probed_guide_weight
    real tensor_epsilon
    real tensor_radius
    real tensor_radius_growth
    real smoothing_radius_rates[TRAITS]
    real nugget_rates[TRAITS]
    real isotropy_rates[TRAITS]
    real stencil_onset
    real stencil_rate
    real stencil_tolerance

cdef struct Fixed:
    real outlier_penalties[MODELS]
    real least_score_ratio
    real score_squarings
    real guide_squarings
    real typical_traits[TRAITS]
    real energy_midpoint
    real prominence_midpoint
    real least_growth_root
    real nugget_floor
    real relaxation_threshold
    real least_metric_scale
    real inherited_share
    real inherited_variance
    real white_noise_score
    real inland_tolerance
    real rim_tolerance
    real guide_drift_variance
    real like_contrast
    real like_share
    real like_samples
    real least_stencil_share
    real stencil_ridge
    real stencil_windows

cdef struct VarianceShares:
    real by_model[MODELS]
    real pooled
    real noise
    real roughness

cdef struct Roots:
    # These span many magnitudes, so the models are blended in their roots.
    real fourth_root_of_nugget
    real root_of_drift_variance
    real root_of_overshoot

cdef struct Parameters:
    CandidateVariogram candidates[MODELS]
    SmoothnessModel models[MODELS + 1]  # the pilot's is last
    Roots roots[MODELS + 1]
    Roots candidate_roots[MODELS]  # with their models' overshoots
    Fitted fitted
    Fixed fixed
    VarianceShares variance_shares
