"""The default method's constants. asv_bench/fit_steered.py fits them; doc/method.rst says how.

Lengths are relative to a block's mean distance to its neighbours, and values to their contrast,
so nothing depends on the whole image.
"""

from __future__ import annotations

from typing import NamedTuple, TypedDict


class Model(TypedDict):
    """One idea of how smooth the data is."""

    softening: float  # the radius over which the kernel's peak is rounded
    nugget: float  # the variance that each sample has on its own
    slope: float  # the variance of a plane beneath the rest
    roundness: float  # the ratio of a kernel's axes is at most 1 + 1 / roundness
    overshoot: float  # how far beyond the neighbours' range a value may lie, over that range
    memory: float  # the share of the draft in the result; their errors differ
    ease: float  # how far deep pixels are relaxed afterwards


class Probe(TypedDict):
    """The variogram under which the samples are tested for a model."""

    softening: float
    nugget: float
    slope: float
    prior: float  # the misfit is divided by this


class Tuning(TypedDict):
    probes: list[Probe]
    models: list[Model]  # for noise, edges, rough and smooth terrain, and noisy and clean swells
    pilot: Model  # blurred, so that the samples leave no dimples in the first tensor
    surprise: (
        float  # a block's variance beyond this many times the probes' counts against smoothness
    )
    faintness: float  # weaker gradients than this hardly steer
    window: float  # the tensor's radius in cells, and what it gains with the neighbours' distance
    window_growth: float
    # How the logs of three constants grow with the tensor's coherence, its energy, the density of
    # the samples, and the block's variance over that of its surroundings.
    softening_rates: list[float]
    nugget_rates: list[float]
    roundness_rates: list[float]
    pull: float  # the share of a lone sample's residual that the pixels beside it get


class Profile(NamedTuple):
    support: float
    least_nugget: float  # smooth kernels need one to keep their systems well-conditioned


TUNING = Tuning(
    probes=[
        Probe(softening=0.02, nugget=0.8, slope=0.0013, prior=1.14),
        Probe(softening=0.05, nugget=0.03, slope=0.005, prior=1.16),
        Probe(softening=0.35, nugget=0.002, slope=0.03, prior=1.0),
        Probe(softening=0.85, nugget=0.001, slope=0.08, prior=1.0),
        Probe(softening=2.5, nugget=0.0005, slope=1, prior=0.9),
        Probe(softening=1.5, nugget=2e-05, slope=0.04, prior=0.83),
    ],
    models=[
        Model(
            softening=0.033,
            nugget=0.3,
            slope=0.001,
            roundness=0.063,
            overshoot=0.0006,
            memory=0.36,
            ease=0,
        ),
        Model(
            softening=0.14,
            nugget=0.012,
            slope=0.001,
            roundness=0.1,
            overshoot=0.002,
            memory=0.32,
            ease=0,
        ),
        Model(
            softening=0.4,
            nugget=0.002,
            slope=0.02,
            roundness=0.5,
            overshoot=0.3,
            memory=0.35,
            ease=0.5,
        ),
        Model(
            softening=0.95,
            nugget=0.001,
            slope=0.03,
            roundness=1,
            overshoot=0.8,
            memory=0.35,
            ease=0.8,
        ),
        Model(
            softening=3, nugget=0.0004, slope=1, roundness=3, overshoot=2.5, memory=0.35, ease=0.9
        ),
        Model(
            softening=2.3,
            nugget=4e-06,
            slope=0.14,
            roundness=6,
            overshoot=2.5,
            memory=0.19,
            ease=0.2,
        ),
    ],
    pilot=Model(softening=0.195, nugget=0.033, slope=0, roundness=1, overshoot=0, memory=0, ease=0),
    surprise=100,
    faintness=0.0941,
    window=3.64,
    window_growth=1.17,
    softening_rates=[0.418, -0.368, 0.761, 0],
    nugget_rates=[-0.267, 0.543, -0.574, 0],
    roundness_rates=[-1.44, -0.376, 0.422, 0],
    pull=0.143,
)
PROFILES = {
    "gaussian": Profile(1.6, 0.22),
    "matern0": Profile(1, 0),
    "matern2": Profile(1.8, 0.0061),
    "lucy": Profile(1.6, 0.21),
    "cubic": Profile(1.5, 0.096),
    "wendland": Profile(2.0, 0.66),
}
