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

_LEAST_HALO, _FEW_SAMPLES = 16, 2**16
_BAND = (1, 24, 3, 2)  # by the number of axes: how far from a gap a ball has most samples


class Meshfree(GroupedMethod):
    name = "meshfree"
    accepts = frozenset({"return_std", "coordinates", "places"})
    has_lattice = kriges = True

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        """Return a margin for a wrapped axis. A ball's samples may come from any distance."""
        return Halo(math.ceil(min(4 * limit / step, max(grid.shape))) + _LEAST_HALO, 1)

    def engine(self, gaps: Gaps, frame: Frame, options: Options) -> FillInOrder:
        grid, limit = frame.grid, options.max_distance
        known, wanted, is_shore = gaps.known.unpack(), gaps.wanted.unpack(), None
        if grid.is_lattice and gaps.known.count > _FEW_SAMPLES:
            shores = gaps.known.near(~gaps.known, [1] * 3)
            if 2 * shores.count < gaps.known.count:
                known = _samples_near_gaps(gaps, grid)
                is_shore = shores.unpack()[known]
        if grid.places is not None:
            is_placed = np.isfinite(grid.places).all(axis=0).reshape(grid.shape)
            known, wanted = known & is_placed, wanted & is_placed
            blank(frame.values, gaps.wanted)
        positions, places = (_places_of(mask, grid) for mask in (known, wanted))
        if limit < math.inf:
            wanted[wanted] = is_near = nearest_points(positions, places, limit / grid.unit)[1]
            places = places[:, is_near]

        def fill(image: Array, order: int | None, bounds: Array) -> None:
            surfaces = fitted(positions, image[known].T, workers=grid.workers, is_shore=is_shore)
            pixels = _indices(wanted)[..., None]
            for channels, surface in surfaces:
                found = surface.at(Places.listed(places), (), frame.deviations is not None)
                entries = (*pixels, channels)
                image[entries] = found[0].T.clip(*bounds[:, channels])
                if frame.deviations is not None:
                    frame.deviations[entries] = found[1].T

        return fill


def _samples_near_gaps(gaps: Gaps, grid: Grid) -> Mask:
    """Flag all the samples beside the wanted pixels, and ever fewer farther from the deep ones."""

    def radii(distance: float) -> list[int]:
        return [math.ceil(distance / step) for step in grid.spacing]

    band, stride, deep = _BAND[grid.ndim], 1, gaps.wanted
    kept = gaps.known.near(~gaps.known, radii(band)).unpack()
    while (deep := deep & ~deep.near(gaps.known, radii(stride))).count:
        stride *= 2
        lattice = tuple(slice(None, None, every) for every in radii(stride))
        kept[lattice] |= gaps.known.near(deep, radii((band + 1) * stride)).unpack()[lattice]
    return kept


def _indices(pixels: Mask) -> Array:
    return np.array(np.unravel_index(np.flatnonzero(pixels), pixels.shape))


def _places_of(pixels: Mask, grid: Grid) -> Array:
    """Return where some pixels lie, by coordinate and pixel."""
    if grid.places is not None:
        return grid.places[:, pixels.ravel()]
    if grid.positions is not None:
        return grid.positions[None, pixels.ravel()]
    return (_indices(pixels) * np.reshape(grid.spacing, (3, 1)))[3 - max(grid.ndim, 1) :]


MESHFREE = Meshfree()
