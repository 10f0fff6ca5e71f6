"""What a frame's own samples say about how to fill it. A `glance` spares most frames a closer look.

A closer look takes `samples`: floats by (patch, z, y, x, channel), with NaN in the gaps.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._conventions.kinds import Kind, look_like_classes
from .._inputs.arrays import in_any_channel
from .._inputs.scaling import spreads
from .._native.builds import load_build
from .._types import Array, Mask, Shape
from .method import Frame

if TYPE_CHECKING:
    from .glance import Glancing

LEAST_SIDE_FOR_A_LOOK = 48  # a smaller plane shows too little of its spacing or its rims
_MOST_SITES, _PIXELS_PER_SITE = 256, 12
_EQUAL_AT_A_GLANCE = 0.6
_FEW_KNOWN, _ON_LINES, _LINE_SAMPLES = 0.3, 0.9, 500
FAIRLY_UNEVEN, PLAINLY_UNEVEN, _MOST_UNEVEN, _NEARLY = 3, 8, 256, 0.85  # ratios between axes
_UNEVEN_AT_A_GLANCE = {2: 2.2, 3: 1.4}  # by the number of axes; a volume can afford a closer look
_LAGS, _ENTRIES_PER_AXIS, _FEWEST_PAIRS = 2 ** np.arange(7), 2**14, 50
_TRIFLE, _CUT_OFF, _WILD = 0.01, 0.1, 20
_INDEPENDENT, _WIDE = 0.7, 0.25  # the rates at which gaps end, over that of random ones
_DETAILED = 0.3  # the least share of steps that are not 0
_EXPLAINED = 0.7  # the share of the detail that a covariate explains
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


def glances(frame: Frame, most: float = math.inf) -> list[Glance]:
    """Glance at a frame's first channels, whose values are floats."""
    look, gaps = load_glancing(frame).neighbours, frame.gaps
    count = int(min(frame.values.shape[3], most))
    sites = min(math.prod(frame.grid.shape) // _PIXELS_PER_SITE + 8, _MOST_SITES)
    return [Glance(*look(frame.values, gaps, c, sites)) for c in range(count)]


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
    if all(len(runs) == 1 for runs in spans):
        return np.where(frame.gaps, np.nan, frame.values)[None]
    index = np.ix_(*(np.r_[tuple(runs)] for runs in spans[:3]))
    return as_patches(np.where(frame.gaps[index], np.nan, frame.values[index]), spans)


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


def find_exponents(frame: Frame, may_differ: bool, seen: Sequence[Glance] = ()) -> Array | None:
    """Return the `contrast_exponents` of a frame, if its channels differ that much."""
    if "exponents" in frame.extras:
        exponents = frame.extras["exponents"][0, 0, 0]
    elif not may_differ or frame.values.shape[3] == 1:
        return None
    else:
        contrasts = [max(each.differences) for each in seen or glances(frame)]
        if 0 < max(contrasts) < _ALIKE_CONTRASTS / 2 * min(contrasts):
            return None
        exponents = contrast_exponents(samples_of(frame))
    return exponents if exponents.any() else None


def have_other_gaps(frame: Frame) -> bool:
    """Tell whether other channels know more than a trifle of what the channels want."""
    if frame.wanted.shape[3] == 1:
        return False
    is_seen = in_any_channel(~frame.missing())[..., None]
    return bool(np.count_nonzero(frame.wanted & is_seen) > _TRIFLE * np.count_nonzero(frame.wanted))


def lie_on_lines(frame: Frame, seen: Glance) -> bool:
    """Tell whether few pixels of a plane are known, yet nearly all of those continue a line."""
    if (
        frame.grid.ndim != 2
        or seen.known > 1.3 * _FEW_KNOWN
        or 0 <= seen.on_lines < _ON_LINES - 0.1
    ):
        return False
    known = np.pad(~frame.missing()[0, ..., 0], 1)
    pixels = np.flatnonzero(known)
    if not _FEWEST_PAIRS <= len(pixels) <= _FEW_KNOWN * frame.values[..., 0].size:
        return False
    offsets = np.add.outer(known.shape[1] * np.arange(-1, 2), np.arange(-1, 2)).ravel()
    around = (
        known.take(pixels[:: math.ceil(len(pixels) / _LINE_SAMPLES), None] + offsets).sum(axis=1)
        - 1
    )
    return bool(np.mean((around >= 2) & (around <= 6)) > _ON_LINES)


def is_covariate(frame: Frame) -> bool:
    """Tell whether a frame's guide explains most of the steps between adjacent samples."""
    guide = frame.extras["guide"]
    known = ~in_any_channel(frame.missing())
    rows = np.flatnonzero(known.any(axis=2))
    rows = rows[:: math.ceil(np.count_nonzero(known) / _ENTRIES_PER_AXIS * 4) or 1]
    index = np.unravel_index(rows, known.shape[:2])
    lines = np.concatenate([frame.values[index], guide[index]], axis=-1, dtype=float)
    with np.errstate(all="ignore"):
        steps = np.diff(lines, axis=1)[known[index][:, 1:] & known[index][:, :-1]]
        steps = steps[np.isfinite(steps).all(axis=1)]
        if len(steps) < _FEWEST_PAIRS * guide.shape[3]:
            return False
        # Detail must agree, not only a few cliffs between level parts.
        if np.mean(steps[:, : frame.values.shape[3]] != 0) < _DETAILED:
            return False
        steps = np.nan_to_num(steps / spreads(steps))
        steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True), 1)
    own, theirs = np.split(steps, [frame.values.shape[3]], axis=1)
    normal, products = (np.einsum("pa,pb->ab", theirs, each) for each in (theirs, own))
    explained = np.sum(products * np.linalg.lstsq(normal, products)[0], axis=0)
    return bool((explained > _EXPLAINED * np.sum(own**2, axis=0)).all())


