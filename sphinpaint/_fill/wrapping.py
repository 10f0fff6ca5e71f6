"""Axes whose ends meet: each end is continued by the other, and the margins are cut off again.

Only indexing and joining happen here, so the arrays may be lazy.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._inputs.arrays import carries_mask, in_any_channel
from .._inputs.lazy import WHOLE, is_dask_array, is_lazy, mapped, meta_of
from .._inputs.options import USUAL_NEIGHBORS, Options
from .._inputs.problem import SPATIAL_AXES, Problem
from .._inputs.windowed import Windowed
from .._methods.method import Method
from .._native.bitmap import Bitmap
from .._types import Array, Window
from .frame import frame_of

# A margin need not exceed a whole turn, unless that is shorter than this.
_LEAST_TURN = 32
# A method's lattices fall differently on the two ends. Over this many pixels one gives way.
_FADE = 32


def fill_wrapped(
    fill: Callable[[Problem, Method, Options], list[Any]],
    problem: Problem,
    method: Method,
    options: Options,
) -> list[Any]:
    """Call `fill` on the problem as continued along its wrapped axes, and cut its results back."""
    grid, turns = problem.grid, []
    if grid.wrapped:
        reach = options.max_distance
        if reach == math.inf and not is_lazy(problem.values):
            reach = _farthest_need(problem, method, options)
        halos = method.halos(grid, reach)
    for number in grid.wrapped:
        axis, size = problem.values.ndim + SPATIAL_AXES[number], grid.shape[number]
        margin = min(halos[number].width, max(size, _LEAST_TURN))
        fade = min(_FADE, size) if method.has_lattice else 0
        problem = problem.mapped(partial(_continued, axis, margin, margin + fade))
        turns.append((axis, margin, size, fade))
    results = fill(problem, method, options)
    for turn in turns:
        results = [_one_turn(result, *turn) for result in results]
    return results


def _farthest_need(problem: Problem, method: Method, options: Options) -> float:
    """Estimate how far a missing pixel of a frame in memory lies from its neighbours."""
    grid, missing = problem.grid, in_any_channel(frame_of(problem, method).missing())
    farthest = min(2 * Bitmap.pack(missing).depth(grid.spacing), grid.diagonal)
    return (farthest + 2) * max(1, options.min_neighbors / USUAL_NEIGHBORS) * grid.unit


def _part(array: Any, axis: int, start: int, stop: int) -> Any:
    return array[(slice(None),) * axis + (slice(start, stop),)]


def joined(parts: list[Any], axis: int) -> Any:
    """Concatenate arrays, and keep their masks."""
    if is_dask_array(parts[0]):
        from dask.array import concatenate

        return concatenate(parts, axis)
    if not np.ma.isMaskedArray(parts[0]):
        return np.concatenate(parts, axis)
    whole = np.ma.concatenate(parts, axis)
    with np.errstate(over="ignore"):
        if parts[0].fill_value != whole.fill_value:
            whole.fill_value = parts[0].fill_value
    return whole


def _continued(axis: int, before: int, after: int, array: Any) -> Any:
    size = array.shape[axis]
    if isinstance(array, Windowed):
        return _continued_by_windows(axis, before, after, array)
    if is_dask_array(array) and after >= size:
        # Dask's optimiser fails on an array that is joined to itself, and this axis is short.
        whole = array.rechunk({axis: -1})
        chunks = (*whole.chunks[:axis], before + size + after, *whole.chunks[axis + 1 :])
        continued = partial(_continued, axis, before, after)
        return whole.map_blocks(continued, chunks=chunks, meta=meta_of(whole))
    head, tail = _part(array, axis, size - before % size, size), _part(array, axis, 0, after % size)
    turns = [array] * (before // size + 1 + after // size)
    return joined([part for part in (head, *turns, tail) if part.size], axis)


def _continued_by_windows(axis: int, before: int, after: int, array: Windowed) -> Windowed:
    """Continue an array in a file. Each window is cut from a whole turn, so a block is one too."""
    size = array.shape[axis]

    def read(window: Window) -> Array:
        turn = array.read((*window[:axis], slice(0, size), *window[axis + 1 :]))
        return _continued(axis, before, after, turn)[(slice(None),) * axis + (window[axis],)]

    shape, blocks = (
        (*sizes[:axis], before + size + after, *sizes[axis + 1 :])
        for sizes in (array.shape, array.blocks)
    )
    return Windowed(shape, array.dtype, read, blocks)


def _one_turn(result: Any, axis: int, start: int, size: int, fade: int) -> Any:
    if not fade:
        turn = _part(result, axis, start, start + size)
        return turn if is_dask_array(turn) else turn.copy()
    own, beyond = (_part(result, axis, at, at + fade) for at in (start, start + size))
    head = mapped(
        partial(_faded, axis=axis), [own, beyond], own.dtype, margins={axis: WHOLE},
        is_masked=carries_mask(own),
    )  # fmt: skip
    return joined([head, _part(result, axis, start + fade, start + size)], axis)


def _faded(own: Array, beyond: Array, axis: int) -> Array:
    """Cross-fade from the wrapped copy to this end's own fill."""
    result = own.copy()
    ours, theirs = (np.moveaxis(np.asarray(array), axis, -1) for array in (result, beyond))
    shares = np.linspace(1, 0, ours.shape[-1], endpoint=False, dtype=ours.dtype)
    with np.errstate(all="ignore"):
        steps = shares * (theirs - ours)
    np.add(ours, steps, out=ours, where=np.isfinite(steps) & (steps != 0))
    return result
