"""Fit the default method's constants, and print them for sphinpaint/_steered/tuning.py.

    python asv_bench/fit_steered.py MINUTES [--kernels]

This minimises the mean log error over the images of training.py and the kinds of mask, by L-BFGS,
from the present constants. Check the result on other images before you adopt it.
"""

import copy
import pprint
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from multiprocessing import Pool
from typing import Any, NamedTuple

import numpy as np
import training
from benchmarks.cases import FIELD_MASKS, QUALITY_MASKS, make_mask, mse
from scipy.optimize import OptimizeResult, minimize

from sphinpaint import inpaint_sph
from sphinpaint._steered import tuning

START = copy.deepcopy(tuning.TUNING)
# A constant that the images do not decide stays where it is.
INERTIA = 1e-4
# The errors on very smooth fields span many magnitudes, and would outweigh all else.
FIELD_WEIGHT, NEGLIGIBLE = 0.4, 0.25


class Case(NamedTuple):
    image: np.ndarray
    mask: np.ndarray
    is_field: bool
    floor: float


@cache
def cases() -> list[Case]:
    found = []
    for images, kinds in ((training.photographs(), (*QUALITY_MASKS, "50 % known")), (training.fields(), FIELD_MASKS)):
        is_field = kinds is FIELD_MASKS
        for seed, image in enumerate(images):
            # Masks that hide few pixels, or hide them together, say little each.
            for kind in (*kinds, "holes", "scratches", *["99 % known"] * is_field):
                mask = make_mask(kind, image.shape, seed + 100 * len(found))
                floor = NEGLIGIBLE * mse(training.yardstick(image, mask), image) if is_field else 0
                found.append(Case(image.astype(np.float32), mask, is_field, floor))
    return found


def log_error(kernel: str | None = None) -> float:
    logs = [
        np.log(mse(inpaint_sph(case.image, case.mask, kernel=kernel, workers=1), case.image) + case.floor)
        for case in cases()
    ]
    weights = [FIELD_WEIGHT if case.is_field else 1 for case in cases()]
    return float(np.average(logs, weights=weights))


def places(constants: Any) -> Iterator[tuple[Any, Any]]:
    """The container and the key of each number."""
    for key in constants if isinstance(constants, dict) else range(len(constants)):
        if isinstance(constants[key], dict | list):
            yield from places(constants[key])
        elif constants[key] or isinstance(constants, list):
            yield constants, key


def moved(steps: np.ndarray) -> tuning.Tuning:
    """The rates, which are in lists, move by sums, and the others by factors."""
    constants = copy.deepcopy(START)
    for (holder, key), step in zip(places(constants), steps, strict=True):
        if isinstance(holder, list):
            holder[key] = float(holder[key] + 0.6 * step)
        else:
            pace = {"nugget": 2, "slope": 3, "overshoot": 2, "doubt": 3, "prior": 0.2}.get(key, 0.8)
            holder[key] = float(holder[key] * np.exp(pace * step))
    return constants


def with_tuning(steps: np.ndarray) -> float:
    tuning.TUNING = moved(steps)
    return log_error() + training.penalty() + INERTIA * float(np.square(steps).sum())


def with_profile(kernel: str, profile: tuning.Profile) -> float:
    tuning.PROFILES[kernel] = profile
    return log_error(kernel)


def search(loss: Callable[[np.ndarray], float], count: int, minutes: float) -> np.ndarray:
    deadline, nudge = time.monotonic() + 60 * minutes, 0.03

    def with_gradient(steps: np.ndarray) -> tuple[float, np.ndarray]:
        here, *nudged = pool.map(loss, [steps, *(steps + nudge * np.eye(count))], 1)
        return here, np.subtract(nudged, here) / nudge

    def report(intermediate_result: OptimizeResult) -> None:
        print(f"{intermediate_result.fun:.4f}", file=sys.stderr, flush=True)
        if time.monotonic() > deadline:
            raise StopIteration

    with Pool() as pool:
        return minimize(with_gradient, np.zeros(count), jac=True, method="L-BFGS-B", callback=report).x


def main() -> None:
    cases()
    steps = search(with_tuning, len(list(places(START))), float(sys.argv[1]))
    tuning.TUNING = moved(steps)
    for holder, key in places(tuning.TUNING):
        holder[key] = float(f"{holder[key]:.3g}")
    pprint.pp(tuning.TUNING, width=120)

    if "--kernels" not in sys.argv:
        return
    choices = [tuning.Profile(s, n) for s in (1.5, 2.2, 3.3, 5) for n in (0.003, 0.02, 0.1)]
    for kernel in sorted(set(tuning.PROFILES) - {"matern0"}):
        print(kernel, min(choices, key=lambda profile, k=kernel: with_profile(k, profile)))


if __name__ == "__main__":
    main()
