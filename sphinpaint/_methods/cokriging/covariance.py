"""How the channels vary together, learnt by EM for a Student distribution with missing entries."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..._inputs.scaling import medians, spreads
from ..._native.builds import load_build
from ..._types import Array, Mask
from .sample import Sample

if TYPE_CHECKING:
    from .moments import Moments

WILD = 50  # scales; a value farther than this from its channel's centre informs no other channel
WIDEST_VECTOR = 16
_TAILS = 8  # the distribution's degrees of freedom
_RIDGE, _LEAST_RIDGE = 0.3, 1e-6
_MOMENTUM, _TOLERANCE, _MOST_ROUNDS = 0.8, 0.015, 40
_FEWEST_PAIRS = 10
_VALUE_WEIGHT = 0.1  # of the values' energy, beside that of the steps
_SHARED_GAPS = 0.9  # a channel that lacks this share of another's gaps cannot predict it there


class Units(NamedTuple):
    """By channel: a typical value, and a typical distance from it, which is 0 if it has none."""

    centres: Array
    scales: Array


class Model(NamedTuple):
    """Some channels, in their scales and about their means."""

    channels: list[int]
    means: Array
    scales: Array
    of_steps: Array  # these two are precisions: inverses of covariances
    of_values: Array
    regression: Array  # each row predicts a channel from the others


def load_moments() -> Moments:
    return load_build(__package__, "moments", 2, np.float64)


def padded(matrix: Array, dtype: DTypeLike) -> Array:
    """Pad the rows of a matrix with zeros, to a whole number of vectors in any build."""
    result = np.zeros((len(matrix), -(-len(matrix) // WIDEST_VECTOR) * WIDEST_VECTOR), dtype)
    result[:, : len(matrix)] = matrix
    return result


def units_of(values: Array) -> Units:
    if not len(values):
        return Units(*np.zeros((2, values.shape[1])))
    centres = medians(values)
    with np.errstate(over="ignore"):
        scales = spreads(values - centres)
    return Units(centres, np.where(scales < 1e300, scales, 0))


def learn(sample: Sample, units: Units, channels: list[int], threads: int) -> Model:
    centres, scales = units.centres[channels], units.scales[channels]

    def scaled(rows: Array) -> Array:
        with np.errstate(over="ignore"):
            rows = (rows[:, channels] - centres) / scales
        return np.where(np.abs(rows) <= WILD, rows, np.nan)

    values = scaled(sample.values)
    # A channel of ones makes the means part of a covariance about zero.
    moments = covariance(np.column_stack([values, np.ones(len(values))]), threads)
    means = moments[-1, :-1] / moments[-1, -1]
    of_values = np.linalg.inv(moments)[:-1, :-1]
    steps = (scaled(sample.stops) - scaled(sample.starts)) / sample.growths[:, None]
    of_steps = np.linalg.inv(covariance(steps, threads))
    regression = _regression(of_steps, np.isnan(values))
    return Model(
        channels, centres + means * scales, scales, of_steps, _VALUE_WEIGHT * of_values, regression
    )


def covariance(rows: Array, threads: int) -> Array:
    """Estimate the covariance about zero of columns with NaNs."""
    known = np.isfinite(rows)
    known[:, known.sum(axis=0) < _FEWEST_PAIRS] = False
    gaps = np.count_nonzero(~known, axis=1)
    # Rows with equally many gaps share a vector well.
    order = np.argsort(gaps, kind="stable")[: np.count_nonzero(gaps < rows.shape[1])]
    if not len(order):
        return np.eye(rows.shape[1])
    rows = np.where(known, rows, np.nan)[order]
    ridge = _RIDGE * rows.shape[1] / len(rows) + _LEAST_RIDGE
    guess = last = _pairwise_covariance(rows)
    for number in range(_MOST_ROUNDS):
        precision = np.linalg.inv(guess)
        found = load_moments().expected_covariance(rows, padded(precision, float), _TAILS, threads)
        found = np.tril(found) + np.tril(found, -1).T
        found[np.diag_indices_from(found)] *= 1 + ridge
        found[np.diag_indices_from(found)] += 1e-12
        change = precision @ found - np.eye(len(found))
        if np.sum(change * change.T) < _TOLERANCE**2 * len(found):
            break
        guess, last = _beyond(last, found, _MOMENTUM * number / (number + 2)), found
    return found


def _pairwise_covariance(rows: Array) -> Array:
    """Correlate each two columns where both are known, and make that positive definite."""
    known = np.isfinite(rows).astype(np.float32)
    values = np.nan_to_num(rows).astype(np.float32)
    squares = _products(values * values, known)
    correlations = _products(values, values) / np.maximum(np.sqrt(squares * squares.T), 1e-300)
    correlations[_products(known, known) < _FEWEST_PAIRS] = 0
    np.fill_diagonal(correlations, 1)
    deviations = np.sqrt(np.diag(squares) / np.maximum(known.sum(axis=0), 1))
    deviations[deviations == 0] = 1
    # The shift that makes them positive shows the size of their errors, and is added twice.
    shift, identity = 0.005, np.eye(len(correlations))
    while not _is_positive(correlations + shift * identity):
        shift *= 1.5
    shrunk = (correlations + 2 * shift * identity) / (1 + 2 * shift)
    return shrunk * np.outer(deviations, deviations)


def _is_positive(matrix: Array) -> bool:
    """Test a matrix by Cholesky's method, since finding eigenvalues would wake BLAS's threads."""
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def _products(one: Array, other: Array) -> Array:
    """Return one.T @ other, in blocks so small that BLAS uses one thread and one way to round."""
    count = max(2**17 // one.shape[1] ** 2, 1)
    total = np.zeros((one.shape[1],) * 2)
    for start in range(0, len(one), count):
        total += one[start : start + count].T @ other[start : start + count]
    return total


def _beyond(last: Array, found: Array, share: float) -> Array:
    """Carry a covariance on by a share of its last change, in a way that keeps it positive."""
    if not share:
        return found
    change = share * (found - last)
    # Each direction grows by 1 + x + x² / 2, which is positive for any x.
    return found + change + change @ np.linalg.solve(found, change) / 2


def _regression(precision: Array, missing: Mask) -> Array:
    """Predict each channel from those others that are known in some of its gaps."""
    gaps = missing.astype(np.float32)
    shared = _products(gaps, gaps)
    regression = np.eye(len(precision)) - precision / np.diag(precision)[:, None]
    for channel, counts in enumerate(shared):
        mates = np.flatnonzero(counts >= _SHARED_GAPS * counts[channel])
        if counts[channel] and len(mates) > 1:
            rows = np.linalg.solve(precision[np.ix_(mates, mates)], precision[mates])
            regression[channel] = -rows[np.searchsorted(mates, channel)]
            regression[channel, mates] = 0
    return regression
