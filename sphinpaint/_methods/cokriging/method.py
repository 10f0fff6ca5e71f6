"""`method="cokriging"` as an entry in the table of methods."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._inputs.arrays import nothing_known
from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._native.bitmap import Bitmap
from ..._types import Array, Mask, Shape
from ..._voronoi.cells import within_reach
from ..method import Frame, Halo, LearningMethod
from ..rims import fill_past_rims
from ..steered_method import STEERED
from . import dates, overview
from .channels import WINDOW, CubeFill, Estimate, learn_windows, threads_for
from .deviations import calibration
from .sample import MOST_CHANNELS, Cube, draw, row_count, unseen_pixels

_STRIDES_IN_HALO, _PERIOD = 4, 32
MOST_COVARIATES = MOST_CHANNELS - WINDOW - 1


class Cokriging(LearningMethod):
    name = "cokriging"
    accepts = frozenset({"guide", "return_std", "chunks"})
    most_neighbors = STEERED.most_neighbors
    has_lattice = kriges = mixes_channels = True

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        reach = 0 if limit == math.inf else math.ceil(limit / step)
        return Halo(_STRIDES_IN_HALO * overview.stride_of(grid) + reach, _PERIOD)

    def survey(self, frame: Frame, origin: Shape, whole: Grid) -> Any:
        return overview.survey(_cube_of(frame), origin, whole)

    def learn(self, surveys: Sequence[Any], whole: Grid, options: Options) -> Any:
        return overview.overview_of(surveys, whole, options)

    def fill(self, frame: Frame, options: Options) -> Array:
        gaps = np.moveaxis(frame.gaps, -1, 0)
        unseen = unseen_pixels(gaps)
        is_shared = np.count_nonzero(unseen) * len(gaps) == np.count_nonzero(gaps)
        wanted = frame.wanted if is_shared else frame.wanted & ~unseen[..., None]
        return fill_past_rims(_fill_cube, frame, wanted, options)


def _fill_cube(frame: Frame, options: Options) -> Array:
    cube = _cube_of(frame)
    is_alike = all(np.array_equal(gaps, cube.missing[0]) for gaps in cube.missing[1:])
    if is_alike and options.learnt is None and "guide" not in frame.extras:
        part = frame.of_part((), frame.grid)
        STEERED.fill(part, options)
        for result, found in zip(frame.results, part.results, strict=True):
            result[...] = found
        return frame.values
    planes = np.moveaxis(frame.values, -1, 0)
    wanted = np.broadcast_to(np.ascontiguousarray(np.moveaxis(frame.wanted, -1, 0)), planes.shape)
    times = options.learnt[0].times if options.learnt else dates.times_of(cube, options.dates)
    is_empty = cube.missing[: cube.filled_count].all(axis=(1, 2, 3))
    may_be_empty = not options.raise_if_no_samples or (times is not None and not is_empty.all())
    if not may_be_empty and (unfilled := is_empty & wanted.any(axis=(1, 2, 3))).any():
        raise nothing_known(None if is_empty.all() else int(unfilled.argmax()), can_pass=True)
    is_in_reach = _in_reach(cube, options.max_distance)
    np.copyto(planes, np.nan, where=wanted)
    if not is_in_reach.all():
        wanted = wanted & is_in_reach

    if options.learnt is None:
        sample = draw(cube, row_count(len(cube.planes)))
        windows = learn_windows(sample, cube.filled_count, threads_for(cube))
        ranges = overview.bounds_of(overview.channel_ranges(cube), sample, options)
        shares = overview.shares_of_time(cube, times, options)
    else:
        whole, origin = options.learnt
        cube = overview.with_lattice(cube, whole, origin, is_in_reach)
        windows, ranges, shares = whole.windows, whole.ranges, whole.shares_of_time
    stds = frame.deviations
    factor = 1 if stds is None else calibration(cube, windows, replace(options, clip=False))

    def store(channel: int, estimate: Estimate) -> None:
        found, deviations = estimate
        if options.clip:
            np.clip(found, *ranges[:, channel], out=found)
        np.copyto(planes[channel], found, "unsafe", where=wanted[channel])
        if stds is not None and deviations is not None:
            np.copyto(stds[..., channel], factor * deviations, "unsafe", where=wanted[channel])

    CubeFill(cube, wanted, options, stds is not None).run(windows, store)
    if times is not None:
        if frame.hidden is not None:  # what lies under the mask is no sample in time either
            planes = np.where(cube.missing[: len(planes)] & ~wanted, np.nan, planes)
        dates.blend_in_time(frame, planes, wanted, times, shares)
    return frame.values


def _cube_of(frame: Frame) -> Cube:
    planes = [np.ascontiguousarray(plane) for plane in np.moveaxis(frame.values, -1, 0)]
    missing = np.empty((len(planes), *frame.grid.shape), bool)
    missing[...] = np.moveaxis(frame.missing(), -1, 0)
    if (guide := frame.extras.get("guide")) is None:
        return Cube(planes, missing, len(planes), frame.grid)
    if guide.shape[3] > MOST_COVARIATES:
        raise ValueError(
            f"guide has {guide.shape[3]} channels, and cokriging takes fewer than "
            f"{MOST_COVARIATES + 1}; keep the most telling ones"
        )
    floats = np.moveaxis(guide, -1, 0).astype(np.result_type(guide.dtype, np.float32), order="C")
    covariates = np.ma.filled(floats, np.nan)
    missing = np.concatenate([missing, ~np.isfinite(covariates)])
    return Cube([*planes, *covariates], missing, len(planes), frame.grid)


def _in_reach(cube: Cube, max_distance: float) -> Mask:
    """Flag the pixels within this distance of one that any of the image's channels knows."""
    if max_distance == math.inf:
        return np.ones(cube.grid.shape, bool)
    unseen = Bitmap.pack(unseen_pixels(cube.missing[: cube.filled_count]))
    if unseen.count in (0, unseen.size):
        return (~unseen).unpack()
    reached = within_reach(~unseen, unseen, cube.grid, max_distance / cube.grid.unit)
    return (~(unseen & ~reached)).unpack()


COKRIGING = Cokriging()
