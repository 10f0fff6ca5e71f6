"""From a variable's steps and a request's limits to the distances that the engines work with."""

from __future__ import annotations

import datetime
import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .._conventions.reading import Reading
from .._conventions.steps import Positions, Steps
from .._inputs.advice import warn
from .._inputs.options import checked_limit, real_number
from .._messages import Argument, Message
from .._types import Array, Shape
from .request import Request


class Distances(NamedTuple):
    spacing: Any
    max_distance: float | None  # in the unit of the spacing
    max_steps: float = math.inf  # a further limit, in steps along each axis


class GapLimit(NamedTuple):
    positions: Array
    max_gap: float


def distances(reading: Reading, request: Request, shape: Shape) -> Distances:
    """Find the spacing of a fill, and what `max_distance` comes to with it."""
    steps, limit, method = reading.steps, request.max_distance, request.named_method
    is_duration = _is_duration(limit) and steps.is_labelled
    if is_duration:
        limit = _seconds("max_distance", limit, reading, shape)
    elif limit is not None:
        limit = checked_limit("max_distance", limit)
    takes_coordinates = not reading.wrap_axes and (not method or "coordinates" in method.accepts)
    series = None if steps.is_stated else steps.series
    if series and not series.even_step and series.are_sorted and takes_coordinates:
        counts_steps = series.are_dates or not request.measures_coordinates
        if limit is not None and counts_steps and not is_duration:
            return Distances(series.values, math.inf, limit)
        return Distances(series.values, limit)
    if is_duration and shape[reading.axes[0]] > 1:
        return _along_even_dates(series, limit)
    _warn_of_ignored_coordinates(steps, request, len(reading.axes))
    if limit is None or steps.spacing is None:
        return Distances(steps.spacing, limit)
    if steps.is_stated or request.measures_coordinates:
        return Distances(steps.spacing, limit * (1 + steps.doubt))
    return _in_pixels(steps.spacing, limit)


def _along_even_dates(series: Positions | None, seconds: float) -> Distances:
    if not (series and series.even_step):
        raise ValueError(
            "a duration as max_distance needs dates that ascend or descend, and no spacing. If "
            "they are uneven it also needs method='steered' or 'nearest', and no wrap"
        )
    return Distances(1, seconds / series.even_step * (1 + series.doubt))


def _in_pixels(spacing: Any, limit: float) -> Distances:
    """Count a limit in pixels, although the fill knows that their sides differ."""
    if np.min(spacing) == (widest := np.max(spacing)):
        return Distances(None, limit)
    return Distances(spacing, limit * widest * (1 + 1e-12), limit)


def gap_limit(reading: Reading, max_gap: Any, shape: Shape) -> GapLimit:
    """Check `max_gap`, and return it with the positions that it is measured between."""
    if len(reading.axes) > 1:
        raise ValueError(
            f"max_gap needs a fill along one dimension, not {len(reading.axes)}; use max_distance"
        )
    series = reading.steps.series
    if _is_duration(max_gap):
        limit = _seconds("max_gap", max_gap, reading, shape)
    else:
        limit = real_number("max_gap", max_gap)
        series = None if series and series.are_dates else series
    if not limit >= 0:
        raise ValueError(f"max_gap must be 0 or more, got {max_gap!r}")
    if series is None:
        return GapLimit(np.arange(shape[reading.axes[0]], dtype=float), limit)
    return GapLimit(series.values, limit * (1 + 1e-12) + 2 * series.rounding)


def _is_duration(value: object) -> bool:
    return isinstance(value, str | np.timedelta64 | datetime.timedelta)


def _seconds(name: str, duration: Any, reading: Reading, shape: Shape) -> float:
    import pandas as pd

    series, is_single = reading.steps.series, [shape[axis] for axis in reading.axes] in ([0], [1])
    if not (is_single or (series and series.are_dates)):
        raise ValueError(
            f"{name} is the duration {duration!r}, which needs a fill along one dimension of "
            "dates; pass a number"
        )
    try:
        return pd.Timedelta(duration) / pd.Timedelta(seconds=1)
    except ValueError as error:
        raise ValueError(f"{name} must be a number or a duration such as '3h': {error}") from None


def _warn_of_ignored_coordinates(steps: Steps, request: Request, ndim: int) -> None:
    for dim, positions in steps.uneven:
        _warn_of_uneven(dim, positions, ndim)
    if steps.unlike_units and request.measures_coordinates and request.max_distance is not None:
        warn(
            f"the coordinates have the units {list(steps.unlike_units)}, so max_distance counts "
            "pixels; pass spacing in one unit to count in that"
        )


def _warn_of_uneven(dim: Hashable, positions: Positions, ndim: int) -> None:
    if not positions.are_sorted:
        remedy = "sort them and drop any repeats"
    else:
        remedy = "fill along it alone" if ndim > 1 else "use the default method without wrapping"
    start = f"the coordinates along {dim!r} are uneven, but the fill takes their steps as equal"
    warn(Message(f"{start}; {remedy}, or accept that by passing ", Argument("spacing")))
