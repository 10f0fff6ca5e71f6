"""Which method fills a problem."""

from __future__ import annotations

from .._conventions.reading import Reading
from .._inputs.options import Options
from .._inputs.problem import Problem
from .._methods.method import Method
from .._methods.steered_method import STEERED
from .._methods.table import METHODS


def choose(problem: Problem, options: Options, reading: Reading) -> Method:
    """Choose the method for a call that names none."""
    asks_for_blending = options.order or {"guide", "order", "reference"} & set(problem.extras)
    if reading.kind != "amounts" and not asks_for_blending:
        return METHODS["nearest"]
    return STEERED
