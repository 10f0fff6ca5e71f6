"""The function of position that some measurements define."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..._inputs.places import Places
from ..._inputs.threads import thread_count
from ..._native.jobs import share_out
from ..._types import Array
from ..frame_variance import UNREACHED
from ..scaling import tamed, typical_exponent
from . import tree
from .cover import Cover
from .learning import learn

WIDENING = 1.1  # of the deviations, since the variograms are only estimates
_WILDEST = 1e100  # times the typical size; squares of larger values could overflow
_WILD = 100  # times the range of most values
_CHECKS, _EXACT, _LEVEL = 500, 1e-5, 1e-9
_PLACES_PER_TASK, _WORK_PER_PLACE = 2**18, 2


def in_typical_size(values: Array, exponent: int) -> Array:
    """Scale values by their typical power of two, as float64 whose squares cannot overflow."""
    return tamed(values.astype(float, copy=False), exponent, _WILDEST)


def _wild(values: Array) -> Array:
    some = values[:: math.ceil(len(values) / _CHECKS)]
    low, high = np.quantile(some, [0.05, 0.95], method="nearest")
    return np.asarray((high > low) & (np.abs(values - low) > _WILD * (high - low)))


def _exact_plane(cover: Cover, values: Array) -> Array | None:
    """Return the slopes of a plane on which the values lie, if that can be no accident."""
    if len(values) < cover.ndim + 2:
        return None
    some = slice(None, None, math.ceil(len(values) / _CHECKS))
    offsets, rises = (a - a.mean(axis=0) for a in (cover.points["at"][some], values[some]))
    normal = np.einsum("pa,pb->ab", offsets, offsets)
    slopes = np.linalg.pinv(normal, 1e-10, hermitian=True) @ (rises @ offsets)
    is_exact = np.abs(offsets @ slopes - rises).max() < _EXACT * np.ptp(rises)
    return slopes if is_exact else None


class Surface:
    def __init__(self, cover: Cover, values: Array, covariates: Sequence[Array] = ()) -> None:
        """Fit the values at the cover's points. Each covariate has a value at each point too."""
        given = [values, *covariates]
        self.exponents = [typical_exponent(column) for column in given]
        scaled = map(in_typical_size, given, self.exponents)
        columns = [cover.sorted_points.averaged(column) for column in scaled]
        if (is_wild := _wild(columns[0])).any():
            cover = Cover(cover.sorted_points.shunning(is_wild), cover.workers)
        self.cover, self.plane = cover, _exact_plane(cover, columns[0])
        columns[0] -= self._on_plane(cover.points)
        self.learnt = learn(cover, np.column_stack(columns))
        self.residuals = (columns[0] - self._drift(columns[1:]))[:, None]

    def _on_plane(self, points: Array) -> Array | float:
        return 0.0 if self.plane is None else np.einsum("pa,a->p", points["at"], self.plane)

    def _drift(self, covariates: Sequence[Array]) -> Array | float:
        return sum(
            (s * column for s, column in zip(self.learnt.slopes, covariates, strict=True)), 0.0
        )

    def at(self, places: Places, covariates: Sequence[Array], finds_std: bool) -> list[Array]:
        """Return the values at the places, and their deviations if those are wanted."""
        cover = self.cover
        result = np.full((1 + finds_std, places.size), np.nan)
        nearest_probes = cover.neighbourhoods[1]

        def blend(part: slice | Array, _: object) -> None:
            points = cover.root.points_at(places.positions(part))
            level = self._on_plane(points)
            found = cover.systems.blend(
                cover.points, self.residuals, cover.balls, self.learnt.models, nearest_probes,
                points, finds_std,
            )  # fmt: skip
            found[0] += level
            if finds_std:
                self._doubt_what_is_level(points, found[1])
            result[:, part] = found[: len(result)]

        threads = thread_count(cover.workers, _WORK_PER_PLACE * places.size)
        share_out(blend, self._parts(places, threads), threads)
        result[0] += self._drift(list(map(in_typical_size, covariates, self.exponents[1:])))
        if finds_std:
            result[1] = np.where(np.isnan(result[0]), np.nan, WIDENING * result[1])
        with np.errstate(over="ignore"):
            return list(np.ldexp(result, self.exponents[0], out=result))

    def _doubt_what_is_level(self, places: Array, deviations: Array) -> None:
        """Where the samples nearby are all equal, take the deviation from those of the whole."""
        spread, points = self.residuals.std(), self.cover.points["at"]
        if len(points) == 1:
            deviations[(places["at"] != points).any(axis=1)] = np.inf
        elif self.plane is None and (is_level := deviations < _LEVEL * spread).any():
            from scipy.spatial import KDTree  # slow to load

            distances = KDTree(points, balanced_tree=False).query(places["at"][is_level])[0]
            shares = distances / (UNREACHED * np.linalg.norm(np.ptp(points, axis=0)))
            deviations[is_level] += spread * np.sqrt(shares)

    def _parts(self, places: Places, threads: int) -> list[slice | Array]:
        """Cut the places into parts that lie close together, and so need few balls each."""
        count = math.ceil(places.size / _PLACES_PER_TASK / threads) * threads
        if places.lattice:
            return list(places.bands(count))
        order = places.finite()
        if count > 1:
            points = self.cover.root.points_at(places.positions(order))
            tree.sort(points, self.cover.ndim)
            order = order[points["number"]]
        return [part for part in np.array_split(order, max(count, 1)) if len(part)]
