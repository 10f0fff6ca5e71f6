"""Filling only the boxes round a large image's gaps, for a fill in place."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._conventions.variable import Colours, Variable
from .._inputs.grid import Grid
from .._inputs.values import known_range
from .._methods.method import Halo
from .._methods.steered_method import STEERED
from .._native.bitmap import Bitmap
from .._types import Array, Mask, Window
from .pipeline import Plan, plan_fill, run

_FEWEST_PIXELS, _MOST_SHARE, _DEEPEST = 2**18, 1 / 3, 64
_SPECK, _SPECK_MARGIN = 2, 8  # the depth of the gaps for which a narrow margin will do
_ROWS_AT_ONCE = 64


class Found(NamedTuple):
    index: Any
    values: Array


class Strip(NamedTuple):
    """The gaps of some boxes, with their values by channel."""

    rows: Array
    columns: Array
    values: Array
    bounds: Array  # of the boxes' samples


def _depth(gaps: Bitmap) -> float:
    """Return a bound on how far a gap lies from a sample."""
    rows = gaps.box(1)[1]
    words = gaps.words[:, rows]
    part, depth = Bitmap((*words.shape[:2], gaps.shape[2]), np.ascontiguousarray(words)), _SPECK
    while part.near(~part, [depth] * 3).count < gaps.count:
        if (depth := 2 * depth) > _DEEPEST:
            return math.inf
    return depth


def _boxes(gaps: Bitmap, margin: int, side: int) -> list[Window]:
    """Cover the gaps and a margin with boxes of whole cells of this side."""
    cells = Bitmap.pack(gaps.cells(side)).grown(margin // side).unpack()[0]
    return [
        (slice(side * top, side * bottom), slice(side * left, side * right))
        for top, bottom, left, right in _cut_apart(cells)
    ]


def _cut_apart(cells: Mask) -> list[tuple[int, int, int, int]]:
    """Return the bounds of each connected set of cells."""
    rows, columns = (np.flatnonzero(cells.any(axis=axis)) for axis in (1, 0))
    bounds = rows[0], rows[-1] + 1, columns[0], columns[-1] + 1
    if 2 * np.count_nonzero(cells) > (bounds[1] - bounds[0]) * (bounds[3] - bounds[2]):
        return [bounds]
    from scipy import ndimage  # slow to import

    boxes = ndimage.find_objects(ndimage.label(cells)[0])
    return [(y.start, y.stop, x.start, x.stop) for y, x in boxes]


def _crops_round(mask: Mask) -> list[Window] | None:
    """Return boxes that hold all of a plane's gaps, if they leave out most of it."""
    if mask.size < _FEWEST_PIXELS or min(mask.shape) < 2:
        return None
    gaps = Bitmap.pack(mask[None])
    if not 0 < gaps.count <= _MOST_SHARE * mask.size or (depth := _depth(gaps)) == math.inf:
        return None
    margins = [STEERED.halos(Grid(gaps.shape), depth)[2]]
    if depth == _SPECK:
        margins.append(Halo(_SPECK_MARGIN, _SPECK_MARGIN))
    for margin, side in margins:
        boxes = _boxes(gaps, margin, side)
        if sum(mask[box].size for box in boxes) <= _MOST_SHARE * mask.size:
            return boxes
    return None


def _mask_of(image: Variable, plan: Plan) -> Mask | None:
    """Return the one mask of a plain plane, if its fill needs only the gaps' surroundings."""
    request, problem = plan.request, plan.problem
    is_plain = type(image.values) in (np.ndarray, np.memmap) and not (image.dims or problem.extras)
    is_plane = problem.grid.ndim == len(plan.reading.axes) == 2 and request.axes is None
    is_local = plan.method.name in ("auto", "steered", "nearest") and not problem.grid.wrapped
    if not (is_plain and is_plane and is_local) or request.return_std:
        return None
    is_exact = plan.method.blends or image.dtype.kind == "f" or image.dtype.itemsize <= 2
    if request.spacing is not None or request.order is not None or not is_exact:
        return None
    wanted = np.isnan(problem.values) if problem.wanted is None else problem.wanted
    is_shared = wanted.shape[3] == 1 or (wanted[..., 1:] == wanted[..., :1]).all()
    return wanted[0, ..., 0] if is_shared else None


