"""Filling one frame in memory: convert it, hand it to the method, and convert it back."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._inputs.arrays import as_mask, hidden_entries, nan_or_masked, to_float
from .._inputs.containers import with_mask_of
from .._inputs.grid import check_pixel_count
from .._inputs.guide import scaled_guide
from .._inputs.options import Options
from .._inputs.problem import Problem
from .._methods.method import Frame, Method
from .._native.builds import team
from .._native.pages import expect_working_space
from .._types import Array


def frame_of(problem: Problem, method: Method) -> Frame:
    """Return a problem without an axis of frames as a `Frame`, in its own dtype."""
    image = problem.values
    check_pixel_count("image", problem.grid.shape)
    wanted = nan_or_masked(image) if problem.wanted is None else problem.wanted
    if not (method.mixes_channels and wanted.shape[3] > 1):
        wanted = as_mask(wanted)
    return Frame(np.asarray(image), wanted, hidden_entries(image), problem.extras, problem.grid)


def fill_frame(problem: Problem, method: Method, options: Options) -> Array:
    frame = frame_of(problem, method)
    fill = partial(_blended, method) if method.blends else method.fill
    filled = team.together(frame.grid.threads, partial(fill, frame, options))
    if frame.hidden is None:
        return np.asarray(filled)
    still_hidden = np.where(frame.wanted, nan_or_masked(filled), frame.hidden)
    return with_mask_of(problem.values, np.asarray(filled), still_hidden)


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


def _blended(method: Method, frame: Frame, options: Options) -> Array:
    """Fill a copy of the frame in floats, and return it in the result's dtype and range."""
    frame, factor = in_floats(method, frame, options)
    work = method.fill(frame, options)
    if options.finds_std:
        with np.errstate(invalid="ignore"):  # an infinity outside the mask has no deviation
            work *= frame.wanted
        np.abs(work, out=work)
    return work if factor is None else np.multiply(work, factor, dtype=np.float64)
