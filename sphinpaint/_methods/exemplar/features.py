"""What the known pixels say about their texture."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._types import Array, Mask
from .filters import box_mean, differences
from .holes import bounding_box

TEXTURES = 2  # the last features: how much the image varies along y and along x
_TEXTURE_WEIGHT, _TEXTURE_WINDOW = 2, 5
_FEWEST_PAIRS = 0.01  # as a share of the window
# The mean difference at this lag, over that at lag 1: photographs have 1.6 to 3.8, terrain over 5.
_LAG, _PICTURE_GROWTH, _FIELD_GROWTH = 8, 3.5, 4.5

Interpolate = Callable[[Array, Mask], Array]  # fills an image's missing pixels smoothly


def _mean_difference(found: Array) -> float:
    sums = found.sum(axis=0).sum(axis=0, dtype=float)
    return float(sums[:TEXTURES].sum() / max(sums[TEXTURES:].sum(), 1))


def smoothness(colours: Array, known: Mask, adjacent: Array, threads: int) -> float:
    """Rate an image from 0 for a picture, whose patches repeat, to 1 for a field of heights.

    `adjacent` holds its differences at a lag of 1.
    """
    near = _mean_difference(adjacent)
    growth = _mean_difference(differences(colours, known, _LAG, threads)) / near if near else 0
    return min(max((growth - _PICTURE_GROWTH) / (_FIELD_GROWTH - _PICTURE_GROWTH), 0), 1)


def with_textures(
    colours: Array, adjacent: Array, hole: Mask, interpolate: Interpolate, threads: int
) -> Array:
    """Measure the texture between known pixels, carry it into the hole, and add it as channels."""
    means = box_mean(adjacent, _TEXTURE_WINDOW, threads)
    features = np.empty((*hole.shape, colours.shape[2] + TEXTURES), np.float32)
    for channel in range(colours.shape[2]):  # far quicker than a copy of short rows
        features[..., channel] = colours[..., channel]
    box, textures = bounding_box(hole, 2 * _TEXTURE_WINDOW), features[..., -TEXTURES:]
    unmeasured = hole[box].copy()
    for axis in range(TEXTURES):
        sizes, pairs = means[..., axis], means[..., TEXTURES + axis]
        textures[..., axis] = _TEXTURE_WEIGHT * sizes / np.maximum(pairs, _FEWEST_PAIRS)
        unmeasured |= pairs[box] < _FEWEST_PAIRS
    textures[box] = interpolate(textures[box], unmeasured)
    return features
