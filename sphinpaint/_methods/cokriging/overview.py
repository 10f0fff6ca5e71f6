"""What the chunks of a Dask array share: the models, and a fill of a lattice of its pixels.

Deep in a gap, a chunk takes the lattice's values as samples. So a cloud that is wider than the
chunk gets the same level on both sides of a seam.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._inputs.values import known_range, loose_range
from ..._native.bitmap import Bitmap
from ..._types import Array, Mask, Shape
from . import dates
from .channels import ChannelWindow, CubeFill, Estimate, learn_windows, threads_for
from .covariance import WILD, units_of
from .sample import Cube, Sample, draw, row_count

_LEAST_STRIDE, _LATTICE_PIXELS = 8, 2**18
_DEEP = 2  # in strides; nearer to its own samples, a chunk knows better than the lattice


class Survey(NamedTuple):
    """What one chunk adds to the overview."""

    sample: Sample
    lattice: Array  # its own part, by channel
    place: tuple[slice, ...]  # of that part
    ranges: Array


class Overview(NamedTuple):
    windows: list[ChannelWindow]
    lattice: Array
    stride: int
    ranges: Array  # the lowest and the highest value of each channel
    times: Array | None
    shares_of_time: Array
    has_land: bool


def stride_of(grid: Grid) -> int:
    pixels = math.prod(grid.shape) / _LATTICE_PIXELS
    return max(_LEAST_STRIDE, math.ceil(pixels ** (1 / max(grid.ndim, 1))))


def channel_ranges(cube: Cube) -> Array:
    """Return the lowest and the highest sample of each filled channel, or NaN if it has none."""
    samples = map(cube.samples, range(cube.filled_count))
    return np.array([known_range(plane, (0, 1, 2)) for plane in samples]).T


def bounds_of(ranges: Array, sample: Sample, options: Options) -> Array:
    """Widen the channels' ranges, if covariates may restore a peak."""
    if (
        not options.restores_peaks
        or sample.values.shape[1] == ranges.shape[1]
        or not sample.values.size
    ):
        return ranges
    loose = loose_range(sample.values[:, : ranges.shape[1]], keeps_sign=False)
    return np.where(np.isfinite(loose), ranges, loose)


def cokriged(cube: Cube, options: Options) -> Array:
    """Return the image's planes with all their gaps filled, within their ranges."""
    filled, ranges = (
        np.array([cube.samples(c) for c in range(cube.filled_count)]),
        channel_ranges(cube),
    )

    def store(channel: int, estimate: Estimate) -> None:
        found = estimate.values.clip(*ranges[:, channel])
        np.copyto(filled[channel], found, "unsafe", where=cube.missing[channel])

    windows = learn_windows(
        draw(cube, row_count(len(cube.planes))), cube.filled_count, threads_for(cube)
    )
    wanted = cube.missing[: cube.filled_count]
    CubeFill(cube, wanted, replace(options, clip=True), finds_std=False).run(windows, store)
    return filled


def shares_of_time(cube: Cube, times: Array | None, options: Options) -> Array:
    if times is None or options.dates is None:
        return np.empty(0)
    cokrige = partial(cokriged, options=options) if options.dates.is_tried else None
    return dates.shares_of_time(cube, times, cokrige)


def _on_lattice(origin: Shape, shape: Shape, stride: int) -> tuple[tuple[slice, ...], ...]:
    """Index a chunk's points of the lattice: in the chunk, and in the lattice."""
    spans = zip(origin, shape, strict=True)
    return (
        tuple(slice(-start % stride, None, stride) for start in origin),
        tuple(slice(-(-start // stride), -(-(start + size) // stride)) for start, size in spans),
    )


def survey(cube: Cube, origin: Shape, whole: Grid) -> Survey:
    share = math.prod(cube.grid.shape) / math.prod(whole.shape)
    own, place = _on_lattice(origin, cube.grid.shape, stride_of(whole))
    # Twice the rows make up for chunks in which little is known.
    sample = draw(cube, math.ceil(2 * share * row_count(len(cube.planes))))
    lattice = [
        np.where(gaps[own], np.nan, plane[own]) for plane, gaps in zip(*cube[:2], strict=True)
    ]
    for points, plane, gaps in zip(lattice, *cube[:2], strict=True):
        if points.size and np.isnan(points).all() and not gaps.all():
            # A channel's few samples may all lie between the lattice's points.
            pixel = np.unravel_index(gaps.argmin(), gaps.shape)
            nearest = np.minimum(np.array(pixel) // stride_of(whole), np.array(points.shape) - 1)
            points[*nearest] = plane[pixel]
    return Survey(sample, np.array(lattice), place, channel_ranges(cube))


def overview_of(surveys: Sequence[Survey], whole: Grid, options: Options) -> Overview:
    stride, filled_count = stride_of(whole), surveys[0].ranges.shape[1]
    grid = whole.resized(tuple(-(-size // stride) for size in whole.shape))
    lattice = np.empty((len(surveys[0].lattice), *grid.shape), surveys[0].lattice.dtype)
    for part in surveys:
        lattice[:, *part.place] = part.lattice
    sample = Sample(*map(np.concatenate, zip(*(part.sample for part in surveys), strict=True)))
    # On the lattice, a wild value would stand for all the pixels round it.
    for points, centre, scale in zip(lattice, *units_of(sample.values), strict=True):
        with np.errstate(over="ignore"):
            points[np.abs(points - centre) > (WILD * scale or np.inf)] = np.nan
    # The lattice may have lost an axis, and a grid has those of length 1 first.
    grid = Grid.checked(grid.shape, grid.spacing, 1)
    planes = lattice.reshape(len(lattice), *grid.shape)
    cube = Cube(list(planes), np.isnan(planes), filled_count, grid)
    times, filled = dates.times_of(cube, options.dates), cokriged(cube, options)
    ranges = known_range(np.array([part.ranges for part in surveys]), (0, 1))
    return Overview(
        learn_windows(sample, filled_count, 1),
        filled.reshape(lattice[:filled_count].shape),
        stride,
        bounds_of(ranges, sample, options),
        times,
        shares_of_time(cube, times, options),
        dates.has_land(cube.missing[:filled_count]),
    )


def with_lattice(cube: Cube, overview: Overview, origin: Shape, is_in_reach: Mask) -> Cube:
    """Give a chunk the lattice's values as samples, wherever it has none of its own nearby."""
    own, place = _on_lattice(origin, cube.grid.shape, overview.stride)
    planes, missing = list(cube.planes), cube.missing.copy()
    for channel, values in enumerate(overview.lattice[:, *place]):
        gaps = Bitmap.pack(missing[channel])
        is_deep = (gaps & ~gaps.near(~gaps, [_DEEP * overview.stride] * 3)).unpack()[own]
        if (is_taken := is_deep & is_in_reach[own] & np.isfinite(values)).any():
            planes[channel] = planes[channel].copy()
            planes[channel][own][is_taken] = values[is_taken]
            missing[channel][own][is_taken] = False
    return cube._replace(planes=planes, missing=missing)
