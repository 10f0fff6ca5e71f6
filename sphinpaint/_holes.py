"""`select_holes`: the part of a mask that is worth filling."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._inputs import arrays
from ._inputs.axes import Axes
from ._inputs.options import whole_number
from ._types import Array, Mask, Shape


def select_holes(
    mask: ArrayLike,
    *,
    max_size: int | None = None,
    enclosed: bool = False,
    connectivity: int = 1,
    wrap_axes: int | Sequence[int] | None = None,
    channel_axis: int | None = None,
    axes: int | Sequence[int] | None = None,
) -> Any:
    """Keep the small holes of a mask, or those that touch no border.

    Parameters
    ----------
    mask : array_like
        Nonzero is missing. It has one to three spatial axes. A Dask array needs `max_size`, and
        gives a lazy result.
    max_size : int, optional
        The most pixels that a hole may have.
    enclosed : bool, optional
        Leave out the holes that touch a border, such as the empty margin around a survey.
    connectivity : int, optional
        Which pixels count as adjacent, as in `scipy.ndimage.generate_binary_structure`: 1 joins
        those that share a side, and 2 also joins diagonal ones.
    wrap_axes : int or sequence of int, optional
        Axes whose ends meet. They have no border, and a hole may run across their seam.
    channel_axis : int, optional
        An axis along which each layer is a mask of its own.
    axes : int or sequence of int, optional
        The one to three axes that holes extend along; by default all but `channel_axis`. A Dask
        array that has a single chunk along each of them needs no `max_size`.

    Returns
    -------
    ndarray of bool
        A mask for `inpaint_sph`. Each hole is in it whole, or not at all.

    See Also
    --------
    inpaint_sph : Fill the holes that were selected.

    Notes
    -----
    A hole is a connected set of missing pixels. NaNs that the result leaves out stay as they are in
    `inpaint_sph`, so the outline of the data does not grow, as it would with `max_distance`.

    Examples
    --------
    >>> import numpy as np
    >>> from sphinpaint import inpaint_sph, select_holes
    >>> profile = np.array([np.nan, 1, np.nan, 3, np.nan, np.nan])
    >>> inpaint_sph(profile, select_holes(np.isnan(profile), enclosed=True), order=1).round(6)
    array([nan,  1.,  2.,  3., nan, nan])
    """
    is_lazy = arrays.is_dask_array(mask)
    array: Any = (arrays.lazy_array if is_lazy else arrays.eager_array)("mask", mask)
    layout = Axes("mask", array.shape, channel_axis, axes)
    spatial, wrapped = layout.spatial, layout.wrapped(wrap_axes)
    if whole_number("connectivity", connectivity) > len(spatial):
        raise ValueError(f"connectivity must be from 1 to {len(spatial)}, got {connectivity}")
    bordered = [a for a in spatial if array.shape[a] > 1 and a not in wrapped]
    select = partial(
        _selected,
        max_size=None if max_size is None else whole_number("max_size", max_size, least=0),
        closed_axes=bordered if enclosed else [],
        structure=_structure(array.ndim, connectivity, spatial),
        wrapped=wrapped,
    )
    if not is_lazy:
        return select(array)
    meta = np.empty((0,) * array.ndim, bool)
    if axes is not None and all(array.numblocks[a] == 1 for a in spatial):
        return array.map_blocks(select, meta=meta)
    if max_size is None:
        raise ValueError(
            "a Dask mask needs max_size: without it a hole can run through any number of "
            "chunks. Pass the size of the largest hole to fill, or call .compute() first"
        )
    # A hole that reaches from a chunk to the end of this halo is too large.
    depths = {a: max_size + 1 for a in bordered if max_size + 1 < array.shape[a]}
    whole = array.rechunk({a: -1 for a in spatial if a not in depths})
    return whole.map_overlap(select, depths, "none", meta=meta).rechunk(array.chunks)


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
