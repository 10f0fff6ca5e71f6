"""Filling each frame of a problem in memory. Dask maps this over its chunks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from .._inputs.arrays import result_dtype
from .._inputs.containers import with_mask_of
from .._inputs.options import Options
from .._inputs.problem import Problem
from .._inputs.threads import thread_count
from .._methods.method import Method
from .._methods.planes import Planes
from .._native.jobs import CheckStop, share_out
from .._types import Array
from .frame import fill_frame
from .ordering import fill_in_order
from .wrapping import fill_wrapped

# Frames of these sizes get a thread each. Smaller ones would only wait for the GIL, and larger ones
# share the threads well enough, with one working copy.
_THREADED_PIXELS = range(2**13, 2**19)
_ENTRIES_PER_BUNDLE = 2**16  # of short signals; their working arrays then stay in the cache
_PIXELS_PER_STACK = 2**16  # of small planes

FillProblem = Callable[[Problem], list[Array]]
Numbers = tuple[Array, ...]  # of some frames, along each of their axes


def filled_dtype(dtype: np.dtype[np.generic], method: Method) -> np.dtype[np.generic]:
    return result_dtype(dtype) if method.blends else dtype.newbyteorder("=")


def fill_frames(problem: Problem, method: Method, options: Options) -> list[Array]:
    """Return the results of a problem in memory, with each frame filled as if it were alone."""
    if not problem.values.size:
        return _empty_results(problem.values, method, options)
    if problem.grid.ranks is not None:
        return fill_in_order(fill_frames, problem, method, options)
    if not problem.frames:
        return fill_wrapped(fill_frame, problem, method, options)

    options = replace(options, raise_if_no_samples=False)
    fill = partial(fill_wrapped, fill_frame, method=method, options=options)
    if math.prod(problem.frames) == 1:  # which needs no second copy
        first, added = (0,) * len(problem.frames), (None,) * len(problem.frames)
        return [result[added] for result in fill(problem.mapped(itemgetter(first)))]
    results, grid = _empty_results(problem.values, method, options), problem.grid
    count, pixels = math.prod(problem.frames), math.prod(grid.shape)
    fill_some, step, threads = partial(_fill_one, fill), 1, 1
    if grid.is_signal and method.separates_signals and set(problem.extras) <= {"classes"}:
        step = max(min(_ENTRIES_PER_BUNDLE // (pixels * problem.values.shape[-1]), count), 1)
        fill_some = partial(_fill_as_channels, fill) if step > 1 else fill_some
    if step * pixels in _THREADED_PIXELS and step < count:
        threads = thread_count(grid.workers, count * pixels)
    elif pixels < _THREADED_PIXELS.start and _are_plain_planes(problem, method, options):
        fill_some, step = partial(_fill_as_planes, method, options), _PIXELS_PER_STACK // pixels
    if threads > 1:
        problem = problem.with_workers(1)

    def fill_from(first: int, _: CheckStop) -> None:
        fill_some(problem, np.unravel_index(range(count)[first:][:step], problem.frames), results)

    share_out(fill_from, range(0, count, step), threads)
    return results


def _fill_one(fill: FillProblem, problem: Problem, numbers: Numbers, results: list[Array]) -> None:
    index = tuple(int(each[0]) for each in numbers)
    for result, frame in zip(results, fill(problem.mapped(itemgetter(index))), strict=True):
        result[index] = frame


def _fill_as_channels(
    fill: FillProblem, problem: Problem, numbers: Numbers, results: list[Array]
) -> None:
    channels = problem.values.shape[-1]
    bundles = fill(problem.mapped(partial(_as_channels, numbers, channels)))
    for result, bundle in zip(results, bundles, strict=True):
        result[numbers] = np.moveaxis(bundle.reshape(*problem.grid.shape, -1, channels), -2, 0)


def _are_plain_planes(problem: Problem, method: Method, options: Options) -> bool:
    is_bare = not (problem.extras or np.ma.isMaskedArray(problem.values))
    return is_bare and Planes.can_serve(method, problem.grid, options)


def _fill_as_planes(
    method: Method, options: Options, problem: Problem, numbers: Numbers, results: list[Array]
) -> None:
    index: Any = (*numbers, 0)  # the frames take the place of z
    stack = problem.mapped(itemgetter(index))
    results[0][index] = fill_frame(stack, Planes(method), options)[0]


def _empty_results(values: Array, method: Method, options: Options) -> list[Array]:
    return [_empty_result(values, method) for _ in range(1 + options.finds_std)]


def _empty_result(values: Array, method: Method) -> Array:
    """Allocate the result in the values' own order of axes, which is usually the caller's."""
    result = np.empty_like(np.asarray(values), filled_dtype(values.dtype, method))
    if np.ma.isMaskedArray(values):
        return with_mask_of(values, result, np.zeros_like(result, bool))
    return result


def _as_channels(numbers: Numbers, channels: int, array: Array) -> Array:
    """Turn some frames of an array into the channels of one, so that one call fills them all."""
    frames = np.moveaxis(array[numbers], 0, -2)
    if frames.shape[-1] != channels:
        frames = frames.repeat(channels, axis=-1)
    return frames.reshape(*frames.shape[:3], -1)
