"""`method="meshfree"` as an entry in the table of methods."""

from __future__ import annotations

import math

import numpy as np

from ..._inputs.gaps import Gaps
from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._inputs.places import Places
from ..._inputs.values import blank
from ..._types import Array, Mask
from ..._voronoi.cells import nearest_points
from ..groups import GroupedMethod
from ..method import Frame, Halo
from ..orders import FillInOrder
from .fitting import fitted

_LEAST_HALO = 16


class Meshfree(GroupedMethod):
    name = "meshfree"
    accepts = frozenset({"return_std", "coordinates", "places"})
    has_lattice = kriges = True

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        """Return a margin for a wrapped axis. A ball's samples may come from any distance."""
        return Halo(math.ceil(min(4 * limit / step, max(grid.shape))) + _LEAST_HALO, 1)

    def engine(self, gaps: Gaps, frame: Frame, options: Options) -> FillInOrder:
        grid, limit = frame.grid, options.max_distance
        known, wanted = gaps.known.unpack(), gaps.wanted.unpack()
        if grid.places is not None:
            is_placed = np.isfinite(grid.places).all(axis=0).reshape(grid.shape)
            known, wanted = known & is_placed, wanted & is_placed
            blank(frame.values, gaps.wanted)
        positions, places = (_places_of(mask, grid) for mask in (known, wanted))
        if limit < math.inf:
            wanted[wanted] = is_near = nearest_points(positions, places, limit / grid.unit)[1]
            places = places[:, is_near]

        def fill(image: Array, order: int | None, bounds: Array) -> None:
            surfaces = fitted(positions, image[known].T, workers=grid.workers)
            for channel, surface in enumerate(surfaces):
                found = surface.at(Places.listed(places), (), frame.deviations is not None)
                image[wanted, channel] = found[0].clip(bounds[0][channel], bounds[1][channel])
                if frame.deviations is not None:
                    frame.deviations[wanted, channel] = found[1]

        return fill


def _places_of(pixels: Mask, grid: Grid) -> Array:
    """Return where some pixels lie, by coordinate and pixel."""
    if grid.places is not None:
        return grid.places[:, pixels.ravel()]
    if grid.positions is not None:
        return grid.positions[None, pixels.ravel()]
    return (np.array(np.nonzero(pixels)) * np.reshape(grid.spacing, (3, 1)))[
        3 - max(grid.ndim, 1) :
    ]


MESHFREE = Meshfree()
