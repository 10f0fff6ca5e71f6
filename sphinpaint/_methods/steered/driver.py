"""The default method, level by level."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from ..._inputs.arrays import as_float64
from ..._inputs.gaps import Gaps
from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._inputs.values import blank
from ..._native.builds import built_axes, load_build
from ..._types import Array, Shape
from ..._voronoi.cells import within_reach
from . import parameters, schedule
from .packing import pack
from .schedule import Stage
from .search_offsets import search_offsets

if TYPE_CHECKING:
    from .cascade import Cascade, PyramidLevel


def _load_cascade(shape: Shape, dtype: DTypeLike) -> Cascade:
    return load_build(__package__, "cascade", built_axes(shape), dtype)


def _axis_weights(grid: Grid) -> list[float]:
    """Return each axis's share of the Laplacian."""
    axes = zip(grid.shape, grid.spacing, strict=True)
    weights = [1 / step**2 if size > 1 else 0 for size, step in axes]
    return [weight / sum(weights) for weight in weights]


def steered_halo(grid: Grid, limit: float) -> tuple[int, int]:
    """Return how many pixels away the input can matter, and the period of the lattices."""
    return schedule.halo(grid.ndim, limit, _load_cascade(grid.shape, np.float32))


class SteeredFill:
    """What the default method needs of a (z, y, x) mask."""

    def __init__(self, gaps: Gaps, grid: Grid, options: Options, guide: Array | None) -> None:
        self.grid, self.options, self.known, self.guide = grid, options, gaps.known, guide
        self.limit = options.max_distance / grid.unit
        self.wanted, self.surroundings = gaps.wanted, None
        if gaps.ignored_gaps:
            self.wanted = (~gaps.known).near(gaps.wanted, [schedule.SURROUNDINGS] * 3)
            self.surroundings = self.wanted & ~gaps.wanted
        if self.limit < math.inf:
            self.wanted = within_reach(gaps.known, self.wanted, grid, self.limit)

    def fill(self, image: Array, order: int | None, bounds: Array) -> None:
        """Fill a (z, y, x, channel) image in place, clipped to bounds[0] and bounds[1].

        Order 1 leaves NaN where the samples nearby determine no plane.
        """
        # An undamped plane may rest on a few close samples and reach far beyond them.
        work = as_float64(image) if order == 1 else image
        pyramid = PyramidFill(self.grid, self.options, work.dtype, order, self.guide is not None)
        guide = None if self.guide is None else self.guide.astype(work.dtype, copy=False)
        cells = pyramid.build.PyramidLevel.of_image(
            work, guide, self.known, self.wanted, self.grid.threads
        )
        pyramid.fill(cells, 0)
        cells.clip(bounds.astype(work.dtype))
        if self.surroundings:
            blank(work, self.surroundings)
        if work is not image:
            with np.errstate(over="ignore"):
                np.copyto(image, work, casting="same_kind")


class PyramidFill:
    """One fill, from the coarsest level that it needs down to that of the grid's own cells."""

    def __init__(
        self,
        grid: Grid,
        options: Options,
        dtype: DTypeLike,
        order: int | None = None,
        is_guided: bool = False,
    ) -> None:
        self.grid, self.finds_std = grid, options.finds_std
        self.limit = options.max_distance / grid.unit
        self.order = 0 if self.finds_std else order  # deviations must only be averaged
        self.fitted = parameters.PARAMETERS["fitted"]
        # A guide would bend the planes of order 1 between the levels.
        self.sharpness = self.fitted["sharpness"] if is_guided and order != 1 else 0
        self.build, kernel = _load_cascade(grid.shape, dtype), options.kernel
        self.neighbours = schedule.neighbours(self.grid.ndim, options.min_neighbors)
        self.solver = self.build.Solver(
            pack(parameters.PARAMETERS, self.grid.ndim, dtype),
            kernel,
            parameters.PROFILES[kernel],
            order,
            self.grid.ndim,
            self.grid.spacing,
            self.finds_std,
        )

    def fill(self, cells: PyramidLevel, level: int, child: PyramidLevel | None = None) -> None:
        grid = self.grid
        stage = schedule.stage(level, grid.ndim, self.limit, self.build, bool(self.sharpness))
        sides = [((size - 1) >> level) + 1 for size in grid.shape[3 - grid.ndim :]]
        is_top = stage.is_last or max(sides) <= schedule.SMALLEST_SIDE
        # No pseudo-samples help with a deviation, so on every level it needs enough real ones.
        needs_density = not is_top and (level == 0 or self.finds_std)
        least = schedule.LEAST_DENSITY[grid.ndim] if needs_density else 0
        solid = schedule.SOLID[grid.ndim]
        kinds, has_others = cells.plan(
            least, schedule.SPARSE, schedule.THIN, solid, stage.shore, is_top
        )
        if child is not None:
            cells.merge(child, is_everywhere=has_others or is_top)

        parent = cells.coarsen() if has_others else None
        # A level that is one cell thin has lost the slope across it, which order 1 must keep.
        if parent is not None and not (self.order == 1 and min(sides) <= 2):
            self.fill(parent, level + 1, cells)
        elif parent is not None:
            parent.merge(cells, is_everywhere=True)
            parent.blank()
        if kinds:
            cells.mark_samples(stage.radius)
            table = self._offsets(schedule.SEARCH_RADIUS, is_round=True)
            self.solver.probe(cells, parent, table, stage.probed, stage.site_shift)
        if self.finds_std:  # before upsampling, whose pseudo-samples would hide the gaps
            self._solve(cells, kinds, stage, schedule.deviation_pass(self.build))
        if parent is not None:
            self._upsample(cells, parent, level)
            del parent
        if self.finds_std:
            return
        for step in stage.passes:
            self._solve(cells, kinds, stage, step)
        if kinds & self.build.shallow and (level, grid.ndim, self.order) == (0, 2, None):
            self.solver.fit_stencils(cells, len(stage.relaxation_steps))
        self._relax(cells, stage, level)

    def _upsample(self, cells: PyramidLevel, parent: PyramidLevel, level: int) -> None:
        # Order 0 must stay within its samples' range, so it takes only steps that average.
        gain = self.fitted["residual_gain"] if level == 0 and self.order != 0 else 0
        cells.upsample(parent, self.order != 0, gain, self.sharpness, schedule.PARENT_WEIGHTS)

    def _relax(self, cells: PyramidLevel, stage: Stage, level: int) -> None:
        # Above level 0, relaxation reads means that lie off their cells' centres, and bends planes.
        if stage.relaxation_steps and (self.order is None or (self.order == 1 and level == 0)):
            cells.relax(_axis_weights(self.grid), stage.relaxation_steps, self.sharpness)

    def _solve(self, cells: PyramidLevel, present: int, stage: Stage, step: schedule.Pass) -> None:
        groups = [(kinds, share) for kinds, share in step.shares if kinds & present]
        if groups and step.steers:
            self.solver.measure(cells, sum(kinds for kinds, _ in groups))
        if stage.is_last:
            table = self._offsets(stage.radius, is_round=False)
        elif step.is_pilot:
            table = self._offsets(schedule.PILOT_RADIUS, is_round=False)
        else:
            table = self._offsets(stage.radius, is_round=True)
        for kinds, share in groups:
            count = math.ceil(share * self.neighbours)
            self.solver.solve(
                cells, table, kinds, count, step.shift, step.is_pilot, step.keeps_draft
            )

    def _offsets(self, radius: int, is_round: bool) -> Array:
        return search_offsets(built_axes(self.grid.shape), self.grid.spacing, radius, is_round)
