"""Filling each frame of a stack in memory."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event

import numpy as np

from .._inputs.arrays import result_dtype
from .._inputs.containers import with_mask_of
from .._inputs.options import Options
from .._inputs.scene import Scene
from .._inputs.stacks import frame_of
from .._inputs.threads import thread_count
from .._types import Array
from .arrays import fill_scene
from .wrapping import fill_wrapped

# Frames of these sizes get a thread each. Smaller ones would only wait for the GIL, and larger ones
# share the threads well enough, with one working copy.
_THREADED_PIXELS = range(2**13, 2**19)
_ENTRIES_PER_BUNDLE = 2**16  # of short signals; their working arrays then stay in the cache


def filled_dtype(dtype: np.dtype[np.generic], options: Options) -> np.dtype[np.generic]:
    return dtype.newbyteorder("=") if options.method == "nearest" else result_dtype(dtype)


def empty_result(image: Array, options: Options) -> Array:
    values = np.empty(image.shape, filled_dtype(image.dtype, options))
    if np.ma.isMaskedArray(image):
        return with_mask_of(image, values, np.zeros(image.shape, bool))
    return values


def fill_frames(stacked: Scene, options: Options, result: Array) -> None:
    """The arrays are arranged by a `Stack`, and the options are a frame's."""
    assert options.channel_axis is not None
    rank = result.ndim - options.channel_axis - 1
    frames, pixels = result.shape[:rank], math.prod(result.shape[rank:-1])
    count, step = math.prod(frames), 1
    if pixels in result.shape[rank:-1] and _can_bundle(stacked, options):
        step = max(min(_ENTRIES_PER_BUNDLE // max(pixels * result.shape[-1], 1), count), 1)
    threads = min(thread_count(options.workers, count * pixels), -(-count // step))
    if step * pixels in _THREADED_PIXELS and threads > 1:
        options = replace(options, workers=1)
    else:
        threads = 1
    has_ended = Event()

    def fill_share(share: int) -> None:
        for first in range(share * step, count, threads * step):
            if has_ended.is_set():
                return
            if step > 1:
                numbers = np.unravel_index(np.arange(first, min(first + step, count)), frames)
                result[numbers] = _filled_bundle(stacked, numbers, options)
            else:
                index = tuple(map(int, np.unravel_index(first, frames)))
                result[index] = fill_wrapped(fill_scene, frame_of(stacked, index), options)

    with ThreadPoolExecutor(threads) as pool:
        try:
            others = [pool.submit(fill_share, share) for share in range(1, threads)]
            fill_share(0)
            for other in others:
                other.result()
        finally:
            has_ended.set()


def _can_bundle(stacked: Scene, options: Options) -> bool:
    """The default fills each channel of a signal on its own, but they share any other arrays."""
    others = {name for name, _ in stacked.arrays()} - {"image", "mask"}
    return options.method == "steered" and not others


def _filled_bundle(stacked: Scene, numbers: tuple[Array, ...], options: Options) -> Array:
    """Fill many signals in one call, as the channels of one."""
    image = np.moveaxis(stacked.image[numbers], 0, -2)
    shape, mask = (*image.shape[:-2], -1), stacked.mask
    if mask is not None:
        mask = np.broadcast_to(np.moveaxis(mask[numbers], 0, -2), image.shape).reshape(shape)
    bundle = stacked._replace(image=image.reshape(shape), mask=mask)
    return np.moveaxis(fill_wrapped(fill_scene, bundle, options).reshape(image.shape), -2, 0)