def _range_of(pixels: Array, gaps: Mask) -> Array:
    """Return the lowest and the highest sample of each channel."""
    sample, found = pixels[np.unravel_index(gaps.argmin(), gaps.shape)], []
    step = _ROWS_AT_ONCE * math.ceil(4096 / gaps.shape[1])
    for top in range(0, len(pixels), step):
        rows, own = pixels[top : top + step], gaps[top : top + step]
        if len(places := np.flatnonzero(own)):
            rows = rows.copy()
            rows.reshape(own.size, -1)[places] = sample
        found.append(known_range(rows, (0,)))
    columns = np.concatenate(found).reshape(-1, pixels.shape[2])
    return known_range(np.ascontiguousarray(columns.T), (1,))


def _filled_strip(pixels: Array, mask: Mask, boxes: list[Window], plan: Plan) -> Strip | None:
    """Fill boxes of one width in one call, one below the other. They must lack no other pixel."""
    strip, gaps = (np.concatenate([array[box] for box in boxes]) for array in (pixels, mask))
    if strip.dtype.kind == "f" and not (np.isfinite(strip) | gaps[..., None]).all():
        return None
    bounds, colours = _range_of(strip, gaps), Colours("rgb" if strip.itemsize == 1 else "bands")
    if strip.itemsize <= 2:  # as the engines take them, but without a result in float64
        strip = strip.astype(np.float32)
    request = replace(
        plan.request, channel_axis=2, beside={"mask": Variable(gaps)}, clip=False,
        preserve_range=True, finds_states=False, spacing=1 if len(boxes) > 1 else None,
    )  # fmt: skip
    filled = run(plan_fill(Variable(strip, colours=colours), request)).values
    rows, columns = np.divmod(np.flatnonzero(gaps), gaps.shape[1])
    heights = [len(mask[box[0]]) for box in boxes]
    tops = np.repeat([box[0].start for box in boxes] - np.cumsum([0, *heights[:-1]]), heights)
    lefts = np.repeat([box[1].start for box in boxes], heights)
    return Strip(rows + tops[rows], columns + lefts[rows], filled[rows, columns], bounds)


def filled_in_crops(image: Variable, plan: Plan) -> Found | None:
    """Return the values of an image's gaps, if it pays to fill only the boxes round those."""
    if (mask := _mask_of(image, plan)) is None or not (boxes := _crops_round(mask)):
        return None
    pixels, by_width = plan.problem.values[0], defaultdict(list)
    for box in boxes:
        by_width[mask[box].shape[1]].append(box)
    strips = [_filled_strip(pixels, mask, alike, plan) for alike in by_width.values()]
    if any(strip is None for strip in strips):
        return None
    rows, columns, values, bounds = (np.concatenate(each) for each in zip(*strips, strict=True))
    low, high = known_range(bounds, (0,))
    if pixels.dtype.kind in "iu":  # rounding and the dtype hold them anyway
        values = np.rint(values).clip(np.iinfo(pixels.dtype).min, np.iinfo(pixels.dtype).max)
    if plan.options.clip and ((values < low) | (values > high)).any():
        values = values.clip(*_range_of(pixels, mask))
    is_reached = np.isfinite(values).all(axis=1)
    rows, columns, values = rows[is_reached], columns[is_reached], values[is_reached]
    if (channel := plan.reading.channel_axis) is None:
        return Found((rows, columns), values[:, 0])
    index = [rows[:, None], columns[:, None]]
    index.insert(channel, np.arange(values.shape[1]))
    return Found(tuple(index), values)
