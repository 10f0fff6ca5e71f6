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
_FEWEST_ON_BOUND, _SOME, _MANY = 3, 0.005, 0.25  # a count of samples, and two shares of them


def _load_survey(work: Array) -> Survey:
    return load_build(__package__, "survey", 3, work.dtype)


def known_range(samples: Array, axes: Shape = (-4, -3, -2)) -> Array:
    """Stack the lowest and the highest sample along some axes. NaNs are left out."""
    return np.array([extreme.reduce(samples, axes) for extreme in (np.fmin, np.fmax)])


def survey_samples(work: Array, known: Bitmap, threads: int) -> Array:
    """Find the `known_range` of channels that share their samples, and check those in one pass.

    A grey image's NaNs are taken out of `known`. Any other value that is not finite gives a NaN.
    """
    parts = survey_parts(work, known, known.words.size // _WORDS_PER_PART + 1, threads)
    if len(parts) == 1:
        return parts[0]
    return np.array([parts[:, 0].min(axis=0), parts[:, 1].max(axis=0)])


def survey_parts(work: Array, known: Bitmap, count: int, threads: int) -> Array:
    """Stack what `survey_samples` finds in each of some equal runs of the rows."""
    parts = np.empty((count, 2, work.shape[3]), work.dtype)
    _load_survey(work).survey(known, work, parts, threads)
    return parts


def blank(work: Array, pixels: Bitmap) -> None:
    """Make these pixels NaN."""
    _load_survey(work).blank(pixels, work)


def loose_range(samples: Array, keeps_sign: bool) -> Array:
    """Return the bounds of a fill that may restore peaks. The samples are by entry and channel.

    An extreme that many samples lie on is a bound, as 0 is for rain, and so may be a shared sign.
    """
    total, bounds = np.count_nonzero(samples == samples, axis=0), []
    for sign, extreme in ((1, np.fmin), (-1, np.fmax)):
        last = extreme.reduce(samples)
        on_last = samples == last
        count = np.count_nonzero(on_last, axis=0)
        is_bound = (count >= _FEWEST_ON_BOUND) & (count >= _SOME * total)
        if (is_unsure := is_bound & (count < _MANY * total)).any():
            # Rounded values share each level, so a bound must stand out from the next.
            others = np.where(on_last[:, is_unsure], np.nan, samples[:, is_unsure])
            on_next = np.count_nonzero(others == extreme.reduce(others), axis=0)
            is_bound[is_unsure] = count[is_unsure] > 2 * on_next
        free = np.where(keeps_sign & (sign * last >= 0), 0, -sign * np.inf)
        bounds.append(np.where(is_bound, last, free))
    return np.array(bounds, samples.dtype)
