"""The way from any door to a fill: read a variable, choose a method, fill, and put it back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._conventions.coding import Coding
from .._conventions.reading import Reading, read
from .._conventions.variable import Variable
from .._inputs.advice import warn
from .._inputs.arrays import carries_mask
from .._inputs.axes import Axes
from .._inputs.containers import nan_for_masked
from .._inputs.lazy import loaded, mapped
from .._inputs.options import Options, whole_number
from .._inputs.prepare import Restore, prepare
from .._inputs.problem import Problem
from .._messages import Argument, Message
from .._methods.method import Method
from .._methods.table import check_accepted, require
from . import gaps, putting_back
from .choice import choose
from .distances import distances, gap_limit
from .planning import planned
from .request import Request
from .solve import fill


@dataclass(frozen=True)
class Filled:
    """A fill's results, with the variable's own axes. They are lazy if its values were."""

    values: Any
    std: Any = None
    # These two are only there if the request keeps the dtype.
    given: Any = None
    states: Any = None  # a `State` for each entry


@dataclass(frozen=True)
class Plan:
    """A checked request, for which nothing has been read or filled yet."""

    request: Request
    reading: Reading
    problem: Problem  # with the numbers as they were given
    method: Method
    options: Options
    restore: Restore

    @property
    def has_std(self) -> bool:
        return "return_std" in self.method.accepts

    def without_std(self) -> Plan:
        return replace(self, options=replace(self.options, finds_std=False))


def plan_fill(variable: Variable, request: Request) -> Plan:
    """Read a variable, check a request against it, and choose the method."""
    named, stated = request.named_method, request.stated(variable)
    reading = read(variable, stated)
    spacing, max_distance, max_steps = distances(reading, request, variable.shape)
    options = request.options(max_distance, max_steps)
    has_frames = len(reading.axes) + (reading.channel_axis is not None) < len(variable.shape)
    is_stack = has_frames or stated.axes is not None or not request.is_strict
    layout = Axes("image", variable.shape, reading.channel_axis, reading.axes if is_stack else None)
    problem, restore = prepare(
        variable, request.beside, layout, order=request.order, spacing=spacing,
        wrap_axes=reading.wrap_axes, workers=request.workers,
    )  # fmt: skip
    if request.is_strict and problem.wanted is None:
        _check_gaps_can_be_marked(variable, reading.coding)
    method = named or choose(problem, options, reading)
    check_accepted(method, problem, options, len(reading.axes))
    if request.return_std and named:
        require(method, "return_std")
    if reading.kind != "amounts" and method.blends:
        complaint = f"{variable.path or 'the data'} holds {reading.kind}, which blending garbles"
        warn(Message(complaint, "; pass ", Argument("method", "'nearest'")))
    return Plan(request, reading, problem, method, options, restore)


def _check_gaps_can_be_marked(variable: Variable, coding: Coding) -> None:
    if variable.dtype.kind != "f" and coding.is_plain and not carries_mask(variable.values):
        raise ValueError(
            f"mask is None, but an image of dtype {variable.dtype} has no NaNs to mark what is "
            "missing; pass a mask, such as `image == nodata`"
        )


def run(plan: Plan, may_be_lazy: bool = True) -> Filled:
    """Fill a variable as planned. One that is in a file is loaded, unless it may stay lazy."""
    request, coding, method, options = plan.request, plan.reading.coding, plan.method, plan.options
    if options.finds_std:
        require(method, "return_std")
    needs_whole_holes = request.enclosed and request.max_hole_size is None
    given = plan.problem if may_be_lazy else plan.problem.mapped(loaded)
    given = planned(given, method, options, may_split=not needs_whole_holes)
    if _is_plain(plan):
        return Filled(*(plan.restore(result) for result in fill(given, method, options)))

    problem, marks = _with_gaps(given, plan)
    result, *stds = fill(problem, method, options)
    std = plan.restore(mapped(nan_for_masked, stds, stds[0].dtype)) if stds else None
    arrays = [result, given.values, *([] if problem.wanted is None else [problem.wanted])]
    put_back = partial(mapped, arrays=arrays, margins=gaps.margins_for(coding))
    if not request.keeps_dtype:
        values = put_back(partial(putting_back.in_result_dtype, coding), dtype=result.dtype)
        return Filled(plan.restore(values), std)
    has_mask = given.wanted is not None
    values = put_back(
        partial(putting_back.in_given_dtype, coding, has_mask), dtype=given.values.dtype
    )
    states = put_back(partial(putting_back.states, coding), arrays=arrays + marks, dtype=np.uint8)
    return Filled(plan.restore(values), std, plan.restore(given.values), plan.restore(states))


def _chooses_gaps(request: Request) -> bool:
    return request.enclosed or request.max_hole_size is not None or request.max_gap is not None


def _is_plain(plan: Plan) -> bool:
    """Tell whether the engines can take the numbers as they are, and theirs can be returned."""
    coding, request = plan.reading.coding, plan.request
    is_decoded = coding.is_plain and coding.dtype.kind == plan.problem.values.dtype.kind
    is_narrowed = _chooses_gaps(request) or "region" in plan.problem.extras
    return is_decoded and not (is_narrowed or request.keeps_dtype)


def _with_gaps(given: Problem, plan: Plan) -> tuple[Problem, list[Any]]:
    """Decode a problem, and find what is wanted. If that is less than was marked, list that too."""
    request, coding = plan.request, plan.reading.coding
    problem = gaps.decoded(given, coding)
    if _chooses_gaps(request) or "region" in given.extras or coding.storage.valid_range:
        problem = replace(problem, wanted=gaps.marks_of(given, coding))
    marks = [problem.wanted] if _chooses_gaps(request) else []
    if request.enclosed or request.max_hole_size is not None:
        size = request.max_hole_size
        size = None if size is None else whole_number("max_hole_size", size, least=0)
        problem = replace(problem, wanted=gaps.in_chosen_holes(problem, size, request.enclosed))
    if request.max_gap is not None:
        limit = gap_limit(plan.reading, request.max_gap, plan.restore.axes.shape)
        problem = replace(problem, wanted=gaps.within_max_gap(problem, limit))
    return problem, marks
