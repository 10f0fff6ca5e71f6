"""Dropping a prediction that would make a channel's fill worse.

A slight chance correlation with another channel can add more than a smooth channel's whole error.
The default errs about as a fourth difference over half a gap's width, so that is compared.
"""

from __future__ import annotations

import math

import numpy as np

from ..._types import Array, Mask
from .covariance import WILD

_CHECKED_PIXELS, _FEWEST_CHECKS = 2**11, 64
_LEAST_MARGIN = 1
_HARMLESS = 0.05  # the share by which a prediction may raise the squared differences
# Of n independent values, p predictors explain (p ± sqrt(2 p)) / n by chance.
_DEVIATIONS_BEYOND_CHANCE, _MOST_ASKED = 5, 0.8


def useful_share(
    samples: Array, predicted: Array, scale: float, is_unseen: Mask, predictors: int
) -> float:
    """Return how much of a prediction to use. It is in `scale`, and `samples` has NaN for gaps."""
    step = math.ceil((samples.size / _CHECKED_PIXELS) ** (0.5 if len(samples) > 1 else 1))
    pairs, independent = [np.empty((2, 0))], float(np.count_nonzero(samples == samples))
    for axis in (axis for axis, size in enumerate(samples.shape) if size > 4):
        own, theirs, unseen = (
            a.swapaxes(axis, 2)[::step, ::step] for a in (samples, predicted, is_unseen)
        )
        lag = min(_half_width(np.isnan(own) & ~unseen), max(own.shape[2] // 12, 1))
        with np.errstate(all="ignore"):
            detail = np.array([own / scale, theirs], float)
            for _ in range(4):
                detail = detail[..., lag:] - detail[..., :-lag]
            independent *= _crossing_rate(detail[0])
        pairs.append(detail[:, np.abs(detail[0]) < WILD])
    own, theirs = np.concatenate(pairs, axis=1)
    by_chance = predictors + _DEVIATIONS_BEYOND_CHANCE * math.sqrt(2 * predictors)
    asked = min(by_chance / max(independent, 1), _MOST_ASKED)
    allowed = (1 + _HARMLESS - asked) * np.sum(own**2)
    if len(own) < _FEWEST_CHECKS or np.sum((own - theirs) ** 2) <= allowed:
        return 1
    return 0 if asked > _HARMLESS else max(float(np.sum(own * theirs) / np.sum(theirs**2)), 0)


def _crossing_rate(lines: Array) -> float:
    """Return the share of steps that change the sign, which stands for that of new evidence."""
    products = lines[..., 1:] * lines[..., :-1]
    return (np.count_nonzero(products <= 0) + 1) / (np.count_nonzero(products == products) + 1)


def _half_width(is_gap: Mask) -> int:
    """Return half the length of the run along the last axis that a typical gap pixel is in."""
    ends = np.flatnonzero(np.diff(is_gap, prepend=False, append=False))
    lengths = ends[1::2] - ends[::2]
    return max(round(np.sum(lengths**2) / max(2 * np.sum(lengths), 1)), 1)


def hold_back(predicted: Array, samples: Array, scale: float) -> None:
    """Keep a prediction near the range in which the samples have tested it.

    It may leave that range by more, the more of their variance it explains.
    """
    if not (is_known := samples == samples).any():
        return
    tested, step = predicted[is_known], math.ceil(np.count_nonzero(is_known) / _CHECKED_PIXELS)
    with np.errstate(all="ignore"):
        own = samples[is_known][::step] / float(scale)
        margin = (
            np.ptp(tested)
            * max(own.var(dtype=float) / (own - tested[::step]).var(dtype=float) - 1, _LEAST_MARGIN)
            / 4
        )
    if math.isfinite(margin):
        np.clip(predicted, tested.min() - margin, tested.max() + margin, out=predicted)
