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
from .scales import learnt_scales, plain_scales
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
) -> Iterator[Surface]:
    """Fit each channel. The arrays are finite, and have a column for each point.

    `embed` takes the positions into the space in which distances are measured. If `rescale` is
    None, the data decides.
    """
    count = len(channels)
    columns = channels if covariates is None else np.vstack([channels, covariates])
    if lattice and lattice.has_cells:
        positions, columns = averaged_in_cells(positions, columns, lattice)

    def cover_of(at: Array) -> Cover:
        embedded = embed(at)
        return Cover(SortedPoints.of(embedded, np.ones(len(embedded))), workers)

    cover_of_all = cache(partial(cover_of, positions))

    def surface_of(at: Array, own: Array) -> Surface:
        at, own = thinned_contours(at, own) or (at, own)
        find_scales = learnt_scales if rescale else plain_scales
        scales = find_scales(at, own, workers) if rescale or rescale is None else None
        if scales is not None:
            cover = Cover(SortedPoints.of(at, scales), workers)
        else:
            cover = cover_of_all() if at is positions else cover_of(at)
        return Surface(cover, own[0], list(own[1:]))

    is_odd = _have_odd_covariates(columns[count:])
    for channel in range(count):
        own = columns[[channel, *range(count, len(columns))]]
        if not is_odd.any():
            yield surface_of(positions, own)
            continue
        # A summit's height explains its value, and a mark such as -9999 does not.
        usual = surface_of(positions[:, ~is_odd], own[:, ~is_odd])
        places = replace(Places.listed(positions[:, is_odd]), embed=embed)
        errors = usual.at(places, list(own[1:, is_odd]), False)[0] - own[0, is_odd]
        is_kept = ~is_odd
        is_kept[is_odd] = np.abs(errors) <= np.ptp(own[0])
        yield surface_of(positions[:, is_kept], own[:, is_kept]) if is_kept[is_odd].any() else usual


def _have_odd_covariates(covariates: Array) -> Mask:
    if not len(covariates):
        return np.zeros(1, bool)
    low, high = np.quantile(covariates, [0.05, 0.95], axis=1, method="nearest")[..., None]
    beyond = np.maximum(low - covariates, covariates - high)
    return np.asarray(((beyond > _ODD * (high - low)) & (high > low)).any(axis=0))
