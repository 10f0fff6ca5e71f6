"""`select_holes`: the part of a mask that is worth filling."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from ._fill.holes import chosen_holes
from ._inputs import arrays
from ._inputs.axes import Axes
from ._inputs.lazy import is_dask_array
from ._inputs.options import whole_number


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
    is_lazy = is_dask_array(mask)
    array: Any = (arrays.lazy_array if is_lazy else arrays.eager_array)("mask", mask)
    layout = Axes("mask", array.shape, channel_axis, axes)
    spatial, wrapped = layout.spatial, layout.wrapped(wrap_axes)
    if whole_number("connectivity", connectivity) > len(spatial):
        raise ValueError(f"connectivity must be from 1 to {len(spatial)}, got {connectivity}")
    if max_size is not None:
        max_size = whole_number("max_size", max_size, least=0)
    elif is_lazy and (axes is None or any(array.numblocks[axis] > 1 for axis in spatial)):
        raise ValueError(
            "a Dask mask needs max_size: without it a hole can run through any number of "
            "chunks. Pass the size of the largest hole to fill, or call .compute() first"
        )
    chosen = chosen_holes(array, spatial, wrapped, max_size, enclosed, connectivity)
    return chosen.rechunk(array.chunks) if is_lazy else chosen
