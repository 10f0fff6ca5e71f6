"""Filling one DataArray, as its labels say."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._conventions.steps import within_limits
from .._conventions.values import may_be_flags
from .._inpaint import inpaint_sph
from .._inputs.advice import warn
from .._inputs.arrays import is_dask_array
from .._inputs.labels import is_labelled, matched
from .._methods.steered_method import STEERED
from .._methods.table import method_named
from .._types import Array
from .coding import Coding, unsigned_attributes
from .distances import distances, gap_limit

_SHARED_WITH_STD = ("units", "grid_mapping", "coordinates")
_BLENDING_OPTIONS = ("method", "guide", "order")


class Request(NamedTuple):
    """The accessor's arguments, with their names of dimensions checked."""

    dims: list[Hashable]
    channel_dim: Hashable | None
    wrapped: list[Hashable]
    spacing: Any
    max_gap: Any
    return_std: bool
    options: dict[str, Any]  # for `inpaint_sph`


def filled(array: Any, request: Request, is_in_dataset: bool = False) -> list[Any]:
    """Return a DataArray's fill, and its deviation if that is asked for and exists."""
    coding, channel = Coding(array), request.channel_dim
    channel_axis = array.dims.index(channel) if channel in array.dims else None
    options = {"preserve_range": True, **_by_position(request.options, array, channel_axis)}
    values = _numbers(array, coding)
    if not is_dask_array(values):
        _drop_stale_range(array, values, coding)
    if _holds_only_identifiers(values, coding) and options.get("mask") is None:
        return [array, _as_std(array, np.zeros(array.shape))] if request.return_std else [array]
    options["method"] = _method(array, values, coding, options)
    method = method_named(options["method"])
    has_std = request.return_std and (method.blends or not is_in_dataset)

    takes_coordinates = "coordinates" in method.accepts and not request.wrapped
    spacing, options["max_distance"], max_steps = distances(
        array, request.dims, request.spacing, options.get("max_distance"), takes_coordinates
    )
    positions, max_gap = gap_limit(array, request.dims, request.max_gap)
    axes, image = array.get_axis_num(request.dims), values
    is_limited = min(max_gap, max_steps) < math.inf
    if is_limited or not coding.is_plain:
        missing = _by_chunk(coding.is_missing, values, bool)
        hidden = missing | _by_chunk(coding.is_invalid, values, bool)
        if options.get("mask") is None:
            options["mask"] = missing
        if is_limited:
            marks = _broadcast(options["mask"], array, axes[0])
            hidden = hidden | marks
            series = hidden.rechunk({axes[0]: -1}) if is_dask_array(hidden) else hidden
            select = partial(
                within_limits, axis=axes[0], positions=positions, max_gap=max_gap,
                max_steps=max_steps,
            )  # fmt: skip
            options["mask"] = marks & _by_chunk(select, series, bool)
        image = _masked(values, hidden)

    results = inpaint_sph(
        image, axes=axes, channel_axis=channel_axis, spacing=spacing, return_std=has_std,
        wrap_axes=array.get_axis_num(request.wrapped), **options,
    )  # fmt: skip
    result, std = results if has_std else (results, None)
    if image is not values:
        result = _by_chunk(coding.restored, result, result.dtype, values)
        if std is not None:
            std = _by_chunk(partial(np.ma.filled, fill_value=np.nan), std, std.dtype)
    labelled = _holding(array, result)
    if array.dtype.kind == "i" and coding.dtype.kind == "u":
        labelled.attrs = unsigned_attributes(array)
    return [labelled, _as_std(array, std)] if has_std else [labelled]


def _magnitudes(array: Any) -> Any:
    """Return an array's numbers without labels, or pint's units."""
    values = array.data if is_labelled(array) else array
    return getattr(values, "magnitude", values)


def _numbers(array: Any, coding: Coding) -> Any:
    """Return a DataArray's values as NumPy's or Dask's array, in the dtype that they mean."""
    values = _magnitudes(array)
    if hasattr(values, "isna") or values.dtype.kind == "O":  # pandas' nullable types
        import pandas as pd

        flat = pd.array(np.asarray(values, object).ravel(), "Float64")
        coding.dtype = np.dtype(float)
        return flat.to_numpy(float, na_value=np.nan).reshape(array.shape)
    return values if values.dtype.kind == coding.dtype.kind else values.astype(coding.dtype)


