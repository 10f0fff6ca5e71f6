"""`inpaint_sph` for Dask arrays: each chunk is filled on its own, with a halo round it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.graph_manipulation import clone

from ._fill.arrays import fill_array
from ._fill.channels import agreement_halo
from ._inputs import arrays as _arrays
from ._inputs.grid import Grid, check_axes, checked_spacing
from ._inputs.options import Options, fixed_order, whole_number
from ._paper.model import paper_halo
from ._steered.model import steered_halo
from ._types import Array, Order, Shape


def inpaint_chunked(image: Any, mask: Any, order: Order, reference: Any, options: Options) -> Any:
    options = _checked(image, options)
    axis = options.channel_axis
    mask = None if mask is None else _lazy("mask", mask)
    reference = None if reference is None else _lazy("reference", reference)
    if mask is None:
        _arrays.check_mask_can_be_inferred(image.dtype, np.ma.isMaskedArray(image._meta))
    else:
        _arrays.check_mask_shape(mask.shape, image.shape, axis)
    spatial = _arrays.spatial_shape(image.shape, axis)
    if isinstance(order, da.Array):
        _arrays.check_order_map(order, spatial)
    else:
        order = _arrays.read_order(order, spatial)
    _arrays.check_reference(reference, isinstance(order, str), image.shape)
    _arrays.warn_if_shrunk(image.dtype, options.preserve_range, stacklevel=3)
    dtype = _arrays.result_dtype(image.dtype)
    if not image.size:
        return image.astype(dtype)

    # Every array gets all the image's axes, and chunks that are no smaller than the halo.
    arrays = {"image": image, "mask": mask, "reference": reference}
    if hasattr(order, "shape"):
        arrays["order"], order = _lazy("order", order), None
    chunks, depths = _plan_chunks(image, options)
    arrays = {
        name: _like(array, chunks, axis) for name, array in arrays.items() if array is not None
    }

    # Order 0 stays within its neighbours' range, and needs no look at the whole array.
    is_default = order is None and "order" not in arrays
    overshoots = options.method == "steered" if is_default else fixed_order(order) != 0
    bounds = _known_range(arrays, options) if options.clip and overshoots else None
    padded = da.map_blocks(
        partial(_fill_chunk, tuple(arrays), order, options),
        bounds,
        *(da.overlap.overlap(a, depths, "none", allow_rechunk=False) for a in arrays.values()),
        dtype=dtype,
        meta=image._meta.astype(dtype),
    )
    return da.overlap.trim_internal(padded, depths, "none").rechunk(image.chunks)


def _checked(image: Any, options: Options) -> Options:
    if options.max_distance == math.inf:
        raise ValueError(
            "a Dask array needs max_distance: without it a pixel can depend on samples any "
            "distance away, so no chunk could be filled on its own. Pass the farthest that "
            "the fill should reach, or call .compute() first"
        )
    _lazy("image", image)
    axis = _arrays.checked_channel_axis(options.channel_axis, image.shape)
    check_axes("image", _arrays.spatial_shape(image.shape, axis))
    # Dask already runs a task on each core.
    workers = 1 if options.workers is None else whole_number("workers", options.workers)
    return replace(options, channel_axis=axis, workers=workers)


def _lazy(name: str, array: Any) -> Any:
    if not isinstance(array, da.Array):
        return da.from_array(_arrays.numeric_array(name, array))
    _arrays.check_dtype(name, array.dtype)
    if np.isnan(array.size):
        raise ValueError(f"{name} has chunks of unknown size; call its .compute_chunk_sizes()")
    return array


def _plan_chunks(image: Any, options: Options) -> tuple[list[Shape], dict[int, int]]:
    """Chunks and halos that start where the engine's tiles and lattices would."""
    axes = [axis for axis in range(image.ndim) if axis != options.channel_axis]
    steps = checked_spacing(options.spacing, len(axes))
    grid = Grid.checked("image", tuple(min(image.shape[a], 2) for a in axes), steps, 1)
    chunks: list[Shape] = [(size,) for size in image.shape]
    depths = dict.fromkeys(range(image.ndim), 0)
    for axis, step in zip(axes, steps, strict=True):
        halo, period = _halo(options, grid, step / grid.unit)
        halo, size = -(-halo // period) * period, image.shape[axis]
        length = max(halo, -(-max(image.chunks[axis]) // period) * period)
        starts = range(0, max(size - halo + 1, 1), length)
        if len(starts) > 1:
            chunks[axis], depths[axis] = tuple(np.diff([*starts, size]).tolist()), halo
    return chunks, depths


def _halo(options: Options, grid: Grid, step: float) -> tuple[int, int]:
    """How many pixels of this size away the input can matter, and the period of the lattices."""
    limit = options.max_distance / grid.unit
    if options.method != "steered":
        return paper_halo(options, grid, limit, step)
    # Order 1 falls back on the paper's method.
    planes, tiles = paper_halo(replace(options, method="isotropic"), grid, limit, step)
    halo, period = steered_halo(grid, limit)
    return max(halo, planes, agreement_halo(limit)), max(period, tiles)


def _like(array: Any, chunks: list[Shape], channel_axis: int | None) -> Any:
    if array.ndim < len(chunks):
        array = da.expand_dims(array, channel_axis)
    return array.rechunk([-1 if axis == channel_axis else c for axis, c in enumerate(chunks)])


def _known_range(arrays: dict[str, Any], options: Options) -> Any:
    """The lowest and highest known value of each channel, as one delayed array."""
    # A clone reads the input a second time; sharing it would keep every chunk in memory.
    inputs = clone(*(arrays[name] for name in ("image", "mask") if name in arrays))
    image, *mask = inputs if isinstance(inputs, tuple) else (inputs,)
    known = da.map_blocks(
        partial(_known_values, options.preserve_range),
        image,
        *mask,
        meta=np.empty((0,) * image.ndim),
    )
    axes = tuple(axis for axis in range(image.ndim) if axis != options.channel_axis)
    extremes = [
        da.reduction(known, reduce, reduce, axes, keepdims=True, dtype=float)
        for reduce in (partial(_reduce, np.fmin), partial(_reduce, np.fmax))
    ]
    return da.stack(extremes).rechunk(-1).to_delayed().item()


def _reduce(ufunc: np.ufunc, block: Array, axis: Shape, keepdims: bool) -> Array:
    """Unlike nanmin and nanmax, this does not warn of a chunk in which nothing is known."""
    return ufunc.reduce(block, axis, keepdims=keepdims, initial=np.nan)


def _known_values(preserve_range: bool, image: Array, mask: Array | None = None) -> Array:
    values = _arrays.to_float(np.ma.getdata(image), preserve_range)
    unknown = ~np.isfinite(values) | np.ma.getmaskarray(image) | (mask is not None and mask != 0)
    return np.where(unknown, np.nan, values)


def _fill_chunk(
    names: tuple[str, ...], order: Order, options: Options, bounds: Array | None, *blocks: Array
) -> Array:
    arrays = dict(zip(names, blocks, strict=True))
    image, axis = arrays["image"], options.channel_axis
    for name in ("mask", "order"):
        if name in arrays and axis is not None and arrays[name].shape[axis] == 1:
            arrays[name] = arrays[name].squeeze(axis)
    inputs = image, arrays.get("mask"), arrays.get("order", order), arrays.get("reference")
    if bounds is None:
        return fill_array(*inputs, options)
    result = fill_array(*inputs, replace(options, clip=False))
    values = np.ma.getdata(result)
    np.clip(values, *bounds, out=values, where=np.isfinite(values) & ~np.ma.getmaskarray(result))
    return result
