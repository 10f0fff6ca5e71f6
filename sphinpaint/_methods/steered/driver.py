"""The default method, level by level."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..._inputs.gaps import Gaps
from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._inputs.values import blank
from ..._native.bitmap import Bitmap
from ..._native.builds import built_axes, load_build
from ..._native.turning import turned
from ..._types import Array, Shape
from ..._voronoi.cells import within_reach
from . import parameters, schedule
from .schedule import Stage
from .search_offsets import search_offsets
from .sides import Sides, between_slices, sides_of_pixels

if TYPE_CHECKING:
    from .cascade import Cascade, PyramidLevel


def _load_cascade(shape: Shape, dtype: DTypeLike) -> Cascade:
    return load_build(__package__, "cascade", built_axes(shape), dtype)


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

    def fill(
        self, image: Array, order: int | None, bounds: Array, deviations: Array | None = None
    ) -> None:
        """Fill a (z, y, x, channel) image in place, clipped to bounds[0] and bounds[1].

        Order 1 leaves NaN where the samples nearby determine no plane. If there is an array for
        the deviations, the filled pixels get theirs.
        """
        sides, axis = sides_of_pixels(self.grid.shape, self.grid.spacing)
        between = between_slices(self.known, self.wanted, self.grid.spacing)
        self._fill(image, deviations, self.wanted, sides, axis, order, bounds)
        if between is not None:
            # Coarse levels would blur a missing slice, so it takes the next slices' own pixels.
            across = image.copy()
            blank(across, ~self.known)
            sides = Sides(self.grid.shape, self.grid.spacing, halves_all=True)
            self._fill(across, None, between, sides, 2, order, bounds)
            np.copyto(image, across, where=between.unpack()[..., None])
        if self.surroundings:
            blank(image, self.surroundings)

    def _fill(
        self, image: Array, deviations: Array | None, pixels: Bitmap, sides: Sides, axis: int,
        order: int | None, bounds: Array,
    ) -> None:  # fmt: skip
        """Fill some pixels on a pyramid with these sides, whose rows run along this axis."""
        # An undamped plane may rest on a few close samples and reach far beyond them.
        dtype = np.dtype(np.float64) if order == 1 else image.dtype
        work, stds, guide = (self._turned(a, axis, dtype) for a in (image, deviations, self.guide))
        known, wanted = self.known, pixels
        if axis != 2:
            known, wanted = (
                Bitmap.pack(self._turned(cells.unpack(), axis, bool)) for cells in (known, wanted)
            )
        pyramid = PyramidFill(
            self.grid, self.options, dtype, order, guide is not None, stds is not None
        )
        cells = pyramid.build.PyramidLevel.of_image(
            work, stds, guide, known, wanted, sides, self.grid.threads
        )
        pyramid.fill(cells, sides)
        cells.clip(bounds.astype(dtype))
        for result, found in (image, work), (deviations, stds):
            if result is None or found is result:
                continue
            with np.errstate(invalid="ignore", over="ignore"):
                found = found.astype(result.dtype, copy=False)
            if axis == 2:
                result[...] = found
            else:
                turned(found, axis, self.grid.threads, out=result)

    def _turned(self, array: Array | None, axis: int, dtype: DTypeLike) -> Any:
        """Swap an axis with x, in a copy of this dtype. Return the array if it is that."""
        if array is None or (axis == 2 and array.dtype == dtype):
            return array
        with np.errstate(invalid="ignore"):  # signalling NaNs under the mask
            array = array.astype(dtype, copy=False)
        return array if axis == 2 else turned(array, axis, self.grid.threads)


def fill_planes(
    planes: Array, gaps: Gaps, bounds: Array, grid: Grid, options: Options, threads: int
) -> None:
    """Fill each of some planes in place, within its own bounds. They have one grid, of squares."""
    sides = sides_of_pixels(grid.shape, grid.spacing)[0]
    pyramid = PyramidFill(grid, options, planes.dtype, None, False, False)
    cells = pyramid.build.PyramidLevel.of_image(planes, None, None, *gaps, sides, threads)
    pyramid.fill(cells, sides)
    cells.clip(bounds)


class Level(NamedTuple):
    cells: PyramidLevel
    sides: Sides
    stage: Stage
    kinds: int  # a bit for each kind of tile that it solves


class PyramidFill:
    """One fill, from the coarsest level that it needs down to that of the grid's own cells."""

    def __init__(
        self,
        grid: Grid,
        options: Options,
        dtype: DTypeLike,
        order: int | None,
        is_guided: bool,
        finds_std: bool,
    ) -> None:
        self.ndim, self.axes = grid.ndim, built_axes(grid.shape)
        self.order, self.is_guided, self.finds_std = order, is_guided, finds_std
        self.limit = options.max_distance / grid.unit
        self.fitted = parameters.PARAMETERS["fitted"]
        # A guide would bend the planes of order 1 between the levels.
        self.sharpness = self.fitted["sharpness"] if is_guided and order != 1 else 0
        self.build, kernel = _load_cascade(grid.shape, dtype), options.kernel
        self.neighbours = schedule.neighbours(self.ndim, options.min_neighbors)
        constants = parameters.packed(self.ndim, np.dtype(dtype))
        self.solver = self.build.Solver(
            constants, kernel, parameters.PROFILES[kernel], order, self.ndim
        )

    def fill(self, cells: PyramidLevel, sides: Sides) -> None:
        levels = self._planned(cells, sides)
        for child, level in pairwise(levels):
            level.cells.merge(child.cells)
        parent = None
        while levels:
            parent = self._filled(levels.pop(), parent, len(levels))

    def _planned(self, cells: PyramidLevel, sides: Sides, number: int = 0) -> list[Level]:
        """Plan a level and those above it that it needs. They have no values yet."""
        stage = schedule.stage(number, self.ndim, self.limit, self.build, bool(self.sharpness))
        is_small = max(sides.shape) <= schedule.SMALLEST_SIDE and not any(sides.is_thick)
        is_top = stage.is_last or is_small
        kinds, needs_parent = cells.plan(schedule.DENSITIES[self.ndim], stage.depth, is_top)
        above = []
        if needs_parent:
            above = self._planned(cells.coarsen(sides.coarser), sides.coarser, number + 1)
        if number:
            is_everywhere = is_top or self._needs_roughness(number)
            cells.choose_merged(above[0].cells if above else None, is_everywhere)
        return [Level(cells, sides, stage, kinds), *above]

    def _needs_roughness(self, number: int) -> bool:
        return self.finds_std and number >= schedule.WIDE_LEVEL

    def _filled(self, level: Level, parent: PyramidLevel | None, number: int) -> PyramidLevel:
        cells, sides, stage, kinds = level
        # A level that is one cell thin has lost the slope across it, which order 1 must keep.
        if parent is not None and self.order == 1 and min(sides.halved_sizes(self.ndim)) <= 2:
            parent.blank()
        if kinds:
            cells.mark_samples(stage.radius)
            table = self._offsets(sides, schedule.SEARCH_RADIUS, is_round=True)
            self.solver.probe(cells, parent, table, stage.probed, stage.site_shift)
        if self.finds_std:
            self._find_deviations(level, parent, number)
        if parent is not None:
            self._upsample(cells, parent)
            parent.release()
        for step in stage.passes:
            self._solve(cells, sides, kinds, stage, step)
        if kinds & self.build.shallow and (number, self.ndim, self.order) == (0, 2, None):
            self.solver.fit_stencils(cells, len(stage.relaxation_steps))
        self._relax(cells, sides, stage, number)
        return cells

    def _find_deviations(self, level: Level, parent: PyramidLevel | None, number: int) -> None:
        cells, sides, stage, present = level
        if present and self._needs_roughness(number):
            self.solver.measure_roughness(cells)
        table = self._offsets(sides, stage.radius, is_round=not stage.is_last)
        for kinds, count in schedule.deviation_groups(self.ndim, self.build):
            if kinds & present:
                self.solver.find_deviations(cells, table, kinds, count)
        if parent is not None:
            sharpness = self.fitted["sharpness"] if self.is_guided else 0
            cells.upsample(parent, False, sharpness, schedule.PARENT_WEIGHTS, True)

    def _upsample(self, cells: PyramidLevel, parent: PyramidLevel) -> None:
        # Order 0 must stay within its samples' range, so it takes only steps that average.
        is_cubic = self.order != 0
        cells.upsample(parent, is_cubic, self.sharpness, schedule.PARENT_WEIGHTS, False)

    def _relax(self, cells: PyramidLevel, sides: Sides, stage: Stage, level: int) -> None:
        # Above level 0, relaxation reads means that lie off their cells' centres, and bends planes.
        if stage.relaxation_steps and (self.order is None or (self.order == 1 and level == 0)):
            cells.relax(sides.laplacian_weights, stage.relaxation_steps, self.sharpness)

    def _solve(
        self, cells: PyramidLevel, sides: Sides, present: int, stage: Stage, step: schedule.Pass
    ) -> None:
        groups = [(kinds, share) for kinds, share in step.shares if kinds & present]
        if not groups:
            return
        if not step.is_pilot:
            self.solver.measure(cells, sum(kinds for kinds, _ in groups))
        if step.is_pilot and not stage.is_last:
            table = self._offsets(sides, schedule.PILOT_RADIUS, is_round=False)
        else:
            table = self._offsets(sides, stage.radius, is_round=not stage.is_last)
        for kinds, share in groups:
            count = math.ceil(share * self.neighbours)
            self.solver.solve(
                cells, table, kinds, count, step.shift, step.is_pilot, step.keeps_draft
            )

    def _offsets(self, sides: Sides, radius: int, is_round: bool) -> Array:
        return search_offsets(self.axes, sides.spacing, radius, is_round)
