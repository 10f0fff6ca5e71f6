"""From measurements to surfaces, one for each channel."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..._inputs.places import Lattice
from ..._types import Array
from .cover import Cover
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
    shared: Cover | None = None
    for channel in range(count):
        at, own = thinned_contours(positions, columns[[channel, *range(count, len(columns))]])
        if rescale:
            cover = Cover(at, learnt_scales(at, own, workers), workers)
        elif at is positions and shared:
            cover = shared
        else:
            embedded = embed(at)
            cover = Cover(embedded, np.ones(len(embedded)), workers)
            shared = cover if at is positions else shared
        yield Surface(cover, own[0], list(own[1:]))
