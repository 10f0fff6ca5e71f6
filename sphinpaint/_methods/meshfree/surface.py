"""The function of position that some measurements define."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._inputs.places import Places
from ..._inputs.scaling import quantiles, tamed, typical_exponent
from ..._inputs.threads import thread_count
from ..._native.builds import team
from ..._types import Array, Mask
from ..frame_variance import UNREACHED
from . import tree
from .cover import Cover
from .learning import Learnt, learn

WIDENING = 1.1  # of the deviations, since the variograms are only estimates
_WILDEST = 1e100  # times the typical size; squares of larger values could overflow
_WILD, _MOST = 100, np.array([[0.05], [0.95]])  # times the range between these quantiles
_CHECKS, _EXACT, _LEVEL = 500, 1e-5, 1e-9
# A thread takes few places, which stay in the cache, unless it would then solve many balls again.
_FEW_PLACES, _PLACES_PER_BALL, _MOST_PLACES, _MOST_ENTRIES = 2**14, 32, 2**17, 2**20
_WORK_PER_PLACE = 2


class Columns(NamedTuple):
    """Some quantities at a cover's points, as float64 whose squares cannot overflow."""

    values: Array  # by point and quantity, each over a power of two
    exponents: list[int]

    @classmethod
    def of(cls, cover: Cover, rows: Sequence[Array] | Array) -> Columns:
        values, exponents = np.empty((len(cover.points), len(rows))), []
        for column, row in zip(values.T, rows, strict=True):
            exponents.append(typical_exponent(row))
            column[:] = cover.sorted_points.averaged(_in_typical_size(row, exponents[-1]))
        return cls(values, exponents)

    def chosen(self, numbers: Array) -> Columns:
        return Columns(self.values.take(numbers, axis=1), [self.exponents[n] for n in numbers])


def _in_typical_size(values: Array, exponent: int) -> Array:
    return tamed(values.astype(float, copy=False), exponent, _WILDEST)


def wild_values(columns: Array) -> Mask:
    low, high = quantiles(columns[:: math.ceil(len(columns) / _CHECKS)], _MOST, np.rint)
    return np.asarray((high > low) & (np.abs(columns - low) > _WILD * (high - low)))


def exact_planes(cover: Cover, columns: Array) -> tuple[Array, Mask]:
    """Return each column's slopes, and flag those that lie on their plane beyond accident."""
    some = slice(None, None, math.ceil(len(columns) / _CHECKS))
    places = cover.points["at"][some, 3 - cover.ndim :]
    offsets, rises = (each - each.mean(axis=0) for each in (places, columns[some]))
    normal, products = (np.einsum("pa,pb->ab", offsets, each) for each in (offsets, rises))
    slopes = np.linalg.lstsq(normal, products, 1e-10)[0]
    misfits = np.abs(np.einsum("pa,ac->pc", offsets, slopes) - rises).max(axis=0)
    return slopes, (misfits < _EXACT * np.ptp(rises, axis=0)) & (len(columns) > cover.ndim + 1)


@dataclass(frozen=True)
class Surface:
    """One or more channels, which share their model."""

    cover: Cover
    residuals: Columns  # of the plane and the covariates
    learnt: Learnt
    plane: Array | None = None  # the slopes of one on which all the values lie
    covariate_exponents: Sequence[int] = ()

    @classmethod
    def of(cls, cover: Cover, values: Array, covariates: Sequence[Array] = ()) -> Surface:
        """Fit one channel at the cover's points. Each covariate has a value at each point too."""
        (own, exponents), helpers = Columns.of(cover, [values]), Columns.of(cover, covariates)
        if (is_wild := wild_values(own)[:, 0]).any():
            cover = Cover(cover.sorted_points.shunning(is_wild), cover.workers)
        slopes, is_exact = exact_planes(cover, own)
        if (plane := slopes[:, 0] if is_exact[0] else None) is not None:
            own[:, 0] -= np.einsum("pa,a->p", cover.points["at"][:, 3 - cover.ndim :], plane)
        learnt = learn(cover, own, helpers.values)
        own[:, 0] -= np.einsum("pc,c->p", helpers.values, learnt.slopes)
        return cls(cover, Columns(own, exponents), learnt, plane, helpers.exponents)

    def at(self, places: Places, covariates: Sequence[Array], finds_std: bool) -> Array:
        """Return the values by channel and place, and their deviations if those are wanted."""
        exponents = self.residuals.exponents
        results = np.full((1 + finds_std, len(exponents), places.size), np.nan)
        threads = thread_count(self.cover.workers, _WORK_PER_PLACE * results[0].size)

        def blend_all() -> None:
            for part in self._parts(places, threads):
                inside = self.cover.root.inside(places.positions(part))
                results[..., part] = self._blended(inside, finds_std, threads)

        team.together(threads, blend_all)
        helpers = zip(covariates, self.covariate_exponents, self.learnt.slopes, strict=True)
        for covariate, exponent, slope in helpers:
            results[0] += slope * _in_typical_size(covariate, exponent)
        if finds_std:
            results[1] = np.where(np.isnan(results[0]), np.nan, WIDENING * results[1])
        for channel, exponent in enumerate(exponents):
            if exponent:
                results[:, channel] = tamed(results[:, channel], -exponent, np.inf)
        return results

    def _blended(self, places: Array, finds_std: bool, threads: int) -> Array:
        cover = self.cover
        found = cover.systems.blend(
            cover.points, self.residuals.values, cover.balls, self.learnt.models,
            cover.neighbourhoods[1], places, finds_std, threads,
        )  # fmt: skip
        if self.plane is not None:
            found[0] += np.einsum("ap,a->p", places, self.plane)
        if finds_std:
            self._doubt_what_is_level(places.T, found[1])
        return found

    def _doubt_what_is_level(self, places: Array, deviations: Array) -> None:
        """Where the samples nearby are all equal, take the deviation from those of the whole."""
        points = self.cover.points["at"][:, 3 - self.cover.ndim :]
        spreads = self.residuals.values.std(axis=0)[:, None]
        if len(points) == 1:
            deviations[:, (places != points).any(axis=1)] = np.inf
        elif self.plane is None and (is_level := deviations < _LEVEL * spreads).any():
            from scipy.spatial import KDTree  # slow to load

            some = is_level.any(axis=0)
            distances = KDTree(points, balanced_tree=False).query(places[some])[0]
            shares = distances / (UNREACHED * np.linalg.norm(np.ptp(points, axis=0)))
            deviations[:, some] += is_level[:, some] * spreads * np.sqrt(shares)

    def _parts(self, places: Places, threads: int) -> list[slice | Array]:
        """Cut the places into parts, in an order that keeps near ones together."""
        ample = max(_FEW_PLACES, _PLACES_PER_BALL * len(self.cover.balls))
        most = min(ample, _MOST_PLACES, _MOST_ENTRIES // len(self.residuals.exponents))
        count = math.ceil(places.size / (most * threads))
        if places.lattice:
            return list(places.bands(count))
        order = places.finite()
        points = self.cover.root.points_at(places.positions(order))
        tree.sort(points, self.cover.ndim)
        order = order[points["number"]]
        return [part for part in np.array_split(order, max(count, 1)) if len(part)]
