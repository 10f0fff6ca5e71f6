"""What every method offers, and what it is given."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._inputs.grid import Grid
from .._inputs.options import Options
from .._types import Array, Mask, Shape


@dataclass(frozen=True)
class Frame:
    """One frame in memory. Its arrays are (z, y, x, channel), and its masks may have one channel.

    For a method that blends, the values are a copy in floats, and so is the reference. A guide for
    a method that takes `guide_scale` is in units of that scale.
    """

    values: Array
    wanted: Mask
    hidden: Mask | None  # the entries that the caller's array has masked
    extras: dict[str, Array]
    grid: Grid
    deviations: Array | None = None  # like the values, and 0 until they are found

    @property
    def results(self) -> list[Array]:
        """Return the arrays that a fill writes."""
        return [self.values] if self.deviations is None else [self.values, self.deviations]

    @cached_property
    def gaps(self) -> Mask:
        """Flag the entries that are wanted or masked."""
        return self.wanted if self.hidden is None else self.wanted | self.hidden

    def of_channels(self, channels: list[int]) -> Frame:
        """Copy some channels of the values and of the reference. The masks stay as they are."""
        values, extras = self.values.take(channels, axis=3), dict(self.extras)
        if "reference" in extras:
            extras["reference"] = extras["reference"][..., channels]
        if "errors" in extras:
            errors = extras["errors"][0, 0, 0].reshape(self.values.shape[3], -1)
            extras["errors"] = errors[channels].reshape(1, 1, 1, -1)
        deviations = None if self.deviations is None else np.zeros_like(values)
        return replace(self, values=values, extras=extras, deviations=deviations)

    def of_part(self, index: tuple[slice, ...], grid: Grid) -> Frame:
        """Copy a part of the frame, along any of its axes, with the grid that the part has."""
        values = self.values[index].copy().reshape(*grid.shape, -1)

        def cut(array: Array) -> Array:
            own = index if array.shape[3] == self.values.shape[3] else index[:3]
            return np.ascontiguousarray(array[own]).reshape(*grid.shape, -1)

        return Frame(
            values,
            cut(self.wanted),
            None if self.hidden is None else cut(self.hidden),
            {name: cut(array) for name, array in self.extras.items()},
            grid,
            None if self.deviations is None else np.zeros_like(values),
        )

    def missing(self) -> Mask:
        """Flag the entries that are no samples: those that are wanted, masked or not finite."""
        if self.values.dtype.kind == "f" and not (finite := np.isfinite(self.values)).all():
            return self.gaps | np.logical_not(finite, out=finite)
        return self.gaps


Fill = Callable[[Frame, Options], Array]  # as `Method.fill`


class Halo(NamedTuple):
    """How far along one axis a pixel's result depends on the input, in pixels."""

    width: int
    period: int  # a part must start at a multiple of this, where the engine's lattices do


class Method(ABC):
    name: str
    accepts: frozenset[str]  # of the features that table.py lists
    ndims = range(1, 4)  # the numbers of spatial axes
    blends = True  # if not, it keeps the dtype, and suits classes
    most_neighbors: float = math.inf
    overshoots = False  # whether a value may leave its samples' range, if no order is given
    has_lattice = False  # whether a shift of the image changes the result
    kriges = False  # whether it is a kind of kriging, for which another kind may stand in
    mixes_channels = False  # whether they fill one another; if so, each is stored in one piece
    separates_signals = False  # whether each channel of a signal is filled as if it were alone

    @abstractmethod
    def fill(self, frame: Frame, options: Options) -> Array:
        """Return the frame's values with the wanted pixels filled. A blending method overwrites.

        Those that no sample reaches are NaN, or masked if the dtype has no NaN. If the frame has
        an array for deviations, the wanted pixels get theirs.
        """

    @abstractmethod
    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        """Return the halo along an axis. `limit` is `max_distance`, in the unit of its `step`."""

    def halos(self, grid: Grid, max_distance: float) -> list[Halo]:
        """Return the halos along z, y and x, each widened to a multiple of its period."""
        found = (self.halo(grid, max_distance / grid.unit, step) for step in grid.spacing)
        return [Halo(-(-width // period) * period, period) for width, period in found]


class LearningMethod(Method):
    """A method whose chunks need something from the whole, which they get in `Options.learnt`."""

    @abstractmethod
    def survey(self, frame: Frame, origin: Shape, whole: Grid) -> Any:
        """Return the little that `learn` needs of the chunk that starts at `origin`."""

    @abstractmethod
    def learn(self, surveys: Sequence[Any], whole: Grid, options: Options) -> Any:
        """Return what all the chunks share."""
