"""The sides of the cells on each level. Only the short ones double, until the cells are cubes."""

from __future__ import annotations

from typing import NamedTuple

from ..._types import Shape

_THICK = 2  # an axis is thick if its cells are this many times as long as the shortest


class Sides(NamedTuple):
    """The cells of one level, by axis."""

    shape: Shape
    spacing: tuple[float, ...]  # the shortest is 1

    @property
    def is_thick(self) -> list[bool]:
        return [step >= _THICK for step in self.spacing]

    @property
    def fine_axis(self) -> int:
        """Return the last axis that is not thick."""
        return max(axis for axis, is_thick in enumerate(self.is_thick) if not is_thick)

    def halved_sizes(self, ndim: int) -> list[int]:
        """Return the numbers of cells along those of the last axes that the level above halves."""
        return [self.shape[axis] for axis in range(3 - ndim, 3) if not self.is_thick[axis]]

    def coarser(self) -> Sides:
        """Return the sides on the level above."""
        shape, spacing = [], []
        for size, step, is_thick in zip(self.shape, self.spacing, self.is_thick, strict=True):
            shape.append(size if is_thick else (size + 1) // 2)
            spacing.append(step / 2 if is_thick else step)
        return Sides(tuple(shape), tuple(spacing))

    def laplacian_weights(self) -> list[float]:
        """Return each axis's share of the Laplacian."""
        axes = zip(self.shape, self.spacing, strict=True)
        weights = [1 / step**2 if size > 1 else 0 for size, step in axes]
        return [weight / (sum(weights) or 1) for weight in weights]
