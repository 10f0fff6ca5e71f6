"""The paper's isotropic and anisotropic methods: from a mask to the particles' properties."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from ..._inputs.arrays import as_float64
from ..._inputs.gaps import Gaps
from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._native.bitmap import Bitmap
from ..._native.builds import built_axes, load_build
from ..._types import Array, Shape
from ..._voronoi.cells import assign_cells

if TYPE_CHECKING:
    from .sweep import Sweep

_DENSE = 0.15  # with a smaller share known, the short cuts for dense masks do not pay
_SMALL = 64 * 64


def load_sweep(shape: Shape, dtype: DTypeLike) -> Sweep:
    return load_build(__package__, "sweep", built_axes(shape), dtype)


def _max_support(limit: float) -> float:
    """Return the cap on h under `max_distance`, which leaves any pixel several neighbours."""
    return math.inf if limit == math.inf else math.floor(2 * min(limit, 1e15)) + 4


def paper_halo(grid: Grid, limit: float, step: float, is_anisotropic: bool) -> tuple[int, int]:
    """Return the halo in pixels of this size, and the period of the tiles."""
    sweep = load_sweep(grid.shape, np.float64)
    # A neighbour's area depends on the samples up to twice the limit from it.
    area, support = math.ceil(2 * limit / step), _max_support(limit) / step
    if not is_anisotropic:
        return math.ceil(support) + area, sweep.tile_period
    return math.ceil(sweep.ellipse_stretch * support) + max(
        area, sweep.ellipse_window
    ), sweep.tile_period


class PaperModel:
    """All that the weights depend on, for `neighbours.pxd`. The mask is (z, y, x)."""

    def __init__(self, gaps: Gaps, grid: Grid, options: Options, is_anisotropic: bool) -> None:
        known, sweep = gaps.known, load_sweep(grid.shape, np.float64)
        self.known, self.grid, self.options = known, grid, options
        self.kernel, self.spacing = options.kernel, grid.spacing
        self.limit = options.max_distance / grid.unit
        self.max_support = _max_support(self.limit)
        self.ellipses = np.zeros(grid.shape, sweep.ellipse_dtype) if is_anisotropic else None
        if self.limit == math.inf:
            # Use the particles there are, and the directions that they span.
            self.min_neighbors = min(options.min_neighbors, known.count)
            self.rank = sweep.spanned_directions(known, grid.ndim)
        else:
            # The cap ends the search, and no chunk needs to know about the others.
            self.min_neighbors = min(options.min_neighbors, known.count + 1)
            self.rank = grid.ndim

        # The areas of the Voronoi cells (3.1). Gaps that are not wanted add to areas too, but only
        # to those on their own shore.
        self.uncounted = gaps.ignored_gaps
        if self.uncounted and gaps.wanted.near(self.uncounted, [sweep.widest_close + 1] * 3).count:
            self.uncounted = None
        counted = gaps.wanted if self.uncounted else ~known
        self.areas, reached = assign_cells(known, counted, grid, self.limit)
        self.wanted = gaps.wanted if reached is None else gaps.wanted & reached

    @cached_property
    def particles(self) -> Bitmap:
        known = self.known
        is_quick = known.count < _DENSE * known.size or known.size <= _SMALL
        return known if is_quick else _exposed(self)

    def fill(self, image: Array, order: int | None, bounds: Array) -> None:
        """Fill a (z, y, x, channel) image in place, clipped to bounds[0] and bounds[1]."""
        pending, is_even = self.wanted, max(self.spacing) == 1
        is_dense = self.known.count >= _DENSE * self.known.size
        if is_even and is_dense and not order and self.rank == self.grid.ndim == 2:
            pending = self._fill_close(image, bounds)
        # With uneven spacing, float32 would often round a distance across a whole number.
        if image.dtype == np.float64 or is_even:
            pending = self._sweep(image, pending, order, bounds)
        if pending.count:
            precise = as_float64(image)
            self._sweep(precise, pending, order, as_float64(bounds))
            np.copyto(image, precise, where=pending.unpack()[..., None])

    def _fill_close(self, image: Array, bounds: Array) -> Bitmap:
        """Fill the pixels whose support is small, and return the others."""
        pending = Bitmap(self.wanted.shape, self.wanted.words.copy())
        sweep = load_sweep(image.shape, image.dtype)
        if self.ellipses is not None:
            near = self.known.near(pending, [sweep.widest_close - 1] * 3)
            sweep.shape_particles(self, near, self.grid.threads)
        sweep.fill_close(self, pending, image, bounds, self.grid.threads)
        return pending

    def _sweep(self, image: Array, wanted: Bitmap, order: int | None, bounds: Array) -> Bitmap:
        """Fill the wanted pixels, and return those for which float32 was not enough."""
        sweep, threads = load_sweep(image.shape, image.dtype), self.grid.threads
        if not (
            wanted.count
            and sweep.fill_paper(self, wanted, image, order or 0, bounds[0], bounds[1], threads)
        ):
            return Bitmap(wanted.shape)
        pending = wanted & Bitmap.pack(np.isnan(image[..., 0]))
        if self.uncounted is None:
            return pending
        self.uncounted = None
        self.areas, _ = assign_cells(self.known, ~self.known, self.grid, self.limit)
        return self._sweep(image, pending, order, bounds)


def _exposed(model: PaperModel) -> Bitmap:
    """Leave out the known pixels so deep among others that they are nobody's neighbour.

    Between such a pixel and any missing one lies a block of known, isotropic pixels that is
    enough to end the search a whole step earlier.
    """
    known, grid = model.known, model.grid
    count = min(model.options.min_neighbors, known.count)
    block = max(2, math.ceil(count ** (1 / grid.ndim)))
    steps = grid.spacing[3 - grid.ndim :]
    depth = block if max(steps) == 1 else block * math.hypot(*steps) + 1
    radii = [math.ceil(depth / step) for step in grid.spacing]
    if model.ellipses is not None:
        # Only a pixel whose whole window is known is sure to be isotropic.
        window = load_sweep(grid.shape, np.float64).ellipse_window
        radii = [radius + window for radius in radii]
    return known.near((~known).with_border(), radii)
