"""What each level of the pyramid does, and so how far a pixel's value depends on the input."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from .cascade import Cascade


class Densities(NamedTuple):
    """The bounds between the kinds of tile, from the samples round them."""

    # Shares of the cells that are known.
    least: float  # below this a coarser level helps out
    sparse: float
    thin: float  # below this the samples may lie in lines, and a block would not see beyond one
    # Shares of the blocks that have a sample in every cell.
    solid: float  # above this the samples show the gradients
    land: float  # above this they are more than lines or points


# By the number of axes. Random samples are solid from a density of 0.8, or 0.87 in a volume.
DENSITIES = {2: Densities(0.08, 0.35, 0.3, 0.4, 0.05), 3: Densities(0.025, 0.35, 0.3, 1 / 3, 0.05)}
SMALLEST_SIDE = 4  # a level this small is the top one
WIDE_LEVEL = 2  # from here on, a deviation also depends on the roughness far round it
SEARCH_RADIUS, PILOT_RADIUS = 7, 4
# Gaps this near to a target are filled with it, since they steer it.
SURROUNDINGS = 12
# Under a guide, for the three parents along an axis that are nearest to a cell.
PARENT_WEIGHTS = (0.36, 0.53, 0.11)

_NEIGHBOURS = {1: 2.0, 2: 4.0, 3: 5.2}  # for each of `min_neighbors`
_ACROSS = 3.2  # the share of those with which a block on one shore sees the other
_PROBED = {2: 18, 3: 26}  # a probe's neighbours
_FOR_DEVIATIONS = {2: (8, 14), 3: (16, 20)}  # neighbours, round specks and elsewhere
_CELLS_IN_REACH = 10  # under `max_distance`, the last level is the first on which it spans no more
# The inverses of three points spread over the bilaplacian's eigenvalues, which reach 16.
_RELAXATION_STEPS = (1 / 13, 1 / 6, 1 / 2.25)


Shares = tuple[tuple[int, float], ...]  # kinds of tile, with their share of the neighbours


class Pass(NamedTuple):
    shares: Shares
    shift: int = 0  # of the blocks, so that one pass's seams lie between the other's
    is_pilot: bool = False  # which is not steered
    keeps_draft: bool = False


class Stage(NamedTuple):
    is_last: bool
    depth: int  # level 0 closes gaps that are up to twice as wide
    radius: int  # of a search
    site_shift: int  # the log of the side of the site that each probe stands for
    probed: int  # the neighbours of each probe
    passes: tuple[Pass, ...]
    relaxation_steps: tuple[float, ...]


def neighbours(ndim: int, min_neighbors: int) -> float:
    return max(_NEIGHBOURS[ndim] * min_neighbors, ndim + 2)


def deviation_groups(ndim: int, build: Cascade) -> list[tuple[int, int]]:
    """Return the kinds of tile that find their own deviations, with their numbers of neighbours."""
    in_specks, elsewhere = _FOR_DEVIATIONS[ndim]
    others = build.sparse | build.rim | build.deep | build.narrow | build.scattered
    return [(build.shallow, in_specks), (others, elsewhere)]


def _passes(
    level: int, is_last: bool, ndim: int, is_guided: bool, build: Cascade
) -> tuple[Pass, ...]:
    sparse, scattered, shallow = build.sparse | build.lone, build.scattered, build.shallow
    deep = build.deep | build.narrow
    # Sparse samples show no gradients, so a pilot goes first.
    pilot = Pass(((sparse, 0.3),), is_pilot=True)
    # Above level 0, deep cells lie in holes. They are few, and must see across.
    if level > 2:
        return pilot, Pass(((sparse | deep | scattered | shallow, _ACROSS),))
    if level == 2:
        return pilot, Pass(((scattered | shallow, 1.2), (sparse, 1.6), (deep, _ACROSS)))
    # A guide may show that a cell belongs to the far shore.
    in_gaps = 2.0 if is_guided else 1.6 if level else 1.2
    final: Shares = ((sparse | scattered | shallow, 1.0), (deep, in_gaps))
    if is_last:
        return pilot, Pass(final)
    # Above level 0 every cell needs a draft, or it would keep part of an off-centre mean.
    draft: Shares = ((sparse | scattered | shallow, 0.8), (deep, 1.0))
    if level == 0:
        # In an image, the samples on its two sides steer a narrow scratch about as well as a draft.
        drafted = sparse | (deep if ndim == 3 else build.deep)
        draft = ((drafted, 0.8), (build.rim, 0.6), (scattered, 0.5))
        in_specks = 0.6 if ndim == 2 else 0.8
        in_holes = (build.rim, in_gaps if is_guided else 0.8), (deep, in_gaps)
        final = ((sparse, 1.0), *in_holes, (scattered, 0.8), (shallow, in_specks))
    return pilot, Pass(draft, shift=1), Pass(final, keeps_draft=True)


def _relaxation_steps(level: int, limit: float) -> tuple[float, ...]:
    if level == 0:
        return 2 * _RELAXATION_STEPS
    if limit <= _CELLS_IN_REACH:
        return ()
    # On coarse levels the longest step adds more error in holes than it takes seams away.
    return _RELAXATION_STEPS if level == 1 else _RELAXATION_STEPS[:-1]


@lru_cache(maxsize=256)
def stage(level: int, ndim: int, limit: float, build: Cascade, is_guided: bool = False) -> Stage:
    """Return what a level does. `limit` is `max_distance`, in steps of the finest axis."""
    cells = limit / 2**level
    is_last = level > 0 and cells <= _CELLS_IN_REACH
    # The last level must find a sample for each cell that the result depends on.
    radius = math.ceil(cells) + 2 * build.parent_reach + 1 if is_last else 0
    return Stage(
        is_last,
        depth=2 if is_guided else 3 if ndim == 3 else 4,
        radius=max(radius, SEARCH_RADIUS),
        site_shift=2 if is_last else 4 if level == 0 and ndim == 2 else 3,
        probed=_PROBED[ndim] * (2 if level > 1 else 1),  # there they are few, and matter much
        passes=_passes(level, is_last, ndim, is_guided, build),
        relaxation_steps=_relaxation_steps(level, limit),
    )


def halo(ndim: int, limit: float, build: Cascade) -> tuple[int, int]:
    """Return how many pixels away the input can matter, and the period of all the levels' sites."""
    farthest = behind = scored = period = level = 0
    while True:
        now = stage(level, ndim, limit, build)
        steering = [build.tensor_window + 2 for step in now.passes if not step.is_pilot]
        relaxing = 2 * len(now.relaxation_steps)
        # Whether a cell is solved depends on the density round it, and on whether it is needed.
        needing = math.ceil(max(limit, SURROUNDINGS) / 2**level)
        if level:
            needing += 2 * build.parent_reach
        planning = max(build.density_reach, now.radius, needing) + 1
        probing = sum(steering[1:]) + (((build.pooled_sites + 1) // 2) << now.site_shift) - 1
        # How far away the probes lie. Finer ones inherit from the sites that hold them.
        site = 1 << (level + now.site_shift)
        scored = max(scored + max(site - period, 0), behind + ((relaxing + probing) << level))
        solved = max(scored, behind + ((relaxing + sum(steering)) << level))
        farthest, period = max(farthest, solved + (planning << level)), max(period, site)
        if now.is_last:
            return farthest, period
        searching = max(sum(steering) + PILOT_RADIUS, sum(steering[1:]) + now.radius) + 1
        behind += (relaxing + searching + 2 * build.parent_reach) << level
        level += 1
