"""Which method fills a problem, as far as the labels and the arguments say."""

from __future__ import annotations

import math
from dataclasses import replace

from .._conventions.dimensions import has_default_names
from .._conventions.reading import Reading
from .._conventions.variable import Variable
from .._inputs.options import Dates, Options
from .._inputs.problem import Problem
from .._methods.auto import BY_DATES, BY_VALUES, Auto
from .._methods.method import Method
from .._methods.nearest import NEAREST
from .._methods.steered_method import STEERED
from .request import Request


def choose(problem: Problem, options: Options, reading: Reading, request: Request) -> Method:
    """Choose the method for a call that names none. `Auto` leaves the rest to the values."""
    if reading.kind.name == "classes" and not (options.order or _has_blending_extras(problem)):
        return NEAREST
    if request.asks_for_steered and problem.grid.places is None:
        return STEERED
    are_maps = len(reading.axes) > 1 and problem.grid.is_lattice
    if reading.times is not None and are_maps and options.max_distance == math.inf:
        return BY_DATES
    return BY_VALUES


def _has_blending_extras(problem: Problem) -> bool:
    return bool({"guide", "order", "reference"} & set(problem.extras))


def left_to_the_values(
    options: Options, method: Method, variable: Variable, reading: Reading, request: Request
) -> Options:
    """Add to the options what a method may still find out from each frame."""
    is_auto, is_guided = isinstance(method, Auto), "guide" in request.beside
    # Colours, and whatever has only 8 bits, are on one scale.
    is_one_scale = variable.colours.go_together or variable.dtype.itemsize == 1 or reading.kind.turn
    may_learn = is_auto and not reading.steps.is_stated and not is_guided
    dates = None
    if request.max_distance is None or method is BY_DATES:
        is_stack = method is BY_DATES and request.channel_axis is None
        may_have_land = is_stack and "mask" not in request.beside and "region" not in request.beside
        dates = Dates(reading.times, is_auto, may_have_land, is_stack)
    return replace(
        options,
        kind=reading.kind if is_auto and not is_guided else reading.kind._replace(name="amounts"),
        may_differ_in_units=method.kriges and reading.channel_axis is not None and not is_one_scale,
        may_learn_spacing=may_learn,
        may_learn_axes=may_learn and request.axes is None and has_default_names(variable),
        dates=None if reading.kind.turn else dates,
    )
