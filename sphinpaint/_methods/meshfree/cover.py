"""The balls that cover space, which depend on the points' positions alone."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._inputs.threads import thread_count
from ..._native.builds import load_build
from ..._native.jobs import share_out
from ..._types import Array
from . import tree
from .records import BALL, as_points

if TYPE_CHECKING:
    from .systems import Systems

# The cells lie a little askew of round numbers, so that points on a lattice meet no ties.
_ASKEW = np.pi ** -np.array([5.0, 6, 7])
_FARTHEST = 1e5  # in root cubes; the surface is level long before
_POINTS_PER_TASK, _TASKS_AT_ONCE = 2**15, 64
_WORK_PER_POINT = 32  # in pixels of the default method
# On a level with many balls, one in so many is a probe.
_PERIODS, _PROBES_ON_LEVEL = (13, 5, 2), 250
_POOLED, _SHUNNED = 5, 1e-12


class Root(NamedTuple):
    """The map into the root cube. It keeps the cells on one lattice, so a change acts locally."""

    factors: Array
    middle: Array

    @classmethod
    def around(cls, positions: Array, scales: Array) -> Root:
        low, high = positions.min(axis=1) * scales / 2, positions.max(axis=1) * scales / 2
        size = np.ldexp(2.0, math.frexp((high - low).max())[1])
        return cls(scales / size, np.round((low + high) / size * 2) / 2 + _ASKEW[: len(low)])

    def inside(self, positions: Array) -> Array:
        """Map positions, which are by coordinate and point."""
        with np.errstate(over="ignore"):
            inside = np.multiply(positions, self.factors[:, None], order="C")
        inside -= self.middle[:, None]
        return np.asarray(inside.clip(-_FARTHEST, _FARTHEST, out=inside))

    def points_at(self, positions: Array) -> Array:
        return as_points(self.inside(positions))


class Pools(NamedTuple):
    """The probes that each probe learns from."""

    numbers: Array
    shares: Array

    def mean(self, by_probe: Array) -> Array:
        return np.asarray(np.einsum("pk,pk...->p...", self.shares, by_probe[self.numbers]))


class SortedPoints(NamedTuple):
    """The distinct points, in the tree's order."""

    root: Root
    points: Array
    order: Array  # of all the given points, repeats included
    is_first: Array  # in that order: whether a point is the first at its position
    is_shore: Array | None = None  # like `points`: whether a raster's pixel lies beside a gap

    @classmethod
    def of(cls, positions: Array, scales: Array, is_shore: Array | None = None) -> SortedPoints:
        """Sort points, which are by coordinate and point, with each coordinate scaled."""
        root = Root.around(positions, scales)
        points = root.points_at(positions)
        tree.sort(points, len(positions))
        is_first = points["spacing"] > 0
        distinct = points if is_first.all() else points[is_first]
        shores = None if is_shore is None else is_shore[distinct["number"]]
        return cls(root, distinct, points["number"], is_first, shores)

    def averaged(self, values: Array) -> Array:
        """Put the values into the order of `points`, and average those at the same position."""
        values = values[self.order]
        if self.is_first.all():
            return values
        groups = np.cumsum(self.is_first) - 1
        order = np.lexsort((values, groups))  # so that the rounding ignores the given order
        return np.asarray(np.bincount(groups, values[order]) / np.bincount(groups))

    def shunning(self, is_shunned: Array) -> SortedPoints:
        """Mark these points as samples only of the balls that hold them."""
        points = self.points.copy()
        points["spacing"][is_shunned] *= _SHUNNED
        return self._replace(points=points)


class Cover:
    def __init__(self, sorted_points: SortedPoints, workers: int | None) -> None:
        self.sorted_points, self.workers = sorted_points, workers
        self.root, self.points = sorted_points.root, sorted_points.points
        self.ndim = len(self.root.factors)
        self.threads = thread_count(workers, _WORK_PER_POINT * len(sorted_points.order))
        self.systems: Systems = load_build(__package__, "systems", max(self.ndim, 2), np.float64)

    @cached_property
    def balls(self) -> Array:
        def grow(task: tuple[tuple[int, ...], Array], _: object) -> Array | bytearray:
            own = tree.list_of(self.points, self.ndim, *task)
            if len(own) > _POINTS_PER_TASK:
                return own
            return tree.balls_in(self.points, self.ndim, task[0], own, self.sorted_points.is_shore)

        tasks: list[tuple[tuple[int, ...], Array]]
        tasks, found = [((), np.arange(len(self.points), dtype=np.intc))], bytearray()
        while tasks:
            # A few at a time, so that the balls are never in memory twice.
            tasks, taken = tasks[:-_TASKS_AT_ONCE], tasks[-_TASKS_AT_ONCE:]
            for (path, _), result in zip(taken, share_out(grow, taken, self.threads), strict=True):
                if isinstance(result, bytearray):
                    found += result
                else:
                    tasks += [((*path, corner), result) for corner in range(2**self.ndim)]
        return np.frombuffer(found, BALL)

    @cached_property
    def probes(self) -> Array:
        levels = self.balls["level"]
        counts = np.bincount(levels)
        periods = np.select([counts >= n * _PROBES_ON_LEVEL for n in _PERIODS], _PERIODS, 1)
        return np.asarray(self.balls[self.balls["residue"] % periods[levels] == 0])

    @cached_property
    def neighbourhoods(self) -> tuple[Pools, Array]:
        """Return the probes' pools, and the probe that is nearest to each ball."""
        from scipy.spatial import KDTree  # slow to load

        centres, axes = self.probes["centre"], slice(3 - self.ndim, None)
        search = KDTree(centres[:, axes], balanced_tree=False)
        ranks = range(1, min(_POOLED, len(centres)) + 1)
        workers = thread_count(self.workers, len(self.balls))
        distances, numbers = search.query(centres[:, axes], ranks, workers=workers)
        shares = 1 / (1 + (distances / self.probes["radius"][:, None]) ** 2)
        nearest = search.query(self.balls["centre"][:, axes], workers=workers)[1]
        return Pools(numbers, shares / shares.sum(axis=1, keepdims=True)), nearest

    @cached_property
    def units(self) -> Array:
        """Return each probe's unit of length: a third of the median distance of its samples."""
        distances = tree.median_distances(self.points, self.probes)
        return np.asarray(np.exp(self.neighbourhoods[0].mean(np.log(distances + 1e-20))) / 3)
