"""From measurements to surfaces, one for each channel."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from ..._inputs.places import Lattice
from ..._types import Array
from .cover import Cover, SortedPoints
from .merging import averaged_in_cells, thinned_contours
from .scales import learnt_scales
from .surface import Surface


def fitted(
    positions: Array,
    channels: Array,
    covariates: Array | None = None,
    *,
    lattice: Lattice | None = None,
    embed: Callable[[Array], Array] = np.asarray,
    rescale: bool = False,
    workers: int | None = None,
) -> Iterator[Surface]:
    """Fit each channel. The arrays are finite, and have a column for each point.

    `embed` takes the positions into the space in which distances are measured.
    """
    count = len(channels)
    columns = channels if covariates is None else np.vstack([channels, covariates])
    if lattice:
        positions, columns = averaged_in_cells(positions, columns, lattice)

    def cover_of(at: Array) -> Cover:
        embedded = embed(at)
        return Cover(SortedPoints.of(embedded, np.ones(len(embedded))), workers)

    cover_of_all = cache(partial(cover_of, positions))
    for channel in range(count):
        own = columns[[channel, *range(count, len(columns))]]
        contours = thinned_contours(positions, own)
        at, own = contours or (positions, own)
        if rescale:
            cover = Cover(SortedPoints.of(at, learnt_scales(at, own, workers)), workers)
        else:
            cover = cover_of(at) if contours else cover_of_all()
        yield Surface(cover, own[0], list(own[1:]))
