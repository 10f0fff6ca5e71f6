"""Filling any problem, and finding the standard deviations of that fill."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .._inputs.arrays import is_dask_array
from .._inputs.options import USUAL_NEIGHBORS, Options
from .._inputs.problem import Problem
from .._methods.method import Method
from .frames import fill_frames


def fill(problem: Problem, method: Method, options: Options) -> Any:
    """Return the problem's values with its gaps filled; lazily, if they are a Dask array."""
    if not is_dask_array(problem.values):
        return fill_frames(problem, method, options)
    from .chunks import fill_lazily  # it imports Dask

    return fill_lazily(problem, method, options)


def deviations(problem: Problem, method: Method, options: Options) -> Any:
    """Return the standard deviations of the fill, which do not depend on its order."""
    extras = {name: array for name, array in problem.extras.items() if name == "guide"}
    options = replace(
        options, finds_std=True, order=None, clip=False, min_neighbors=USUAL_NEIGHBORS
    )
    return fill(replace(problem, extras=extras), method, options)
