"""Quick passes over some pixels of a working copy."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._native.bitmap import Bitmap
from .._native.builds import load_build
from .._types import Array, Shape

if TYPE_CHECKING:
    from .survey import Survey

_WORDS_PER_PART = 4096


def _load_survey(work: Array) -> Survey:
    return load_build(__package__, "survey", 3, work.dtype)


def known_range(samples: Array, axes: Shape = (-4, -3, -2)) -> Array:
    """Stack the lowest and the highest sample along some axes. NaNs are left out."""
    return np.array([extreme.reduce(samples, axes) for extreme in (np.fmin, np.fmax)])


def survey_samples(work: Array, known: Bitmap, threads: int) -> Array:
    """Find the `known_range` of channels that share their samples, and check those in one pass.

    A grey image's NaNs are taken out of `known`. Any other value that is not finite gives a NaN.
    """
    parts = np.empty((known.words.size // _WORDS_PER_PART + 1, 2, work.shape[3]), work.dtype)
    _load_survey(work).survey(known, work, parts, threads)
    if len(parts) == 1:
        return parts[0]
    return np.array([parts[:, 0].min(axis=0), parts[:, 1].max(axis=0)])


def blank(work: Array, pixels: Bitmap) -> None:
    """Make these pixels NaN."""
    _load_survey(work).blank(pixels, work)
