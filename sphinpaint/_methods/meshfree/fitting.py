"""From measurements to surfaces, one for each channel."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ..._inputs.places import Lattice, Places
from ..._types import Array, Mask
from .cover import Cover, SortedPoints
from .merging import averaged_in_cells, thinned_contours
from .scales import have_unlike_extents, learnt_scales, plain_scales
from .series import FEWEST_CHANNELS, shared_surfaces
from .surface import Surface

_ODD = 2  # how far a covariate may lie beyond the range of most, in that range, without a check


def fitted(
    positions: Array,
    channels: Array,
    covariates: Array | None = None,
    *,
    lattice: Lattice | None = None,
    embed: Callable[[Array], Array] = np.asarray,
    rescale: bool | None = False,
    workers: int | None = None,
    is_shore: Mask | None = None,
) -> Iterator[tuple[Array, Surface]]:
    """Fit the channels, and yield each surface with the numbers of its own.

    The arrays are finite, and have a column for each point. `embed` takes the positions into the
    space in which distances are measured. If `rescale` is None, the data decides. With
    `is_shore`, the points are the pixels of a dense raster, and only its gaps can be asked for.
    """
    count = len(channels)
    columns = channels if covariates is None else np.vstack([channels, covariates])
    if lattice and lattice.has_cells:
        positions, columns = averaged_in_cells(positions, columns, lattice)

    def cover_of(at: Array) -> Cover:
        embedded = embed(at)
        return Cover(SortedPoints.of(embedded, np.ones(len(embedded)), is_shore), workers)

    cover_of_all = cache(partial(cover_of, positions))

    def thinned(at: Array, own: Array) -> tuple[Array, Array] | None:
        return thinned_contours(at, own) if is_shore is None else None

    def surface_of(at: Array, own: Array) -> Surface:
        at, own = thinned(at, own) or (at, own)
        find_scales = learnt_scales if rescale else plain_scales
        scales = find_scales(at, own, workers) if rescale or rescale is None else None
        if scales is not None:
            cover = Cover(SortedPoints.of(at, scales), workers)
        else:
            cover = cover_of_all() if at is positions else cover_of(at)
        return Surface.of(cover, own[0], list(own[1:]))

    is_alone = np.ones(count, bool)
    if count >= FEWEST_CHANNELS and covariates is None and not _may_rescale(positions, rescale):
        plain = np.flatnonzero([thinned(positions, row[None]) is None for row in columns])
        for numbers, surface in shared_surfaces(cover_of_all(), columns[plain]):
            is_alone[plain[numbers]] = False
            yield plain[numbers], surface
    is_odd = _have_odd_covariates(columns[count:])
    for channel in np.flatnonzero(is_alone):
        own = columns[[channel, *range(count, len(columns))]]
        if is_odd.any():
            yield (
                np.array([channel]),
                _without_false_covariates(surface_of, positions, own, is_odd, embed),
            )
        else:
            yield np.array([channel]), surface_of(positions, own)


def _may_rescale(positions: Array, rescale: bool | None) -> bool:
    return have_unlike_extents(positions) if rescale is None else rescale


def _without_false_covariates(
    fit: Callable[[Array, Array], Surface], positions: Array, columns: Array, is_odd: Mask,
    embed: Callable[[Array], Array],
) -> Surface:  # fmt: skip
    """Fit a channel, with only those odd covariates that explain its values.

    A summit's height does, and a mark such as -9999 does not.
    """
    usual = fit(positions[:, ~is_odd], columns[:, ~is_odd])
    places = replace(Places.listed(positions[:, is_odd]), embed=embed)
    errors = usual.at(places, list(columns[1:, is_odd]), False)[0, 0] - columns[0, is_odd]
    is_kept = ~is_odd
    is_kept[is_odd] = np.abs(errors) <= np.ptp(columns[0])
    return fit(positions[:, is_kept], columns[:, is_kept]) if is_kept[is_odd].any() else usual


def _have_odd_covariates(covariates: Array) -> Mask:
    if not len(covariates):
        return np.zeros(1, bool)
    low, high = np.quantile(covariates, [0.05, 0.95], axis=1, method="nearest")[..., None]
    beyond = np.maximum(low - covariates, covariates - high)
    return np.asarray(((beyond > _ODD * (high - low)) & (high > low)).any(axis=0))
