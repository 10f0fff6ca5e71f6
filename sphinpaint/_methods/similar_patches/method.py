"""`method="nonlocal"` as an entry in the table of methods."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..._inputs.arrays import in_any_channel
from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._inputs.values import known_range
from ..._native.bitmap import Bitmap
from ..._types import Array, Mask, Shape
from ..frame_variance import LAGS
from ..looks import glances
from ..method import Frame, Halo, Method
from ..steered_method import STEERED
from .refinement import (
    BLOCK,
    CELL,
    LEAST_SIDE,
    MOST_PASSES,
    REACH_OF_A_PASS,
    Refinement,
    flags_of,
    grown,
)
from .repeats import SIDE, repeating_tiles

_DEEPEST_COPIED = 8  # pixels from a sample; the middle of a wider hole would be invented


class NonLocal(Method):
    name = "nonlocal"
    accepts = frozenset({"chunks"})
    ndims = range(2, 3)
    most_neighbors = STEERED.most_neighbors
    overshoots = has_lattice = kriges = True

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        width, period = STEERED.halo(grid, limit, step)
        return Halo(width + MOST_PASSES * REACH_OF_A_PASS, max(period, 2 * BLOCK))

    def fill(self, frame: Frame, options: Options) -> Array:
        is_unlimited = options.max_distance == math.inf
        tiles = repeating_tiles(frame, glances(frame, 1)[0]) if is_unlimited else None
        return fill_from_patches(frame, options, tiles, is_everywhere=True)


def fill_from_patches(
    frame: Frame, options: Options, tiles: Mask | None, is_everywhere: bool = False
) -> Array:
    """Fill a frame in place, and refine it everywhere or from the tiles in which it repeats."""
    values, count = frame.values, frame.values.shape[3]
    if frame.grid.ndim != 2 or min(frame.grid.shape[1:]) < LEAST_SIDE:
        return STEERED.fill(frame, options)
    missing = frame.missing()
    if frame.deviations is not None:
        STEERED.fill(replace(frame, values=values.copy()), options)
    # The nuggets come from the local deviations alone, which a chunk shares with the whole.
    extras = {**frame.extras, "errors": np.zeros((1, 1, 1, count * LAGS))}
    first = replace(frame, extras=extras, deviations=np.zeros_like(values))
    STEERED.fill(first, options)
    repeats = np.zeros([-(-size // CELL) for size in frame.grid.shape[1:]], bool)
    if tiles is not None:
        _copy_into_wide_gaps(frame, missing, grown(tiles), options)
        repeats = grown(_finer(tiles, SIDE // CELL, repeats.shape), 2)
    for channel in range(count):
        own, marks = (m[..., min(channel, m.shape[3] - 1)] for m in (missing, frame.wanted))
        plane = values[0, ..., channel]
        is_filled = marks & np.isfinite(plane)
        flags, pixels = flags_of(Bitmap.pack(is_filled), Bitmap.pack(~own))
        if not len(pixels):
            continue
        given = np.where(own[0] & ~is_filled[0], np.nan, plane)
        deviations = first.results[1][0, ..., channel]
        refinement = Refinement(given, deviations, flags, pixels, frame.grid.threads)
        is_selective = is_everywhere and options.max_distance == math.inf
        others = refinement.doubtful_cells() if is_selective else is_everywhere
        changes = refinement.run(repeats, others)
        with np.errstate(over="ignore"):
            found = given.take(pixels) + changes
        if options.clip:
            given[own[0]] = np.nan
            found = found.clip(*known_range(given, (0, 1)))
        plane.flat[pixels] = np.nan_to_num(found)
    return values


def _finer(cells: Mask, factor: int, shape: Shape) -> Mask:
    return cells.repeat(factor, 0).repeat(factor, 1)[: shape[0], : shape[1]]


def _copy_into_wide_gaps(frame: Frame, missing: Mask, tiles: Mask, options: Options) -> None:
    """Start from copied texture in these tiles, where a smooth fill would only match itself."""
    from ..exemplar.driver import add_texture  # it loads SciPy

    gaps = Bitmap.pack(in_any_channel(missing))
    too_deep = gaps & ~gaps.near(~gaps, [_DEEPEST_COPIED] * 3)
    narrow = (gaps & ~gaps.near(too_deep, [_DEEPEST_COPIED] * 3)).unpack()
    chosen = narrow & _finer(tiles, SIDE, frame.grid.shape[1:])
    hidden = None if frame.hidden is None else frame.hidden & ~frame.wanted
    add_texture(replace(frame, wanted=frame.wanted & chosen[..., None], hidden=hidden), options)


NONLOCAL = NonLocal()
