"""The default fill of an image, as doc/steered.rst describes it, one block at a time.

Its steps are in `pyramid`, `kriging`, `models` and `relaxation`. Only the constants come from the
package. Arrays are (y, x, channel), and positions count in cells.
"""

from typing import NamedTuple

import numpy as np

from .kriging import krige, nearest, own_nuggets
from .models import local_model, probe, structure_tensors
from .pyramid import (
    DEEP,
    FIXED,
    NARROW,
    SCATTERED,
    SHALLOW,
    SPARSE,
    coarsen,
    of_image,
    plan,
    upsample,
    without_sample,
)
from .relaxation import relax, teach_stencils


def inpaint(image, mask, order=None):
    level = of_image(image, mask)
    fill(level, order)
    known = level.values[~mask]
    return np.clip(level.values, known.min(axis=0), known.max(axis=0)).reshape(image.shape)


def fill(level, order):
    kinds, far = plan(level)
    unsolved = level.wanted & (kinds < 0)
    sources = level.known
    parent = coarsen(level, unsolved) if unsolved.any() else None
    if parent:
        fill(parent, order)
    level.scores = probe(level, parent, kinds >= 0)
    if parent:
        upsample(level, parent, unsolved, order)
        # Far from the samples, the coarse fill stands in for them.
        sources = sources | (far & np.isfinite(level.values[..., 0]))
        level.samples[far] = level.values[far]
    weights = np.zeros(kinds.shape) if level.number == 0 else 1.0 * without_sample(level, 1)
    for step in passes(level.number):
        solve(level, kinds, sources, step, order, weights)
    stencils = teach_stencils(level, kinds == SHALLOW) if level.number == 0 else {}
    relax(level, weights, stencils, order)


class Pass(NamedTuple):
    groups: dict  # kinds of patch, with their number of neighbours
    shift: int = 0
    is_pilot: bool = False
    keeps_draft: bool = False


def passes(number):
    pilot, dense, holes = Pass({(SPARSE,): 6}, is_pilot=True), (SCATTERED, SHALLOW), (DEEP, NARROW)
    if number == 0:
        draft = {(SPARSE, DEEP): 16, (SCATTERED,): 10}
        final = {(SPARSE,): 20, holes: 24, (SCATTERED,): 16, (SHALLOW,): 12}
    elif number == 1:
        draft, final = {(SPARSE, *dense): 16, holes: 20}, {(SPARSE, *dense): 20, holes: 32}
    else:
        final = {dense: 24, (SPARSE,): 32, holes: 64}
        return [pilot, Pass(final if number == 2 else {(SPARSE, *dense, *holes): 64})]
    return [pilot, Pass(draft, shift=1), Pass(final, keeps_draft=True)]


def blocks(wanted, shift):
    """The wanted cells of each square of 2 × 2."""
    cells = np.argwhere(wanted)
    squares = (cells + shift) // 2
    return [cells[(squares == square).all(axis=1)] for square in np.unique(squares, axis=0)]


def solve(level, kinds, sources, step, order, relaxation_weights):
    tensors = None if step.is_pilot else structure_tensors(level.values)
    for group, count in step.groups.items():
        for cells in blocks(np.isin(kinds, group), step.shift):
            centre, at = (cells.min(axis=0) + cells.max(axis=0)) / 2, tuple(cells.T)
            near = nearest(level, sources, centre, count, *((4, False) if step.is_pilot else ()))
            draft = level.values[at]
            if not len(near.values):
                level.values[at] = np.nan
                continue
            model, metric = local_model(level, tensors, centre, near)
            weight = np.clip(model["relaxation_weight"] - FIXED["relaxation_threshold"], 0, 1)
            screens = not step.is_pilot and bool({SPARSE, DEEP} & set(group))
            nuggets = screens * own_nuggets(near) * (1 if level.number else weight**2)
            targets = (cells - centre) @ metric
            found = krige(model, near.positions @ metric, near.values, targets, nuggets)
            trusted = near.values[0] + (near.values - near.values[0]) / (1 + nuggets[:, None])
            low, high = trusted.min(axis=0), trusted.max(axis=0)
            slack = (order != 0) * model["overshoot"] * (high - low)
            found = np.clip(found, low - slack, high + slack)
            if step.keeps_draft:
                found += model["draft_weight"] * np.nan_to_num(draft - found)
            level.values[at] = found
            if level.number == 0 and NARROW in group:
                relaxation_weights[at] = weight
