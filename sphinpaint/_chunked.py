"""`inpaint_sph` for Dask arrays: each chunk is filled on its own, with a halo round it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.graph_manipulation import clone

from ._fill.arrays import fill_scene
from ._fill.frames import empty_result, fill_frames, filled_dtype
from ._fill.halos import halos
from ._fill.wrapping import fill_wrapped
from ._inputs import arrays as _arrays
from ._inputs.advice import warn_of_masked_mask
from ._inputs.options import Options, fixed_order, whole_number
from ._inputs.scene import Scene
from ._inputs.stacks import as_stack, checked_for_frames, frame_of
from ._types import Array, Order, Shape

_SMALL_FRAME = 2**16  # pixels; such frames are made whole, since a graph for each would cost more


def inpaint_chunked(scene: Scene, options: Options) -> Any:
    if options.method == "exemplar":
        raise ValueError(
            "method='exemplar' cannot fill a Dask array, because a wide hole may copy from beyond "
            "its chunk; call .compute() first, or use method='steered'"
        )
    if options.max_distance == math.inf:
        raise ValueError(
            "a Dask array needs max_distance: without it a pixel can depend on samples any "
            "distance away, so no chunk could be filled on its own. Pass the farthest that "
            "the fill should reach, as a finite number, or call .compute() first. With axes, you "
            "can also rechunk so that each frame lies in one chunk"
        )
    scene, options = scene.checked(options, lazy_array)
    if scene.guide is not None and options.guide_scale is None:
        raise ValueError(
            "a Dask array needs guide_scale with its guide, or each chunk would choose its own; "
            "pass the difference that counts as an edge, such as 50 for 8-bit colour"
        )
    if not scene.image.size:
        return scene.image.astype(filled_dtype(scene.image.dtype, options))
    return fill_wrapped(_fill_chunks, scene, _for_a_task(options)).rechunk(scene.image.chunks)


def inpaint_chunked_frames(scene: Scene, options: Options, axes: Any) -> Any:
    stack, stacked, options = as_stack(scene, options, axes, lazy_array)
    image, rank = stacked.image, len(stack.frames)
    dtype = filled_dtype(image.dtype, options)
    if not image.size:
        return scene.image.astype(dtype)
    is_split = any(count > 1 for count in image.numblocks[rank:-1])
    if is_split and (options.max_distance == math.inf or math.prod(stack.spatial) > _SMALL_FRAME):
        frames = [inpaint_chunked(frame_of(stacked, i), options) for i in np.ndindex(stack.frames)]
        result = da.stack(frames).reshape(image.shape)
    else:
        stacked, options = checked_for_frames(stack, stacked, options, lazy_array)
        whole = (-1,) * (image.ndim - rank)
        chunks = image.rechunk(("auto",) * rank + whole).chunks if is_split else image.chunks
        arrays = {n: a.rechunk(chunks[:rank] + whole) for n, a in stacked.arrays()}
        order = None if "order" in arrays else stacked.order
        result = da.map_blocks(
            partial(_fill_whole_frames, tuple(arrays), order, _for_a_task(options)),
            *arrays.values(),
            chunks=arrays["image"].chunks,
            meta=image._meta.astype(dtype),
        )
    return stack.restored(result).rechunk(scene.image.chunks)


def _for_a_task(options: Options) -> Options:
    """Dask already runs one on each core."""
    workers = 1 if options.workers is None else whole_number("workers", options.workers)
    return replace(options, workers=workers)


def _fill_whole_frames(
    names: tuple[str, ...], order: Order, options: Options, *blocks: Array
) -> Array:
    stacked = Scene(**{"order": order, **dict(zip(names, blocks, strict=True))})
    result = empty_result(stacked.image, options)
    fill_frames(stacked, options, result)
    return result


def lazy_array(name: str, array: Any) -> Any:
    if not isinstance(array, da.Array):
        read = _arrays.masked_or_plain if name == "guide" else _arrays.numeric_array
        return da.from_array(read(name, array), asarray=False)
    _arrays.check_dtype(name, array.dtype)
    if np.isnan(array.size):
        raise ValueError(f"{name} has chunks of unknown size; call its .compute_chunk_sizes()")
    if name == "mask" and np.ma.isMaskedArray(array._meta):
        warn_of_masked_mask()
        return da.ma.getdata(array)
    return array


def _fill_chunks(scene: Scene, options: Options) -> Any:
    if scene.guide is not None and options.channel_axis is None:
        # The guide's channels need an axis to lie along.
        reference = None if scene.reference is None else scene.reference[..., None]
        scene = scene._replace(image=scene.image[..., None], reference=reference)
        return _fill_chunks(scene, replace(options, channel_axis=scene.image.ndim - 1))[..., 0]

    # Every array gets all the image's axes, and chunks that are no smaller than the halo.
    image, axis = scene.image, options.channel_axis
    chunks, depths = _plan_chunks(image, options)
    arrays = {name: _like(name, array, chunks, axis) for name, array in scene.arrays()}
    order = None if "order" in arrays else scene.order

    # Order 0 stays within its neighbours' range, and needs no look at the whole array.
    overshoots = options.method == "steered" if scene.order is None else fixed_order(order) != 0
    bounds = _known_range(arrays, options) if options.clip and overshoots else None
    dtype = filled_dtype(scene.image.dtype, options)
    padded = da.map_blocks(
        partial(_fill_chunk, tuple(arrays), order, options),
        bounds,
        *(da.overlap.overlap(a, depths, "none", allow_rechunk=False) for a in arrays.values()),
        dtype=dtype,
        meta=image._meta.astype(dtype),
    )
    return da.overlap.trim_internal(padded, depths, "none")


def _plan_chunks(image: Any, options: Options) -> tuple[list[Shape], dict[int, int]]:
    """Chunks and halos that start where the engine's tiles and lattices would."""
    chunks: list[Shape] = [(size,) for size in image.shape]
    depths = dict.fromkeys(range(image.ndim), 0)
    for axis, (halo, period) in halos(image.shape, options).items():
        size, length = image.shape[axis], max(halo, -(-max(image.chunks[axis]) // period) * period)
        starts = range(0, max(size - halo + 1, 1), length)
        if len(starts) > 1:
            chunks[axis], depths[axis] = tuple(np.diff([*starts, size]).tolist()), halo
    return chunks, depths


def _like(name: str, array: Any, chunks: list[Shape], channel_axis: int | None) -> Any:
    array = lazy_array(name, array)
    if name == "guide":
        array = da.moveaxis(array, -1, channel_axis)
    elif array.ndim < len(chunks):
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
    arrays, axis = dict(zip(names, blocks, strict=True)), options.channel_axis
    if axis is not None:
        for name in {"mask", "order"} & set(arrays):
            if arrays[name].shape[axis] == 1:
                arrays[name] = arrays[name].squeeze(axis)
        if "guide" in arrays:
            arrays["guide"] = np.moveaxis(arrays["guide"], axis, -1)
    scene = Scene(**{"order": order, **arrays})
    if bounds is None:
        return fill_scene(scene, options)
    result = fill_scene(scene, replace(options, clip=False))
    values = np.ma.getdata(result)
    np.clip(values, *bounds, out=values, where=np.isfinite(values) & ~np.ma.getmaskarray(result))
    return result
