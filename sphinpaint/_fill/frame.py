"""Filling one frame in memory: convert it, hand it to the method, and convert it back."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._inputs.arrays import as_mask, hidden_entries, in_any_channel, nan_or_masked, to_float
from .._inputs.containers import with_mask_of
from .._inputs.grid import check_pixel_count
from .._inputs.guide import scaled_guide
from .._inputs.options import Options
from .._inputs.problem import Problem
from .._methods.method import Frame, Method
from .._native.builds import team
from .._native.pages import expect_working_space
from .._types import Array
from .reach import beyond_steps


def frame_of(problem: Problem, method: Method) -> Frame:
    """Return a problem without an axis of frames as a `Frame`, in its own dtype."""
    image = problem.values
    check_pixel_count("image", problem.grid.shape)
    wanted = nan_or_masked(image) if problem.wanted is None else problem.wanted
    if not (method.mixes_channels and wanted.shape[3] > 1):
        wanted = as_mask(wanted)
    return Frame(np.asarray(image), wanted, hidden_entries(image), problem.extras, problem.grid)


def fill_frame(problem: Problem, method: Method, options: Options) -> list[Array]:
    """Return the filled values, then their deviations if the options ask."""
    frame = frame_of(problem, method)
    fill = partial(_blended if method.blends else _in_own_dtype, method, frame, options)
    results = team.together(frame.grid.threads, fill)
    if options.max_steps < math.inf:
        results = _within_steps(results, frame, method, options.max_steps)
    if frame.hidden is None:
        return [np.asarray(result) for result in results]
    still_hidden = np.where(frame.wanted, nan_or_masked(results[0]), frame.hidden)
    return [with_mask_of(problem.values, np.asarray(r), still_hidden.copy()) for r in results]


def _within_steps(
    results: list[Array], frame: Frame, method: Method, max_steps: float
) -> list[Array]:
    """Leave the pixels unfilled that are too many steps from a sample, as `Method.fill` would."""
    missing = frame.missing()
    if method.mixes_channels:
        missing = ~in_any_channel(~missing)[..., None]
    is_far = frame.wanted & beyond_steps(missing, frame.grid, max_steps)
    if results[0].dtype.kind != "f":
        kept = np.where(is_far, frame.values, np.ma.getdata(results[0]))
        return [np.ma.MaskedArray(kept, is_far | np.ma.getmaskarray(results[0]))]
    for result in results:
        np.copyto(np.ma.getdata(result), np.nan, where=is_far)
    return results


def _takes_float32(dtype: np.dtype[Any], preserve_range: bool) -> bool:
    """Tell whether these are integers that are exact in float32, and scaled by a mere factor."""
    return dtype.kind in ("iu" if preserve_range else "u") and dtype.itemsize <= 2


def in_floats(method: Method, frame: Frame, options: Options) -> tuple[Frame, float | None]:
    """Return a working copy of a frame. If it holds short integers, also return their factor."""
    image, extras, factor = frame.values, dict(frame.extras), None
    if method.mixes_channels:
        image = np.moveaxis(image, -1, 0)
    if _takes_float32(image.dtype, options.preserve_range):
        work = image.astype(np.float32, order="C")
        factor = 1.0 if options.preserve_range else 1 / np.iinfo(image.dtype).max
    else:
        work = to_float(image, options.preserve_range)
    if method.mixes_channels:
        work = np.moveaxis(work, 0, -1)
    expect_working_space(16 * work.size)
    if "reference" in extras:
        reference = to_float(np.asarray(extras["reference"]), options.preserve_range)
        extras["reference"] = reference / (factor or 1.0)
    if "guide" in extras and "guide_scale" in method.accepts:
        extras["guide"] = scaled_guide(extras["guide"], options.guide_scale, work.dtype)
    return replace(frame, values=work, extras=extras), factor


def _in_own_dtype(method: Method, frame: Frame, options: Options) -> list[Array]:
    return [method.fill(frame, options)]


def _blended(method: Method, frame: Frame, options: Options) -> list[Array]:
    """Fill a copy of the frame in floats, and return the results in their dtype and range."""
    given = frame.values.dtype
    frame, factor = in_floats(method, frame, options)
    stds = np.zeros(frame.values.shape, frame.values.dtype) if options.finds_std else None
    results = [method.fill(replace(frame, deviations=stds), options)]
    may_rise = options.restores_peaks and (frame.grid.is_signal or "guide" in frame.extras)
    if may_rise and given.kind != "f":
        limits = np.array(
            [0, 1] if given.kind == "b" else [np.iinfo(given).min, np.iinfo(given).max], given
        )
        np.clip(
            results[0], *to_float(limits, options.preserve_range or bool(factor)), out=results[0]
        )
    if stds is not None:
        if not (is_finite := np.isfinite(results[0])).all():
            np.putmask(stds, ~is_finite, np.nan)
        results.append(stds)
    if factor is None:
        return results
    return [np.multiply(result, factor, dtype=np.float64) for result in results]
