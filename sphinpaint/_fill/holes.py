"""Choosing among the holes of a mask, by their size and by whether they touch a border."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._inputs.lazy import WHOLE, mapped
from .._types import Array, Mask, Shape


def chosen_holes(
    mask: Any, spatial: Shape, wrapped: Shape, max_size: int | None, enclosed: bool,
    connectivity: int = 1,
) -> Any:  # fmt: skip
    """Keep the holes that pass the tests. They extend along the `spatial` axes, counted from 0."""
    bordered = [axis for axis in spatial if mask.shape[axis] > 1 and axis not in wrapped]
    select = partial(
        _selected, max_size=max_size, closed_axes=bordered if enclosed else [], wrapped=wrapped,
        structure=_structure(mask.ndim, connectivity, spatial),
    )  # fmt: skip
    # A hole that reaches from a chunk to the end of this margin is too large.
    margins = dict.fromkeys(spatial, WHOLE)
    if max_size is not None:
        margins |= dict.fromkeys(bordered, max_size + 1)
    return mapped(select, [mask], bool, margins=margins)


def _structure(ndim: int, connectivity: int, spatial: Shape) -> Mask:
    steps = np.abs(np.indices((3,) * ndim) - 1)
    steps[[axis for axis in range(ndim) if axis not in spatial]] *= connectivity + 1
    return steps.sum(axis=0) <= connectivity


def _selected(
    mask: Array, max_size: int | None, closed_axes: list[int], structure: Mask, wrapped: Shape
) -> Mask:
    if not mask.size:
        return mask != 0
    labels = _labels(mask != 0, structure, wrapped)
    sizes = np.bincount(labels.ravel())
    kept = sizes <= (mask.size if max_size is None else min(max_size, mask.size))
    kept[0] = False
    for axis in closed_axes:
        kept[labels.take([0, -1], axis)] = False
    return kept[labels]


def _labels(mask: Mask, structure: Mask, wrapped: Shape) -> Array:
    """Label each hole with a number, and the other pixels with 0."""
    from scipy import ndimage, sparse  # slow to import

    if not wrapped:
        return ndimage.label(mask, structure)[0]
    # Each end is continued by the other, and a pixel's copies are then joined.
    margins = [(int(axis in wrapped),) * 2 for axis in range(mask.ndim)]
    labels, count = ndimage.label(np.pad(mask, margins, "wrap"), structure)
    inner = labels[tuple(slice(m, m + n) for (m, _), n in zip(margins, mask.shape, strict=True))]
    originals = np.pad(inner, margins, "wrap")
    pairs = labels[labels != originals], originals[labels != originals]
    links = sparse.coo_array((np.ones(len(pairs[0]), bool), pairs), shape=(count + 1,) * 2)
    return sparse.csgraph.connected_components(links, directed=False)[1][inner]
