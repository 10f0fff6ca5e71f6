"""Fit the constants of `return_std`, and print them with the coverage that they give.

    python -m fitting.fit_variance

The variance is about linear in each share, so each term is measured once and then weighed.
A signal has only the models' factors, so its other shares mean nothing.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from benchmarks.cases import make_mask, random_field
from scipy import ndimage
from scipy.optimize import minimize
from skimage import data

from sphinpaint import inpaint_sph
from sphinpaint._methods.steered.parameters import PARAMETERS, VarianceShares, packed

from .training import fields, photographs

Case = tuple[str, np.ndarray, np.ndarray]  # its group, the truth and the mask
MODELS = len(PARAMETERS["models"])
INERTIA = 0.05  # holds the factors near one another, which serves data outside this set better
MASKS = ("stations", "survey lines", "5 % known", "50 % known", "95 % known", "scratches", "holes")
COVERAGE_WEIGHT = 300  # of its squared miss, beside the log likelihood
MOST_POOLED = 0.25  # made fields are evenly rough, and would ask for more than real ones bear
ROUGHNESS = 0.02  # it is there for level shores, which this set hardly has
WORST = 30  # an error of more deviations than this counts as no worse


def blurred_noise(shape: tuple[int, ...]) -> Iterator[Case]:
    """From the roughest data to the smoothest, each of which must be covered on its own."""
    rng = np.random.default_rng(1)
    for blur in (0.4, 1, 2.5):
        truth = ndimage.gaussian_filter(rng.normal(size=shape), blur)
        for share in (0.15, 0.6):
            yield f"noise, blurred by {blur}", truth, rng.random(shape) > share


def dead_pixels(shape: tuple[int, ...]) -> Iterator[Case]:
    """In a detector's noise, alone and with stars."""
    rng = np.random.default_rng(2)
    for count in 0, 0.0005, 0.002:
        fluxes = (rng.random(shape) < count) * 10 ** rng.uniform(2, 4.5, shape)
        for blur in 1.2, 2.4:
            truth = 1.0 * rng.poisson(100 + ndimage.gaussian_filter(fluxes, blur))
            for share in 0.005, 0.015, 0.05, 0.2:
                yield f"{share:.1%} dead, {count:.2%} stars", truth, rng.random(shape) < share


def images() -> Iterator[Case]:
    yield from blurred_noise((128, 128))
    yield from dead_pixels((400, 400))
    for name, truths in ("photographs", photographs()), ("fields", fields()):
        for kind in MASKS:
            for seed, truth in enumerate(truths):
                yield f"{name}, {kind}", truth, make_mask(kind, truth.shape, seed)


def signals() -> Iterator[Case]:
    yield from blurred_noise((20_000,))
    yield from dead_pixels((100_000,))
    rng = np.random.default_rng(0)
    waves = [random_field((8, 4000), rng, slope, blur=0.5) for slope in (0, 2, 3, 4, 6)]
    waves += [waves[-1] + noise * rng.normal(size=(8, 4000)) for noise in (0.003, 0.03, 0.3)]
    for name, truths in ("photographs", photographs()), ("fields", fields()), ("waves", waves):
        for share, run in (0.2, 1), (0.8, 1), (0.2, 8):
            for truth in truths:
                rows = truth[::8].copy()
                rows[1::2] = rows[1::2, ::-1]  # so that one row leads on to the next
                mask = np.repeat(rng.random(rows.size) < share, run)[: rows.size]
                yield f"{name}, {share:.0%} missing in runs of {run}", rows.ravel(), mask


def volumes() -> Iterator[Case]:
    yield from blurred_noise((32, 32, 32))
    yield from dead_pixels((48, 48, 48))
    rng, shape = np.random.default_rng(0), (40, 48, 48)
    truths = [random_field(shape, rng, slope, blur=0.5) for slope in (3, 4, 5, 6.5)]
    truths += [truths[2] + 0.05 * rng.normal(size=shape), (30 * truths[3]).round()]
    truths += [ndimage.gaussian_filter(1.0 * (truths[3] > 0), 0.8) + 0.1 * truths[0]]
    truths += [np.stack([data.camera()[100 + z : 148 + z, 200:248] for z in range(40)]) / 1.0]
    for truth in truths:
        for share in (0.05, 0.5, 0.95):
            yield f"{share:.0%} known", truth, rng.random(shape) > share
        yield "holes", truth, random_field(shape, rng, 2, blur=4) > 1
        yield "slices", truth, np.indices(shape)[0] % 4 != 0


def measured(truth: np.ndarray, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The squared errors, and the variances: by model without and with the probes, then noise."""
    step, terms = max(mask.sum() // 2000, 1), []
    trials = [(f, p, 0) for p, f in itertools.product((0, 1), np.eye(MODELS).tolist())]
    for factors, pooled, noise in [*trials, ([0] * MODELS, 0, 1)]:
        PARAMETERS["variance_shares"][truth.ndim] = VarianceShares(
            by_model=factors, pooled=pooled, noise=noise, roughness=0
        )
        packed.cache_clear()
        filled, std = inpaint_sph(truth * ~mask, mask, return_std=True)
        terms.append(std[mask][::step] ** 2)
    return np.square(filled - truth)[mask][::step], np.array(terms)


def scores(shares: np.ndarray, squares: np.ndarray, terms: np.ndarray) -> tuple[float, float]:
    """The negative log likelihood and the coverage."""
    own, both = shares[:MODELS] @ terms[:-1].reshape(2, MODELS, -1)
    pooled, noise = shares[MODELS:]
    variances = own + pooled * (both - own) + noise * terms[-1] + 1e-9 * squares.mean() + 1e-300
    ratios = np.minimum(squares / variances, WORST**2)
    # A soft count, for the optimiser to have a slope.
    return np.mean(np.log(variances) + ratios) / 2, np.mean(1 / (1 + (ratios / 1.96**2) ** 16))


def fit(cases: Iterator[Case]) -> VarianceShares:
    groups: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {}
    for group, truth, mask in cases:
        groups.setdefault(group, []).append(measured(truth, mask))

    def by_group(logs: np.ndarray) -> np.ndarray:
        each = [[scores(np.exp(logs), *case) for case in group] for group in groups.values()]
        return np.array([np.mean(group, axis=0) for group in each])

    def loss(logs: np.ndarray) -> float:
        misfits, coverages = by_group(logs).T
        pull = MODELS * INERTIA * logs[:MODELS].var()
        return np.mean(misfits + COVERAGE_WEIGHT * (coverages - 0.95) ** 2) + pull

    start = np.log([1] * MODELS + [0.1, 1])
    bounds = [(None, None)] * MODELS + [(None, np.log(MOST_POOLED)), (None, None)]
    logs = minimize(loss, start, method="L-BFGS-B", bounds=bounds, tol=1e-5).x
    for group, (_, coverage) in zip(groups, by_group(logs), strict=True):
        print(f"  {group}: {coverage:.3f}")
    *factors, pooled, noise = (float(f"{share:.3g}") for share in np.exp(logs))
    return VarianceShares(by_model=factors, pooled=pooled, noise=noise, roughness=ROUGHNESS)


if __name__ == "__main__":
    for ndim, cases in enumerate((signals(), images(), volumes()), 1):
        print(ndim, fit(cases))
