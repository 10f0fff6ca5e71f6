"""What the chunks of a Dask array share: the models, and a fill of a lattice of its pixels.

Deep in a gap, a chunk takes the lattice's values as samples. So a cloud that is wider than the
chunk gets the same level on both sides of a seam.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._inputs.values import known_range
from ..._native.bitmap import Bitmap
from ..._types import Array, Mask, Shape
from .channels import ChannelWindow, CubeFill, Estimate, learn_windows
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
    ranges: Array  # the lowest and the highest sample of each channel


def stride_of(grid: Grid) -> int:
    pixels = math.prod(grid.shape) / _LATTICE_PIXELS
    return max(_LEAST_STRIDE, math.ceil(pixels ** (1 / max(grid.ndim, 1))))


def channel_ranges(cube: Cube) -> Array:
    """Return the lowest and the highest sample of each filled channel, or NaN if it has none."""
    samples = map(cube.samples, range(cube.filled_count))
    return np.array([known_range(plane, (0, 1, 2)) for plane in samples]).T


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

    def store(channel: int, estimate: Estimate) -> None:
        np.copyto(planes[channel], estimate.values, "unsafe", where=cube.missing[channel])

    coarse_windows = learn_windows(draw(cube, row_count(len(planes))), filled_count, 1)
    fill = CubeFill(cube, cube.missing[:filled_count], replace(options, clip=True), finds_std=False)
    fill.run(coarse_windows, store)
    ranges = known_range(np.array([part.ranges for part in surveys]), (0, 1))
    return Overview(learn_windows(sample, filled_count, 1), lattice[:filled_count], stride, ranges)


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
