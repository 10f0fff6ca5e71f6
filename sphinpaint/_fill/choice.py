"""Which method fills a problem."""

from __future__ import annotations

from .._conventions.reading import Reading
from .._inputs.options import Options
from .._inputs.problem import Problem
from .._methods.auto import BY_VALUES
from .._methods.method import Method
from .._methods.nearest import NEAREST
from .._methods.steered_method import STEERED


def choose(problem: Problem, options: Options, reading: Reading) -> Method:
    """Choose the method for a call that names none."""
    asks_for_blending = options.order or {"guide", "order", "reference"} & set(problem.extras)
    if asks_for_blending:
        return STEERED
    return NEAREST if reading.kind.name == "classes" else BY_VALUES
