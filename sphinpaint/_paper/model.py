"""The paper's isotropic and anisotropic methods: from a mask to the particles' properties."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from .._inputs.arrays import as_float64
from .._inputs.gaps import Gaps
from .._inputs.grid import Grid
from .._inputs.options import Options
from .._native.bitmap import Bitmap
from .._native.builds import built_axes, load_build
from .._types import Array, Shape
from .._voronoi.cells import assign_cells

if TYPE_CHECKING:
    from .sweep import Sweep


def load_sweep(shape: Shape, dtype: DTypeLike) -> Sweep:
    return load_build(__package__, "sweep", built_axes(shape), dtype)


def _max_support(limit: float) -> float:
    """The cap on h under `max_distance`. It leaves the farthest pixels several neighbours."""
    return math.inf if limit == math.inf else math.floor(2 * min(limit, 1e15)) + 4


def paper_halo(options: Options, grid: Grid, limit: float, step: float) -> tuple[int, int]:
    """How many pixels of this size away the input can matter, and the period of the tiles."""
    sweep = load_sweep(grid.shape, np.float64)
    # A neighbour's area depends on the samples up to twice the limit from it.
    area, support = math.ceil(2 * limit / step), _max_support(limit) / step
    if options.method == "isotropic":
        return math.ceil(support) + area, sweep.tile_period
    return math.ceil(sweep.ellipse_stretch * support) + max(
        area, sweep.ellipse_window
    ), sweep.tile_period


class PaperModel:
    """All that the weights depend on, for `neighbours.pxd`. The mask is (z, y, x)."""

    def __init__(self, gaps: Gaps, grid: Grid, options: Options) -> None:
        known = gaps.known
        limit = options.max_distance / grid.unit
        anisotropic = options.method == "anisotropic"
        self.known, self.threads = known, grid.threads
        self.kernel = options.kernel
        self.spacing = grid.spacing
        self.max_support = _max_support(limit)
        self.areas, reached = assign_cells(gaps.missing, grid, limit)
        self.wanted = gaps.targets if reached is None else gaps.targets & Bitmap.pack(reached)
        self.ellipses = np.zeros(grid.shape, np.uint64) if anisotropic else None
        self.particles = _exposed(known, grid, options)
        if limit == math.inf:
            # Use the particles there are, and the directions that they span.
            self.min_neighbors = min(options.min_neighbors, known.count)
            self.rank = load_sweep(grid.shape, float).spanned_directions(known, grid.ndim)
        else:
            # The cap ends the search, and no chunk needs to know about the others.
            self.min_neighbors = min(options.min_neighbors, known.count + 1)
            self.rank = grid.ndim

    def fill(self, image: Array, order: int | None, bounds: Array) -> None:
        """Fill a (z, y, x, channel) image in place, clipped to bounds[0] and bounds[1]."""
        # With uneven spacing, float32 would often round a distance across a whole number.
        pending = self.wanted
        if image.dtype == np.float64 or max(self.spacing) == 1:
            if not self._sweep(image, pending, order, bounds):
                return
            pending &= Bitmap.pack(np.isnan(image[..., 0]))
        precise = as_float64(image)
        self._sweep(precise, pending, order, as_float64(bounds))
        np.copyto(image, precise, where=pending.unpack()[..., None])

    def _sweep(self, image: Array, wanted: Bitmap, order: int | None, bounds: Array) -> bool:
        sweep = load_sweep(image.shape, image.dtype)
        return sweep.fill_paper(self, wanted, image, order or 0, bounds[0], bounds[1], self.threads)


def _exposed(known: Bitmap, grid: Grid, options: Options) -> Bitmap:
    """Leave out the known pixels so deep among others that they are nobody's neighbour.

    Between such a pixel and any missing one lies a block of known, isotropic pixels that is
    enough to end the search a whole step earlier.
    """
    count = min(options.min_neighbors, known.count)
    block = max(2, math.ceil(count ** (1 / grid.ndim)))
    steps = grid.spacing[3 - grid.ndim :]
    depth = block if max(steps) == 1 else block * math.hypot(*steps) + 1
    radii = [math.ceil(depth / step) for step in grid.spacing]
    if options.method == "anisotropic":
        # Only a pixel whose whole window is known is sure to be isotropic.
        window = load_sweep(grid.shape, np.float64).ellipse_window
        radii = [radius + window for radius in radii]
    return known.near((~known).with_border(), radii)
