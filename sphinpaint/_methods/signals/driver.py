"""The default method along one axis, where each gap has two shores and needs no pyramid."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._native.builds import load_build
from ..._types import Array, Mask
from ..steered import parameters, schedule
from ..steered.packing import pack

if TYPE_CHECKING:
    from .intervals import Intervals

# Neighbours lie at least this share of a gap's width apart, or noise would hide the slope.
_SPREAD = 1 / 8


class Points(NamedTuple):
    positions: Array  # ascending
    values: Array
    guide: Array | None = None  # by point and channel


def _reach(limit: float) -> float:
    """Return the widest gap that is bridged, and how far from a gap its neighbours may lie."""
    return max(3 * limit, 38)


def signal_halo(limit: float) -> int:
    return math.ceil(2 * _reach(limit))


def krige_line(
    samples: Points, places: Points, options: Options, order: int | None, limit: float, threads: int
) -> None:
    """Write the places' values: NaN where no sample lies within the limit."""
    build: Intervals = load_build(__package__, "intervals", 2, np.float64)
    count = schedule.neighbours(1, options.min_neighbors)
    build.krige(
        samples, places, pack(parameters.PARAMETERS, 1, np.float64), options.kernel,
        parameters.PROFILES[options.kernel], order, options.finds_std,
        math.ceil(count), _SPREAD, limit, _reach(limit),
        threads,
    )  # fmt: skip


class SignalFill:
    """What the default method needs of the masks of a (1, 1, x, channel) image.

    Each channel is a signal of its own. They are laid along one line, too far apart to meet.
    """

    def __init__(
        self, known: Mask, wanted: Mask, grid: Grid, options: Options, guide: Array | None
    ) -> None:
        self.length, self.threads, self.options = grid.shape[2], grid.threads, options
        self.positions = np.arange(self.length) if grid.positions is None else grid.positions
        self.span = math.ceil(self.positions[-1]) + 1
        self.limit = min(grid.reach_along_signal(options.max_distance), self.span)
        self.guide = None if guide is None else guide[0, 0].astype(float, copy=False)
        self.known, self.wanted = (np.flatnonzero(mask[0, 0].T) for mask in (known, wanted))

    def fill(self, image: Array, order: int | None, bounds: Array) -> None:
        """Fill the image in place, clipped to bounds[0] and bounds[1]."""
        signals, found = image[0, 0].T, np.empty(len(self.wanted))
        samples = self._points(self.known, signals.ravel()[self.known].astype(float, copy=False))
        places = self._points(self.wanted, found)
        krige_line(samples, places, self.options, order, self.limit, self.threads)
        channels = self.wanted // self.length
        with np.errstate(over="ignore"):
            signals[channels, self.wanted - channels * self.length] = found.clip(
                bounds[0][channels], bounds[1][channels]
            )

    def _points(self, entries: Array, values: Array) -> Points:
        channels = entries // self.length
        places = entries - channels * self.length
        positions = channels * (self.span + math.ceil(_reach(self.limit)) + 1.0)
        positions += self.positions.take(places)
        guide = None if self.guide is None else self.guide[places]
        return Points(positions, values, guide)
