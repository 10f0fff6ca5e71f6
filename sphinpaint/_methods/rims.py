"""Masks that are a pixel too tight, round a cloud's haze or a caption's soft edge.

Such a rim steps away from the ring of samples behind it, which does not from the next. It is no
source, and keeps its own values.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._inputs.arrays import in_any_channel
from .._inputs.options import Options
from .._native.bitmap import Bitmap
from .._types import Array, Mask
from .looks import LEAST_SIDE_FOR_A_LOOK, load_glancing
from .method import Fill, Frame

_FEWEST_SHORES, _MOST_SHORES = 30, 4000
_SIGNIFICANCE_AT_A_GLANCE, _SIGNIFICANCE = 3, 5  # in standard errors
_STEP_RATIO, _FLANK_RATIO = 3, 12  # over the second step; the latter if that is significant too
_LEAST_STEP = 0.3  # in deviations of the second step
_LEAST_SIDE = 10  # of the gaps; smaller ones may be the tops of stars
_MOST_JUDGED = 4  # of the channels that share a mask


def _may_have_rim(count: int, first: float, squares: float, second: float) -> bool:
    if count < _FEWEST_SHORES / 2 or abs(first) <= 1.5 * abs(second):
        return False
    return first * first > _SIGNIFICANCE_AT_A_GLANCE**2 * (squares - first * first / count)


def _steps_inland(plane: Array, ring: Mask, behind: Mask) -> Array:
    """Return by how much some pixels of a ring exceed the mean of their neighbours in the next."""
    rows, columns = np.nonzero(ring[1:-1, 1:-1])
    some = slice(None, None, math.ceil(len(rows) / _MOST_SHORES) or 1)
    dy, dx = np.indices((3, 3)).reshape(2, -1, 1)
    around = rows[some] + dy, columns[some] + dx
    is_behind, values = behind[around], plane[around].astype(float)
    with np.errstate(all="ignore"):
        steps = values[4] - np.sum(values, axis=0, where=is_behind) / is_behind.sum(axis=0)
    return steps[np.isfinite(steps)]


def _is_plain_step(first: Array, second: Array) -> bool:
    if min(len(first), len(second)) < _FEWEST_SHORES:
        return False
    with np.errstate(all="ignore"):
        step, next_step = abs(first.mean()), abs(second.mean())
        doubt, next_doubt = (_SIGNIFICANCE * a.std() / math.sqrt(len(a)) for a in (first, second))
        is_flank = next_step > next_doubt and first.mean() * second.mean() > 0
        ratio = _FLANK_RATIO if is_flank else _STEP_RATIO
        return bool(step > max(ratio * next_step, doubt, _LEAST_STEP * second.std()))


def _are_long(gaps: Mask) -> bool:
    from scipy import ndimage  # slow to import

    labels = ndimage.label(gaps, np.ones((3, 3)))[0]
    sides = [max(span.stop - span.start for span in box) for box in ndimage.find_objects(labels)]
    return bool(np.mean(np.take(sides, labels[gaps] - 1) >= _LEAST_SIDE) > 1 / 2)


def _rings(frame: Frame, wanted: Mask, channel: int) -> list[Mask]:
    """Flag a channel's samples that lie one, two and three pixels from what it wants."""
    gaps, marks = (m[..., min(channel, m.shape[3] - 1)] for m in (frame.gaps, wanted))
    known, near = Bitmap.pack(~gaps & np.isfinite(frame.values[..., channel])), Bitmap.pack(marks)
    reached = [known.near(near, [radius] * 3).unpack()[0] for radius in (1, 2, 3)]
    return [reached[0], reached[1] & ~reached[0], reached[2] & ~reached[1]]


def _has_rim(frame: Frame, wanted: Mask, channel: int) -> bool:
    if not _may_have_rim(*load_glancing(frame).shores(frame.values, frame.gaps, wanted, channel)):
        return False
    plane, rings = frame.values[0, ..., channel], _rings(frame, wanted, channel)
    is_plain = _is_plain_step(*(_steps_inland(plane, *rings[n : n + 2]) for n in (0, 1)))
    return is_plain and _are_long(wanted[0, ..., min(channel, wanted.shape[3] - 1)])


def find_rims(frame: Frame, wanted: Mask) -> Mask | None:
    """Flag the spoilt samples round some of a plane's wanted entries, if there are any."""
    if frame.grid.ndim != 2 or not frame.grid.is_lattice:
        return None
    count = frame.values.shape[3]
    if wanted.shape[3] == 1:
        if max(frame.grid.shape) < LEAST_SIDE_FOR_A_LOOK:
            return None
        if not any(_has_rim(frame, wanted, c) for c in range(min(count, _MOST_JUDGED))):
            return None
        is_rim = _rings(frame, wanted, 0)[0] & ~in_any_channel(frame.missing())
        return is_rim[..., None]
    spoilt = [channel for channel in range(count) if _has_rim(frame, wanted, channel)]
    if not spoilt:
        return None
    # If a third of the channels show rims, the same cause is at work in the others.
    if 3 * len(spoilt) > wanted.any(axis=(0, 1, 2)).sum():
        spoilt = list(range(count))
    rims = np.zeros_like(wanted)
    for channel in spoilt:
        first, second, _ = _rings(frame, wanted, channel)
        rims[0, ..., channel] = first & second.any()
    return rims


def fill_past_rims(fill: Fill, frame: Frame, wanted: Mask, options: Options) -> Array:
    """Fill a frame in place, without the rims round these of its wanted entries as samples."""
    if (rims := find_rims(frame, wanted)) is None:
        return fill(frame, options)
    options.decisions.add("the rims of the gaps are not used")
    entries = np.broadcast_to(rims, frame.values.shape)
    kept = frame.values[entries]
    fill(replace(frame, wanted=frame.wanted | rims), options)
    frame.values[entries] = kept
    if frame.deviations is not None:
        frame.deviations[entries] = 0
    return frame.values
