"""Axes in unlike units: learning a scale for each, and noticing that they need one."""

from __future__ import annotations

import numpy as np

from ..._inputs.advice import warn
from ..._types import Array
from ..scaling import typical_exponent
from .cover import Cover, SortedPoints
from .merging import sorted_with_subset
from .surface import Surface, in_typical_size

_MOST_POINTS, _ROUNDS, _GAIN = 4000, 6, 1.5
_UNEVEN, _BETTER = 10, 0.6


def _extents(positions: Array) -> Array:
    extents = np.ptp(positions, axis=1)
    return np.where(extents > 0, extents, extents.max() or 1)


def learnt_scales(positions: Array, columns: Array, workers: int | None) -> Array:
    """Find the factors on the coordinates with which the values vary alike along all of them."""
    chosen, scales = sorted_with_subset(positions, _MOST_POINTS)[1], 1 / _extents(positions)
    for _ in range(_ROUNDS):
        cover = Cover(SortedPoints.of(positions[:, chosen], scales), workers)
        stretches = Surface(cover, columns[0, chosen], list(columns[1:, chosen])).learnt.stretches
        scales = scales * np.exp(_GAIN * stretches.mean(axis=0).diagonal())
    return scales


def warn_if_units_differ(positions: Array, values: Array) -> None:
    """Warn if the points would be far more like their neighbours in a square than as they lie."""
    from scipy.spatial import KDTree  # slow to load

    extents = _extents(positions)
    if extents.max() < _UNEVEN * extents.min() or len(values) < 20:
        return
    chosen = sorted_with_subset(positions, _MOST_POINTS)[1]
    points = positions.T[chosen]
    values = in_typical_size(values[chosen], typical_exponent(values))
    given, squared = (
        np.median(np.abs(values[KDTree(p).query(p, [2, 3, 4])[1]] - values[:, None]).max(axis=1))
        for p in (points / extents.max(), points / extents)
    )
    if squared < _BETTER * given:
        sizes = " by ".join(f"{extent:.3g}" for extent in extents)
        warn(
            f"the points span {sizes}, and their coordinates seem to have unlike units; if so, "
            "pass rescale=True"
        )
