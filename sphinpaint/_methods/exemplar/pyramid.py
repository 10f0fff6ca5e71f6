"""A hole's surroundings at full size, and halved until the hole is a few patches wide."""

from __future__ import annotations

import numpy as np

from ..._inputs.grid import Grid
from ..._types import Array, Mask
from ..._voronoi.cells import distances_to_known
from .filters import box_mean, halved, load_patches
from .holes import bounding_box

RADIUS, NO_MATCH = 3, -1  # as in level.pxd
SIDE = 2 * RADIUS + 1
FEWEST_SOURCES = 32
_LEAST_KNOWN = 0.6  # of a source's pixels; the others are specks that the default has filled
COARSEST_DEPTH, _LEAST_SOURCE_SHARE = 13, 0.02
_DEPTH_DECAY, _DEEPEST = 2.0, 12  # a patch's vote counts less with its depth in the hole
_MAJORITY = 0.5
_OVERHANG = 16  # zeros after an array, for the last vector that is read


def _with_overhang(values: Array) -> Array:
    padded = np.zeros(values.size + _OVERHANG, np.float32)[: values.size].reshape(values.shape)
    padded[...] = values
    return padded


class Level:
    """`known` is the share of each pixel that is, or NaN where no source may reach.

    Of the difference between two patches' means, each feature's `mean_shares` is ignored.
    """

    def __init__(
        self, features: Array, hole: Mask, known: Array, mean_shares: Array, threads: int
    ) -> None:
        self.features, self.mean_shares = _with_overhang(features), _with_overhang(mean_shares)
        self.hole, self.known, self.threads = hole, known, threads
        self.means = _with_overhang(box_mean(features, SIDE, threads))
        inside = np.zeros(hole.shape, bool)
        inside[RADIUS:-RADIUS, RADIUS:-RADIUS] = True
        self.is_source = inside & (box_mean(known, SIDE, threads) >= _LEAST_KNOWN)
        self.sources = np.flatnonzero(self.is_source).astype(np.int32)
        self.matches = np.full(hole.shape, NO_MATCH, np.int32)

        # These cover only the patches that overlap the hole.
        self.box = bounding_box(hole, RADIUS + 1)
        self.first_fill = features[self.box].copy()
        self.is_target = inside[self.box] & (box_mean(hole[self.box], SIDE, threads) > 0)
        own = np.ascontiguousarray(hole[None, *self.box])
        self.depths = distances_to_known(own, Grid(own.shape, workers=threads))[0]
        self.weights = np.zeros(hole.shape, np.float32)
        self.weights[self.box] = _DEPTH_DECAY ** -np.minimum(self.depths, _DEEPEST)

    def update_means(self) -> None:
        load_patches().smooth(
            self.features, [1 / SIDE] * SIDE, 1, self.means, self.box, self.threads
        )

    def coarser(self) -> Level | None:
        """Halve the level. A hole that grew would swallow the sources that continue an edge."""
        is_unusable = np.isnan(self.known)
        parts = self.features, self.hole, is_unusable, np.where(is_unusable, 0, self.known)
        features, hole, unusable, known = (halved(part, self.threads) for part in parts)
        if hole.max() <= _MAJORITY:
            return None
        known[unusable > _MAJORITY] = np.nan
        return Level(features, hole > _MAJORITY, known, self.mean_shares, self.threads)


def pyramid(finest: Level) -> list[Level]:
    """List at least two levels, since a search from a blur prefers smooth patches."""
    levels = [finest]
    while len(levels) == 1 or levels[-1].depths.max() > COARSEST_DEPTH:
        level = levels[-1].coarser()
        if level is None:
            break
        if len(level.sources) < max(FEWEST_SOURCES, _LEAST_SOURCE_SHARE * level.hole.size):
            break
        levels.append(level)
    return levels
