"""The default method, level by level, and how far a pixel's value depends on the input."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._inputs.arrays import as_float64
from .._inputs.grid import Grid
from .._inputs.options import Options
from .._native.bitmap import Bitmap
from .._native.builds import built_axes, load_build
from .._types import Array, Mask, Shape
from .._voronoi.cells import within_reach
from . import tuning
from .walks import walks

if TYPE_CHECKING:
    from .cascade import Cascade, Cells, Solver

# By the number of axes: the share of occupied cells below which a coarser level takes over, the
# neighbours of the last pass for each of `min_neighbors`, and the neighbours of a probe.
_LEAST_DENSITY = {1: 0.3, 2: 0.08, 3: 0.08}
_NEIGHBOURS = {1: 2.0, 2: 4.0, 3: 5.2}
_PROBED = {1: 9, 2: 16, 3: 26}
_SEARCH_RADIUS, _PILOT_RADIUS = 7, 4
_SITE_SHIFT, _LAST_SITE_SHIFT = 3, 2
# A level this small is the top one.
_SMALLEST_SIDE = 4
# Under `max_distance`, the top level is the first on which that spans no more cells than this.
_MOST_CELLS_IN_REACH = 5


class Pass(NamedTuple):
    share: float  # of the neighbours
    shift: int  # of the blocks, so that one pass's seams lie between the other's
    is_pilot: bool = False
    steers: bool = True
    remembers: bool = False


_PILOT = Pass(0.3, 0, is_pilot=True, steers=False)
_FINE_PASSES = (_PILOT, Pass(0.8, 1), Pass(1, 0, remembers=True))
_COARSE_PASSES = (_PILOT, Pass(1, 0))
_SIGNAL_PASSES = (Pass(1, 0, steers=False),)


def _passes(level: int, ndim: int) -> tuple[Pass, ...]:
    return _SIGNAL_PASSES if ndim == 1 else _FINE_PASSES if level < 2 else _COARSE_PASSES


def _load_cascade(shape: Shape, dtype: DTypeLike) -> Cascade:
    return load_build(__package__, "cascade", built_axes(shape), dtype)


def _last_level(limit: float) -> float:
    return max(1, np.ceil(np.log2(max(limit, 1) / _MOST_CELLS_IN_REACH)))


def _last_radius(limit: float, build: Cascade) -> int:
    """That of a search that finds a sample for each cell that the result depends on."""
    return math.ceil(limit / 2 ** _last_level(limit)) + 2 * build.parent_reach + 1


def steered_halo(options: Options, grid: Grid, limit: float, _step: float) -> tuple[int, int]:
    """How many pixels away the input can matter, and the period of the lattices."""
    build, last = _load_cascade(grid.shape, np.float32), int(_last_level(limit))
    halo = behind = 0
    for level in range(last + 1):
        steering = [build.tensor_window + 2 for step in _passes(level, grid.ndim) if step.steers]
        site = 2 ** (_LAST_SITE_SHIFT if level == last else _SITE_SHIFT)
        # Whether a cell is solved depends on the density round it, and on whether it is needed.
        planning = max(build.density_reach, math.ceil(limit / 2**level) + 2 * build.parent_reach)
        if level == last:
            planning = search = _last_radius(limit, build)
        else:
            search = (_PILOT_RADIUS if steering else _SEARCH_RADIUS) + 1 + 2 * build.parent_reach
        probing = sum(steering[1:]) + (build.pooled_sites + 1) // 2 * site - 1
        halo = max(halo, behind + (max(probing, sum(steering)) + planning << level))
        behind += sum(steering) + search << level
    return max(halo, behind), 2 ** (last + _LAST_SITE_SHIFT)


class SteeredModel:
    """What the default method needs of a (z, y, x) mask."""

    def __init__(self, missing: Mask, known: Bitmap, grid: Grid, options: Options) -> None:
        self.grid, self.options, self.known = grid, options, known
        self.limit = options.max_distance / grid.unit
        self.last_level = _last_level(self.limit)
        self.wanted = ~known
        if self.limit < math.inf:
            self.wanted = Bitmap.pack(within_reach(missing, grid, self.limit))

    def fill(self, image: Array, order: int | None, bounds: Array) -> None:
        """Fill a (z, y, x, channel) image in place, clipped to bounds[0] and bounds[1].

        Order 1 leaves NaN where the samples nearby determine no plane.
        """
        # An undamped plane may rest on a few close samples and reach far beyond them.
        work = as_float64(image) if order == 1 else image
        build, kernel = _load_cascade(work.shape, work.dtype), self.options.kernel
        solver = build.Solver(
            tuning.TUNING, kernel, *tuning.PROFILES[kernel], order, self.grid.ndim, self.grid.spacing
        )
        cells = build.Cells.of_image(work, self.known, self.wanted, self.grid.threads)
        self._fill_level(build, solver, cells, 0, order)
        cells.clip(bounds.astype(work.dtype))
        if work is not image:
            with np.errstate(over="ignore"):
                np.copyto(image, work, casting="same_kind")

    def _fill_level(
        self, build: Cascade, solver: Solver, cells: Cells, level: int, order: int | None
    ) -> None:
        grid, ndim = self.grid, self.grid.ndim
        sides = [((size - 1) >> level) + 1 for size in grid.shape[3 - ndim :]]
        is_last = level == self.last_level
        is_top = is_last or max(sides) <= _SMALLEST_SIDE
        solves, upsamples = cells.plan(0 if is_top else _LEAST_DENSITY[ndim])

        axes = built_axes(grid.shape)
        radius = _last_radius(self.limit, build) if is_last else _SEARCH_RADIUS
        usual = walks(axes, grid.spacing, _SEARCH_RADIUS, True)
        if upsamples:
            parent = cells.merged()
            self._fill_level(build, solver, parent, level + 1, order)
        if solves:
            cells.mark_sources(max(radius, _SEARCH_RADIUS))
            solver.probe(cells, usual, _PROBED[ndim], _LAST_SITE_SHIFT if is_last else _SITE_SHIFT)
        if upsamples:
            pull = tuning.TUNING["pull"] / (2.5 if ndim == 3 else 1)
            cells.upsample(parent, order != 0, pull if level == 0 and order != 0 else 0)
        if not solves:
            return
        neighbours = max(_NEIGHBOURS[ndim] * self.options.min_neighbors, ndim + 2)
        for step in _passes(level, ndim):
            if is_last:
                table = walks(axes, grid.spacing, radius, False)
            else:
                table = walks(axes, grid.spacing, _PILOT_RADIUS, False) if step.is_pilot else usual
            memory = tuning.TUNING["memory"] * step.remembers
            count = math.ceil(step.share * neighbours)
            solver.solve(cells, table, count, step.shift, step.is_pilot, step.steers, memory)