def _by_position(options: dict[str, Any], array: Any, channel_axis: int | None) -> dict[str, Any]:
    """Give the labelled arrays among the options the order of this array's dimensions."""
    options = dict(options)
    for name in {"mask", "guide", "order", "reference"} & set(options):
        if is_labelled(value := options[name]):
            if len(foreign := set(value.dims) - set(array.dims)) > (1 if name == "guide" else 0):
                raise ValueError(f"{name} has the dimensions {foreign}, which {array.name!r} lacks")
            # A mask gets all the dimensions, so that it broadcasts.
            own_channel = None if name == "mask" else channel_axis
            options[name] = _magnitudes(matched(name, value, array, own_channel, expands=True))
    return options


def _drop_stale_range(array: Any, values: Array, coding: Coding) -> None:
    """Ignore a valid range that excludes every value, as it may after a change of units."""
    if coding.valid_range is None or not (invalid := coding.is_invalid(values)).any():
        return
    if (invalid | coding.is_missing(values)).all():
        warn(f"all values of {array.name!r} lie beyond its valid range, so that is ignored")
        coding.valid_range = None


def _holds_only_identifiers(values: Any, coding: Coding) -> bool:
    """Tell whether these are integers without gaps, whose digits a float may not hold."""
    if values.dtype.kind not in "iu" or values.dtype.itemsize < 8:
        return False
    if is_dask_array(values):
        return not coding.nodata
    return not coding.is_missing(values).any()


def _method(array: Any, values: Any, coding: Coding, options: dict[str, Any]) -> str:
    """Choose the method, and warn if it may blend what must not be blended."""
    kind, method = coding.stored.kind, options.get("method", STEERED.name)
    is_chosen = any(options.get(name) is not None for name in _BLENDING_OPTIONS)
    if kind in ("flags", "directions"):
        if not is_chosen:
            return "nearest"
        if method_named(method).blends:
            warn(f"{array.name!r} holds {kind}, which blending garbles; pass method='nearest'")
    elif not is_chosen and kind != "amounts":
        samples, has_gaps = np.empty(0), True
        if not is_dask_array(values):
            samples = values[~coding.is_missing(values)]
            has_gaps = samples.size < values.size or options.get("mask") is not None
        if has_gaps and may_be_flags(kind, samples):
            warn(
                f"{array.name!r} may hold codes, which blending garbles; if so, pass "
                f"method='nearest', and otherwise method={method!r}"
            )
    return method


def _broadcast(mask: Any, array: Any, axis: int) -> Any:
    """Broadcast a mask of a series to its array's shape."""
    marks = (mask if is_dask_array(mask) else np.asarray(mask)) != 0
    if marks.ndim == 1:
        marks = marks[tuple(slice(None) if a == axis else None for a in range(array.ndim))]
    return np.broadcast_to(marks, array.shape)


def _by_chunk(function: Callable[..., Array], first: Any, dtype: Any, *others: Any) -> Any:
    if not is_dask_array(first):
        return function(first, *others)
    return first.map_blocks(function, *others, meta=np.empty((0,) * first.ndim, dtype))


def _masked(values: Any, hidden: Any) -> Any:
    if not is_dask_array(values):
        return np.ma.MaskedArray(values, hidden)
    from dask.array import ma

    return ma.masked_array(values, hidden.rechunk(values.chunks))


def _holding(array: Any, values: Any) -> Any:
    if hasattr(array.data, "magnitude"):
        values = type(array.data)(values, array.data.units)
    return array.copy(deep=False, data=values)


def _as_std(array: Any, values: Any) -> Any:
    if hasattr(array.data, "magnitude"):  # a deviation of degrees Celsius is a difference
        zero = type(array.data)(0, array.data.units)
        values = type(array.data)(values, (zero - zero).units)
    std = array.copy(deep=False, data=values)
    # A packing or a valid range of the values would spoil their deviations in a file.
    std.attrs, std.encoding = (
        {name: labels[name] for name in _SHARED_WITH_STD if name in labels}
        for labels in (array.attrs, array.encoding)
    )
    if "scale_factor" in array.attrs:  # the values are still packed
        std.attrs["scale_factor"] = abs(array.attrs["scale_factor"])
    return std
