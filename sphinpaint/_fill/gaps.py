"""From a problem's numbers as they were given, to its samples and the gaps to fill."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._conventions.coding import Coding
from .._inputs.lazy import WHOLE, mapped
from .._inputs.problem import SPATIAL_AXES, Problem
from .._types import Array, Mask
from .distances import GapLimit
from .holes import chosen_holes
from .reach import in_short_gaps


def margins_for(coding: Coding) -> dict[int, float]:
    """Return the margins with which a function of this coding is mapped over chunks."""
    return {-1: WHOLE} if coding.needs_all_channels else {}


def marks_of(problem: Problem, coding: Coding) -> Any:
    """Flag what the mask marks, or else what is missing, within any region."""
    marks = problem.wanted
    if marks is None:
        marks = mapped(coding.is_missing, [problem.values], bool, margins=margins_for(coding))
    if (region := problem.extras.get("region")) is None:
        return marks
    channels = max(marks.shape[-1], region.shape[-1])
    return mapped(np.logical_and, [marks, region], bool, last_size=channels)


def decoded(problem: Problem, coding: Coding) -> Problem:
    """Mask all the entries that are no samples. Any region has then done its work."""
    arrays = [problem.values] if problem.wanted is None else [problem.values, problem.wanted]
    values = mapped(
        partial(_masked, coding), arrays, coding.dtype, margins=margins_for(coding), is_masked=True
    )
    extras = {name: array for name, array in problem.extras.items() if name != "region"}
    return replace(problem, values=values, extras=extras)


def _masked(coding: Coding, values: Array, mask: Mask | None = None) -> Array:
    hidden = coding.is_missing(values)
    if coding.storage.valid_range:
        hidden |= coding.is_invalid(values)
    if mask is not None:
        hidden |= mask
    return np.ma.MaskedArray(coding.numbers(values), hidden)


def in_chosen_holes(problem: Problem, max_size: int | None, enclosed: bool) -> Any:
    """Flag the wanted entries that lie in the small holes, or in those that touch no border."""
    spatial = tuple(problem.values.ndim + axis for axis in SPATIAL_AXES)
    wrapped = tuple(spatial[number] for number in problem.grid.wrapped)
    return chosen_holes(problem.wanted, spatial, wrapped, max_size, enclosed)


def within_max_gap(problem: Problem, limit: GapLimit) -> Any:
    """Flag the wanted entries of decoded series that lie in a short gap."""
    arrays = [problem.values, problem.wanted]
    return mapped(partial(_in_short_gaps, limit), arrays, bool, margins={-2: WHOLE})


def _in_short_gaps(limit: GapLimit, values: Array, wanted: Mask) -> Mask:
    return wanted & in_short_gaps(np.ma.getmaskarray(values), limit.positions, limit.max_gap)
