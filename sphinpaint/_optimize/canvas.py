"""The arrays behind `canvas.pxd`: a reconstruction that is updated in place."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from .._native.builds import load_build
from .._types import Array, Mask
from .._voronoi.cells import voronoi
from .objective import Objective

if TYPE_CHECKING:
    from .moves import Moves


def load_moves(dtype: DTypeLike) -> Moves:
    return load_build(__package__, "moves", 2, dtype)


class Canvas:
    def __init__(
        self, objective: Objective, missing: Mask, values: Array, dtype: DTypeLike
    ) -> None:
        """Start from a (1, y, x) mask, with `values` for the known pixels."""
        known = np.flatnonzero(~missing).astype(np.int32)
        self.model = objective.model(missing)
        # A trial may leave all particles on one line; this ends that search.
        self.model.max_support = 2 * int(objective.grid.diagonal) + 2
        self.order = objective.order
        self.target = objective.target.astype(dtype)
        self.values = self.target.copy()
        self.values.reshape(missing.size, -1)[known] = values
        self.labels = known[voronoi(missing, workers=objective.grid.threads).labels]

        side = load_moves(dtype).leaf_side
        shape = tuple(-(-size // side) for size in missing.shape[1:])
        self.supports = np.zeros((*shape, side**2), dtype)
        self.listed = np.zeros(shape, bool)
        self.widest = [np.zeros(shape, dtype)]
        while shape != (1, 1):
            shape = tuple(-(-size // 2) for size in shape)
            self.widest.append(np.zeros(shape, dtype))

    def by_pixel(self, by_leaf: Array) -> Array:
        rows, columns, side = *by_leaf.shape[:2], math.isqrt(by_leaf.shape[2])
        image = by_leaf.reshape(rows, columns, side, side).swapaxes(1, 2)
        return image.reshape(rows * side, -1)[: self.target.shape[1], : self.target.shape[2]]

    def missing(self) -> Mask:
        return ~self.model.known.unpack()
