"""Filling only the boxes round a large image's gaps, where the other pixels need no new form."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from .._conventions.kinds import Kind, are_plainly_amounts
from .._inputs.arrays import unbounded
from .._inputs.options import Options
from .._inputs.problem import Problem
from .._inputs.values import known_range
from .._methods.looks import class_channels, samples_of
from .._methods.method import Frame, Halo, Method
from .._native.bitmap import Bitmap
from .._types import Array, Mask, Window
from .solve import fill

_FEWEST_PIXELS, _MOST_SHARE, _DEEPEST = 2**18, 1 / 3, 64
_SPECK, _SPECK_MARGIN = 2, 8  # the depth of the gaps for which a narrow margin will do
_MOST_PER_SPECK = 1000  # pixels of a wide margin
_LEAST_SIDE, _SIDE_PER_DEPTH = 32, 4
_ROWS_AT_ONCE, _GLANCED_SIDE = 64, 20


class Found(NamedTuple):
    """Some gaps, with their values by channel. Those that were not reached have NaN."""

    pixels: tuple[Any, ...]  # their index in the problem's values
    values: Array


def _halo(depth: float) -> Halo:
    """Return the margin of gaps this deep, in cells that keep the pyramid's sites in place.

    It is less than a chunk's, since no other gap lies in it to pass on what lies beyond.
    """
    side = max(_SIDE_PER_DEPTH * int(depth), _LEAST_SIDE)
    return Halo(2 * side, side)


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


def _crops_round(mask: Mask) -> list[Window]:
    """Return boxes that hold all of a plane's gaps, or none if it has too many or none at all."""
    if not len(rows := np.flatnonzero(mask.any(axis=1))):
        return []
    span = slice(max(rows[0] - 1, 0), rows[-1] + 2)  # only these rows need packing
    band = Bitmap.pack(mask[None, span])
    gaps = Bitmap((1, *mask.shape), np.zeros((1, len(mask), band.words.shape[2]), np.uint64))
    gaps.words[:, span] = band.words
    if band.count > _MOST_SHARE * mask.size:
        return []
    if mask.size >= _FEWEST_PIXELS and (depth := max(band.depth(), _SPECK)) <= _DEEPEST:
        most = _MOST_SHARE * mask.size
        tries = [(_halo(depth), most)]
        if depth == _SPECK:  # scattered ones would spend nearly all the time on their margins
            most_wide = min(most, max(_FEWEST_PIXELS, _MOST_PER_SPECK * band.count))
            tries = [(_halo(depth), most_wide), (Halo(_SPECK_MARGIN, _SPECK_MARGIN), most)]
        for halo, most in tries:
            boxes = _boxes(gaps, *halo)
            if sum(mask[box].size for box in boxes) <= most:
                return boxes
    return [(slice(0, len(mask)), slice(0, mask.shape[1]))]


def _mask_of(problem: Problem, method: Method) -> Mask | None:
    """Return the one mask of a plane, if its fill needs only the gaps' surroundings."""
    values = problem.values
    is_local = method.name in ("auto", "steered", "nearest") and not method.mixes_channels
    is_exact = method.blends or values.dtype.kind == "f" or values.dtype.itemsize <= 2
    if not (problem.grid.is_plain_plane and is_local and is_exact):
        return None
    wanted = np.isnan(values) if problem.wanted is None else problem.wanted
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


def _filled_strip(
    problem: Problem, mask: Mask, boxes: list[Window], method: Method, options: Options
) -> tuple[Array, ...] | None:
    """Fill boxes of one width in one call, one below the other. They must lack no other pixel.

    Return the gaps' rows, columns and values, and then a range that needs no further clipping.
    """
    strip, gaps = (np.concatenate([a[box] for box in boxes]) for a in (problem.values[0], mask))
    if strip.dtype.kind == "f" and not (np.isfinite(strip) | gaps[..., None]).all():
        return None
    is_whole = gaps.shape == mask.shape
    # Short integers go as the engines take them, which spares a result in float64.
    values = strip.astype(np.float32) if strip.itemsize <= 2 else strip
    grid = problem.grid.resized((1, *gaps.shape))
    may_learn = options.may_learn_spacing and len(boxes) == 1
    alone = replace(
        options, clip=options.clip and is_whole, preserve_range=True, may_learn_spacing=may_learn
    )
    filled = fill(Problem(values[None], gaps[None, ..., None], {}, grid), method, alone)[0]
    bounds = unbounded(filled) if is_whole else _range_of(strip, gaps)
    rows, columns = np.divmod(pixels := np.flatnonzero(gaps), gaps.shape[1])
    heights = [len(mask[box[0]]) for box in boxes]
    tops = np.repeat([box[0].start for box in boxes] - np.cumsum([0, *heights[:-1]]), heights)
    lefts = np.repeat([box[1].start for box in boxes], heights)
    found = filled.reshape(gaps.size, -1).take(pixels, axis=0)
    return rows + tops[rows], columns + lefts[rows], found, bounds


def _holds_classes(problem: Problem, mask: Mask, kind: Kind) -> bool:
    """Judge the whole, since a crop may look like classes where that does not, or the reverse."""
    lattice = tuple(slice(None, None, size // _GLANCED_SIDE + 1) for size in mask.shape)
    channels = problem.values[0][lattice][~mask[lattice]].T
    if all(are_plainly_amounts(channel, kind) for channel in channels):
        return False
    whole = Frame(problem.values, mask[None, ..., None], None, {}, problem.grid)
    return any(class_channels(samples_of(whole), kind))


def filled_in_crops(problem: Problem, method: Method, options: Options) -> Found | None:
    """Return the values of a problem's gaps, if it pays to fill only the boxes round those."""
    is_one_array = (
        type(problem.values) in (np.ndarray, np.memmap) and math.prod(problem.frames) == 1
    )
    if not is_one_array or problem.extras or options.finds_std or options.order is not None:
        return None
    if first := (0,) * len(problem.frames):
        problem = problem.mapped(itemgetter(first))
    if (mask := _mask_of(problem, method)) is None:
        return None
    by_width, crops = defaultdict(list), _crops_round(mask)
    if crops and mask[crops[0]].size < mask.size and options.kind.name == "unknown":
        if _holds_classes(problem, mask, options.kind):
            return None
        options = replace(options, kind=options.kind._replace(name="amounts"))
    for box in crops:
        by_width[mask[box].shape[1]].append(box)
    strips = [_filled_strip(problem, mask, alike, method, options) for alike in by_width.values()]
    if not strips or any(strip is None for strip in strips):
        return None
    rows, columns, values, bounds = (np.concatenate(each) for each in zip(*strips, strict=True))
    # Finding the range of the whole takes long, so a value must exceed that of the boxes.
    if options.clip and _exceed(values, known_range(bounds, (0,)), problem.values.dtype):
        values = values.clip(*_range_of(problem.values[0], mask))
    return Found((*first, 0, rows, columns), values)


def _exceed(values: Array, bounds: Array, dtype: np.dtype[Any]) -> bool:
    """Tell whether any values will lie beyond their bounds, once they have this dtype."""
    low, high = bounds.astype(float)
    if dtype.kind in "iu":
        low = np.where(low == np.iinfo(dtype).min, -np.inf, low - 0.49)
        high = np.where(high == np.iinfo(dtype).max, np.inf, high + 0.49)
    least, most = known_range(np.ascontiguousarray(values.T), (1,))
    return bool(((least < low) | (most > high)).any())
