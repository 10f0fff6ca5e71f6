"""Cells that lie on the globe, or at places of their own."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from .._types import Array, Shape
from .attributes import unpacked
from .dimensions import coordinate, geographic_role, mesh_coordinates
from .variable import Variable

_SAME_TURN = 0.6  # of a step; how far a whole turn's length may be off


class Globe(NamedTuple):
    """A lattice of latitudes and longitudes."""

    latitude_axis: int
    longitude_axis: int
    latitudes: Array
    longitude_step: float
    is_whole_turn: bool


def globe_of(variable: Variable, axes: Shape) -> Globe | None:
    """Find the latitudes and longitudes of a map, if each has an axis of its own."""
    found = {}
    for axis in axes:
        labels = coordinate(variable, axis)
        if labels and (role := geographic_role(labels)) and not _only_counts(labels):
            found[role] = axis, unpacked(labels).astype(float)
    if len(axes) != 2 or len(found) != 2 or not (np.abs(found["y"][1]) <= 90.001).all():
        return None
    (y, latitudes), (x, longitudes) = found["y"], found["x"]
    step = abs(float(np.median(np.diff(np.unwrap(longitudes, period=360)))))
    return Globe(y, x, latitudes, step, is_whole_turn(longitudes))


def _only_counts(labels: Variable) -> bool:
    """Tell whether a coordinate has no steps, or merely numbers the rows."""
    is_bare_latitude = geographic_role(labels) == "y" and not labels.attrs
    count = labels.shape[0]
    return count < 2 or (is_bare_latitude and np.array_equal(unpacked(labels), np.arange(count)))


def is_whole_turn(longitudes: Array) -> bool:
    """Tell whether even longitudes go once round. The last may repeat the first."""
    steps = np.abs(np.diff(np.unwrap(longitudes, period=360)))
    if len(steps) < 3 or not np.ptp(steps) < _SAME_TURN * (step := steps.mean()):
        return False
    return bool(-_SAME_TURN < (360 - steps.sum()) / step < 1 + _SAME_TURN)


def wrapped_axes(variable: Variable, axes: Shape) -> Shape:
    """List the axes whose coordinate is a whole turn of longitude."""
    labelled = ((axis, coordinate(variable, axis)) for axis in axes)
    return tuple(
        axis
        for axis, labels in labelled
        if labels
        and geographic_role(labels) == "x"
        and is_whole_turn(unpacked(labels).astype(float))
    )


def on_sphere(degrees: Array) -> Array:
    """Turn longitudes and latitudes into unit vectors."""
    longitude, latitude = np.radians(degrees)
    radius = np.cos(latitude)
    return np.array([radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)])


def mesh_places(variable: Variable, axis: int) -> Array | None:
    """Return the places of a mesh, by coordinate and cell. On the globe, the unit is a degree."""
    if (pair := mesh_coordinates(variable, axis)) is None:
        return None
    places = np.array([unpacked(labels) for labels in pair[::-1]], float)
    if not all(map(geographic_role, pair)):
        return places
    if re.match("rad", pair[0].text("units")):
        places = np.degrees(places)
    places[:, ~(np.abs(places[1]) <= 90.001)] = np.nan  # a fill value
    return np.degrees(on_sphere(places))
