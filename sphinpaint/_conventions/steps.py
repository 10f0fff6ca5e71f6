"""Measuring along coordinates: their steps, and their units."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Shape
from .attributes import unpacked
from .dimensions import axes_of, coordinate, geographic_role, is_named, level_axes
from .places import Globe, globe_of, mesh_places
from .variable import Variable

_EVEN = 0.01  # how far steps may differ, besides rounding
WIDEST_RATIO = 1e5  # of steps; beyond it, the finest vanishes in the rounding of a squared distance
_JUMP = 1.8  # the ratio of adjacent steps beyond which a lattice is no fair picture of them
_FLATTEST_VOLUME = 50  # the most by which a voxel's width exceeds its height
_NEARLY_SQUARE = 0.85
_SPELLINGS = {
    "m": ("meter", "meters", "metre", "metres"),
    "km": ("kilometer", "kilometers", "kilometre", "kilometres"),
    "cm": ("centimeter", "centimeters", "centimetre", "centimetres"),
    "mm": ("millimeter", "millimeters", "millimetre", "millimetres"),
    "um": ("µm", "μm", "micron", "microns", "micrometer", "micrometre"),
    "ft": ("foot", "feet"),
    "rad": ("radian", "radians"),
}


class Positions(NamedTuple):
    """The coordinates along one dimension, as floats. Dates are seconds since one of them."""

    values: Array
    are_dates: bool
    rounding: float  # how far each may lie from its true place

    @classmethod
    def of(cls, coordinates: Array) -> Positions | None:
        """Read numbers, durations, or dates of any calendar. Return None for other labels."""
        if coordinates.dtype.kind in "mM":
            return cls((coordinates - np.sort(coordinates)[0]) / np.timedelta64(1, "s"), True, 0)
        if coordinates.dtype.kind in "iuf":
            values = coordinates.astype(float)
            with np.errstate(over="ignore"):
                short = values.astype(np.float32)
            was_short = coordinates.dtype.kind == "f" and np.array_equal(short, values)
            return cls(
                values, False, float(np.spacing(np.abs(short if was_short else values).max()))
            )
        try:
            seconds = [(date - coordinates[0]).total_seconds() for date in coordinates]
        except (TypeError, AttributeError):
            return None
        return cls(np.array(seconds), True, 0)

    @property
    def even_step(self) -> float | None:
        steps = np.diff(self.values)
        step = abs(float(steps.mean()))
        return step if step > 0 and np.ptp(steps) <= self._allowed(step) else None

    @property
    def lattice_step(self) -> float | None:
        """Return the signed step, if every position lies near its place on an even lattice."""
        even, step = np.linspace(self.values[0], self.values[-1], len(self.values), retstep=True)
        slack = 2 * _EVEN * abs(step) + np.finfo(np.float32).eps * np.abs(self.values).max()
        is_even = step and np.abs(self.values - even).max() <= min(slack, abs(step) / 4)
        return float(step) if is_even else None

    def _allowed(self, step: float) -> float:
        return _EVEN * step + min(2 * self.rounding, step / 4)

    @property
    def doubt(self) -> float:
        """Return the relative error that rounding may have left in the mean step."""
        span = abs(float(self.values[-1] - self.values[0]))
        return min(self.rounding / span, _EVEN) + 1e-12 if span else 0

    @property
    def has_jumps(self) -> bool:
        """Tell whether the steps differ abruptly, unlike a stretched or Gaussian grid's."""
        steps = np.abs(np.diff(self.values)) + 2 * self.rounding
        is_abrupt = np.maximum(steps[1:], steps[:-1]) > _JUMP * np.minimum(steps[1:], steps[:-1])
        return not self.even_step and (bool(is_abrupt.any()) or not self.are_sorted)

    @property
    def are_sorted(self) -> bool:
        steps = np.diff(self.values)
        return bool((steps > 0).all() or (steps < 0).all())


class Steps(NamedTuple):
    """How far apart the cells lie along the axes of a fill. Lists follow the order of those."""

    spacing: Any = None  # as for `inpaint_sph`; None if the labels do not say
    is_stated: bool = False  # whether the user gave any of it
    is_labelled: bool = True
    coordinate_steps: list[float] | None = None  # if they are even and in one unit
    doubt: float = 0  # the relative error that rounding may have left in those
    series: Positions | None = None  # the coordinates of a fill along one axis
    globe: Globe | None = None
    places: Array | None = None  # by coordinate and cell, for a mesh
    jumps: list[Array] | None = None  # the coordinates of a map, if they are far from even


