"""Fit how far the default method follows a guide, and print the constants for tuning.py.

    python asv_bench/fit_guide.py

The images are scikit-image's stereo pair and made scenes. A guide that does not fit counts too.
"""

import pprint

import numpy as np
from benchmarks.cases import make_mask, mse
from scipy.optimize import minimize
from training import guided_scenes

from sphinpaint import inpaint_sph
from sphinpaint._steered.tuning import TUNING

MODELS = [*TUNING["models"], TUNING["pilot"]]
START = np.log(
    [*(model["guidance"] for model in MODELS), TUNING["sharpness"], TUNING["probed_guidance"]]
)
MISFIT_WEIGHT, INERTIA = 1, 0.003
CASES = [
    (colour, depth.astype(np.float32), make_mask(kind, depth.shape, seed))
    for seed, (colour, depth) in enumerate(guided_scenes())
    for kind in ("1 % known", "5 % known", "20 % known")
]


def adopt(logs: np.ndarray) -> None:
    values = (float(f"{value:.3g}") for value in np.exp(logs))
    *guidances, TUNING["sharpness"], TUNING["probed_guidance"] = values
    for model, guidance in zip(MODELS, guidances, strict=True):
        model["guidance"] = guidance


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
    pprint.pp(TUNING, width=120)
