"""From a variable's steps and a request's limits to the distances that the engines work with."""

from __future__ import annotations

import datetime
import math
from typing import Any, NamedTuple

import numpy as np

from .._conventions.places import on_sphere
from .._conventions.reading import Reading
from .._conventions.steps import Steps
from .._inputs.options import checked_limit, real_number
from .._inputs.prepare import Geometry
from .._types import Array, Shape
from .request import Request

_NEARLY_EVEN = 1.2  # the ratio of a series' steps, as of months, that a lattice may stand for


class Distances(NamedTuple):
    geometry: Geometry
    max_distance: float | None  # in the unit of the spacing
    max_steps: float = math.inf  # a further limit, in the geometry's counted steps


class GapLimit(NamedTuple):
    positions: Array
    max_gap: float


def distances(reading: Reading, request: Request, shape: Shape) -> Distances:
    """Find where the pixels lie, and what `max_distance` comes to there."""
    steps, limit = reading.steps, request.max_distance
    if _is_duration(limit) and steps.is_labelled:
        return _within_duration(reading, request, shape)
    if limit is not None:
        limit = checked_limit("max_distance", limit)
    if steps.is_stated or not steps.is_labelled:
        return Distances(Geometry(steps.spacing), limit and limit * (1 + steps.doubt))
    is_limited = limit is not None and limit < math.inf
    if steps.places is not None:
        if is_limited and not request.measures_coordinates:
            limit *= _typical_distance(steps.places)
        return Distances(Geometry(places=steps.places), limit)
    if series := _uneven_series(reading, request):
        counts_steps = steps.series and (steps.series.are_dates or not request.measures_coordinates)
        return (
            Distances(series, math.inf, limit)
            if is_limited and counts_steps
            else Distances(series, limit)
        )
    method = request.named_method
    if steps.jumps and not is_limited and (method is None or "places" in method.accepts):
        return Distances(Geometry(places=_places_of_map(reading)), limit)
    return _on_a_lattice(steps, limit, request.measures_coordinates)


def _on_a_lattice(steps: Steps, limit: float | None, measures_coordinates: bool) -> Distances:
    """Count a limit in pixels or in the coordinates' unit, whatever the fill's own spacing is."""
    spacing = steps.spacing if steps.spacing and min(steps.spacing) < max(steps.spacing) else None
    geometry = Geometry(spacing, globe=steps.globe)
    if limit is None or limit == math.inf:
        return Distances(geometry, limit)
    counted = steps.coordinate_steps if measures_coordinates else None
    if counted:
        limit *= 1 + steps.doubt
    ratios = np.divide(spacing or 1, counted or 1)
    if ratios.min() == ratios.max():
        return Distances(geometry, limit * float(ratios.max()))
    return Distances(
        geometry._replace(counted_steps=counted), limit * ratios.max() * (1 + 1e-12), limit
    )


def _uneven_series(reading: Reading, request: Request) -> Geometry | None:
    """Return the geometry of a series along its coordinates, unless its steps count as equal."""
    series, method = reading.steps.series, request.named_method
    if series is None or series.even_step or reading.steps.is_stated:
        return None
    if not np.isfinite(series.values).all():
        raise ValueError(
            "the series has entries without a coordinate; drop those, or pass spacing=1"
        )
    steps = np.abs(np.diff(series.values))
    is_nearly_even = series.are_sorted and steps.max() <= _NEARLY_EVEN * steps.min()
    needs_lattice = np.size(reading.wrap_axes or ()) or (
        method and "coordinates" not in method.accepts
    )
    if is_nearly_even and needs_lattice:
        return None
    if series.are_sorted:
        return Geometry(series.values)
    distinct, ranks = np.unique(series.values, return_inverse=True)
    return Geometry(distinct, ranks=ranks)


def _within_duration(reading: Reading, request: Request, shape: Shape) -> Distances:
    seconds, series = (
        _seconds("max_distance", request.max_distance, reading, shape),
        reading.steps.series,
    )
    if series is None:  # it has one entry
        return Distances(Geometry(), seconds)
    if geometry := _uneven_series(reading, request):
        return Distances(geometry, seconds)
    if reading.steps.is_stated:
        raise ValueError("a duration as max_distance is measured along the dates; drop spacing")
    step = abs(float(np.diff(series.values).mean()))
    return Distances(Geometry(), seconds / step * (1 + series.doubt))


def _typical_distance(places: Array) -> float:
    """Return the step of a mesh: the median distance from a cell to the nearest other one."""
    from scipy.spatial import KDTree  # slow to load

    points = np.unique(places.T[np.isfinite(places).all(axis=0)], axis=0)
    return float(np.median(KDTree(points).query(points, [2])[0]))


def _places_of_map(reading: Reading) -> Array:
    """Return the place of each pixel of a map whose steps jump, in the order of its axes."""
    by_axis = dict(zip(reading.axes, reading.steps.jumps or (), strict=True))
    axes, globe = sorted(by_axis), reading.steps.globe
    places: Array = np.reshape(np.meshgrid(*map(by_axis.get, axes), indexing="ij"), (len(axes), -1))
    if globe is None:
        return places
    return on_sphere(places[[axes.index(globe.longitude_axis), axes.index(globe.latitude_axis)]])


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
