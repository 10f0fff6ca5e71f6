"""A hole's surroundings at full size, and halved until the hole is a few patches wide."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._types import Array, Mask
from .filters import box_mean, halved, load_patches
from .holes import bounding_box

RADIUS, NO_MATCH = 3, -1  # as in level.pxd
SIDE = 2 * RADIUS + 1
FEWEST_SOURCES = 32
_LEAST_KNOWN = 0.6  # of a source's pixels; the others are specks that the default has filled
_COARSEST_DEPTH, _LEAST_SOURCE_SHARE = 13, 0.02
_DEPTH_DECAY, _DEEPEST = 1.3, 12  # a patch's vote counts less with its depth in the hole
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
        self.depths = ndimage.distance_transform_edt(hole[self.box])
        self.weights = np.zeros(hole.shape, np.float32)
        self.weights[self.box] = _DEPTH_DECAY ** -np.minimum(self.depths, _DEEPEST)

    def update_means(self) -> None:
        load_patches().smooth(
            self.features, [1 / SIDE] * SIDE, 1, self.means, self.box, self.threads
        )

    def coarser(self) -> Level:
        features, hole, known = (
            halved(part, self.threads) for part in (self.features, self.hole, self.known)
        )
        return Level(features, hole > 0, known, self.mean_shares, self.threads)


def pyramid(finest: Level) -> list[Level]:
    """List at least two levels, since a search from a blur prefers smooth patches."""
    levels = [finest]
    while len(levels) == 1 or levels[-1].depths.max() > _COARSEST_DEPTH:
        level = levels[-1].coarser()
        if len(level.sources) < max(FEWEST_SOURCES, _LEAST_SOURCE_SHARE * level.hole.size):
            break
        levels.append(level)
    return levels
