"""Fit the default method's constants, and print them for its parameters.py.

    python -m fitting.fit_steered MINUTES [--kernels]

This minimises the mean log error over the images of training.py and the kinds of mask, by
Levenberg and Marquardt's method, from the present constants. Check the result on other images
before you adopt it.
"""

import copy
import pprint
import sys
import time
from collections.abc import Iterator
from functools import cache, partial
from multiprocessing import Pool
from typing import Any, NamedTuple

import numpy as np
from benchmarks.cases import FIELD_MASKS, QUALITY_MASKS, between_contours, make_mask
from scipy import ndimage

from sphinpaint import inpaint_sph
from sphinpaint._methods.steered import parameters

from . import training

START = copy.deepcopy(parameters.PARAMETERS)
# A constant that the images do not decide stays where it is.
INERTIA, NUDGE = 0.02, 0.05
# The errors on very smooth fields span many magnitudes, and would outweigh all else.
FIELD_WEIGHT, NEGLIGIBLE = 0.5, 0.02  # the second is a share of the paper's method's error


class Case(NamedTuple):
    image: np.ndarray
    mask: np.ndarray
    weight: float
    floor: float  # added to the summed squared error


def _masks(image: np.ndarray, is_field: bool, seed: int) -> list[np.ndarray]:
    # Masks that hide few pixels, or hide them together, say little each, and so come several times.
    kinds = (
        (*FIELD_MASKS, "90 % known", "stations", "scratches", *["holes"] * 4)
        if is_field
        else (*QUALITY_MASKS, "50 % known", "scratches", "holes")
    )
    masks = [make_mask(kind, image.shape, seed + 100 * n) for n, kind in enumerate(kinds)]
    return masks + [between_contours(ndimage.gaussian_filter(image, 3))] * is_field


@cache
def cases() -> list[Case]:
    found = []
    for images, is_field in ((training.photographs(), False), (training.fields(), True)):
        for seed, image in enumerate(images):
            for mask in _masks(image, is_field, seed):
                plain = inpaint_sph(image * ~mask, mask, method="isotropic", order=1, workers=1)
                floor = NEGLIGIBLE * is_field * np.sum((plain - image) ** 2)
                found.append(Case(image.astype("f4"), mask, FIELD_WEIGHT if is_field else 1, floor))
    return found


def errors(case: Case, kernel: str | None = None) -> np.ndarray:
    return (inpaint_sph(case.image * ~case.mask, case.mask, kernel=kernel, workers=1) - case.image)[
        case.mask
    ]


def places(constants: Any) -> Iterator[tuple[Any, Any]]:
    """The container and the key of each number that is fitted."""
    for key in constants if isinstance(constants, dict) else range(len(constants)):
        # fit_guide.py fits the guide's. The stencil's are set to cost photographs little.
        if key == "fixed" or any(word in str(key) for word in ("guide", "sharpness", "stencil")):
            continue
        if isinstance(constants[key], dict | list):
            yield from places(constants[key])
        elif constants[key] or isinstance(constants, list):
            yield constants, key


def moved(steps: np.ndarray) -> parameters.Parameters:
    """The rates, which are in lists, move by sums, and the others by factors."""
    constants = copy.deepcopy(START)
    for (holder, key), step in zip(places(constants), steps, strict=True):
        if isinstance(holder, list):
            holder[key] = float(holder[key] + 0.6 * step)
        else:
            pace = {
                "nugget": 2,
                "drift_variance": 3,
                "overshoot": 2,
                "prior": 0.2,
            }.get(key, 0.8)
            holder[key] = float(holder[key] * np.exp(pace * step))
    return constants


def term(steps: np.ndarray, with_slopes: bool, number: int) -> tuple[float, Any, Any]:
    """One case's loss, with its gradient and curvature. Case -1 is the faults."""

    def residuals(at: np.ndarray) -> np.ndarray:
        parameters.PARAMETERS = moved(at)
        parameters.packed.cache_clear()
        return (errors(cases()[number]) if number >= 0 else training.faults()).astype(float)

    here = residuals(steps)
    loss, rate = here @ here, 1.0
    if number >= 0:
        case = cases()[number]
        loss, rate = case.weight * np.log(loss + case.floor), case.weight / (loss + case.floor)
    if not with_slopes:
        return loss, 0, 0
    slopes = np.array([residuals(at) - here for at in steps + NUDGE * np.eye(len(steps))]) / NUDGE
    return loss, rate * slopes @ here, rate * slopes @ slopes.T


def search(minutes: float) -> np.ndarray:
    steps, damping = np.zeros(len(list(places(START)))), 0.03
    deadline = time.monotonic() + 60 * minutes

    def total(at: np.ndarray, with_slopes: bool) -> list[Any]:
        terms = pool.map(partial(term, at, with_slopes), range(-1, len(cases())), 2)
        terms.append((INERTIA * at @ at, INERTIA * at, INERTIA * np.eye(len(at))))
        return [sum(parts) for parts in zip(*terms, strict=True)]

    with Pool() as pool:
        while time.monotonic() < deadline:
            loss, gradient, curvature = total(steps, True)
            trials = [
                (steps - np.linalg.solve(curvature + tried * np.eye(len(steps)), gradient), tried)
                for tried in damping * np.array([0.1, 1, 10])
            ]
            steps, damping = min(trials, key=lambda trial: total(trial[0], False)[0])
            print(f"loss {loss:.2f}, damping {damping:.2g}", file=sys.stderr, flush=True)
    return steps


def best_profile(kernel: str) -> parameters.Profile:
    def loss(profile: parameters.Profile) -> float:
        parameters.PROFILES[kernel] = profile
        return sum(
            c.weight * np.log(np.sum(errors(c, kernel) ** 2) + c.floor) for c in cases()[::3]
        )

    supports, nuggets = (1.5, 2.2, 3.3, 5), (0.001, 0.005, 0.025, 0.1)
    return min((parameters.Profile(s, n) for s in supports for n in nuggets), key=loss)


def main() -> None:
    cases()
    parameters.PARAMETERS = moved(search(float(sys.argv[1])))
    for holder, key in places(parameters.PARAMETERS):
        holder[key] = float(f"{holder[key]:.3g}")
    parameters.packed.cache_clear()
    pprint.pp(parameters.PARAMETERS, width=120)
    if "--kernels" in sys.argv:
        for kernel in sorted(set(parameters.PROFILES) - {"matern0"}):
            print(kernel, best_profile(kernel))


if __name__ == "__main__":
    main()
