"""`points` and `values` of `griddata_sph`."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._types import Array
from .arrays import masked_or_plain


def _floats(name: str, value: Any) -> Array:
    """Return an argument as floats, with NaN for what is masked."""
    array = masked_or_plain(name, value)
    dtype = array.dtype if array.dtype.kind == "f" else np.float64
    return np.ma.filled(array.astype(dtype, copy=False), np.nan)


def checked_positions(points: Any) -> Array:
    """Check the points' positions, and return them by coordinate and point."""
    if isinstance(points, tuple):
        coordinates = [_floats("points", array).ravel() for array in points]
        if len(lengths := {len(array) for array in coordinates}) > 1:
            raise ValueError(f"the arrays in points differ in length: {sorted(lengths)}")
        positions = np.array(coordinates, np.float64, ndmin=2)
    else:
        positions = np.atleast_2d(_floats("points", points).T).astype(np.float64, order="C")
    if positions.ndim > 2 or not 1 <= len(positions) <= 3:
        raise ValueError(
            f"points has shape {positions.T.shape}; it must have a row for each point and one to "
            "three columns, or be a tuple with an array for each coordinate"
        )
    if not (is_finite := np.isfinite(positions).all(axis=0)).all():
        raise ValueError(
            f"points has a NaN or infinite position, first in point {is_finite.argmin()}; leave "
            "out the points whose position is unknown"
        )
    return positions


def checked_values(values: Any, count: int) -> Array:
    """Check that each point has a value, with or without a last axis of channels."""
    array = _floats("values", values)
    if array.ndim not in (1, 2) or len(array) != count:
        raise ValueError(
            f"values has shape {array.shape}, but points has length {count}; it must have that "
            "length, with or without a last axis of channels"
        )
    return array
