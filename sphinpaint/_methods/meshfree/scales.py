"""Axes in unlike units, and layered data: learning a scale for each axis."""

from __future__ import annotations

import numpy as np

from ..._inputs.points import middles_and_spans
from ..._types import Array
from .cover import Cover, SortedPoints
from .merging import sorted_with_subset
from .surface import Surface

_MOST_POINTS, _ROUNDS, _GAIN = 4000, 6, 1.5
_PLAINLY, _FEWEST_POINTS = 8, 20  # the ratio of extents, and of scales, that is no accident


def _extents(positions: Array) -> Array:
    extents = middles_and_spans(positions)[1]
    return np.where(extents > 0, extents, extents.max() or 1)


def learnt_scales(positions: Array, columns: Array, workers: int | None) -> Array:
    """Find the factors on the coordinates with which the values vary alike along all of them."""
    chosen, scales = sorted_with_subset(positions, _MOST_POINTS)[1], 1 / _extents(positions)
    for _ in range(_ROUNDS):
        cover = Cover(SortedPoints.of(positions[:, chosen], scales), workers)
        surface = Surface.of(cover, columns[0, chosen], list(columns[1:, chosen]))
        scales = scales * np.exp(_GAIN * surface.learnt.stretches.mean(axis=0).diagonal())
    return scales


def have_unlike_extents(positions: Array) -> bool:
    extents = _extents(positions)
    return bool(extents.max() >= _PLAINLY * extents.min() and positions.shape[1] >= _FEWEST_POINTS)


def plain_scales(positions: Array, columns: Array, workers: int | None) -> Array | None:
    """Return the learnt scales, if both the points' extents and the values plainly ask for them."""
    if not have_unlike_extents(positions):
        return None
    scales = learnt_scales(positions, columns, workers)
    return scales if scales.max() >= _PLAINLY * scales.min() else None
