"""The default method's constants. doc/steered.rst has the equations that they enter.

asv_bench/fitting fits all but the `Fixed` ones. Lengths are relative to a block's mean distance to
its neighbours, and values to their contrast, so nothing depends on the whole image.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple, TypedDict, cast

import numpy as np

from ..._types import Array
from .packing import pack


class SmoothnessModel(TypedDict):
    """One idea of how smooth the data is."""

    smoothing_radius: float  # over which the variogram's cusp is rounded
    nugget: float  # the variance that each sample has on its own
    drift_variance: float  # that of the slope of a plane beneath the rest
    isotropy: float  # the ratio of the metric's axes is at most 1 + 1 / isotropy
    overshoot: float  # how far beyond the neighbours' range a value may lie, over that range
    draft_weight: float  # the share of the draft in the result; their errors differ
    relaxation_weight: float  # how far deep pixels are relaxed afterwards
    guide_weight: float  # the distance that a difference of `guide_scale` in a guide counts as


class CandidateVariogram(TypedDict):
    """The variogram under which the samples are scored for a model."""

    smoothing_radius: float
    nugget: float
    drift_variance: float
    prior: float  # the score is divided by this


class Fitted(TypedDict):
    # A block's variance beyond this many times the probes' counts against smoothness.
    outlier_variance_ratio: float
    probed_guide_weight: float  # squared; the guide is tested under it
    tensor_epsilon: float  # weaker gradients than this hardly steer
    tensor_radius: float  # in cells
    tensor_radius_growth: float  # with the neighbours' distance
    # How the logs of three constants grow with a block's traits: the tensor's coherence, its
    # energy, the density of the samples, and the prominence of the block's variance.
    smoothing_radius_rates: list[float]
    nugget_rates: list[float]  # of its fourth root
    isotropy_rates: list[float]
    sharpness: float  # how far a guide's contrast weakens a parent in upsampling
    # The stencil's share in a pixel is rate × (onset − the smooth models' score over the rough's).
    stencil_onset: float
    stencil_rate: float
    stencil_tolerance: float  # a squared change of this many scores is halved, as an edge's


class Fixed(TypedDict):
    outlier_penalties: list[float]  # by model: the share of unexplained variance added to its score
    least_score_ratio: float  # a model whose score is worse than that gets no weight
    score_squarings: int  # a model's weight is its ratio of scores, squared this many times
    guide_squarings: int  # likewise the odds against the guide
    typical_traits: list[float]
    energy_midpoint: float  # the tensor's trace, over the contrast, whose energy is a half
    prominence_midpoint: float  # likewise the variance, over the probes'
    least_growth_root: float  # the traits shrink a constant to no less than its fourth power
    nugget_floor: float  # keeps the systems solvable in float32
    relaxation_threshold: float  # is taken off the relaxation weight
    least_metric_scale: float  # for neighbours that all lie along an edge
    inherited_share: float  # of the scores of the level above, in a full probe's
    inherited_variance: float  # the share of its parent's that a block's variance gets
    white_noise_score: float  # a block's score, over its variance, at which noise is as likely
    # An inland sample may differ this many times as much as most. The second is for the outer rim
    # of a wide hole, where a steep slope that went on would leave a moat round the coarse fill.
    inland_tolerance: float
    rim_tolerance: float
    guide_drift_variance: float  # that of a slope along the guide's values
    like_contrast: float  # a sample is like a cell if their guides' squared difference is less
    like_share: float  # or if it is less than this share of that to the nearest sample
    like_samples: int  # a search goes on until each cell has so many
    least_stencil_share: float  # a smaller one is not worth the time
    stencil_ridge: float  # relative to the mean square of the differences
    stencil_windows: float  # a stencil that is fitted to this many windows gets no share


class VarianceShares(TypedDict):
    """What a variance is estimated from. doc/uncertainty.rst has the formula."""

    by_model: list[float]
    pooled: float
    noise: float
    roughness: float


class Parameters(TypedDict):
    candidates: dict[str, CandidateVariogram]
    models: dict[str, SmoothnessModel]  # from rough to smooth, in the same order
    pilot: SmoothnessModel  # blurred, so that the samples leave no dimples in the first tensor
    fitted: Fitted
    fixed: Fixed
    variance_shares: dict[int, VarianceShares]  # by the number of axes


class Profile(NamedTuple):
    support: float
    least_nugget: float  # smooth kernels need one to keep their systems well-conditioned


def _candidate(*row: float) -> CandidateVariogram:
    return cast(CandidateVariogram, dict(zip(CandidateVariogram.__annotations__, row, strict=True)))


def _model(*row: float) -> SmoothnessModel:
    return cast(SmoothnessModel, dict(zip(SmoothnessModel.__annotations__, row, strict=True)))


def _shares(by_model: list[float], pooled: float, noise: float, roughness: float) -> VarianceShares:
    return VarianceShares(by_model=by_model, pooled=pooled, noise=noise, roughness=roughness)


PARAMETERS = Parameters(
    candidates={
        #                            radius  nugget    drift    prior
        "noise":          _candidate(0.0224, 0.819,    0.00125, 1.17),
        "edges":          _candidate(0.0504, 0.0509,   0.00213, 1.19),
        "rough terrain":  _candidate(0.282,  0.00176,  0.0526,  1.01),
        "smooth terrain": _candidate(0.837,  0.000431, 0.0458,  0.933),
        "noisy swell":    _candidate(3.47,   0.000861, 0.718,   0.877),
        "clean swell":    _candidate(1.77,   1.51e-05, 0.0203,  0.844),
    },
    models={
      #                        radius  nugget    drift    isotr.  overshoot draft  relax  guide
      "noise":          _model(0.0266, 0.627,    0.0011,  0.0285, 0.000373, 0.347, 0,     0.704),
      "edges":          _model(0.116,  0.00422,  0.00137, 0.111,  0.000354, 0.247, 0,     0.952),
      "rough terrain":  _model(0.534,  0.00479,  0.0196,  0.622,  0.0169,   0.211, 0.248, 1.79),
      "smooth terrain": _model(1.18,   8.7e-05,  0.0152,  1.81,   0.396,    0.202, 0.492, 1.17),
      "noisy swell":    _model(4.86,   4.91e-05, 0.937,   3.26,   4.47,     0.401, 2.94,  1.05),
      "clean swell":    _model(1.89,   3.13e-06, 0.115,   6.97,   0.978,    0.219, 0.789, 1.04),
    },
    pilot=_model(0.298, 0.00698, 0, 1.24, 0, 0, 0, 0.185),
    fitted=Fitted(
        outlier_variance_ratio=107,
        probed_guide_weight=2.55,
        tensor_epsilon=0.0812,
        tensor_radius=3.7,
        tensor_radius_growth=1.15,
        smoothing_radius_rates=[0.386, -0.272, 0.864, -0.0665],
        nugget_rates=[0.0345, 0.536, -0.751, -0.0345],
        isotropy_rates=[-1.59, -0.379, 0.464, -0.053],
        sharpness=6.57,
        stencil_onset=0.75,
        stencil_rate=2,
        stencil_tolerance=50,
    ),
    fixed=Fixed(
        outlier_penalties=[1e-6, 1e-6, 0.050001, 0.050001, 0.050001, 0.050001],
        least_score_ratio=0.01,
        score_squarings=3,
        guide_squarings=2,
        typical_traits=[0.5, 0.3, 0.4, 0.3],
        energy_midpoint=4,
        prominence_midpoint=2,
        least_growth_root=0.3,
        nugget_floor=3e-6,
        relaxation_threshold=0.1,
        least_metric_scale=0.05,
        inherited_share=0.01,
        inherited_variance=0.01,
        white_noise_score=1.5,
        inland_tolerance=6,
        rim_tolerance=0.7,
        guide_drift_variance=1,
        like_contrast=0.5,
        like_share=0.25,
        like_samples=3,
        least_stencil_share=0.15,
        stencil_ridge=1e-5,
        stencil_windows=6,
    ),
    variance_shares={
        # The factors of the models, then the pooled share, and those of noise and roughness.
        1: _shares([1.67, 2.41, 2.46, 2.59, 2.0, 2.15], 0, 0, 0),
        2: _shares([0.945, 0.632, 0.75, 0.717, 0.764, 0.669], 0.25, 1.84, 0.02),
        3: _shares([0.923, 0.685, 0.674, 0.73, 0.856, 0.614], 0.25, 1.7, 0.02),
    },
)  # fmt: skip
PROFILES = {
    "gaussian": Profile(5, 0.001),
    "matern0": Profile(1, 0),
    "matern2": Profile(5, 0.001),
    "lucy": Profile(5, 0.001),
    "cubic": Profile(5, 0.005),
    "wendland": Profile(5, 0.001),
}


@cache
def packed(ndim: int, dtype: np.dtype[Any]) -> Array:
    """Return the parameters as the engines read them. Clear the cache after changing any."""
    return pack(PARAMETERS, ndim, dtype)
