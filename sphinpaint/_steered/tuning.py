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


class Probe(TypedDict):
    """The variogram under which the samples are tested for a model."""

    softening: float
    nugget: float
    slope: float
    prior: float  # the misfit is divided by this


class Tuning(TypedDict):
    probes: list[Probe]
    models: list[Model]  # for noise, edges, terrain and very smooth fields
    pilot: Model  # blurred, so that the samples leave no dimples in the first tensor
    doubt: float  # misfits below this share of a block's variance count as equal
    faintness: float  # weaker gradients than this hardly steer
    window: float  # the tensor's radius in cells, and what it gains with the neighbours' distance
    window_growth: float
    # How the logs of three constants grow with the tensor's coherence, with its energy, and with
    # the density of the samples.
    softening_rates: list[float]
    nugget_rates: list[float]
    roundness_rates: list[float]
    pull: float  # the share of a lone sample's residual that the pixels beside it get


class Profile(NamedTuple):
    support: float
    least_nugget: float  # smooth kernels need one to keep their systems well-conditioned


TUNING = Tuning(
    probes=[
        Probe(softening=0.02, nugget=0.4, slope=0.001, prior=1),
        Probe(softening=0.05, nugget=0.01, slope=0.003, prior=1),
        Probe(softening=0.6, nugget=0.002, slope=0.1, prior=1),
        Probe(softening=2, nugget=3e-5, slope=0.1, prior=1),
    ],
    models=[
        Model(softening=0.05, nugget=0.25, slope=0.001, roundness=0.2, overshoot=0.001, memory=0.3),
        Model(softening=0.15, nugget=0.03, slope=0.003, roundness=0.14, overshoot=0.01, memory=0.3),
        Model(softening=0.6, nugget=0.004, slope=0.1, roundness=0.4, overshoot=0.5, memory=0.2),
        Model(softening=1.8, nugget=3e-5, slope=0.1, roundness=1, overshoot=2, memory=0.03),
    ],
    pilot=Model(softening=0.1, nugget=0.3, slope=0, roundness=1, overshoot=0, memory=0),
    doubt=1e-6,
    faintness=0.1,
    window=3,
    window_growth=1.5,
    softening_rates=[0, 0, 0],
    nugget_rates=[-0.5, 0.5, 0],
    roundness_rates=[0, 0, 0],
    pull=0.2,
)
PROFILES = {
    "gaussian": Profile(1.6, 0.22),
    "matern0": Profile(1, 0),
    "matern2": Profile(1.8, 0.0061),
    "lucy": Profile(1.6, 0.21),
    "cubic": Profile(1.5, 0.096),
    "wendland": Profile(2.0, 0.66),
}
