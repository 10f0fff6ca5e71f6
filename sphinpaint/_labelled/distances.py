"""From a labelled array's coordinates to the `spacing` and the limits of its fill."""

from __future__ import annotations

import datetime
import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._conventions.steps import Positions, unit_named
from .._inputs.advice import warn
from .._inputs.options import real_number
from .._types import Array


class Distances(NamedTuple):
    spacing: Any
    max_distance: float | None  # in the unit of the spacing
    max_steps: float = math.inf  # along a series whose spacing is not in steps


class GapLimit(NamedTuple):
    positions: Array
    max_gap: float


def _positions(data: Any, dim: Hashable) -> Positions | None:
    if dim not in data.coords or data.sizes[dim] < 2:
        return None
    index = data[dim].to_index()
    return Positions.of(np.asarray(index.tz_convert(None) if getattr(index, "tz", None) else index))


def _is_duration(value: object) -> bool:
    return isinstance(value, str | np.timedelta64 | datetime.timedelta)


def _seconds(name: str, duration: Any, data: Any, dims: list[Hashable]) -> float:
    import pandas as pd

    is_single = len(dims) == 1 and data.sizes[dims[0]] < 2
    positions = _positions(data, dims[0]) if len(dims) == 1 else None
    if not (is_single or (positions and positions.are_dates)):
        raise ValueError(
            f"{name} is the duration {duration!r}, which needs a fill along one dimension of "
            f"dates, and this one is along {dims}; pass a number"
        )
    try:
        return pd.Timedelta(duration) / pd.Timedelta(seconds=1)
    except ValueError as error:
        raise ValueError(f"{name} must be a number or a duration such as '3h': {error}") from None


def gap_limit(data: Any, dims: list[Hashable], max_gap: Any) -> GapLimit:
    """Check `max_gap`, and return it with the positions that it is measured between."""
    positions, steps = _positions(data, dims[0]), np.arange(data.sizes[dims[0]], dtype=float)
    if max_gap is None:
        return GapLimit(steps, math.inf)
    if len(dims) > 1:
        raise ValueError(f"max_gap needs a fill along one dimension, not {dims}; use max_distance")
    if _is_duration(max_gap):
        limit = _seconds("max_gap", max_gap, data, dims)
    else:
        limit = real_number("max_gap", max_gap)
        positions = None if positions and positions.are_dates else positions
    if not limit >= 0:
        raise ValueError(f"max_gap must be 0 or more, got {max_gap!r}")
    if positions is None:
        return GapLimit(steps, limit)
    return GapLimit(positions.values, limit * (1 + 1e-12) + 2 * positions.rounding)


def distances(
    data: Any, dims: list[Hashable], spacing: Any, max_distance: Any, takes_coordinates: bool
) -> Distances:
    """Find the spacing along `dims`, of which `spacing` may give all, some by name, or none."""
    is_duration = _is_duration(max_distance)
    limit = _seconds("max_distance", max_distance, data, dims) if is_duration else max_distance
    if spacing is not None and not isinstance(spacing, Mapping):
        given, found = None, {}
    else:
        given = dict(spacing or {})
        found = {d: _positions(data, d) for d in dims if d not in given and data.sizes[d] > 1}
    series = found.get(dims[0]) if len(dims) == 1 else None
    if series and not series.even_step and series.are_sorted and takes_coordinates:
        if series.are_dates and not is_duration and limit is not None:
            return Distances(series.values, None, _checked_steps(limit))
        return Distances(series.values, limit)
    if is_duration and data.sizes[dims[0]] > 1:
        if not (series and series.even_step):
            raise ValueError(
                "a duration as max_distance needs dates that ascend or descend, and no spacing. If "
                "they are uneven it also needs method='steered' or 'nearest', and no wrap"
            )
        return Distances(1, limit / series.even_step * (1 + series.doubt))
    if given is None:
        return Distances(spacing, limit)
    steps, doubt = _even_steps(data, found, is_limited=limit is not None)
    steps |= given
    # A dimension of length 1 has no step, and must not spoil the others' ratio.
    usual = steps[next(iter(steps))] if steps else 1
    spacing = [steps.get(dim, 1 if dim in found else usual) for dim in dims]
    if len(dims) == 1:  # it may be coordinates
        spacing = spacing[0]
    if limit is not None:
        limit = real_number("max_distance", limit) * (1 + doubt)
    return Distances(spacing, limit)


def _checked_steps(max_distance: object) -> float:
    if not (steps := real_number("max_distance", max_distance)) >= 0:
        raise ValueError(f"max_distance must be 0 or more, got {steps}")
    return steps


def _even_steps(
    data: Any, found: dict[Hashable, Positions | None], is_limited: bool
) -> tuple[dict[Hashable, float], float]:
    """Return the steps and their relative doubt; or none, unless all are even and in one unit."""
    steps, doubt = {}, 0.0
    for dim, positions in found.items():
        if positions and not positions.even_step:
            _warn_of_uneven(dim, positions, len(found))
        elif positions and positions.even_step and not positions.are_dates:
            steps[dim], doubt = positions.even_step, doubt + positions.doubt
    units = {unit_named(str(data[dim].attrs.get("units", ""))) for dim in steps}
    if len(steps) < len(found):
        return {}, 0
    if len(units) > 1:
        if is_limited:
            warn(
                f"the coordinates have the units {sorted(units)}, so max_distance counts pixels; "
                "pass spacing in one unit to count in that"
            )
        return {}, 0
    # Steps that differ only by rounding are the same.
    least = min(steps.values(), default=1)
    return {d: least if s <= least * (1 + doubt) else s for d, s in steps.items()}, doubt


def _warn_of_uneven(dim: Hashable, positions: Positions, ndim: int) -> None:
    step = 1 if positions.are_dates else np.median(np.abs(np.diff(positions.values))) or 1
    if not positions.are_sorted:
        remedy = "sort them and drop any repeats"
    elif ndim > 1:
        remedy = f"fill along it alone with dim={dim!r}"
    else:
        remedy = "use method='steered' without wrap"
    warn(
        f"the coordinates along {dim!r} are uneven, but the fill takes their steps as equal; "
        f"{remedy}, or accept that with spacing={{{dim!r}: {step:.6g}}}"
    )
