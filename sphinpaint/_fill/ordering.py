"""Series whose entries are unsorted or repeated: they are filled sorted, with one at each place."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._inputs.arrays import nan_or_masked, result_dtype
from .._inputs.options import Options
from .._inputs.problem import Problem
from .._methods.method import Method
from .._types import Array

_SERIES_AXIS = -2


def fill_in_order(
    fill: Callable[[Problem, Method, Options], list[Array]], problem: Problem, method: Method,
    options: Options,
) -> list[Array]:  # fmt: skip
    """Call `fill` on the sorted series. Amounts that share a place are averaged."""
    ranks, given = problem.grid.ranks, np.ma.getdata(problem.values)
    assert ranks is not None
    order = np.argsort(ranks, kind="stable")
    starts = np.flatnonzero(np.diff(ranks[order], prepend=-1))

    def merged(ufunc: np.ufunc, array: Array) -> Array:
        return ufunc.reduceat(array.take(order, _SERIES_AXIS), starts, _SERIES_AXIS)

    wanted = nan_or_masked(problem.values) if problem.wanted is None else problem.wanted
    is_hidden = np.ma.getmaskarray(problem.values) | ~np.isfinite(given)
    is_known = ~(wanted | is_hidden)
    counts = merged(np.add, is_known.astype(np.int32))
    entries = np.where(is_known, np.arange(len(ranks))[:, None], 0)
    values = np.take_along_axis(given, merged(np.maximum, entries), _SERIES_AXIS)
    if method.blends:
        means = merged(np.add, np.where(is_known, given, 0.0)) / np.maximum(counts, 1)
        is_mean = (counts > 1) & ~problem.extras.get("classes", np.False_).any(axis=None)
        values = np.where(is_mean, means, values).astype(result_dtype(given.dtype))
    extras = {
        name: array.take(order[starts], _SERIES_AXIS) for name, array in problem.extras.items()
    }
    grid = replace(problem.grid, shape=(1, 1, len(starts)), ranks=None)
    is_wanted = merged(np.logical_or, wanted) & (counts == 0)
    results = fill(
        Problem(np.ma.MaskedArray(values, counts == 0), is_wanted, extras, grid), method, options
    )

    found = [result.take(ranks, _SERIES_AXIS) for result in results]
    is_left = np.where(wanted, np.ma.getmaskarray(found[0]), np.ma.getmaskarray(problem.values))
    kept = (given, np.where(is_hidden, np.nan, 0))
    plain = [
        np.where(wanted, np.ma.getdata(r), k).astype(r.dtype)
        for r, k in zip(found, kept, strict=False)
    ]
    if np.ma.isMaskedArray(problem.values):
        return [np.ma.MaskedArray(result, is_left) for result in plain]
    return plain
