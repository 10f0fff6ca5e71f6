"""`points`, `values` and `covariates` of `griddata_sph`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._types import Array, Shape
from .arrays import masked_or_plain


def as_floats(name: str, value: Any) -> Array:
    """Return an argument as floats, with NaN for what is masked."""
    array = masked_or_plain(name, value)
    dtype = array.dtype if array.dtype.kind == "f" else np.float64
    return np.ma.filled(array.astype(dtype, copy=False), np.nan)


def checked_positions(points: Any) -> Array:
    """Check the points' positions, and return them by coordinate and point."""
    if isinstance(points, tuple):
        coordinates = [as_floats("points", array).ravel() for array in points]
        if len(lengths := {len(array) for array in coordinates}) > 1:
            raise ValueError(f"the arrays in points differ in length: {sorted(lengths)}")
        positions = np.array(coordinates, np.float64, ndmin=2)
    else:
        positions = np.atleast_2d(as_floats("points", points).T).astype(np.float64, order="C")
    if positions.ndim > 2 or not 1 <= len(positions) <= 3:
        raise ValueError(
            f"points has shape {positions.T.shape}; it must have a row for each point and one to "
            "three columns, or be a tuple with an array for each coordinate"
        )
    return positions


def checked_values(values: Any, count: int) -> Array:
    """Check that each point has a value, with or without a last axis of channels."""
    array = as_floats("values", values)
    if array.ndim not in (1, 2) or len(array) != count:
        raise ValueError(
            f"values has shape {array.shape}, but points has length {count}; it must have that "
            "length, with or without a last axis of channels"
        )
    return array


def checked_covariates(covariates: Any, count: int, shape: Shape) -> tuple[Array, list[Array]]:
    """Check the covariates, and return a row of each at the points and at the flattened places."""
    if covariates is None:
        return np.empty((0, count)), []
    if not isinstance(covariates, tuple | list) or len(covariates) != 2:
        raise ValueError("covariates must be a pair: their values at the points, and those at xi")
    ours, theirs = (as_floats("covariates", array) for array in covariates)
    if ours.ndim not in (1, 2) or len(ours) != count:
        raise ValueError(
            f"covariates[0] has shape {ours.shape}, but points has length {count}; it must have "
            "that length, with or without a last axis of several covariates"
        )
    number = 1 if ours.ndim == 1 else ours.shape[1]
    if theirs.shape not in [(*shape, number), shape if number == 1 else None]:
        raise ValueError(
            f"covariates[1] has shape {theirs.shape}, but it must be {(*shape, *ours.shape[1:])}, "
            "to match xi and covariates[0]"
        )
    theirs = np.where(np.isfinite(theirs), theirs, np.nan)
    return ours.reshape(count, number).T, list(theirs.reshape(math.prod(shape), number).T)
