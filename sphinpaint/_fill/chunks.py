"""Filling a Dask array: each chunk is filled on its own, with a halo round it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

import dask.array as da
import numpy as np

from .._inputs.arrays import to_float
from .._inputs.grid import Grid
from .._inputs.options import Options
from .._inputs.problem import SPATIAL_AXES, Problem
from .._methods.method import LearningMethod, Method
from .._methods.table import require
from .._types import Array, Shape
from .frames import fill_frames, filled_dtype
from .learning import fill_from_surveys
from .rereading import read_again
from .wrapping import fill_wrapped, joined

_SMALL_FRAME = 2**16  # pixels; such frames are made whole, since their halos would cost more


def fill_lazily(problem: Problem, method: Method, options: Options) -> list[Any]:
    values, rank = problem.values, len(problem.frames)
    # Use one thread for a chunk, since Dask runs the chunks in parallel.
    problem = problem.with_workers(problem.grid.workers or 1)
    if not values.size:
        return [values.astype(filled_dtype(values.dtype, method))] * (1 + options.finds_std)
    is_split = max(values.numblocks[rank:-1]) > 1
    is_small = options.max_distance < math.inf and math.prod(problem.grid.shape) <= _SMALL_FRAME
    is_whole = not is_split and (rank or isinstance(method, LearningMethod))
    if is_whole or (rank and is_small) or problem.grid.positions is not None:
        whole = (-1,) * 4
        chunks = values.rechunk(("auto",) * rank + whole).chunks if is_split else values.chunks
        problem = problem.mapped(lambda array: array.rechunk(chunks[:rank] + whole))
        return _mapped_fill(problem, method, options)
    require(method, "chunks")
    if isinstance(method, LearningMethod):
        if options.finds_std:
            raise ValueError(
                f"method={method.name!r} has no return_std for a frame in several chunks; call "
                ".compute() first, or rechunk so that each frame lies in one chunk"
            )
        return fill_wrapped(_fill_after_learning, problem, method, options)
    _check_can_be_split(problem, options)
    return fill_wrapped(_fill_with_halos, problem, method, options)


def _check_can_be_split(problem: Problem, options: Options) -> None:
    if options.max_distance == math.inf:
        raise ValueError(
            "a Dask array needs max_distance: without it a pixel can depend on samples any "
            "distance away, so no chunk could be filled on its own. Pass the farthest that "
            "the fill should reach, as a finite number, or call .compute() first. With axes, you "
            "can also rechunk so that each frame lies in one chunk"
        )
    if "guide" in problem.extras and options.guide_scale is None:
        raise ValueError(
            "a Dask array needs guide_scale with its guide, or each chunk would choose its own; "
            "pass the difference that counts as an edge, such as 50 for 8-bit colour"
        )


def _mapped_fill(problem: Problem, method: Method, options: Options) -> list[Any]:
    """Map `fill_frames` over the chunks of a problem, which must be alike in all its arrays."""
    arrays, channels = problem.arrays(), problem.values.shape[-1]
    # A chunk is one array, so it holds the deviations as further channels.
    results = da.map_blocks(
        partial(_fill_chunk, tuple(arrays), problem.grid, method, options),
        *arrays.values(),
        chunks=(*problem.values.chunks[:-1], channels * (1 + options.finds_std)),
        meta=problem.values._meta.astype(filled_dtype(problem.values.dtype, method)),
    )
    return [results[..., :channels], results[..., channels:]] if options.finds_std else [results]


def _fill_chunk(
    names: tuple[str, ...], grid: Grid, method: Method, options: Options, *chunks: Array
) -> Array:
    problem = Problem.of_arrays(dict(zip(names, chunks, strict=True)), grid)
    results = fill_frames(problem, method, options)
    return joined(results, -1) if options.finds_std else results[0]


def _with_halos(
    problem: Problem, method: Method, options: Options
) -> tuple[Problem, Problem, dict[int, int]]:
    """Rechunk a problem for its halos. Return it without them and with them, and their widths."""
    chunks, depths = _plan_chunks(problem, method, options)
    problem = problem.mapped(lambda array: array.rechunk(chunks))
    padded = problem.mapped(lambda a: da.overlap.overlap(a, depths, "none", allow_rechunk=False))
    return problem, padded, depths


def _fill_after_learning(problem: Problem, method: Any, options: Options) -> list[Any]:
    if problem.frames:
        parts = (problem.mapped(itemgetter(index)) for index in range(problem.frames[0]))
        return [da.stack([_fill_after_learning(part, method, options)[0] for part in parts])]
    problem, padded, depths = _with_halos(problem, method, options)
    if problem.values.npartitions == 1:
        return _mapped_fill(problem, method, options)
    filled = fill_from_surveys(problem, padded, depths, method, options)
    return [da.overlap.trim_internal(filled, depths, "none")]


def _fill_with_halos(problem: Problem, method: Method, options: Options) -> list[Any]:
    problem, padded, depths = _with_halos(problem, method, options)
    # Order 0 stays within its neighbours' range, and needs no look at the whole array.
    overshoots = method.overshoots if options.order is None else options.order == 1
    if options.clip and (overshoots or {"order", "reference"} & set(problem.extras)):
        filled, *stds = _mapped_fill(padded, method, replace(options, clip=False))
        bounds = _known_range(problem, options)
        filled = da.map_blocks(_clipped, filled, *bounds, chunks=filled.chunks, meta=filled._meta)
    else:
        filled, *stds = _mapped_fill(padded, method, options)
    return [da.overlap.trim_internal(result, depths, "none") for result in (filled, *stds)]


def _plan_chunks(
    problem: Problem, method: Method, options: Options
) -> tuple[list[Any], dict[int, int]]:
    """Choose chunks and halos that start where the engine's tiles and lattices would."""
    values = problem.values
    chunks: list[Any] = [*values.chunks[:-4], -1, -1, -1, -1]
    depths = dict.fromkeys(range(values.ndim), 0)
    halos = method.halos(problem.grid, options.max_distance)
    for axis, (halo, period) in zip(SPATIAL_AXES, halos, strict=True):
        size = values.shape[axis]
        length = max(halo, -(-max(values.chunks[axis]) // period) * period)
        starts = range(0, max(size - halo + 1, 1), length)
        if len(starts) > 1:
            chunks[axis] = tuple(np.diff([*starts, size]).tolist())
            depths[values.ndim + axis] = halo
    return chunks, depths


def _known_range(problem: Problem, options: Options) -> list[Any]:
    """Return the lowest and the highest known value of each frame and channel, lazily."""
    inputs = read_again([a for a in (problem.values, problem.wanted) if a is not None])
    ndim = problem.values.ndim
    known = da.map_blocks(
        partial(_known_values, options.preserve_range), *inputs, meta=np.empty((0,) * ndim)
    )
    axes = tuple(ndim + axis for axis in SPATIAL_AXES)
    return [
        da.reduction(known, reduce, reduce, axes, keepdims=True, dtype=float)
        for reduce in (partial(_reduce, np.fmin), partial(_reduce, np.fmax))
    ]


def _reduce(ufunc: np.ufunc, block: Array, axis: Shape, keepdims: bool) -> Array:
    """Reduce a block without the warning that nanmin and nanmax give if nothing is known."""
    return ufunc.reduce(block, axis, keepdims=keepdims, initial=np.nan)


def _known_values(preserve_range: bool, image: Array, wanted: Array | bool = False) -> Array:
    values = to_float(np.ma.getdata(image), preserve_range)
    return np.where(~np.isfinite(values) | np.ma.getmaskarray(image) | wanted, np.nan, values)


def _clipped(filled: Array, lowest: Array, highest: Array) -> Array:
    result = filled.copy()
    values, is_shown = np.ma.getdata(result), ~np.ma.getmaskarray(result)
    np.clip(values, lowest, highest, out=values, where=np.isfinite(values) & is_shown)
    return result
