"""Cutting an image into zones whose samples can move at the same time.

Each zone works on its own copy of its surroundings, and sees its neighbours' moves only in
the next round. The cuts depend on the seed, and never on the number of threads.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._types import Box, Mask
from .._voronoi.cells import distances_to_known
from .densify import spans_image
from .objective import Objective

_MOST_PIXELS = 160 * 160  # of a typical zone
_FEWEST_SAMPLES = 64
_CUTS = (0.4, 0.6)  # as a share of the side, so that no seam stays in its place
# A sample on a seam matters up to a support away, and a support is about twice the nearest gap.
_MARGIN_IN_GAPS = 3


class Zone(NamedTuple):
    core: Box  # where samples may move
    window: Box  # all that those moves affect

    @property
    def core_in_window(self) -> Box:
        rows, columns = (
            slice(core.start - window.start, core.stop - window.start)
            for core, window in zip(self.core, self.window, strict=True)
        )
        return rows, columns


def cut_into_zones(objective: Objective, missing: Mask, rng: np.random.Generator) -> list[Zone]:
    """Cut an image into zones, the largest first, so that the threads finish together."""
    whole = slice(0, missing.shape[1]), slice(0, missing.shape[2])
    most = min(2 * missing.size / _MOST_PIXELS, np.count_nonzero(~missing) / _FEWEST_SAMPLES)
    if most < 2:
        return [Zone(whole, whole)]
    cores = [whole]
    while 2 * len(cores) <= most:
        cores = [half for core in cores for half in _halves(core, rng.uniform(*_CUTS))]
    gaps, zones = distances_to_known(missing, objective.grid)[0], []
    for core in sorted(cores, key=lambda core: -gaps[core].size):
        widest = max(gaps[core][[0, -1]].max(), gaps[core][:, [0, -1]].max())
        margin = math.ceil(_MARGIN_IN_GAPS * widest) + objective.options.min_neighbors
        rows, columns = (slice(max(side.start - margin, 0), side.stop + margin) for side in core)
        is_enough = spans_image(missing[:, rows, columns], objective)
        zones.append(Zone(core, (rows, columns) if is_enough else whole))
    return zones


def _halves(box: Box, share: float) -> tuple[Box, Box]:
    rows, columns = box
    is_tall = rows.stop - rows.start > columns.stop - columns.start
    side = rows if is_tall else columns
    cut = side.start + round(share * (side.stop - side.start))
    first, second = slice(side.start, cut), slice(cut, side.stop)
    return ((first, columns), (second, columns)) if is_tall else ((rows, first), (rows, second))
