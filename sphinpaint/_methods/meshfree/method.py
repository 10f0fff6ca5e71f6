"""`method="meshfree"` as an entry in the table of methods."""

from __future__ import annotations

import math

import numpy as np

from ..._inputs.gaps import Gaps
from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._inputs.places import Places
from ..._types import Array
from ..._voronoi.cells import within_reach
from ..groups import GroupedMethod
from ..method import Frame, Halo
from ..orders import FillInOrder
from .fitting import fitted

_LEAST_HALO = 16


class Meshfree(GroupedMethod):
    name = "meshfree"
    accepts = frozenset({"return_std"})
    has_lattice = True

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        """Return a margin for a wrapped axis. A ball's samples may come from any distance."""
        return Halo(math.ceil(min(4 * limit / step, max(grid.shape))) + _LEAST_HALO, 1)

    def engine(self, gaps: Gaps, frame: Frame, options: Options) -> FillInOrder:
        grid, pixels = frame.grid, gaps.wanted
        if options.max_distance < math.inf:
            pixels = within_reach(gaps.known, pixels, grid, options.max_distance / grid.unit)
        known, wanted = gaps.known.unpack(), pixels.unpack()
        positions, places = (
            (np.array(np.nonzero(mask)) * np.reshape(grid.spacing, (3, 1)))[3 - max(grid.ndim, 1) :]
            for mask in (known, wanted)
        )

        def fill(image: Array, order: int | None, bounds: Array) -> None:
            surfaces = fitted(positions, image[known].T, workers=grid.workers)
            for channel, surface in enumerate(surfaces):
                found = surface.at(Places.listed(places), (), frame.deviations is not None)
                image[wanted, channel] = found[0].clip(bounds[0][channel], bounds[1][channel])
                if frame.deviations is not None:
                    frame.deviations[wanted, channel] = found[1]

        return fill
