"""Measuring along coordinates: their steps, and their units."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Shape
from .attributes import unpacked
from .dimensions import coordinate
from .variable import Variable

_EVEN = 0.01  # how far steps may differ, besides rounding
WIDEST_RATIO = 1e5  # of steps; beyond it, the finest vanishes in the rounding of a squared distance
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
    """The coordinates along one dimension, as floats. Dates are seconds since the first."""

    values: Array
    are_dates: bool
    rounding: float  # how far each may lie from its true place

    @classmethod
    def of(cls, coordinates: Array) -> Positions | None:
        """Read numbers, durations, or dates of any calendar. Return None for other labels."""
        if coordinates.dtype.kind in "mM":
            return cls((coordinates - coordinates[0]) / np.timedelta64(1, "s"), True, 0)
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
    def are_sorted(self) -> bool:
        steps = np.diff(self.values)
        return bool((steps > 0).all() or (steps < 0).all())


class Steps(NamedTuple):
    """How far apart the cells lie along the axes of a fill."""

    spacing: Any = None  # as for `inpaint_sph`; None if the labels do not say
    is_stated: bool = False  # whether the user gave any of it
    is_labelled: bool = True
    doubt: float = 0  # the relative error that rounding may have left in it
    series: Positions | None = None  # the coordinates of a fill along one axis
    uneven: tuple[tuple[Hashable, Positions], ...] = ()  # the dimensions whose steps differ
    unlike_units: tuple[str, ...] = ()  # those that keep even steps from giving a spacing


def positions_along(variable: Variable, axis: int) -> Positions | None:
    labels = coordinate(variable, axis) if variable.shape[axis] > 1 else None
    return None if labels is None else Positions.of(unpacked(labels))


def unit_along(variable: Variable, axis: int) -> str:
    labels = coordinate(variable, axis)
    return "" if labels is None else unit_named(labels.text("units"))


def steps_along(variable: Variable, axes: Shape, stated: Any) -> Steps:
    """Find the steps along some axes. The user may have stated all, some by name, or none."""
    if not variable.dims:
        return Steps(stated, stated is not None, is_labelled=False)
    series = positions_along(variable, axes[0]) if len(axes) == 1 else None
    if stated is not None and not isinstance(stated, Mapping):
        return Steps(stated, True, series=series)
    by_name = stated or {}
    given = {axis: by_name[dim] for axis, dim in enumerate(variable.dims) if dim in by_name}
    long = [axis for axis in axes if axis not in given and variable.shape[axis] > 1]
    found = {axis: positions_along(variable, axis) for axis in long}
    even = {axis: each for axis, each in found.items() if each and each.even_step}
    uneven = tuple((variable.dims[a], each) for a, each in found.items() if each and a not in even)
    units = {unit_along(variable, axis) for axis in even}
    steps: dict[int, float] = {}
    doubt = 0.0
    if len(even) == len(long) and len(units) <= 1:
        steps, doubt = _comparable_steps(even)
    steps |= given
    # A dimension of length 1 has no step, and must not spoil the others' ratio.
    usual = next(iter(steps.values()), 1)
    spacing = [steps.get(axis, 1 if axis in long else usual) for axis in axes]
    unlike_units = tuple(sorted(units)) if len(even) == len(long) and len(units) > 1 else ()
    return Steps(
        spacing[0] if len(axes) == 1 else spacing, bool(given), doubt=doubt, series=series,
        uneven=uneven, unlike_units=unlike_units,
    )  # fmt: skip


def _comparable_steps(even: dict[int, Positions]) -> tuple[dict[int, float], float]:
    """Return the steps of even coordinates and their doubt; or none, if they are far apart."""
    steps = {axis: each.even_step or 1 for axis, each in even.items() if not each.are_dates}
    least, doubt = min(steps.values(), default=1), sum(each.doubt for each in even.values())
    if len(steps) < len(even) or max(steps.values(), default=1) > WIDEST_RATIO * least:
        return {}, 0
    # Steps that differ only by rounding are the same.
    return {a: least if step <= least * (1 + doubt) else step for a, step in steps.items()}, doubt


def unit_named(text: str) -> str:
    """Return one name for all the spellings of a unit."""
    text = text.strip().lower()
    if text.startswith("deg"):
        return "degree"
    return next((unit for unit, others in _SPELLINGS.items() if text in others), text)
