"""Filling any problem."""

from __future__ import annotations

from typing import Any

from .._inputs.lazy import is_lazy
from .._inputs.options import Options
from .._inputs.problem import Problem
from .._methods.method import LearningMethod, Method
from .frames import fill_frames
from .sample import judged_once


def fill(problem: Problem, method: Method, options: Options) -> list[Any]:
    """Return the problem's values with its gaps filled, then their deviations if the options ask.

    The results of lazy arrays are Dask's.
    """
    if not isinstance(method, LearningMethod):  # which surveys the whole itself
        problem, options = judged_once(problem, method, options)
    if not is_lazy(problem.values):
        return fill_frames(problem, method, options)
    from .chunks import fill_lazily  # it imports Dask

    return fill_lazily(problem, method, options)
