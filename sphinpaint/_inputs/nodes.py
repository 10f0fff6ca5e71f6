"""`xi` of `griddata_sph`: the nodes of an evenly spaced grid, however their arrays are laid out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Shape
from .arrays import numeric_array
from .grid import WIDEST_SPACING_RATIO

_EVEN = 1e-3  # how far a node may lie from its place, in steps
_REMEDY = (
    "make it with np.mgrid, np.ogrid or np.meshgrid. For other places, grid the points first and "
    "sample the result with scipy.interpolate.interpn"
)


class Ticks(NamedTuple):
    """The nodes along one of the points' coordinates."""

    lowest: float
    step: float  # positive; NaN for a single node
    size: int
    axis: int  # of xi's arrays; -1 for a single node
    descends: bool


@dataclass(frozen=True)
class Nodes:
    ticks: tuple[Ticks, ...]  # in the order of the points' coordinates
    shape: Shape  # that of xi's arrays

    @classmethod
    def checked(cls, xi: Any, ndim: int) -> Nodes:
        errors = []
        for coordinates in _readings(xi, ndim):
            try:
                return cls._of(coordinates)
            except ValueError as error:
                errors.append(error)
        raise errors[0]

    @classmethod
    def _of(cls, coordinates: list[Array]) -> Nodes:
        try:
            shape = np.broadcast_shapes(*(array.shape for array in coordinates))
        except ValueError:
            shapes = [array.shape for array in coordinates]
            raise ValueError(f"xi's arrays of shapes {shapes} form no grid; {_REMEDY}") from None
        if 0 in shape:
            raise ValueError(f"xi has the shape {shape}, and so no nodes")
        ticks = tuple(_ticks(array, shape) for array in coordinates)
        axes = sorted(tick.axis for tick in ticks if tick.size > 1)
        if axes != [axis for axis, size in enumerate(shape) if size > 1]:
            raise ValueError(f"xi holds scattered places or a line, not a grid; {_REMEDY}")
        nodes = cls(ticks, shape)
        if nodes.spacing.max() > WIDEST_SPACING_RATIO:
            raise ValueError(
                f"xi has the steps {nodes.steps.tolist()}, but they may differ by a factor of at "
                f"most {WIDEST_SPACING_RATIO:g}; give all coordinates in one unit"
            )
        return nodes

    @property
    def steps(self) -> Array:
        """Return the step along each coordinate. A single node gets the finest of the others."""
        steps = np.array([tick.step for tick in self.ticks])
        return np.nan_to_num(steps, nan=np.nan_to_num(np.fmin.reduce(steps), nan=1))

    @property
    def spacing(self) -> Array:
        """Return the steps over the finest, rounded so that the search's ties stay ties."""
        return np.round(self.steps / self.steps.min(), 6)

    @property
    def lowest(self) -> Array:
        return np.array([tick.lowest for tick in self.ticks])

    @property
    def sizes(self) -> Array:
        return np.array([tick.size for tick in self.ticks])

    @property
    def order(self) -> list[int]:
        """List the coordinates, in the order of xi's axes."""
        return sorted(range(len(self.ticks)), key=lambda number: self.ticks[number].axis)

    def _flipped(self, array: Array) -> Array:
        return np.flip(array, tuple(n for n, tick in enumerate(self.ticks) if tick.descends))

    def as_given(self, array: Array) -> Array:
        """Rearrange an array from ascending coordinates to xi's layout. Channels stay last."""
        return self._flipped(array).transpose(*self.order, -1)

    def ascending(self, array: Array) -> Array:
        """Rearrange an array from xi's layout to ascending coordinates."""
        return self._flipped(array.transpose(*np.argsort(self.order), -1))


def _readings(xi: Any, ndim: int) -> list[list[Array]]:
    """List the ways to take xi as one array for each coordinate."""
    if isinstance(xi, tuple | list) and len(xi) == ndim:
        return [[numeric_array("xi", array) for array in xi]]
    if isinstance(xi, tuple) and ndim > 1:
        raise ValueError(f"xi has {len(xi)} arrays, but the points have {ndim} coordinates")
    array = numeric_array("xi", xi)
    readings = [list(np.moveaxis(array, axis, 0)) for axis in (0, -1) if _has(array, axis, ndim)]
    if ndim == 1:
        readings.append([array])
    if not readings:
        raise ValueError(
            f"xi has shape {array.shape}, but the points have {ndim} coordinates; {_REMEDY}"
        )
    return readings


def _has(array: Array, axis: int, size: int) -> bool:
    return array.ndim > 1 and array.shape[axis] == size


def _ticks(array: Array, shape: Shape) -> Ticks:
    if not np.isfinite(array).all():
        raise ValueError("xi holds NaN or infinity, but each node needs a position")
    array = array.reshape((1,) * (len(shape) - array.ndim) + array.shape)
    first = float(array.flat[0])
    ends = [float(array[(0,) * axis][-1].flat[0]) for axis in range(array.ndim)]
    last, axis = max(zip(ends, range(array.ndim), strict=True), default=(first, -1),
                     key=lambda end: abs(end[0] - first))  # fmt: skip
    size = 1 if last == first else shape[axis]
    step = abs(last - first) / (size - 1) if size > 1 else math.nan
    even = np.linspace(first, last, size).reshape(-1, *(1,) * (array.ndim - 1 - max(axis, 0)))
    rounding = 2 * np.finfo(array.dtype).eps if array.dtype.kind == "f" else 0
    allowed = np.nan_to_num(_EVEN * step) + float(rounding) * max(abs(first), abs(last))
    if np.abs(array - even).max() > allowed:
        raise ValueError(f"xi is uneven or scattered, not an evenly spaced grid; {_REMEDY}")
    return Ticks(min(first, last), step, size, axis if size > 1 else -1, last < first)
