"""Each probe's variogram and anisotropy, by restricted maximum likelihood."""

from __future__ import annotations

from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._native.builds import team
from ..._types import Array
from .cover import Cover
from .records import MODEL, SAMPLES

# Smoothing radii and nuggets, from rough to smooth.
CANDIDATES = np.array([
    (0, 1), (0, 0.1), (0, 0), (0.2, 0), (0.4, 0), (0.8, 0), (1.6, 1e-5), (0.6, 0.03), (1.5, 0.01),
    (4, 1e-3), (7, 1e-5),
])  # fmt: skip
SHARPNESS = 0.5  # the power of its likelihood that weighs a candidate
# For the Newton step: the finite difference, the least curvature, and the prior's precision.
STEP, LEAST_CURVATURE, PRIOR = 0.25, 10, 15


class Learnt(NamedTuple):
    models: Array  # by probe
    stretches: Array  # likewise: the logarithms of the metrics, apart from their units
    slopes: Array  # by covariate


def learn(cover: Cover, columns: Array) -> Learnt:
    """Learn from the points' columns: the values, and then any covariates."""
    return team.together(cover.threads, partial(_learn, cover, columns))


def _learn(cover: Cover, columns: Array) -> Learnt:
    pools, round_metric = cover.neighbourhoods[0], np.eye(cover.ndim)
    fit = partial(_fit, cover, columns)
    scores = np.transpose([fit(_models(cover, round_metric, pair))[0] for pair in CANDIDATES])
    scores = pools.mean(scores)
    odds = np.exp(SHARPNESS * (scores.min(axis=1, keepdims=True) - scores))
    odds /= odds.sum(axis=1, keepdims=True)
    variograms = np.einsum("pc,ck->pk", odds, CANDIDATES ** (1, 0.5)) ** (1, 2)

    stretches = np.zeros((len(variograms), cover.ndim, cover.ndim))
    if basis := _stretch_basis(cover.ndim):

        def score(stretch: Array) -> Array:
            return fit(_models(cover, _exponential(stretch), variograms))[0]

        up, down = (np.transpose([score(step * way) for way in basis]) for step in (STEP, -STEP))
        bend = ((up + down).mean(axis=1) - 2 * score(0 * round_metric)) / STEP**2
        curvature = pools.mean(np.maximum(bend, LEAST_CURVATURE)) + PRIOR
        steps = pools.mean(down - up) / (2 * STEP * curvature[:, None])
        steps /= np.sqrt(1 + np.sum(steps**2, axis=1, keepdims=True))
        stretches = np.einsum("pw,wab->pab", steps, basis)
    models = _models(cover, _exponential(stretches), variograms)
    slopes = _slopes(fit(models)[1].mean(axis=0)) if columns.shape[1] > 1 else np.empty(0)
    return Learnt(models, stretches, slopes)


def _models(cover: Cover, metrics: Array, variograms: Array) -> Array:
    models, first = np.zeros(len(cover.probes), MODEL), 3 - cover.ndim
    models["metric"][:, first:, first:] = metrics / cover.units[:, None, None]
    models["smoothing_radius"], models["nugget"] = variograms.T
    return models


def _fit(cover: Cover, columns: Array, models: Array) -> tuple[Array, Array]:
    """Return each probe's negative log likelihood, and the normal equations of the covariates."""
    scores, grams = cover.systems.whiten(cover.points, columns, cover.probes, models, cover.threads)
    rest = squares = grams[:, 0, 0]
    if count := columns.shape[1] - 1:
        normal, products = grams[:, 1:, 1:] * (1 + 1e-9 * np.eye(count)), grams[:, 1:, :1]
        normal += 1e-9 * np.eye(count)
        rest = squares - np.sum(products * np.linalg.solve(normal, products), axis=(1, 2))
        scores += np.linalg.slogdet(normal)[1]
    rest = np.maximum(rest, 1e-12 * squares + 1e-100)
    freedom = max(min(len(cover.points), SAMPLES) - 1 - count, 1)
    return (scores + freedom * np.log(rest)) / 2, grams * (freedom / rest)[:, None, None]


def _slopes(gram: Array) -> Array:
    """Solve for the covariates' slopes, and shrink them by their significance."""
    normal, products = gram[1:, 1:], gram[1:, 0]
    slopes = np.linalg.solve(normal + np.diag(1e-9 * np.diag(normal) + 1e-9), products)
    evidence = slopes @ products
    return np.asarray(slopes * evidence / (evidence + len(slopes)))


def _stretch_basis(ndim: int) -> list[Array]:
    """List an orthogonal basis of the symmetric matrices whose trace is 0."""
    axes = np.eye(ndim)
    shears = [np.outer(one, other) + np.outer(other, one) for one, other in combinations(axes, 2)]
    diagonals = (axes[:n].sum(axis=0) - n * axes[n] for n in range(1, ndim))
    return shears + [np.diag(row * np.sqrt(2 / (row @ row))) for row in diagonals]


def _exponential(matrices: Array) -> Array:
    """Approximate the exponentials of small matrices, as (1 + m / 16 + m² / 512) ** 16."""
    result = np.eye(matrices.shape[-1]) + matrices / 16 + matrices @ matrices / 512
    return np.asarray(np.linalg.matrix_power(result, 16))
