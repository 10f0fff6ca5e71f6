"""From scattered points to particles: one for each cell of a grid, at its points' mean position."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._inputs.grid import MOST_PIXELS
from .._inputs.nodes import Nodes
from .._types import Array

# Points count up to this many of their typical distances outside the grid, and as many cells.
_MARGIN = 8
_FEW_CELLS = 2**20  # a small grid among sparse points may be widened to this size
_ON_A_NODE = 1e-6  # in steps


class Particles(NamedTuple):
    """By cell of the grid, which is widened to hold the points just outside it."""

    values: Array  # by channel; NaN in an empty cell
    offsets: Array  # by coordinate: from the cell's node, in steps
    window: tuple[slice, ...]  # the cells of the grid itself


def gather(positions: Array, values: Array, nodes: Nodes) -> Particles:
    """Merge points into cells.

    `positions` is by coordinate and point, `values` by point and channel.
    """
    lowest, sizes = nodes.lowest, nodes.sizes
    places = (positions - lowest[:, None]) / nodes.steps[:, None]
    is_near = _near_the_grid(places, sizes)
    if not is_near.any():
        raise _far_from_the_grid(positions, lowest, lowest + (sizes - 1) * nodes.steps)
    if not is_near.all():
        places, values = places[:, is_near], values[is_near]
    cells = np.rint(places)
    places -= cells
    rounding = 4 * np.spacing(np.abs(lowest) + sizes * nodes.steps) / nodes.steps
    if (np.abs(places).max(axis=1) <= _ON_A_NODE + rounding).all():
        places[:] = 0
    start = np.minimum(cells.min(axis=1), 0).astype(int)
    # An axis of one cell would be dropped, and the offsets along it too.
    stop = np.maximum(cells.max(axis=1) + 1, np.maximum(sizes, 2 if places.any() else 0)).astype(
        int
    )
    shape = tuple((stop - start).tolist())
    if math.prod(shape) > MOST_PIXELS:
        raise ValueError(
            f"xi and its margin have the shape {shape}, but one call takes at most {MOST_PIXELS} "
            "nodes; use a coarser grid, or grid it in parts"
        )
    numbers = np.ravel_multi_index(tuple((cells - start[:, None]).astype(np.intp)), shape)

    weights = _shares_of_repeats(numbers, places)
    totals = np.bincount(numbers, weights, math.prod(shape))
    weights /= totals[numbers]

    def means(columns: Array) -> Array:
        each = [np.bincount(numbers, weights * column, len(totals)) for column in columns]
        return np.stack(each, axis=-1).reshape(*shape, -1)

    found = np.where(totals.reshape(*shape, 1) > 0, means(values.T), np.nan)
    return Particles(found, means(places), tuple(map(slice, -start, sizes - start)))


def _near_the_grid(places: Array, sizes: Array) -> Array:
    """Flag the points that count. None do if even the nearest lies far outside the grid."""
    middles, ndim = (sizes[:, None] - 1) / 2, len(sizes)
    beyond = (np.abs(places - middles) - middles).max(axis=0, initial=0)
    # A margin this wide makes the grid a few times as large.
    wide = max(sizes.max() / ndim, _MARGIN)
    affordable = max(wide, (_FEW_CELLS ** (1 / ndim) - sizes.max()) / 2)
    is_among_them = ((places.min(axis=1) < sizes) & (places.max(axis=1) > -1)).all()
    if beyond.min() > (affordable if is_among_them else wide):
        return np.zeros(len(beyond), bool)
    distance = (sizes.prod() / max(np.count_nonzero(beyond <= 0.5), 1)) ** (1 / ndim)
    return beyond <= max(min(_MARGIN * distance, affordable), _MARGIN, beyond.min())


def _shares_of_repeats(numbers: Array, offsets: Array) -> Array:
    """Return for each point 1 over the number of points at its position."""
    keys, bits = numbers.astype(np.int64), 32 // len(offsets)
    for offset in offsets:
        keys = keys << bits | ((offset + 0.5) * (2**bits - 1)).astype(np.int64)
    if np.diff(np.sort(keys)).all():  # far quicker than finding which are alike
        return np.ones(len(keys))
    _, kinds, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return 1 / counts[kinds]


def _far_from_the_grid(positions: Array, lowest: Array, highest: Array) -> ValueError:
    def spans(lows: Array, highs: Array) -> str:
        return " by ".join(
            f"{low:.9g} to {high:.9g}" for low, high in zip(lows, highs, strict=True)
        )

    return ValueError(
        f"no point lies near the grid: points spans {spans(positions.min(1), positions.max(1))}, "
        f"and xi spans {spans(lowest, highest)}. Check that both have their coordinates in the "
        "same order and units"
    )
