"""The one form in which a call's arrays reach the rest of the package."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from .._types import Shape
from .grid import Grid

SPATIAL_AXES = (-4, -3, -2)


@dataclass(frozen=True)
class Problem:
    """NumPy's, Dask's or `Windowed` arrays, all as views of (*frames, z, y, x, channel)."""

    values: Any  # if it is a masked array, its masked entries are not known
    wanted: Any | None  # the pixels to fill, in one channel or each; None means NaN or masked
    extras: dict[str, Any]  # such as "guide", "reference", or "order", which is a map
    grid: Grid

    @property
    def frames(self) -> Shape:
        return self.values.shape[:-4]

    def arrays(self) -> dict[str, Any]:
        """Return all the arrays by name, with the values first."""
        wanted = {} if self.wanted is None else {"wanted": self.wanted}
        return {"values": self.values, **wanted, **self.extras}

    @classmethod
    def of_arrays(cls, arrays: dict[str, Any], grid: Grid) -> Problem:
        """Make a problem from arrays by name. They may be a part or a continuation of the grid."""
        extras = dict(arrays)
        values, wanted = extras.pop("values"), extras.pop("wanted", None)
        shape = values.shape[-4:-1]
        return cls(values, wanted, extras, grid if shape == grid.shape else grid.resized(shape))

    def mapped(self, change: Callable[[Any], Any]) -> Problem:
        """Return the problem with the same change made to each array."""
        changed = {name: change(array) for name, array in self.arrays().items()}
        return self.of_arrays(changed, self.grid)

    def with_workers(self, workers: int) -> Problem:
        return replace(self, grid=replace(self.grid, workers=workers))
