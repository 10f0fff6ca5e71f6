"""Many channels at the same points, such as the days of some stations.

Those that are about equally rough share one model, and so their systems too.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..._types import Array
from .cover import Cover
from .learning import best_candidates, learn
from .surface import Columns, Surface, exact_planes, wild_values

FEWEST_CHANNELS = 16
_TEACHERS = 16  # the most channels that a model is learnt from
_CHANNELS_AT_ONCE = 128


def shared_surfaces(cover: Cover, channels: Array) -> Iterator[tuple[Array, Surface]]:
    """Fit the ordinary ones of some channels, and yield their numbers with each surface."""
    columns = Columns.of(cover, channels)
    is_odd = wild_values(columns.values).any(axis=0) | exact_planes(cover, columns.values)[1]
    ordinary = np.flatnonzero(~is_odd)
    best = np.empty(len(ordinary), int)
    for part in _runs(np.arange(len(ordinary))):
        best[part] = best_candidates(cover, columns.chosen(ordinary[part]).values)
    for candidate in np.unique(best):
        alike = ordinary[best == candidate]
        teachers = columns.chosen(alike[:: math.ceil(len(alike) / _TEACHERS)]).values
        learnt = learn(cover, teachers, teachers[:, :0])
        for part in _runs(alike):
            yield part, Surface(cover, columns.chosen(part), learnt)


def _runs(numbers: Array) -> list[Array]:
    starts = range(0, len(numbers), _CHANNELS_AT_ONCE)
    return [numbers[start : start + _CHANNELS_AT_ONCE] for start in starts]
