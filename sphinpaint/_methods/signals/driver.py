"""The default method along one axis, where each gap has two shores and needs no pyramid."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._inputs.grid import Grid
from ..._inputs.options import USUAL_NEIGHBORS, Options
from ..._native.builds import load_build
from ..._types import Array, Mask
from ..steered import parameters, schedule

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


class SignalFill:
    """What the default method needs of the masks of a (1, 1, x, channel) image.

    Each channel is a signal of its own. They are laid along one line, too far apart to meet.
    """

    def __init__(
        self, known: Mask, wanted: Mask, grid: Grid, options: Options, guide: Array | None
    ) -> None:
        self.length, self.threads, self.options = grid.shape[2], grid.threads, options
        positions = np.arange(float(self.length)) if grid.positions is None else grid.positions
        span = math.ceil(positions[-1]) + 1
        self.limit = min(grid.reach_along_signal(options.max_distance), span)
        is_local = options.max_distance < math.inf
        step = grid.usual_step
        self.distance = _reach(self.limit / step) * step
        self.reach = self.distance / step if is_local else math.inf  # in entries, from a gap
        starts = np.arange(known.shape[3]) * (span + math.ceil(self.distance) + 1.0)
        self.line = np.add.outer(starts, positions)
        self.guide = None if guide is None else guide[0, 0].astype(float, copy=False)
        self.known, self.wanted = (np.flatnonzero(mask[0, 0].T) for mask in (known, wanted))

    def fill(
        self, image: Array, order: int | None, bounds: Array, deviations: Array | None = None
    ) -> None:
        """Fill the image in place, clipped to bounds[0] and bounds[1], and any deviations too."""
        signals, found = image[0, 0].T, np.empty(len(self.wanted))
        samples = self._points(self.known, signals.ravel()[self.known].astype(float, copy=False))
        places, neighbours = self._points(self.wanted, found), self.options.min_neighbors
        stds = None if deviations is None else np.zeros(len(self.wanted))
        if stds is not None and (order == 1 or neighbours != USUAL_NEIGHBORS):
            # The deviations are calibrated for the usual system.
            self._krige(samples, places, None, USUAL_NEIGHBORS, stds)
            self._krige(samples, places, order, neighbours, None)
        else:
            self._krige(samples, places, order, neighbours, stds)
        channels = self.wanted // self.length
        entries = channels, self.wanted - channels * self.length
        with np.errstate(over="ignore"):
            signals[entries] = found.clip(bounds[0][channels], bounds[1][channels])
            if deviations is not None:
                deviations[0, 0].T[entries] = stds

    def _krige(
        self, samples: Points, places: Points, order: int | None, min_neighbors: int,
        deviations: Array | None,
    ) -> None:  # fmt: skip
        """Write the places' values: NaN where no sample lies within the limit."""
        build: Intervals = load_build(__package__, "intervals", 2, np.float64)
        kernel, count = self.options.kernel, math.ceil(schedule.neighbours(1, min_neighbors))
        build.krige(
            samples, places, parameters.packed(1, np.dtype(float)), kernel,
            parameters.PROFILES[kernel], order, deviations, count, _SPREAD, self.limit,
            self.distance, self.threads,
        )  # fmt: skip

    def _points(self, entries: Array, values: Array) -> Points:
        guide = None if self.guide is None else self.guide[entries % self.length]
        return Points(self.line.take(entries), values, guide)
