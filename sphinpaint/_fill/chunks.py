"""Filling a lazy array: each chunk is filled on its own, with a halo round it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

import dask
import dask.array as da
import numpy as np

from .._inputs.arrays import to_float
from .._inputs.grid import Grid
from .._inputs.lazy import in_chunks, is_dask_array, meta_of, read_again
from .._inputs.options import Options
from .._inputs.problem import SPATIAL_AXES, Problem
from .._inputs.values import known_range
from .._methods.method import LearningMethod, Method
from .._types import Array, Shape
from .frames import fill_frames, filled_dtype
from .learning import fill_from_surveys
from .planning import why_frames_are_whole
from .wrapping import fill_wrapped, joined

_SMALL_FRAME = 2**16  # pixels; such frames are made whole, since their halos would cost more


def fill_lazily(problem: Problem, method: Method, options: Options) -> list[Any]:
    values = problem.values
    # Use one thread for a chunk, since Dask runs the chunks in parallel.
    problem = problem.with_workers(problem.grid.workers or 1)
    if not values.size:
        return [values.astype(filled_dtype(values.dtype, method))] * (1 + options.finds_std)
    if is_dask_array(values) and _takes_whole_frames(problem, method, options):
        return _mapped_fill(_in_whole_frames(problem), method, options)
    if obstacle := why_frames_are_whole(problem, method, options):
        raise obstacle
    fill = _fill_after_learning if isinstance(method, LearningMethod) else _fill_with_halos
    return fill_wrapped(fill, problem, method, options)


def _most_bytes() -> int:
    """Return the size that the user's settings allow a chunk."""
    return int(dask.utils.parse_bytes(dask.config.get("array.chunk-size")))


def _is_split(problem: Problem) -> bool:
    return any(len(problem.values.chunks[axis]) > 1 for axis in SPATIAL_AXES)


def _takes_whole_frames(problem: Problem, method: Method, options: Options) -> bool:
    """Tell whether each frame of a Dask array is to lie in one chunk, rechunked if need be."""
    values, is_learning = problem.values, isinstance(method, LearningMethod)
    if not problem.grid.is_lattice:
        return True
    fits = math.prod(values.shape[-4:]) * values.dtype.itemsize <= _most_bytes()
    if problem.grid.is_signal and fits:  # its bounds and its cycles come from all of it
        return True
    must_be_whole = why_frames_are_whole(problem, method, options) is not None
    if not _is_split(problem):
        # The dates of a cube, which lie in a chunk each, may be too large together.
        is_too_large = len(values.chunks[-1]) > 1 and not (fits or must_be_whole)
        return not (is_learning and is_too_large)
    is_small = math.prod(problem.grid.shape) <= _SMALL_FRAME and options.max_distance < math.inf
    return bool(problem.frames) and (is_small or (fits and must_be_whole))


def _in_whole_frames(problem: Problem) -> Problem:
    values, rank = problem.values, len(problem.frames)
    if _is_split(problem):
        values = values.rechunk(("auto",) * rank + (-1,) * 4)
    chunks = (*values.chunks[:rank], *((size,) for size in values.shape[rank:]))
    return problem.mapped(partial(in_chunks, chunks=chunks))


def _mapped_fill(problem: Problem, method: Method, options: Options) -> list[Any]:
    """Map `fill_frames` over the chunks of a problem, which must be alike in all its arrays."""
    arrays, channels = problem.arrays(), problem.values.shape[-1]
    # A chunk is one array, so it holds the deviations as further channels.
    results = da.map_blocks(
        partial(_fill_chunk, tuple(arrays), problem.grid, method, options),
        *arrays.values(),
        chunks=(*problem.values.chunks[:-1], channels * (1 + options.finds_std)),
        meta=meta_of(problem.values, filled_dtype(problem.values.dtype, method)),
    )
    return [results[..., :channels], results[..., channels:]] if options.finds_std else [results]


def _fill_chunk(
    names: tuple[str, ...], grid: Grid, method: Method, options: Options, *chunks: Array
) -> Array:
    problem = Problem.of_arrays(dict(zip(names, chunks, strict=True)), grid)
    results = fill_frames(problem, method, options)
    return joined(results, -1) if options.finds_std else results[0]