def _mean_differences(frame: Frame, axis: int) -> Array:
    """Return some lags along an axis, and the mean difference of the first channel at each."""
    values, gaps = (np.moveaxis(a[..., 0], axis, 2) for a in (frame.values, frame.gaps))
    count = math.prod(values.shape[:2])
    chosen = np.unique(
        np.linspace(0, count - 1, _ENTRIES_PER_AXIS // values.shape[2] + 8).astype(int)
    )
    index, found = np.unravel_index(chosen, values.shape[:2]), []
    lines = np.where(gaps[index], np.nan, values[index]).astype(float) / _WILD
    for lag in _LAGS[max(values.shape[2] // 2, 1) >= _LAGS]:
        with np.errstate(all="ignore"):
            differences = np.abs(lines[:, lag:] - lines[:, :-lag])
        if len(differences := differences[np.isfinite(differences)]) >= _FEWEST_PAIRS:
            # A wild value counts only as a large one.
            most = _WILD * np.nan_to_num(spreads(differences[:, None])[0].astype(float))
            found.append((lag, np.sum(differences.clip(max=most) / len(differences))))
    return np.transpose(found)


def uneven_steps(frame: Frame, seen: list[Glance]) -> list[float] | None:
    """Return the steps along z, y and x that the samples show, if they are fairly uneven."""
    axes = [axis for axis, size in enumerate(frame.grid.shape) if size > 1]
    if len(axes) == 2 and max(frame.grid.shape) < LEAST_SIDE_FOR_A_LOOK:
        return None
    for each in seen:
        least, most = (extreme(each.differences[axis] for axis in axes) for extreme in (min, max))
        is_unseen = least < 0 and len(axes) == 3
        if not (is_unseen or 0 <= _UNEVEN_AT_A_GLANCE[len(axes)] * least < most):
            return None
    curves = [_mean_differences(frame, axis) for axis in axes]
    if not all(curve.size for curve in curves) or not any(means[0] for _, means in curves):
        return None
    # Each axis is followed until it differs nearly as much as the roughest does at once.
    level, reaches = _NEARLY * max(means[0] for _, means in curves), []
    for lags, means in curves:
        if means.max() >= level:
            reaches.append(np.interp(level, np.maximum.accumulate(means), lags))
        else:
            reaches.append(lags[-1] * level / max(means.max(), level / _MOST_UNEVEN))
    steps = np.minimum(max(reaches) / np.array(reaches), _MOST_UNEVEN)
    return [*[1.0] * (3 - len(axes)), *steps] if steps.max() >= FAIRLY_UNEVEN else None


def gaps_move(missing: Mask, axis: int) -> bool:
    """Tell whether most planes along an axis have wide gaps, which ignore those of the next."""
    missing = np.moveaxis(in_any_channel(missing), axis, 0)
    is_seen = ~missing.all(axis=0)
    planes = missing & is_seen
    counts, seen = np.count_nonzero(planes, axis=(1, 2)), np.count_nonzero(is_seen)
    if 2 * np.count_nonzero((counts > 0) & (counts < seen)) <= len(planes):
        return False
    # How many gaps end at a step along each axis, and how many would by chance.
    lines = (planes.swapaxes(0, each) for each in range(3))
    across, *along = (np.count_nonzero(each[:-1] & ~each[1:]) for each in lines)
    by_chance = np.sum(counts[:-1] * (1 - counts[1:] / seen))
    return bool(across > _INDEPENDENT * by_chance and max(along) < _WIDE * by_chance)


def can_bridge(frame: Frame, axis: int) -> bool:
    """Tell whether nearly all of a frame's gaps have samples in line with them along an axis."""
    is_cut_off = frame.missing().all(axis=axis, keepdims=True)
    count = np.count_nonzero(frame.wanted & is_cut_off)
    return bool(count < _CUT_OFF * np.count_nonzero(frame.wanted))
