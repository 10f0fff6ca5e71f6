"""The order in which a block looks at the cells round it, for `neighbours.pxd`."""

from __future__ import annotations

import itertools
from functools import lru_cache

import numpy as np

from ..._types import Array


@lru_cache(maxsize=64)
def search_offsets(axes: int, spacing: tuple[float, ...], radius: int, is_round: bool) -> Array:
    """List the steps within a ball or a box of cells, shortest first, as (order, step, axis).

    There is an order for each choice of the axes along which it starts halfway to the next cell.
    """
    sides = [range(-radius, radius + 1) if axis >= 3 - axes else (0,) for axis in range(3)]
    steps = np.stack(np.meshgrid(*sides, indexing="ij"), axis=-1).reshape(-1, 3)
    count = np.count_nonzero(np.square(steps).sum(axis=1) <= radius**2) if is_round else len(steps)
    tables = []
    for halfway in itertools.product((0, 0.5), repeat=axes):
        offsets = steps - ((0,) * (3 - axes) + halfway)
        # Opposite steps follow one another, so that a list cut short leans to no side.
        ties = np.abs(offsets @ (1, np.pi**-2, np.pi**-4)).round(9)
        kept = np.lexsort((ties, np.square(offsets).sum(axis=1)))[:count]
        lengths = np.square(offsets[kept] * spacing).sum(axis=1)
        tables.append(steps[kept[np.argsort(lengths, kind="stable")]])
    return np.array(tables, np.int8)
