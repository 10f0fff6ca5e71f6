"""The default fill of an image, as doc/steered.rst describes it, one block at a time.

Its steps are in `pyramid`, `kriging`, `models`, `relaxation` and `deviations`. Only the constants
come from the package. Arrays are (y, x, channel), and positions count in cells.
"""

from typing import NamedTuple

import numpy as np

from .deviations import find_deviations
from .kriging import krige, nearest, own_nuggets
from .models import local_model, probe, structure_tensors
from .pyramid import (
    DEEP,
    FIXED,
    LONE,
    NARROW,
    RIM,
    SCATTERED,
    SHALLOW,
    SPARSE,
    blocks,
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


def deviations(image, mask):
    level = of_image(image, mask)
    fill(level, None, finds_std=True)
    return level.deviations.reshape(image.shape)


def fill(level, order, finds_std=False):
    kinds, far = plan(level)
    unsolved = level.wanted & (kinds < 0)
    sources = level.known
    served = unsolved | (kinds == LONE)
    parent = coarsen(level, served) if served.any() else None
    if parent:
        fill(parent, order, finds_std)
    level.scores = probe(level, parent, kinds >= 0)
    if finds_std:
        find_deviations(level, parent, kinds, served)
        return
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
    groups: dict  # kinds of tile, with their number of neighbours
    shift: int = 0
    is_pilot: bool = False
    keeps_draft: bool = False


def passes(number):
    sparse, dense, gaps = (LONE, SPARSE), (SCATTERED, SHALLOW), (DEEP, NARROW)
    pilot = Pass({sparse: 6}, is_pilot=True)
    if number == 0:
        draft = {(SPARSE, DEEP): 16, (RIM,): 12, (SCATTERED,): 10}
        final = {sparse: 20, (RIM,): 16, gaps: 24, (SCATTERED,): 16, (SHALLOW,): 12}
    elif number == 1:
        draft, final = {sparse + dense: 16, gaps: 20}, {sparse + dense: 20, gaps: 32}
    else:
        final = {dense: 24, sparse: 32, gaps: 64}
        return [pilot, Pass(final if number == 2 else {sparse + dense + gaps: 64})]
    return [pilot, Pass(draft, shift=1), Pass(final, keeps_draft=True)]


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
            screens = not step.is_pilot and bool({SPARSE, RIM, DEEP} & set(group))
            strength = screens * (1 if level.number or RIM in group else weight)
            tolerance = "rim_tolerance" if RIM in group or level.number == 1 else "inland_tolerance"
            nuggets = strength**2 * own_nuggets(near, FIXED[tolerance])
            targets = (cells - centre) @ metric
            found = krige(model, near.positions @ metric, near.values, targets, nuggets)
            trusted = near.values[0] + (near.values - near.values[0]) / (1 + nuggets[:, None])
            low, high = trusted.min(axis=0), trusted.max(axis=0)
            slack = (order != 0) * model["overshoot"] * (high - low)
            found = np.clip(found, low - slack, high + slack)
            if step.keeps_draft:
                found += model["draft_weight"] * np.nan_to_num(draft - found)
            level.values[at] = found
            if level.number == 0 and not step.shift and {RIM, NARROW} & set(group):
                relaxation_weights[at] = weight
