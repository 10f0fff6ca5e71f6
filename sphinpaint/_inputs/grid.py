"""The engine's view of space: always three axes, and distances in steps of the finest."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._conventions.places import Globe
from .._conventions.steps import WIDEST_RATIO
from .._messages import bad_argument
from .._types import Array, Shape
from .options import whole_number
from .threads import thread_count

MOST_PIXELS = 2**31 - 1
# Positions are multiples of this share of the finest step, so that shifting them is exact.
_RESOLUTION = 2.0**-16


def checked_spacing(spacing: ArrayLike | None, ndim: int) -> tuple[float, ...]:
    if spacing is None:
        return (1.0,) * ndim
    try:
        steps = np.asarray(spacing, float)
    except (TypeError, ValueError):
        steps = np.array(np.nan)
    if steps.shape not in ((), (ndim,)) or not np.all((steps > 0) & np.isfinite(steps)):
        raise bad_argument(
            "spacing",
            f"must be a positive number, or one for each of the {ndim} spatial axes, or for a "
            f"fill along one axis a coordinate for each entry; got {spacing!r}",
        )
    if steps.max() > WIDEST_RATIO * steps.min():
        raise bad_argument(
            "spacing",
            f"is {spacing!r}, but its entries may differ by a factor of at most "
            f"{WIDEST_RATIO:g}; give them in one unit, or fill each slice on its own",
        )
    return tuple(np.broadcast_to(steps, ndim).tolist())


def check_axes(name: str, shape: Shape) -> None:
    if not 1 <= len(shape) <= 3:
        remedy = "; if one holds channels, name it with channel_axis" if shape else ""
        raise ValueError(
            f"{name} must have 1, 2 or 3 spatial axes, got {len(shape)}, of shape {shape}{remedy}"
        )


def check_pixel_count(name: str, shape: Shape) -> None:
    if (pixels := math.prod(shape)) > MOST_PIXELS:
        raise ValueError(
            f"{name} has {pixels} pixels, and one call takes at most {MOST_PIXELS}; "
            "pass it to inpaint_sph as a Dask array, with max_distance"
        )


@dataclass(frozen=True)
class Grid:
    shape: Shape  # (z, y, x), with the axes of length 1 first
    spacing: tuple[float, ...] = (1.0, 1.0, 1.0)
    unit: float = 1.0  # the finest step, in the caller's units
    workers: int | None = None
    wrapped: Shape = ()  # the axes whose ends meet
    positions: Array | None = field(default=None, compare=False)  # of a signal with uneven steps
    # If its entries are unsorted or repeated: the number of each one's position.
    ranks: Array | None = field(default=None, compare=False)
    places: Array | None = field(default=None, compare=False)  # of a mesh, by coordinate and pixel
    globe: Globe | None = field(default=None, compare=False)  # with its axes among z, y and x
    counted_steps: tuple[float, ...] = (1.0, 1.0, 1.0)  # in which `Options.max_steps` is measured

    @classmethod
    def of_coordinates(cls, coordinates: ArrayLike, workers: int | None) -> Grid:
        """Make the grid of a signal whose samples lie at these places."""
        places = np.asarray(coordinates)
        steps = np.diff(places.astype(float)) if places.dtype.kind in "iuf" else np.array([np.nan])
        if not np.isfinite(steps).all() or not ((steps > 0).all() or (steps < 0).all()):
            raise bad_argument(
                "spacing",
                "holds coordinates, which must be finite numbers that ascend or descend without "
                "repeats; sort the series, and give dates as numbers such as days",
            )
        unit = float(np.abs(steps).min())
        grid = cls.checked(places.shape, unit, workers)
        positions = np.rint(np.abs(np.cumsum([0, *steps])) / unit / _RESOLUTION) * _RESOLUTION
        is_even = positions[-1] == len(steps)
        return grid if is_even else replace(grid, positions=positions)

    @classmethod
    def checked(cls, shape: Shape, spacing: ArrayLike | None, workers: int | None) -> Grid:
        """Make the grid of an array with one to three axes."""
        steps = checked_spacing(spacing, len(shape))
        axes = [(size, step) for size, step in zip(shape, steps, strict=True) if size != 1]
        unit = min((step for _, step in axes), default=1.0)
        axes = [(1, unit)] * (3 - len(axes)) + axes
        return cls(
            tuple(size for size, _ in axes),
            tuple(step / unit for _, step in axes),
            unit,
            None if workers is None else whole_number("workers", workers),
        )

    def resized(self, shape: Shape) -> Grid:
        """Return the grid of a part or a continuation of this one, whose ends do not meet."""
        globe = self.globe
        has_all_rows = globe is not None and shape[globe.latitude_axis] == len(globe.latitudes)
        return replace(self, shape=shape, wrapped=(), globe=globe if has_all_rows else None)

    def reach_along_signal(self, max_distance: float) -> float:
        """Convert `max_distance` to the unit of the positions, allowing for their rounding."""
        return max_distance / self.unit + (0 if self.positions is None else _RESOLUTION)

    @cached_property
    def usual_step(self) -> float:
        """Return a signal's median step. The finest may be that of one odd time stamp."""
        return 1 if self.positions is None else float(np.median(np.diff(self.positions)))

    @cached_property
    def threads(self) -> int:
        return thread_count(self.workers, math.prod(self.shape))

    @property
    def ndim(self) -> int:
        return 3 - self.shape.count(1) - self.shape.count(0)

    @property
    def is_plain_plane(self) -> bool:
        """Tell whether this is a flat image of square pixels, whose ends do not meet."""
        is_even = self.is_lattice and max(self.spacing) == 1
        return self.ndim == 2 and is_even and not (self.wrapped or self.globe)

    @property
    def is_signal(self) -> bool:
        return self.shape[:2] == (1, 1) and self.places is None

    @property
    def is_lattice(self) -> bool:
        """Tell whether the pixels lie evenly, so that any part of the grid is a grid too."""
        return self.positions is None and self.ranks is None and self.places is None

    @property
    def diagonal(self) -> float:
        return math.hypot(*(n * step for n, step in zip(self.shape, self.spacing, strict=True)))
