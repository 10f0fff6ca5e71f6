"""Means, differences and halving of images that are (y, x) or (y, x, channel), in float32."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._native.builds import load_build
from ..._types import Array, Mask

if TYPE_CHECKING:
    from .patches import Patches

_HALVING = [1 / 8, 3 / 8, 3 / 8, 1 / 8]


def load_patches() -> Patches:
    return load_build(__package__, "patches", 2, np.float32)


def _filtered(image: Array, taps: list[float], step: int, threads: int) -> Array:
    height, width = (-(-size // step) for size in image.shape[:2])
    results = np.empty((height, width, *image.shape[2:]), np.float32)
    values = np.ascontiguousarray(image, np.float32)
    load_patches().smooth(values, taps, step, results, np.s_[0:height, 0:width], threads)
    return results


def differences(colours: Array, known: Mask, lag: int, threads: int) -> Array:
    """Return each pixel's distances to those `lag` down and across, and where both are known."""
    results = np.zeros((*known.shape, 4), np.float32)
    load_patches().differences(colours, np.ascontiguousarray(known), lag, results, threads)
    return results


def box_mean(image: Array, side: int, threads: int) -> Array:
    return _filtered(image, [1 / side] * side, 1, threads)


def halved(image: Array, threads: int) -> Array:
    return _filtered(image, _HALVING, 2, threads)