def positions_along(variable: Variable, axis: int) -> Positions | None:
    labels = coordinate(variable, axis) if variable.shape[axis] > 1 else None
    if labels is None:
        return None
    values = unpacked(labels)
    if geographic_role(labels) == "x" and np.abs(np.diff(values)).max() > 180:  # the date line
        values = np.unwrap(values, period=360)
    return Positions.of(values)


def unit_along(variable: Variable, axis: int) -> str:
    labels = coordinate(variable, axis)
    if labels is None:
        return ""
    return "degree" if geographic_role(labels) else unit_named(labels.text("units"))


def steps_along(variable: Variable, axes: Shape, stated: Any) -> Steps:
    """Find the steps along some axes. The user may have stated all, some by name, or none."""
    if not variable.dims:
        return Steps(stated, stated is not None, is_labelled=False)
    series = positions_along(variable, axes[0]) if len(axes) == 1 else None
    if stated is not None and not isinstance(stated, Mapping):
        return Steps(stated, True, series=series)
    by_name = stated or {}
    given = {axis: by_name[dim] for axis, dim in enumerate(variable.dims) if dim in by_name}
    if len(axes) == 1 and given:
        return Steps(given.get(axes[0]), True, series=series)
    is_list = len(axes) == 1 and axes[0] not in axes_of("time", variable)
    if is_list and (places := mesh_places(variable, axes[0])) is not None:
        return Steps(places=places)
    long = [axis for axis in axes if axis not in given and variable.shape[axis] > 1]
    found = {axis: each for axis in long if (each := positions_along(variable, axis))}
    is_measured = len(found) == len(long) and len({unit_along(variable, a) for a in long}) <= 1
    steps, doubt = _typical_steps(found) if is_measured else ({}, 0.0)
    # A dimension of length 1 has no step, and must not spoil the others' ratio.
    usual = next(iter((steps | given).values()), 1)
    listed = [(steps | given).get(axis, 1 if axis in long else usual) for axis in axes]
    if given:
        return Steps(listed, True, doubt=doubt)
    is_even = bool(steps) and all(each.even_step for each in found.values())
    measured = Steps(coordinate_steps=listed if is_even else None, doubt=doubt, series=series)
    if len(long) < 2 or not steps or not are_of_one_kind(variable, steps):
        return measured
    globe = globe_of(variable, axes)
    if globe:
        listed = [*listed]
        listed[axes.index(globe.longitude_axis)] *= _length_of_a_degree(globe)
    has_jumps = len(long) == len(axes) and any(each.has_jumps for each in found.values())
    jumps = [found[axis].values for axis in axes] if has_jumps else None
    return measured._replace(spacing=listed, globe=globe, jumps=jumps)


def are_of_one_kind(variable: Variable, steps: dict[int, float]) -> bool:
    """Tell whether axes in one unit also measure alike.

    Depth and distance do not, and nor do axes that have neither a unit nor the names of space.
    """
    depths = [axis for axis in steps if is_named("z", variable.dims[axis])]
    levels = set(level_axes(variable)) & set(steps)
    if levels and levels != set(steps):
        return False
    if depths and max(steps.values()) > _FLATTEST_VOLUME * steps[depths[0]]:
        return False
    spatial = {*axes_of("y", variable), *axes_of("x", variable), *depths}
    return set(steps) <= spatial or all(unit_along(variable, axis) for axis in steps)


def _length_of_a_degree(globe: Globe) -> float:
    """Return that of longitude over that of latitude, in the middle of a map. Near 1, it is 1."""
    middle = (globe.latitudes.min() + globe.latitudes.max()) / 2
    length = max(float(np.cos(np.radians(middle))), 0.01)
    return 1 if length > _NEARLY_SQUARE else length


def _typical_steps(found: dict[int, Positions]) -> tuple[dict[int, float], float]:
    """Return the steps of coordinates and their doubt; or none, if they cannot be compared."""
    steps = {
        axis: each.even_step or float(np.median(np.abs(np.diff(each.values))))
        for axis, each in found.items()
        if not each.are_dates
    }
    least, doubt = min(steps.values(), default=1), sum(each.doubt for each in found.values())
    if len(steps) < len(found) or not 0 < max(steps.values(), default=1) <= WIDEST_RATIO * least:
        return {}, 0
    # Steps that differ only by rounding are the same.
    return {a: least if step <= least * (1 + doubt) else step for a, step in steps.items()}, doubt


def unit_named(text: str) -> str:
    """Return one name for all the spellings of a unit."""
    text = text.strip().lower()
    if text.startswith("deg"):
        return "degree"
    return next((unit for unit, others in _SPELLINGS.items() if text in others), text)
