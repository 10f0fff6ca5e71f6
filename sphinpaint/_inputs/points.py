"""`points`, `values` and `covariates` of `griddata_sph`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._types import Array, Mask, Shape
from .arrays import masked_or_plain
from .labels import is_labelled
from .scaling import quantiles

_NODATA = 1e30
_FAR, _LOST = 20, 1e8  # in spans of the other points
_MOST_MEASURED = 20_000


def as_floats(name: str, value: Any) -> Array:
    """Return an argument as floats, with NaN for what is masked."""
    array = masked_or_plain(name, value)
    dtype = array.dtype if array.dtype.kind == "f" else np.float64
    return np.ma.filled(array.astype(dtype, copy=False), np.nan)


def checked_positions(points: Any) -> Array:
    """Check the points' positions, and return them by coordinate and point."""
    if isinstance(points, tuple):
        coordinates = [as_floats("points", array).ravel() for array in points]
        if len(points) == 1 and np.ndim(points[0]) == 2:
            return checked_positions(points[0])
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
    """Check that each point has a value, or an array of them."""
    array = as_floats("values", values)
    if not array.ndim or len(array) != count:
        raise ValueError(
            f"values has shape {array.shape}, but points has length {count}; it must have that "
            "length along its first axis"
        )
    return array


def by_names(points: Any, values: Any, xi: Any, covariates: Any) -> tuple[Any, ...]:
    """Order the dimensions of labelled arguments as those of the points and the places."""
    points, xi = _broadcast_by_name(points), _broadcast_by_name(xi)
    if isinstance(covariates, tuple | list) and len(covariates) == 2:
        covariates = _ordered_as(covariates[0], points), _ordered_as(covariates[1], xi)
    return points, _ordered_as(values, points), xi, covariates


def _broadcast_by_name(coordinates: Any) -> Any:
    if not (isinstance(coordinates, tuple | list) and any(map(is_labelled, coordinates))):
        return coordinates
    import xarray as xr

    spread = iter(xr.broadcast(*filter(is_labelled, coordinates)))
    return tuple(next(spread) if is_labelled(array) else array for array in coordinates)


def _ordered_as(array: Any, coordinates: Any) -> Any:
    model = next(filter(is_labelled, coordinates), None) if isinstance(coordinates, tuple) else None
    if model is None or not is_labelled(array) or not set(model.dims) <= set(array.dims):
        return array
    indexes = {dim: index for dim, index in model.indexes.items() if dim in array.indexes}
    others = {dim: index for dim, index in indexes.items() if not index.equals(array.indexes[dim])}
    try:
        return array.sel(others).transpose(*model.dims, ...)
    except KeyError:
        raise ValueError(
            f"{array.name or 'an argument'} lacks some of the labels along {list(others)}; "
            "bring it to the same places first, for example with .interp_like"
        ) from None


def are_placed(positions: Array) -> Mask:
    """Flag the positions that are known. Others are NaN, or a mark such as 1e20 for a lost one."""
    is_placed = np.asarray((np.abs(positions) < _NODATA).all(axis=0))
    if is_placed.any():
        finite = positions if is_placed.all() else positions[:, is_placed]
        middles, spans = middles_and_spans(finite)
        if spans.any():
            is_placed &= (np.abs(positions - middles[:, None]) < _LOST * spans.max()).all(axis=0)
    return is_placed


def middles_and_spans(positions: Array) -> tuple[Array, Array]:
    """Return each coordinate's median and extent, without the few points far from the rest."""
    some = positions[:, :: math.ceil(positions.shape[1] / _MOST_MEASURED)]
    low, middle, high = quantiles(some.T, np.array([[0.05], [0.5], [0.95]]), np.rint)[..., None]
    is_near = (np.abs(some - middle) <= _FAR * (high - low)) | (high == low)
    return middle[:, 0], np.ptp(np.where(is_near, some, middle), axis=1)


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
