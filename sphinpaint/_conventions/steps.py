"""Measuring along coordinates: their steps, their units, and the gaps of a series."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._types import Array, Mask

_EVEN = 0.01  # how far steps may differ, besides rounding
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


def corner_transform(y: Array | None, x: Array | None) -> tuple[float, ...] | None:
    """Return the affine map from a cell's corner to its place, if these centres are even."""
    if y is None or x is None or min(len(y), len(x)) < 2:
        return None
    height, width = (Positions(centres, False, 0).lattice_step for centres in (y, x))
    if not (height and width):
        return None
    return width, 0, x[0] - width / 2, 0, height, y[0] - height / 2


def unit_named(text: str) -> str:
    """Return one name for all the spellings of a unit."""
    text = text.strip().lower()
    if text.startswith("deg"):
        return "degree"
    return next((unit for unit, others in _SPELLINGS.items() if text in others), text)


def within_limits(
    missing: Mask, axis: int, positions: Array, max_gap: float, max_steps: float = math.inf
) -> Mask:
    """Flag the entries of series that lie in a short gap, and at most some steps from a sample.

    A gap's length is the distance between its shores, or from its one shore to the series' end.
    """
    missing, last = np.moveaxis(missing, axis, -1), missing.shape[axis] - 1
    places, beyond = np.arange(last + 1, dtype=np.int32), 2 * last + 2
    before = np.maximum.accumulate(np.where(missing, -beyond, places), axis=-1)
    after = np.minimum.accumulate(np.where(missing, beyond, places)[..., ::-1], axis=-1)[..., ::-1]
    is_within = np.minimum(places - before, after - places) <= max_steps
    if max_gap < math.inf:
        starts, stops = (positions.take(shore, mode="clip") for shore in (before, after))
        is_within &= np.abs(stops - starts) <= max_gap
    return np.moveaxis(is_within, -1, axis)
