"""Growing texture in one hole, from coarse to fine, by rounds of searching and voting."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ..._types import Array, Mask
from .features import TEXTURES, Interpolate, smoothness, with_textures
from .filters import box_mean, differences, load_patches
from .pyramid import COARSEST_DEPTH, NO_MATCH, RADIUS, Level, pyramid

# By level, from the finest, and last for the coarsest: rounds, and the first radius of a search.
_SCHEDULE = ((1, 2), (2, 8), (3, 16), (5, 32))
_FIRST_PASSES = 3
_BRIDGE_REACH = 4  # times the hole's depth
_ANCHOR = 0.5  # the share of the texture features that each vote takes from their first fill
_PICTURE_MEAN_SHARE = 0.75
_SEAM_COST, _LENGTH_COST = 0.4, 0.015  # for each neighbour with another offset; for each pixel
_WINDOW, _LAST_WINDOW = 3.0, 1.1  # the deviations of a vote's Gaussian
_EDGE = 3  # times the median miss on the shore
_SHAPE_BLUR = 0.2  # of the hole's depth


class Synthesis:
    """`colours` holds the default fill in the hole, and is of about unit size."""

    def __init__(
        self, colours: Array, hole: Mask, unusable: Mask, known: Mask, interpolate: Interpolate,
        threads: int,
    ) -> None:  # fmt: skip
        self.interpolate, self.threads, self.passes = interpolate, threads, itertools.count()
        adjacent = differences(colours, known, 1, threads)
        self.smoothness = smoothness(colours, known, adjacent, threads)
        features = with_textures(colours, adjacent, hole, interpolate, threads)
        mean_share = _PICTURE_MEAN_SHARE + (1 - _PICTURE_MEAN_SHARE) * self.smoothness
        shares = np.repeat([mean_share, 0], [colours.shape[-1], TEXTURES])
        usable = np.where(unusable, np.float32(np.nan), known)
        self.finest = Level(features, hole, usable, shares, threads)

    def run(self, advance: Callable[[float], object]) -> Array:
        """Return what to add to the default fill in the finest level's box.

        `advance` gets shares.
        """
        levels, coarser = pyramid(self.finest), None
        for number, level in reversed(list(enumerate(levels))):
            rounds, radius = _SCHEDULE[min(number, 2) if coarser else -1]
            if coarser:
                _inherit(level, coarser)
                self._vote(level, _ANCHOR)
            else:
                self._start(level)
            for turn in range(rounds):
                for _ in range(1 if coarser or turn else _FIRST_PASSES):
                    load_patches().search(
                        level, next(self.passes), radius, _SEAM_COST, _LENGTH_COST * 2**number,
                        self.threads,
                    )  # fmt: skip
                if number or turn < rounds - 1:
                    self._vote(level, _ANCHOR if coarser else 0)
                advance(0.75 / 4**number / rounds)
            coarser = level
        return self._finish(self.finest)

    def _start(self, level: Level) -> None:
        """Begin from bridges, since flat patches would match a blur and keep it."""
        reach = int(_BRIDGE_REACH * min(level.depths.max(), COARSEST_DEPTH))
        if self.smoothness < 1:
            bridged = load_patches().bridged(level, reach, self.threads)
            level.features += (1 - self.smoothness) * (bridged - level.features)
            level.update_means()
        level.mean_shares[:-TEXTURES] = self.smoothness
        _match_at_random(level, level.is_target)

    def _votes(self, level: Level, wanted: Mask, deviation: float) -> Array:
        window = np.exp(-0.5 * (np.arange(-RADIUS, RADIUS + 1) / deviation) ** 2).tolist()
        results = level.features[level.box].copy()
        load_patches().vote(level, window, np.ascontiguousarray(wanted), results, self.threads)
        return results

    def _vote(self, level: Level, anchor: float) -> None:
        results = self._votes(level, level.hole[level.box], _WINDOW)
        # The texture must stay near that of the shore, or smooth patches would win everywhere.
        for feature in range(-TEXTURES, 0) if anchor else ():
            texture = results[..., feature]
            texture += anchor * (level.first_fill[..., feature] - texture)
        level.features[level.box] = results
        level.update_means()

    def _finish(self, level: Level) -> Array:
        hole, default = level.hole[level.box], level.first_fill[..., :-TEXTURES]
        wanted = box_mean(hole, 3, self.threads) > 0
        shore = wanted & ~hole
        change = self._votes(level, wanted, _LAST_WINDOW)[..., :-TEXTURES] - default
        # What the votes get wrong on the shore is taken off inside too, which hides the seam.
        # In a picture a large miss is an edge, which would spread as haze.
        misses = np.sqrt(np.einsum("yxc,yxc->yx", change, change))[..., None]
        usual = _EDGE * np.median(misses[shore]) + np.finfo(np.float32).tiny
        kept = np.square(usual / np.maximum(misses, usual))
        kept += self.smoothness * (1 - kept)
        change -= self.interpolate(kept.astype(np.float32) * change, ~shore)
        if self.smoothness:
            # A field's large shape is better known from its shore than from any patch.
            width = _SHAPE_BLUR * level.depths.max()
            shape = ndimage.gaussian_filter(change * hole[..., None], width, axes=(0, 1))
            change -= self.smoothness * np.minimum(level.depths / width, 1)[..., None] * shape
            change *= 1 - self.smoothness * (1 - _lacking_roughness(default, hole))
        return change


def _lacking_roughness(colours: Array, hole: Mask) -> float:
    """Rate a fill from 0 if it bends as much as its shore, to 1 if it bends half as much."""
    bends = sum(np.abs(ndimage.laplace(plane)) for plane in np.moveaxis(colours, -1, 0))
    inside, outside = (np.asarray(bends)[1:-1, 1:-1][part[1:-1, 1:-1]] for part in (hole, ~hole))
    if not (inside.size and outside.any()):
        return 0
    return float(np.clip(2 - 2 * inside.mean() / outside.mean(), 0, 1))


def _match_at_random(level: Level, patches: Mask) -> None:
    """Give some patches of the level's box arbitrary matches, by multiples of a large prime."""
    draws = np.arange(np.count_nonzero(patches), dtype=np.int64) * 2654435761 % len(level.sources)
    level.matches[level.box][patches] = level.sources[draws]


def _inherit(level: Level, coarser: Level) -> None:
    """Begin with the coarser level's offsets, and with what it has changed."""
    y, x = (line.astype(np.int32) for line in np.ogrid[level.box])
    height, width = level.hole.shape
    parents = y // 2 * coarser.hole.shape[1] + x // 2
    inherited = coarser.matches.take(parents)
    rows, columns = np.divmod(inherited, coarser.hole.shape[1])
    sources = np.minimum(2 * rows + y % 2, height - 1) * width + 2 * columns + x % 2
    is_valid = (inherited != NO_MATCH) & level.is_source.take(sources, mode="clip")
    level.matches[level.box] = np.where(level.is_target & is_valid, sources, NO_MATCH)
    _match_at_random(level, level.is_target & ~is_valid)

    change = np.zeros_like(coarser.features)
    change[coarser.box] = coarser.features[coarser.box] - coarser.first_fill
    unchanged = np.argmin(coarser.hole)
    parents = np.where(level.hole[level.box], parents, unchanged)
    level.features[level.box] += change.reshape(coarser.hole.size, -1).take(parents, axis=0)
    level.update_means()
