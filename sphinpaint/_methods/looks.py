"""What a frame's own samples say about how to fill it. A `glance` spares most frames a closer look.

A closer look takes `samples`: floats by (patch, z, y, x, channel), with NaN in the gaps.
"""

from __future__ import annotations

import math
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._conventions.kinds import Kind, look_like_classes
from .._native.builds import load_build
from .._types import Array, Mask, Shape
from .method import Frame
from .scaling import spreads

if TYPE_CHECKING:
    from .glance import Glancing

_MOST_SITES, _PIXELS_PER_SITE = 256, 8
_EQUAL_AT_A_GLANCE = 0.6
_ALIKE_CONTRASTS = 4  # channels whose contrasts differ by less are left as they are


class Glance(NamedTuple):
    """What `glance.neighbours` sees of one channel. What too few pixels show is -1."""

    whole_numbers: float
    equal_neighbours: float
    differences: tuple[float, float, float]
    known: float
    on_lines: float


def load_glancing(frame: Frame) -> Glancing:
    return load_build(__package__, "glance", 3, frame.values.dtype)


def gaps_of(frame: Frame) -> Mask:
    """Flag a frame's wanted and masked entries. A glance skips what is not finite by itself."""
    return frame.wanted if frame.hidden is None else frame.wanted | frame.hidden


def glances(frame: Frame) -> list[Glance]:
    """Glance at each channel of a frame, whose values are floats."""
    look, gaps = load_glancing(frame).neighbours, gaps_of(frame)
    sites = min(math.prod(frame.grid.shape) // _PIXELS_PER_SITE + 8, _MOST_SITES)
    return [Glance(*look(frame.values, gaps, c, sites)) for c in range(frame.values.shape[3])]


def _spans(size: int, count: int, length: int) -> list[slice]:
    if size <= count * length:
        return [slice(0, size)]
    starts = (round((number + 0.5) * size / count - length / 2) for number in range(count))
    return [slice(start, start + length) for start in starts]


def patches(shape: Shape, pools_frames: bool = False) -> list[list[slice]]:
    """Choose runs along each axis of (*frames, z, y, x, channel), which cross in patches."""
    *frames, depth, height, width, channels = shape
    is_series = depth == height == 1
    few_frames = (3, 12) if is_series else (3, 1)
    spans = [_spans(size, *few_frames) if pools_frames else [slice(0, size)] for size in frames]
    side = 64 if depth == 1 else 24
    along_x = _spans(width, 8, 512) if is_series else _spans(width, 4, side)
    return [*spans, _spans(depth, 3, 4), _spans(height, 4, side), along_x, [slice(0, channels)]]


def as_patches(joined: Array, spans: list[list[slice]]) -> Array:
    """Cut an array that was joined from these spans into its patches, and pool its frames."""
    counts, sizes = [len(runs) for runs in spans[-4:-1]], joined.shape[-4:-1]
    sides = [size // count for size, count in zip(sizes, counts, strict=True)]
    cut = joined.reshape(-1, *chain(*zip(counts, sides, strict=True)), joined.shape[-1])
    return cut.transpose(0, 1, 3, 5, 2, 4, 6, 7).reshape(-1, *sides, joined.shape[-1])


def samples_of(frame: Frame) -> Array:
    spans = patches(frame.values.shape)
    index = np.ix_(*(np.r_[tuple(runs)] for runs in spans[:3]))
    return as_patches(np.where(gaps_of(frame)[index], np.nan, frame.values[index]), spans)


def class_channels(samples: Array, kind: Kind) -> list[bool]:
    return [look_like_classes(channel, kind) for channel in np.moveaxis(samples, -1, 0)]


def find_classes(frame: Frame, kind: Kind, seen: list[Glance]) -> list[bool]:
    """Tell for each channel of a frame whether it holds classes."""
    if "classes" in frame.extras:
        return frame.extras["classes"][0, 0, 0].tolist()
    is_hinted = kind.is_named_as_codes or kind.legend
    may_be = (
        abs(each.whole_numbers) == 1
        and (is_hinted or not 0 <= each.equal_neighbours < _EQUAL_AT_A_GLANCE)
        for each in seen
    )
    if kind.name != "unknown" or not any(may_be):
        return [False] * frame.values.shape[3]
    return class_channels(samples_of(frame), kind)


def contrast_exponents(samples: Array) -> Array:
    """Return the powers of two by which each channel's contrast exceeds the least, or zeros."""
    with np.errstate(over="ignore"):
        steps = [np.diff(channel[np.isfinite(channel)]) for channel in np.moveaxis(samples, -1, 0)]
    contrasts = np.array([spreads(each[:, None])[0] if each.size else np.nan for each in steps])
    found, exponents = np.isfinite(contrasts), np.zeros(len(contrasts), np.int16)
    if found.any() and contrasts[found].max() / _ALIKE_CONTRASTS > contrasts[found].min():
        powers = np.log2(contrasts[found])
        exponents[found] = np.rint(powers - powers.min())
    return exponents


def find_exponents(frame: Frame, may_differ: bool) -> Array | None:
    """Return the `contrast_exponents` of a frame, if its channels differ that much."""
    if "exponents" in frame.extras:
        exponents = frame.extras["exponents"][0, 0, 0]
    elif not may_differ or frame.values.shape[3] == 1:
        return None
    else:
        contrasts = [max(each.differences) for each in glances(frame)]
        if 0 < max(contrasts) < _ALIKE_CONTRASTS / 2 * min(contrasts):
            return None
        exponents = contrast_exponents(samples_of(frame))
    return exponents if exponents.any() else None
