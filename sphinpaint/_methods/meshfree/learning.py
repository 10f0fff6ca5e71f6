"""Each probe's variogram and anisotropy, by restricted maximum likelihood."""

from __future__ import annotations

import math
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._native.builds import team
from ..._types import Array, Mask
from .cover import Cover
from .records import MODEL, PROBED, SAMPLES

# Smoothing radii and nuggets, from rough to smooth.
CANDIDATES = np.array([
    (0, 1), (0, 0.1), (0, 0), (0.2, 0), (0.4, 0), (0.8, 0), (1.6, 1e-5), (0.6, 0.03), (1.5, 0.01),
    (4, 1e-3), (7, 1e-5),
])  # fmt: skip
SHARPNESS = 0.5  # the power of its likelihood that weighs a candidate
# For the Newton step: the finite difference, the least curvature, and the prior's precision.
STEP, LEAST_CURVATURE, PRIOR = 0.25, 10, 15
_PROBES_FOR_A_GLANCE = 16


class Learnt(NamedTuple):
    models: Array  # by probe
    stretches: Array  # likewise: the logarithms of the metrics, apart from their units
    slopes: Array  # by covariate


def learn(cover: Cover, columns: Array, covariates: Array) -> Learnt:
    """Learn one model for some channels, or for one and its covariates. Each is a column."""
    return team.together(cover.threads, partial(_learn, cover, columns, covariates))


def best_candidates(cover: Cover, columns: Array) -> Array:
    """Number the candidate that suits each channel best, over a few of the probes."""
    some = slice(None, None, math.ceil(len(cover.probes) / _PROBES_FOR_A_GLANCE))
    models = _models(cover, np.eye(cover.ndim), CANDIDATES[:, None])[:, some].copy()
    scores = _channel_scores(cover, columns, cover.probes[some].copy(), models)[0]
    return np.asarray(scores.sum(axis=1).argmin(axis=0))


def _learn(cover: Cover, columns: Array, covariates: Array) -> Learnt:
    pools, joint = cover.neighbourhoods[0], np.column_stack([columns, covariates])

    def fit(models: Array) -> Array:
        """Return the negative log likelihoods of some trials' models, by probe and trial."""
        if covariates.size:
            return _fit_with_covariates(cover, joint, models)[0].T
        scores, varies = _channel_scores(cover, joint, cover.probes, models)
        return np.transpose(scores.sum(axis=-1) / np.maximum(varies.sum(axis=-1), 1))

    scores = pools.mean(fit(_models(cover, np.eye(cover.ndim), CANDIDATES[:, None])))
    odds = np.exp(SHARPNESS * (scores.min(axis=1, keepdims=True) - scores))
    odds /= odds.sum(axis=1, keepdims=True)
    variograms = np.einsum("pc,ck->pk", odds, CANDIDATES ** (1, 0.5)) ** (1, 2)

    stretches = np.zeros((len(variograms), cover.ndim, cover.ndim))
    if basis := _stretch_basis(cover.ndim):
        trials = STEP * np.concatenate([stretches[:1], basis, np.negative(basis)])
        scores = fit(_models(cover, _exponential(trials)[:, None], variograms))
        up, down = np.split(scores[:, 1:], 2, axis=1)
        bend = ((up + down).mean(axis=1) - 2 * scores[:, 0]) / STEP**2
        curvature = pools.mean(np.maximum(bend, LEAST_CURVATURE)) + PRIOR
        steps = pools.mean(down - up) / (2 * STEP * curvature[:, None])
        steps /= np.sqrt(1 + np.sum(steps**2, axis=1, keepdims=True))
        stretches = np.einsum("pw,wab->pab", steps, basis)
    models = _models(cover, _exponential(stretches), variograms)
    if not covariates.size:
        return Learnt(models, stretches, np.empty(0))
    grams = _fit_with_covariates(cover, joint, models)[1]
    return Learnt(models, stretches, _slopes(grams.mean(axis=0)))


def _models(cover: Cover, metrics: Array, variograms: Array) -> Array:
    """Return the probes' models. Further axes of the metrics or the variograms go before theirs."""
    shape = np.broadcast_shapes(metrics.shape[:-2], variograms.shape[:-1], cover.units.shape)
    models, first = np.zeros(shape, MODEL), 3 - cover.ndim
    models["metric"][..., first:, first:] = metrics / cover.units[:, None, None]
    models["smoothing_radius"], models["nugget"] = variograms[..., 0], variograms[..., 1]
    return models


def _freedom(cover: Cover, samples: int, covariates: int) -> int:
    return max(min(len(cover.points), samples) - 1 - covariates, 1)


def _channel_scores(
    cover: Cover, columns: Array, probes: Array, models: Array
) -> tuple[Array, Mask]:
    """Return the negative log likelihoods by model and channel, and flag the ones that vary."""
    logs, squares = cover.systems.whiten(
        cover.points, columns, probes, models, PROBED, True, cover.threads
    )
    varies = squares[..., 0] > 0
    scores = logs[..., None] + _freedom(cover, PROBED, 0) * np.log(squares[..., 0] + 1e-100)
    return np.where(varies, scores / 2, 0), varies


def _fit_with_covariates(cover: Cover, columns: Array, models: Array) -> tuple[Array, Array]:
    """Return each model's negative log likelihood, and the normal equations of the covariates."""
    scores, grams = cover.systems.whiten(
        cover.points, columns, cover.probes, models, SAMPLES, False, cover.threads
    )
    squares, count = grams[..., 0, 0], columns.shape[1] - 1
    normal, products = grams[..., 1:, 1:] * (1 + 1e-9 * np.eye(count)), grams[..., 1:, :1]
    normal += 1e-9 * np.eye(count)
    rest = squares - np.sum(products * np.linalg.solve(normal, products), axis=(-2, -1))
    scores += np.linalg.slogdet(normal)[1]
    rest, freedom = np.maximum(rest, 1e-12 * squares + 1e-100), _freedom(cover, SAMPLES, count)
    return (scores + freedom * np.log(rest)) / 2, grams * (freedom / rest)[..., None, None]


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