def _fill_after_learning(problem: Problem, method: Any, options: Options) -> list[Any]:
    if problem.frames:
        parts = (problem.mapped(itemgetter(index)) for index in range(problem.frames[0]))
        return [da.stack([_fill_after_learning(part, method, options)[0] for part in parts])]
    chunks, halos = _plan_chunks(problem, method, options)
    padded = problem.mapped(partial(in_chunks, chunks=chunks, halos=halos))
    if not _is_split(padded):
        return _mapped_fill(padded, method, options)
    surveyed = problem.mapped(lambda array: in_chunks(read_again(array), chunks))
    filled = fill_from_surveys(surveyed, padded, halos, method, options)
    return [da.overlap.trim_internal(filled, halos, "none")]


def _fill_with_halos(problem: Problem, method: Method, options: Options) -> list[Any]:
    chunks, halos = _plan_chunks(problem, method, options)
    padded = problem.mapped(partial(in_chunks, chunks=chunks, halos=halos))
    # Order 0 stays within its neighbours' range, and needs no look at the whole array.
    overshoots = method.overshoots if options.order is None else options.order == 1
    if options.clip and (overshoots or {"order", "reference"} & set(problem.extras)):
        filled, *stds = _mapped_fill(padded, method, replace(options, clip=False))
        ranges = _range_of_whole(problem, chunks, options)
        filled = da.map_blocks(_clipped, filled, ranges, chunks=filled.chunks, meta=meta_of(filled))
    else:
        filled, *stds = _mapped_fill(padded, method, options)
    return [da.overlap.trim_internal(result, halos, "none") for result in (filled, *stds)]


def _plan_chunks(
    problem: Problem, method: Method, options: Options
) -> tuple[list[Shape], dict[int, int]]:
    """Choose chunks and halos that start where the engine's tiles and lattices would."""
    values = problem.values
    usual = values.chunks
    if len(usual[-1]) > 1 and not _is_split(problem) and is_dask_array(values):
        usual = values.rechunk((*usual[:-4], "auto", "auto", "auto", -1)).chunks
    chunks = [*usual[:-4], *((size,) for size in values.shape[-4:])]
    depths = dict.fromkeys(range(values.ndim), 0)
    halos = method.halos(problem.grid, options.max_distance)
    for axis, (halo, period) in zip(SPATIAL_AXES, halos, strict=True):
        size = values.shape[axis]
        length = max(halo, -(-max(usual[axis]) // period) * period)
        starts = range(0, max(size - halo + 1, 1), length)
        if len(starts) > 1:
            chunks[axis] = tuple(np.diff([*starts, size]).tolist())
            depths[values.ndim + axis] = halo
    return chunks, depths


def _range_of_whole(problem: Problem, chunks: list[Shape], options: Options) -> Any:
    """Return the lowest and the highest sample of each frame and channel lazily, along x."""
    given = [array for array in (problem.values, problem.wanted) if array is not None]
    by_chunk = da.map_blocks(
        partial(_range_of_chunk, options.preserve_range),
        *(in_chunks(read_again(array), chunks) for array in given),
        chunks=(*chunks[:-4], 1, 1, 2, chunks[-1]),
        meta=np.empty((0,) * len(chunks)),
    )
    together = by_chunk.rechunk({by_chunk.ndim + axis: -1 for axis in SPATIAL_AXES})
    return together.map_blocks(_range_along_x, chunks=(*chunks[:-4], 1, 1, 2, chunks[-1]))


def _range_along_x(samples: Array) -> Array:
    return np.moveaxis(known_range(samples), 0, -2)[..., None, None, :, :].astype(float)


def _range_of_chunk(preserve_range: bool, image: Array, wanted: Array | bool = False) -> Array:
    samples = to_float(np.ma.getdata(image), preserve_range)
    np.copyto(samples, np.nan, where=~np.isfinite(samples) | np.ma.getmaskarray(image) | wanted)
    return _range_along_x(samples)


def _clipped(filled: Array, ranges: Array) -> Array:
    result = filled.copy()
    values, is_shown = np.ma.getdata(result), ~np.ma.getmaskarray(result)
    lowest, highest = ranges[..., :1, :], ranges[..., 1:, :]
    np.clip(values, lowest, highest, out=values, where=np.isfinite(values) & is_shown)
    return result
