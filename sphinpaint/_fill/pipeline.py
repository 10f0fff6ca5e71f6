"""The way from any door to a fill: read a variable, choose a method, fill, and put it back."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._conventions.coding import Coding
from .._conventions.kinds import Kind
from .._conventions.reading import Reading, described, read
from .._conventions.variable import Variable
from .._decisions import LOGGER
from .._inputs.arrays import carries_mask
from .._inputs.axes import Axes
from .._inputs.containers import nan_for_masked
from .._inputs.lazy import loaded, mapped
from .._inputs.options import Options, whole_number
from .._inputs.prepare import Restore, prepare
from .._inputs.problem import Problem
from .._methods.auto import Auto
from .._methods.method import Method
from .._methods.table import check_accepted, require
from .._types import Array
from . import gaps, putting_back
from .choice import choose, left_to_the_values
from .crops import Found, filled_in_crops
from .distances import distances, gap_limit
from .frames import filled_dtype
from .planning import planned
from .recoding import Directions, Premultiplied, Recoding
from .request import Request
from .sample import checked_coding
from .solve import fill


@dataclass(frozen=True)
class Filled:
    """A fill's results, with the variable's own axes. They are lazy if its values were."""

    values: Any
    std: Any = None
    # These two are only there if the request keeps the dtype, or asks for them.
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
    geometry, max_distance, max_steps = distances(reading, request, variable.shape)
    options = request.options(max_distance, max_steps)
    has_frames = len(reading.axes) + (reading.channel_axis is not None) < len(variable.shape)
    is_stack = has_frames or stated.axes is not None or not request.is_strict
    layout = Axes("image", variable.shape, reading.channel_axis, reading.axes if is_stack else None)
    problem, restore = prepare(
        variable, request.beside, layout, order=request.order, geometry=geometry,
        wrap_axes=reading.wrap_axes, workers=request.workers,
    )  # fmt: skip
    if request.is_strict and problem.wanted is None:
        _check_gaps_can_be_marked(variable, reading.coding)
    method = named or choose(problem, options, reading, request)
    check_accepted(method, problem, options, len(reading.axes))
    if request.return_std and named:
        require(method, "return_std")
    options = left_to_the_values(options, method, variable, reading, request)
    if not isinstance(method, Auto):
        options.decisions.append(method.name)
    if LOGGER.isEnabledFor(logging.INFO):
        phrases = [*described(reading, variable), *options.decisions]
        LOGGER.info("%s: %s", variable.path or "image", ", ".join(phrases))
    return Plan(request, reading, problem, method, options, restore)


def _check_gaps_can_be_marked(variable: Variable, coding: Coding) -> None:
    if variable.dtype.kind != "f" and coding.is_plain and not carries_mask(variable.values):
        raise ValueError(
            f"mask is None, but an image of dtype {variable.dtype} has no NaNs to mark what is "
            "missing; pass a mask, such as `image == nodata`"
        )


def run(plan: Plan, may_be_lazy: bool = True) -> Filled:
    """Fill a variable as planned. One that is in a file is loaded, unless it may stay lazy."""
    request, method, options = plan.request, plan.method, plan.options
    if options.finds_std:
        require(method, "return_std")
    needs_whole_holes = request.enclosed and request.max_hole_size is None
    given = plan.problem if may_be_lazy else plan.problem.mapped(loaded)
    given = planned(given, method, options, may_split=not needs_whole_holes)
    if request.keeps_dtype and (found := found_in_crops(plan, given)):
        fields = _with_found(found, given.values, plan.reading.coding)
        return Filled(*(each if each is None else plan.restore(each) for each in fields))
    if _needs_no_decoding(plan) and not (request.keeps_dtype or request.finds_states):
        return Filled(*(plan.restore(result) for result in fill(given, method, options)))

    coded = gaps.Coded(plan.reading.coding, checked_coding(given, plan.reading.coding, options))
    problem, marks = _with_gaps(given, coded, plan)
    # The numbers keep their unit until they are put back.
    result, *stds = _recoded_fill(problem, coded, plan, replace(options, preserve_range=True))
    std = mapped(nan_for_masked, stds, stds[0].dtype) if stds else None
    arrays = [result, given.values, *([] if problem.wanted is None else [problem.wanted])]
    if request.keeps_dtype:
        results = [coded.mapped(putting_back.in_given_dtype, arrays, given.values.dtype), std]
    else:
        results = [coded.mapped(putting_back.in_result_dtype, arrays, result.dtype), std]
        if not options.preserve_range and method.blends:
            results = [r if r is None else r / np.iinfo(given.values.dtype).max for r in results]
    if request.keeps_dtype or request.finds_states:
        results += [given.values, coded.mapped(putting_back.states, arrays + marks, np.uint8)]
    return Filled(*(each if each is None else plan.restore(each) for each in results))


def found_in_crops(plan: Plan, given: Problem) -> Found | None:
    """Fill only round the gaps, if that pays and the numbers can be taken as they are."""
    return filled_in_crops(given, plan.method, plan.options) if _needs_no_decoding(plan) else None


def _with_found(found: Found, given: Array, coding: Coding) -> list[Any]:
    """Return the fields of a `Filled` that keeps the dtype, without a pass for any but a copy."""
    values, states = given.copy(order="K"), np.zeros(given.shape, np.uint8)
    result, own = np.ma.masked_invalid(found.values), given[found.pixels]
    wanted = np.ones(own.shape, bool)
    values[found.pixels] = putting_back.in_given_dtype(coding, result, own, wanted)
    states[found.pixels] = putting_back.states(coding, result, own, wanted)
    if given.dtype.kind == "f":
        states |= np.isnan(given) * np.uint8(putting_back.State.MISSING)
    return [values, None, given, states]


def _recoding(plan: Plan) -> Recoding | None:
    reading, colours = plan.reading, plan.reading.coding.colours
    if not plan.method.blends:
        return None
    if reading.kind.turn:
        return Directions(reading.kind.turn)
    is_straight = colours.has_alpha and not colours.is_premultiplied
    return (
        Premultiplied.of(reading.coding)
        if is_straight and plan.problem.wanted is not None
        else None
    )


def _recoded_fill(problem: Problem, coded: gaps.Coded, plan: Plan, options: Options) -> list[Any]:
    """Fill a problem in the form in which its values may be blended, and turn the results back."""
    if (recoding := _recoding(plan)) is None:
        return fill(problem, plan.method, options)
    channels, dtype = problem.values.shape[-1], filled_dtype(problem.values.dtype, plan.method)
    count, extras, wanted = (
        channels * recoding.channels_per_channel,
        dict(problem.extras),
        problem.wanted,
    )
    forward = partial(mapped, recoding.forward, dtype=dtype, last_size=count, is_masked=True)
    if "reference" in extras:
        extras["reference"] = forward([mapped(np.ma.asarray, [extras["reference"]], dtype)])
    if wanted is not None and 1 < wanted.shape[-1] < count:
        wanted = mapped(partial(np.tile, reps=count // channels), [wanted], bool, last_size=count)
    options = replace(options, clip=options.clip and recoding.keeps_range, kind=Kind())
    recoded = Problem(forward([problem.values]), wanted, extras, problem.grid)
    filled, *stds = fill(recoded, plan.method, options)
    back = partial(coded.mapped, dtype=filled.dtype, last_size=channels, is_masked=True)
    return [
        back(recoding.back, [filled]),
        *(back(recoding.deviations_back, [s, filled]) for s in stds),
    ]


def _chooses_gaps(request: Request) -> bool:
    return request.enclosed or request.max_hole_size is not None or request.max_gap is not None


def _needs_no_decoding(plan: Plan) -> bool:
    """Tell whether the engines can take the numbers as they are."""
    coding, request = plan.reading.coding, plan.request
    is_decoded = coding.is_plain and coding.dtype.kind == plan.problem.values.dtype.kind
    is_narrowed = _chooses_gaps(request) or {"region", "if_missing"} & set(plan.problem.extras)
    return is_decoded and not (is_narrowed or plan.reading.kind.turn)


def _with_gaps(given: Problem, coded: gaps.Coded, plan: Plan) -> tuple[Problem, list[Any]]:
    """Decode a problem, and find what is wanted. If that is less than was marked, list that too."""
    request, coding, extras = plan.request, coded.declared, dict(given.extras)
    wanted, region = gaps.marks_of(given, coded), extras.pop("region", None)
    extras.pop("if_missing", None)
    arrays = [given.values] if wanted is None else [given.values, wanted]
    values = coded.mapped(gaps.samples_of, arrays, coding.dtype, is_masked=True)
    is_narrowed = _chooses_gaps(request) or region is not None or coding.storage.has_invalid_values
    if wanted is None and is_narrowed:
        wanted = coded.mapped(Coding.is_missing, [given.values], bool)
    if region is not None:
        wanted = gaps.in_region(wanted, region)
    problem = Problem(values, wanted, extras, given.grid)
    marks = [problem.wanted] if _chooses_gaps(request) else []
    if request.enclosed or request.max_hole_size is not None:
        size = request.max_hole_size
        size = None if size is None else whole_number("max_hole_size", size, least=0)
        problem = replace(problem, wanted=gaps.in_chosen_holes(problem, size, request.enclosed))
    if request.max_gap is not None:
        limit = gap_limit(plan.reading, request.max_gap, plan.restore.axes.shape)
        problem = replace(problem, wanted=gaps.within_max_gap(problem, limit))
    return problem, marks
