"""Bringing values to an ordinary size, by measures that a few wild ones do not move."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import Array


def typical_exponent(values: Array) -> int:
    """Return the median power of two of the values that are not 0."""
    exponents = np.frexp(values[values != 0])[1]
    middle = (len(exponents) - 1) // 2
    return int(np.partition(exponents, middle)[middle]) if len(exponents) else 0


def tamed(values: Array, exponent: int, most: Any) -> Array:
    """Divide values by a power of two, which changes no digit, and cut the wild ones to `most`."""
    with np.errstate(all="ignore"):
        result = values * 2.0 ** -(exponent // 2)  # in two steps, since the power may overflow
        result *= 2.0 ** (exponent // 2 - exponent)
        return np.asarray(result.clip(-most, most, out=result))


def quantiles(columns: Array, share: Array | float, rounding: Callable[[Array], Array]) -> Array:
    """Return each column's quantile, leaving out its NaNs. A column of shares gives a row each."""
    ranks = (np.count_nonzero(columns == columns, axis=0) - 1) * share
    return np.sort(columns, axis=0)[rounding(ranks).astype(int), np.arange(columns.shape[1])]


def medians(columns: Array) -> Array:
    """Return each column's median, leaving out its NaNs."""
    return quantiles(columns, 0.5, np.ceil)


def spreads(offsets: Array, rounding: Callable[[Array], Array] = np.ceil) -> Array:
    """Return the size that nine in ten of each column's nonzero offsets stay within, or NaN."""
    return quantiles(np.where(offsets != 0, np.abs(offsets), np.nan), 0.9, rounding)
