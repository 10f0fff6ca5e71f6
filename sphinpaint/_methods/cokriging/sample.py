"""A cube of channels, and the few thousand of its pixels that the covariances are learnt from."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._inputs.grid import Grid
from ..._types import Array, Mask

MOST_CHANNELS = 128  # in one joint problem, as in combination.pxd
_LAG = 2  # in pixels; adjacent ones would show more of each channel's own noise
_GROWTH = 0.35  # differences typically grow as this power of the distance
_ENTRIES, _FEWEST_ROWS, _MOST_ROWS = 120_000, 2500, 20_000
_GOLDEN = (math.sqrt(5) - 1) / 2


class Cube(NamedTuple):
    planes: list[Array]  # each is (z, y, x); the image's channels, and then the guide's
    missing: Mask  # by plane
    filled_count: int  # of the image's channels
    grid: Grid

    def samples(self, channel: int) -> Array:
        """Return a copy of a plane, with NaN in its gaps."""
        return np.where(self.missing[channel], np.nan, self.planes[channel])


class Sample(NamedTuple):
    """Rows of all the channels, in float64, with NaN in the gaps."""

    values: Array
    starts: Array  # these two are the ends of short steps
    stops: Array
    growths: Array  # by step: how many times larger it is than one between adjacent pixels


def unseen_pixels(missing: Mask) -> Mask:
    """Flag the pixels that no channel knows."""
    return np.asarray(missing.all(axis=0))


def row_count(channels: int) -> int:
    return min(max(_ENTRIES // channels, _FEWEST_ROWS), _MOST_ROWS)


def draw(cube: Cube, count: int) -> Sample:
    """Draw up to this many pixels that some channel knows, and twice as many steps from them."""
    grid, is_seen = cube.grid, ~unseen_pixels(cube.missing)
    pixels = _spread(np.flatnonzero(is_seen), count)
    # Along a far coarser axis, neighbours say little about those along the others.
    axes = [a for a in range(3) if grid.shape[a] > _LAG and grid.spacing[a] <= 2]
    starts, stops, growths = [pixels[:0]], [pixels[:0]], [np.empty(0)]
    for axis in axes:
        before = (slice(None),) * axis + (slice(None, -_LAG),)
        is_start = np.zeros_like(is_seen)
        is_start[before] = is_seen[before] & np.roll(is_seen, -_LAG, axis)[before]
        starts.append(_spread(np.flatnonzero(is_start), 2 * count // len(axes), axis + 1))
        stops.append(starts[-1] + _LAG * math.prod(grid.shape[axis + 1 :]))
        growths.append(np.full(len(starts[-1]), (_LAG * grid.spacing[axis]) ** _GROWTH))
    places = np.concatenate([pixels, *starts, *stops])
    rows = np.array([plane.take(places) for plane in cube.planes], float)
    rows[cube.missing.reshape(len(rows), -1).take(places, axis=1)] = np.nan
    values, ends = rows[:, : len(pixels)].T, rows[:, len(pixels) :].T
    return Sample(values, ends[: len(ends) // 2], ends[len(ends) // 2 :], np.concatenate(growths))


def _spread(pixels: Array, count: int, seed: int = 0) -> Array:
    """Choose one pixel from each of `count` equal runs, at places that line up with no pattern."""
    if len(pixels) <= count:
        return pixels
    runs = np.arange(count)
    return pixels[((runs + (runs * _GOLDEN + seed / 4) % 1) * (len(pixels) / count)).astype(int)]
