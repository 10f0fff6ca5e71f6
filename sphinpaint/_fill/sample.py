"""What is found once from a sample of a problem, so that all its chunks agree."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._conventions.coding import Coding
from .._inputs.lazy import broadcast, in_chunks, is_dask_array, is_lazy, loaded, mapped, read_again
from .._inputs.options import Options
from .._inputs.problem import Problem
from .._inputs.windowed import Windowed
from .._methods import looks
from .._methods.auto import Auto
from .._methods.frame_variance import LAGS, interpolation_errors
from .._methods.method import Method
from .._methods.similar_patches.repeats import has_room_for_a_tile
from .._methods.similar_patches.windows import show_patterns
from .._types import Array, Shape
from .wrapping import joined


def _sampled(array: Any, spans: list[list[slice]], axis: int = 0) -> Any:
    if axis == len(spans):
        return array if is_dask_array(array) else loaded(array)
    if spans[axis] == [slice(0, array.shape[axis])]:
        return _sampled(array, spans, axis + 1)
    before = (slice(None),) * axis
    parts = [_sampled(array[(*before, span)], spans, axis + 1) for span in spans[axis]]
    return parts[0] if len(parts) == 1 else joined(parts, axis)


def _samples_of(arrays: list[Any], pools_frames: bool) -> list[Any]:
    """Join the same patches of each array. Only for Dask's is the result lazy."""
    spans = looks.patches(arrays[0].shape, pools_frames)
    return [_sampled(read_again(array), spans) for array in arrays]


def _from_samples(
    function: Any, samples: list[Any], pools_frames: bool, dtype: Any, shape: Shape
) -> Any:
    """Apply a function to the samples of arrays, lazily if they are lazy."""
    if not is_dask_array(samples[0]):
        return function(*samples)
    import dask.array as da

    # Frames that are judged apart keep their chunks.
    rank = 0 if pools_frames else len(shape) - 4
    frames = samples[0].chunks[:rank]
    parts = [in_chunks(s, (*frames, *((size,) for size in s.shape[rank:]))) for s in samples]
    chunks = (*frames, *((size,) for size in shape[rank:]))
    return da.map_blocks(function, *parts, chunks=chunks, meta=np.empty((0,) * len(shape), dtype))


def checked_coding(problem: Problem, coding: Coding, options: Options) -> Any:
    """Check a coding against the numbers. It comes back as the one entry of an array."""
    values, ones = problem.values, (1,) * problem.values.ndim
    if not (coding.storage.has_invalid_values or options.kind.turn) or not values.size:
        return np.full(ones, coding)

    def check(sample: Array) -> Array:
        checked = coding.checked_against(sample, is_all=sample.size == size)
        if coding.storage.valid_range and not checked.storage.valid_range:
            options.decisions.add("the valid range is outdated")
        return np.full(ones, checked)

    size = values.size
    return _from_samples(check, _samples_of([values], True), True, object, ones)


def judged_once(problem: Problem, method: Method, options: Options) -> tuple[Problem, Options]:
    """Find classes, contrasts, errors and patterns now, if a fill would see too little of the data.

    That is so for series, and for frames that may be cut into chunks.
    """
    grid, values = problem.grid, problem.values
    if not values.size or not (grid.is_signal or options.max_distance < math.inf):
        return problem, options
    arrays = [values] if problem.wanted is None else [values, problem.wanted]
    is_series = grid.shape[:2] == (1, 1)
    frames = (1,) * len(problem.frames) if is_series else problem.frames
    extras = dict(problem.extras)
    judges: dict[str, tuple[Any, Any, int]] = {}  # with the dtype and the length of their results
    channels = values.shape[-1]
    if options.kind.name == "unknown":
        judges["classes"] = partial(looks.class_channels, kind=options.kind), bool, channels
    if options.may_differ_in_units and not grid.is_signal:
        judges["exponents"] = looks.contrast_exponents, np.int16, channels
    if options.finds_std and not grid.is_signal:
        judges["errors"] = interpolation_errors, np.float64, channels * LAGS
    if isinstance(method, Auto) and has_room_for_a_tile(grid) and "guide" not in extras:
        judges["patterns"] = show_patterns, bool, 1
    samples = _samples_of(arrays, is_series) if judges else []
    for name, (judge, dtype, count) in judges.items():
        by_frame = partial(_by_frame, judge, dtype, values.shape)
        found = _from_samples(by_frame, samples, is_series, dtype, (*frames, 1, 1, 1, count))
        if is_dask_array(values):
            extras[name] = mapped(_spread_over, [values[..., :1], found], dtype, last_size=count)
        elif found.any() or name == "errors":
            found = Windowed.of(found) if is_lazy(values) else found
            extras[name] = broadcast(found, (*values.shape[:-1], count))
    options = replace(
        options, kind=options.kind._replace(name="amounts"), may_differ_in_units=False
    )
    return replace(problem, extras=extras), options


def _by_frame(judge: Any, dtype: Any, whole: Shape, values: Array, wanted: Any = False) -> Array:
    """Judge each frame's part of a sample. Series are too short for that, and are judged as one."""
    samples = np.where(np.ma.getmaskarray(values) | wanted, np.nan, np.ma.getdata(values))
    frames = (1,) * (values.ndim - 4) if whole[-4:-2] == (1, 1) else values.shape[:-4]
    parts, spans = samples.reshape(math.prod(frames), -1, *samples.shape[-4:]), looks.patches(whole)
    found = [judge(looks.as_patches(part, spans)) for part in parts]
    return np.reshape(found, (*frames, 1, 1, 1, -1)).astype(dtype)


def _spread_over(values: Array, found: Array) -> Array:
    return np.broadcast_to(found, (*values.shape[:-1], found.shape[-1]))
