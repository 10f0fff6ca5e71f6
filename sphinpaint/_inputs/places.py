"""`xi` of `griddata_sph`: any places, which may be the nodes of an evenly spaced grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Shape
from .arrays import masked_or_plain
from .grid import MOST_PIXELS
from .points import as_floats

_EVEN = 1e-3  # how far a node may lie from its place, in steps
_LEAST_SIDE, _LEAST_NODES = 8, 64  # of a grid whose nodes stand for their cells


class Lattice(NamedTuple):
    """By coordinate: that of a grid's lowest node, and the step between its nodes."""

    origins: list[float]
    steps: list[float]
    has_cells: bool = True  # if not, it is a slice or a few places, which stand for no area


@dataclass(frozen=True)
class Places:
    coordinates: list[Array]  # they broadcast to `shape`
    shape: Shape
    lattice: Lattice | None = None  # if they are an even grid
    embed: Callable[[Array], Array] = np.asarray  # into the space in which distances are measured

    @classmethod
    def listed(cls, positions: Array) -> Places:
        return cls(list(positions), positions.shape[1:])

    @classmethod
    def checked(cls, xi: Any, ndim: int) -> Places:
        """Read `xi` by SciPy's rules, or else as `numpy.mgrid` or `numpy.ogrid` gives it."""
        if isinstance(xi, tuple) and len(xi) != ndim > 1:
            raise ValueError(f"xi has {len(xi)} arrays, but the points have {ndim} coordinates")
        if _holds_coordinates(xi, ndim):
            return cls._of([masked_or_plain("xi", array) for array in xi])
        array = masked_or_plain("xi", xi)
        if ndim == 1:
            return cls._of([array])
        if array.ndim == 1 and not array.size % ndim:
            array = array.reshape(-1, ndim)
        is_first, is_last = (array.ndim > 1 and array.shape[axis] == ndim for axis in (0, -1))
        if is_first:
            places = cls._of(list(array))
            if not is_last or (array.ndim == ndim + 1 and _ticks_of(places)):
                return places
        if is_last:
            return cls._of(list(np.moveaxis(array, -1, 0)))
        raise ValueError(
            f"xi has shape {array.shape}, but the points have {ndim} coordinates; pass a tuple "
            "with an array for each, or an array whose last axis holds them"
        )

    @classmethod
    def _of(cls, coordinates: list[Array]) -> Places:
        shapes = [array.shape for array in coordinates]
        try:
            shape = np.broadcast_shapes(*shapes)
        except ValueError:
            raise ValueError(
                f"xi's arrays of shapes {shapes} form no grid or list of places; to make a grid of "
                "them, use np.meshgrid"
            ) from None
        if math.prod(shape) > MOST_PIXELS:
            raise ValueError(
                f"xi has the shape {shape}, but one call takes at most {MOST_PIXELS} places; use a "
                "coarser grid, or grid it in parts"
            )
        coordinates = [as_floats("xi", _without_repeats(array)) for array in coordinates]
        places = cls(coordinates, shape)
        if max(shape, default=0) < 3 or not (ticks := _ticks_of(places)):
            return places
        finest = min(step for _, step in ticks if step)
        sides = [size for size in shape if size > 1]
        is_wide = len(sides) == len(ticks) and min(sides) >= _LEAST_SIDE
        lattice = Lattice(
            [origin for origin, _ in ticks],
            [step or finest for _, step in ticks],
            has_cells=is_wide and places.size >= _LEAST_NODES,
        )
        return cls(coordinates, shape, lattice)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def bands(self, count: int) -> Iterator[slice]:
        """Cut the flattened places into this many runs."""
        return (slice(self.size * n // count, self.size * (n + 1) // count) for n in range(count))

    def finite(self) -> Array:
        """List the flat indices of the places whose position is known."""
        is_finite = np.ones(self.shape, bool)
        for array in self.coordinates:
            is_finite &= np.isfinite(array)
        return np.flatnonzero(is_finite)

    def positions(self, part: slice | Array) -> Array:
        """Return some of the flattened places, by coordinate and place."""
        spread = (np.broadcast_to(array, self.shape) for array in self.coordinates)
        if isinstance(part, slice):
            # Whole rows are copied far sooner than single entries.
            row = math.prod(self.shape[1:])
            start, stop = part.start // row, -(-part.stop // row)
            rows = np.array([array[start:stop] for array in spread], float)
            return self.embed(
                rows.reshape(len(rows), -1)[:, part.start - start * row : part.stop - start * row]
            )
        return self.embed(np.array([array.flat[part] for array in spread], float))


def _without_repeats(array: Array) -> Array:
    """Keep one entry along each axis on which an array is constant, as `numpy.ogrid` does."""
    if np.ma.is_masked(array) or not array.size:
        return array
    for axis in range(array.ndim):
        first, last = (array.take([end], axis) for end in (0, -1))
        if (first == last).all() and (array == first).all():
            array = first
    return array


def _holds_coordinates(xi: Any, ndim: int) -> bool:
    """Tell whether `xi` has an array for each coordinate, and is no array itself."""
    if not isinstance(xi, tuple | list) or len(xi) != ndim:
        return False
    return isinstance(xi, tuple) or len({np.shape(array) for array in xi}) > 1


def _ticks_of(places: Places) -> list[tuple[float, float]] | None:
    """Return each coordinate's lowest value and step, if each runs evenly along its own axis."""
    ticks, axes = [], []
    for array in places.coordinates:
        if not places.size:
            return None
        array = array.reshape((1,) * (len(places.shape) - array.ndim) + array.shape)
        first = float(array.flat[0])
        ends = [float(array[(0,) * axis][-1].flat[0]) for axis in range(array.ndim)] or [first]
        axis = int(np.argmax(np.abs(np.subtract(ends, first))))
        last = ends[axis]
        if not math.isfinite(last - first):
            return None
        size = 1 if last == first else places.shape[axis]
        step = abs(last - first) / max(size - 1, 1)
        even = np.linspace(first, last, size)
        rounding = 2 * float(np.finfo(array.dtype).eps) * max(abs(first), abs(last))
        others = tuple(other for other in range(array.ndim) if other != axis)
        extremes = np.array([array.min(others), array.max(others)])
        if not np.abs(extremes - even).max() <= _EVEN * step + rounding:
            return None
        ticks.append((min(first, last), step))
        axes += [axis] if size > 1 else []
    is_grid = sorted(axes) == [axis for axis, size in enumerate(places.shape) if size > 1]
    return ticks if is_grid else None
