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
    guidance: float  # the distance that a difference of `guide_scale` in a guide counts as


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
    # A block's variance beyond this many times the probes' counts against smoothness.
    surprise: float
    probed_guidance: float  # the square of that under which the guide is tested
    faintness: float  # weaker gradients than this hardly steer
    window: float  # the tensor's radius in cells, and what it gains with the neighbours' distance
    window_growth: float
    # How the logs of three constants grow with the tensor's coherence, its energy, the density of
    # the samples, and the block's variance over that of its surroundings.
    softening_rates: list[float]
    nugget_rates: list[float]
    roundness_rates: list[float]
    pull: float  # the share of a lone sample's residual that the pixels beside it get
    sharpness: float  # how far a guide's contrast weakens a parent in upsampling


class Profile(NamedTuple):
    support: float
    least_nugget: float  # smooth kernels need one to keep their systems well-conditioned


TUNING = Tuning(
    probes=[
        Probe(softening=0.0219, nugget=0.803, slope=0.0015, prior=1.19),
        Probe(softening=0.0494, nugget=0.0377, slope=0.0021, prior=1.2),
        Probe(softening=0.326, nugget=0.00161, slope=0.0662, prior=1.02),
        Probe(softening=0.805, nugget=0.000406, slope=0.0456, prior=0.947),
        Probe(softening=3.3, nugget=0.000678, slope=0.74, prior=0.899),
        Probe(softening=1.69, nugget=1.65e-05, slope=0.0242, prior=0.845),
    ],
    models=[
        Model(softening=0.0271, nugget=0.683, slope=0.00109, roundness=0.0356, overshoot=0.000417,
              memory=0.342, ease=0, guidance=0.704),
        Model(softening=0.114, nugget=0.00405, slope=0.00169, roundness=0.0908, overshoot=0.000543,
              memory=0.313, ease=0, guidance=0.952),
        Model(softening=0.652, nugget=0.00758, slope=0.0193, roundness=0.426, overshoot=0.0564,
              memory=0.265, ease=0.294, guidance=1.79),
        Model(softening=1.47, nugget=0.000209, slope=0.017, roundness=1.61, overshoot=0.327,
              memory=0.267, ease=0.665, guidance=1.17),
        Model(softening=4.1, nugget=4.03e-05, slope=0.747, roundness=3.25, overshoot=4.02,
              memory=0.241, ease=2.37, guidance=1.05),
        Model(softening=2.06, nugget=3.94e-06, slope=0.124, roundness=6.82, overshoot=1.15,
              memory=0.208, ease=0.863, guidance=1.04),
    ],
    pilot=Model(softening=0.268, nugget=0.0109, slope=0, roundness=1.25, overshoot=0, memory=0,
                ease=0, guidance=0.185),
    surprise=109.0,
    probed_guidance=2.55,
    faintness=0.0855,
    window=3.6,
    window_growth=1.16,
    softening_rates=[0.306, -0.235, 0.869, -0.186],
    nugget_rates=[0.032, 0.417, -0.53, -0.131],
    roundness_rates=[-1.54, -0.433, 0.501, -0.0466],
    pull=0.176,
    sharpness=6.57,
)  # fmt: skip
PROFILES = {
    "gaussian": Profile(5, 0.001),
    "matern0": Profile(1, 0),
    "matern2": Profile(5, 0.001),
    "lucy": Profile(5, 0.001),
    "cubic": Profile(5, 0.005),
    "wendland": Profile(5, 0.001),
}
