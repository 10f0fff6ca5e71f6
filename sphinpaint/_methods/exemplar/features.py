"""What the known pixels say about their texture. `planes` are (channel, y, x)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._types import Array, Mask
from .filters import box_mean
from .holes import bounding_box

TEXTURES = 2  # the last features: how much the image varies along y and along x
_TEXTURE_WEIGHT, _TEXTURE_WINDOW = 2, 5
_FEWEST_PAIRS = 0.01  # as a share of the window
# The mean difference at this lag, over that at lag 1: photographs have 1.6 to 3.8, terrain over 5.
_LAG, _PICTURE_GROWTH, _FIELD_GROWTH = 8, 3.5, 4.5
_LINE_STEP = 4  # between the lines on which that is measured

Interpolate = Callable[[Array, Mask], Array]  # fills an image's missing pixels smoothly


def _differences(planes: Array, known: Mask, lag: int, axis: int) -> tuple[Array, Mask]:
    """Return the distance between each pixel and the one `lag` on, and where both are known."""
    sizes, are_known = np.zeros(known.shape, np.float32), np.zeros(known.shape, bool)
    here, ahead = (np.s_[:-lag], np.s_[lag:]) if axis == 0 else (np.s_[:, :-lag], np.s_[:, lag:])
    are_known[here] = known[here] & known[ahead]
    for plane in planes:
        sizes[here] += np.square(plane[ahead] - plane[here])
    return np.sqrt(sizes) * are_known, are_known


def smoothness(planes: Array, known: Mask) -> float:
    """Rate an image from 0 for a picture, whose patches repeat, to 1 for a field of heights."""

    def mean_difference(lag: int) -> float:
        found = [
            _differences(planes[:, :, ::_LINE_STEP], known[:, ::_LINE_STEP], lag, 0),
            _differences(planes[:, ::_LINE_STEP], known[::_LINE_STEP], lag, 1),
        ]
        return sum(sizes.sum() for sizes, _ in found) / max(
            sum(pairs.sum() for _, pairs in found), 1
        )

    growth = mean_difference(_LAG) / near if (near := mean_difference(1)) else 0
    return float(np.clip((growth - _PICTURE_GROWTH) / (_FIELD_GROWTH - _PICTURE_GROWTH), 0, 1))


def texture_features(
    planes: Array, known: Mask, hole: Mask, interpolate: Interpolate, threads: int
) -> Array:
    """Measure the texture between known pixels, and carry it smoothly into the hole."""
    features, unmeasured = np.empty((*hole.shape, TEXTURES), np.float32), hole.copy()
    for axis in range(TEXTURES):
        sizes, pairs = (
            box_mean(part, _TEXTURE_WINDOW, threads)
            for part in _differences(planes, known, 1, axis)
        )
        features[..., axis] = _TEXTURE_WEIGHT * sizes / np.maximum(pairs, _FEWEST_PAIRS)
        unmeasured |= pairs < _FEWEST_PAIRS
    box = bounding_box(hole, 2 * _TEXTURE_WINDOW)
    features[box] = interpolate(features[box], unmeasured[box])
    return features
