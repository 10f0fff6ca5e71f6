"""Fit how far the default method follows a guide, and print the constants for parameters.py.

    python -m fitting.fit_guide

The images are scikit-image's stereo pair and made scenes. A guide that does not fit counts too.
"""

import pprint

import numpy as np
from benchmarks.cases import make_mask, mse
from scipy.optimize import minimize

from sphinpaint import inpaint_sph
from sphinpaint._methods.steered.parameters import PARAMETERS, packed

from .training import guided_scenes

MODELS = [*PARAMETERS["models"].values(), PARAMETERS["pilot"]]
FITTED = PARAMETERS["fitted"]
START = np.log(
    [
        *(model["guide_weight"] for model in MODELS),
        FITTED["sharpness"],
        FITTED["probed_guide_weight"],
    ]
)
MISFIT_WEIGHT, INERTIA = 1, 0.003
CASES = [
    (colour, depth.astype(np.float32), make_mask(kind, depth.shape, seed))
    for seed, (colour, depth) in enumerate(guided_scenes())
    for kind in ("1 % known", "5 % known", "20 % known")
]


def adopt(logs: np.ndarray) -> None:
    values = (float(f"{value:.3g}") for value in np.exp(logs))
    *weights, FITTED["sharpness"], FITTED["probed_guide_weight"] = values
    for model, weight in zip(MODELS, weights, strict=True):
        model["guide_weight"] = weight
    packed.cache_clear()


def loss(logs: np.ndarray) -> float:
    adopt(logs)
    errors = [
        [
            mse(inpaint_sph(depth, mask, guide=guide), depth)
            for guide in (colour, colour[::-1, ::-1])
        ]
        for colour, depth, mask in CASES
    ]
    return np.log(errors).mean(axis=0) @ (1, MISFIT_WEIGHT) + INERTIA * np.sum((logs - START) ** 2)


if __name__ == "__main__":
    adopt(minimize(loss, START, method="L-BFGS-B", options={"eps": 0.08, "maxfun": 70}).x)
    pprint.pp(PARAMETERS, width=120)
