"""The sides of the cells on each level. Only the short ones double, until the cells are cubes."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

from ..._native.bitmap import Bitmap
from ..._types import Shape

_THICK = 2  # an axis is thick if its cells are this many times as long as the shortest


class Sides:
    """The cells of one level: their number and their length along each axis. The shortest is 1."""

    def __init__(self, shape: Shape, spacing: tuple[float, ...], halves_all: bool = False) -> None:
        self.shape, self.spacing, self.halves_all = shape, spacing, halves_all
        self.is_thick = [step >= _THICK and not halves_all for step in spacing]
        self.fine_axis = max(axis for axis in range(3) if not self.is_thick[axis])

    def halved_sizes(self, ndim: int) -> list[int]:
        """Return the numbers of cells along those of the last axes that the level above halves."""
        return [self.shape[axis] for axis in range(3 - ndim, 3) if not self.is_thick[axis]]

    @cached_property
    def coarser(self) -> Sides:
        """Return the sides on the level above."""
        shape, spacing = [], []
        for size, step, is_thick in zip(self.shape, self.spacing, self.is_thick, strict=True):
            shape.append(size if is_thick else (size + 1) // 2)
            spacing.append(step / 2 if is_thick else step)
        return Sides(tuple(shape), tuple(spacing), self.halves_all)

    @cached_property
    def laplacian_weights(self) -> list[float]:
        """Return each axis's share of the Laplacian."""
        axes = zip(self.shape, self.spacing, strict=True)
        weights = [1 / step**2 if size > 1 else 0 for size, step in axes]
        return [weight / (sum(weights) or 1) for weight in weights]


@lru_cache(maxsize=16)
def sides_of_pixels(shape: Shape, spacing: tuple[float, ...]) -> tuple[Sides, int]:
    """Return the sides on level 0, and the axis that has traded places with x there.

    Every level halves its rows, so those must run along an axis that is not thick.
    """
    axis = Sides(shape, spacing).fine_axis
    order = [0, 1, 2]
    order[axis], order[2] = 2, axis
    return Sides(tuple(shape[a] for a in order), tuple(spacing[a] for a in order)), axis


def between_slices(known: Bitmap, wanted: Bitmap, spacing: tuple[float, ...]) -> Bitmap | None:
    """Find the pixels that are far nearer to the next slices' samples than to their own slice's."""
    thickness = min((step for step in spacing if step >= _THICK), default=0)
    if not thickness:
        return None
    along, across = [], []
    for size, step in zip(known.shape, spacing, strict=True):
        along.append(0 if step >= _THICK else min(math.ceil(2 * thickness / step), size))
        across.append(2 if step < _THICK * thickness else 0)
    found = wanted.near(known, across) & ~wanted.near(known, along)
    return found if found.count else None
