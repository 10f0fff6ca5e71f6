"""Continuing patterns under a finite `max_distance`, where each chunk must equal the whole.

A sample of the frame shows whether to look at all. Then each square with a gap is judged, and
filled again, from the tile round it alone.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..._inputs.arrays import in_any_channel, result_dtype
from ..._inputs.options import Options
from ..._inputs.values import known_range
from ..._native.bitmap import Bitmap
from ..._native.jobs import CheckStop, share_out
from ..._types import Array
from ..looks import glances
from ..method import Frame
from ..steered_method import STEERED
from .method import fill_from_patches
from .repeats import SIDE, as_column, repeat_at, repeating_tiles

_SQUARE = SIDE // 2  # which divides the period of `steered`'s halo
_LEAST_SHARE = 1 / 8  # of a sample's tiles; fewer may repeat by chance


def show_patterns(samples: Array) -> list[bool]:
    """Tell whether some patches of a plane repeat more often than by chance."""
    rows, columns = (size // SIDE for size in samples.shape[2:4])
    planes = samples[:, 0, : rows * SIDE, : columns * SIDE, 0]
    tiles = np.concatenate(np.split(planes, columns, axis=2), dtype=result_dtype(samples.dtype))
    tiles = tiles.reshape(-1, SIDE, SIDE)
    gaps = np.isnan(tiles)
    gaps[:, 0, 0] = True  # or the tiles without gaps would be passed over
    column = as_column(tiles, gaps)
    found = repeating_tiles(column, glances(column)[0])
    return [found is not None and bool(found.mean() >= _LEAST_SHARE)]


def fill_window_by_window(frame: Frame, options: Options) -> Array:
    """Fill a frame in place, and again from similar patches in the squares that repeat."""
    squares = np.argwhere(Bitmap.pack(in_any_channel(frame.wanted)).cells(_SQUARE)[0]) * _SQUARE
    corners = (squares - _SQUARE // 2).clip(0, np.subtract(frame.grid.shape[1:], SIDE))
    repeats = repeat_at(frame, corners, heeds_dips=True)
    if not repeats.any():
        return STEERED.fill(frame, options)
    options.decisions.add("nonlocal where something repeats")
    bounds = known_range(np.where(frame.missing(), np.nan, frame.values))
    STEERED.fill(frame, options)
    grid = replace(frame.grid.resized((1, SIDE, SIDE)), workers=1, globe=None)
    alone = replace(options, max_distance=math.inf, clip=False, raise_if_no_samples=False)

    def refill(number: int, _: CheckStop) -> None:
        (top, left), (y, x) = corners[number], squares[number] - corners[number]
        window = np.s_[:, top : top + SIDE, left : left + SIDE]
        part = replace(frame, deviations=None).of_part(window, grid)
        square = np.s_[:, y : y + _SQUARE, x : x + _SQUARE]
        found = fill_from_patches(part, alone, np.ones((1, 1), bool))[square]
        own = frame.values[window][square]
        is_taken = part.wanted[square] & np.isfinite(own) & np.isfinite(found)
        np.copyto(own, found.clip(*bounds) if options.clip else found, where=is_taken)

    share_out(refill, np.flatnonzero(repeats).tolist(), frame.grid.threads)
    return frame.values
