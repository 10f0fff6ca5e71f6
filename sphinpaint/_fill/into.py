"""`out=`: writing a fill into the caller's array, in one step at the very end."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._conventions.coding import saturated
from .._conventions.variable import Variable
from .._inputs.arrays import nan_or_masked
from .._types import Array
from .pipeline import found_in_crops, plan_fill, run
from .putting_back import State
from .request import Request


def check_out(out: Any, image: Variable) -> None:
    if not isinstance(out, np.ndarray) or out.dtype.kind not in "biuf":
        found = f"one of dtype {out.dtype}" if isinstance(out, np.ndarray) else type(out).__name__
        raise TypeError(f"out must be a NumPy array of real numbers, got {found}")
    if out.shape != image.shape:
        raise ValueError(f"out has shape {out.shape}, but image has shape {image.shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only; pass a copy of it")
    if not isinstance(image.values, np.ndarray):
        raise TypeError("out needs an image in memory; call .compute() first, or drop out")


def _in_dtype(values: Array, dtype: np.dtype[Any]) -> Array:
    """Round and hold values to a dtype's range."""
    if dtype.kind == "b":
        return values > 0.5
    if dtype.kind == "f":
        limits = np.finfo(dtype)
        with np.errstate(over="ignore"):
            held = np.where(np.isfinite(values), np.clip(values, limits.min, limits.max), values)
        return held.astype(dtype)
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    if values.dtype.kind != "f":
        own = np.iinfo("u1" if values.dtype.kind == "b" else values.dtype)
        return values.clip(max(low, own.min), min(high, own.max)).astype(dtype)
    return saturated(values, dtype, (low, high))


def _is_same(out: Array, values: Array) -> bool:
    return np.asarray(out).__array_interface__ == np.asarray(values).__array_interface__


def fill_into(out: Array, image: Variable, request: Request) -> Any:
    """Fill an image into an array that has been checked. Return any deviations."""
    plan = plan_fill(image, replace(request, finds_states=True))
    is_in_place = _is_same(out, image.values)
    is_alike = out.dtype == image.dtype and type(out) is not np.ma.MaskedArray
    if (is_in_place or is_alike) and (found := found_in_crops(plan, plan.problem)):
        arranged, is_reached = plan.restore.axes.arranged, np.isfinite(found.values)
        values = _in_dtype(np.where(is_reached, found.values, 0), out.dtype)
        if not is_reached.all():
            values = np.where(is_reached, values, arranged(out)[found.pixels])
        if is_in_place:
            arranged(out)[found.pixels] = values
        else:
            result = image.values.copy()
            arranged(result)[found.pixels] = values
            out[...] = result
        return None
    filled = run(plan)
    values = np.ma.getdata(filled.values)
    is_filled, is_wanted = (filled.states & np.uint8(s) > 0 for s in (State.FILLED, State.WANTED))
    if is_in_place:
        out[is_filled] = _in_dtype(values[is_filled], out.dtype)
        return filled.std
    is_written = is_filled | ~is_wanted
    if out.dtype.kind != "f":
        is_written &= ~nan_or_masked(filled.values)
    result = _in_dtype(values[is_written], out.dtype)
    if out.dtype.kind in "iu" and image.dtype.kind in "iu":  # a float may not hold their digits
        given = _in_dtype(np.ma.getdata(image.values)[is_written], out.dtype)
        result = np.where(is_filled[is_written], result, given)
    if np.ma.isMaskedArray(out):
        result = np.ma.MaskedArray(result, np.ma.getmaskarray(filled.values)[is_written])
    out[is_written] = result
    return filled.std
