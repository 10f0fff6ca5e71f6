"""The range of the known values."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._native.bitmap import Bitmap
from .._native.builds import load_build
from .._types import Array

if TYPE_CHECKING:
    from .known_range import KnownRange

_WORDS_PER_PART = 4096


def known_ranges(work: Array, known: Bitmap, threads: int) -> Array:
    """Each channel's lowest and highest known value; with a NaN if one is not finite."""
    build: KnownRange = load_build(__package__, "known_range", 3, work.dtype)
    parts = np.empty((known.words.size // _WORDS_PER_PART + 1, 2, work.shape[3]), work.dtype)
    build.survey(known, work, parts, threads)
    return np.array([parts[:, 0].min(axis=0), parts[:, 1].max(axis=0)])
