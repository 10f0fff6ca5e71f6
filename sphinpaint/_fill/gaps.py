"""From a problem's numbers as they were given, to its samples and the gaps to fill."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._conventions.coding import Coding
from .._inputs.lazy import WHOLE, mapped
from .._inputs.problem import SPATIAL_AXES, Problem
from .._types import Array, Mask
from .distances import GapLimit
from .holes import chosen_holes
from .reach import in_short_gaps

_WIDEST_RIM = 64  # pixels


class Coded(NamedTuple):
    """A coding as the labels give it, and as it is once checked against the values."""

    declared: Coding
    checked: Any  # the one entry of an array, which may be lazy

    def mapped(
        self, function: Callable[..., Array], arrays: list[Any], dtype: Any, **more: Any
    ) -> Any:
        """Map a function of the checked coding and of arrays with their channels last."""
        margins = {-1: WHOLE} if self.declared.needs_all_channels else {}
        return mapped(
            partial(_with_coding, function), [*arrays, self.checked], dtype, margins=margins, **more
        )


def _with_coding(function: Callable[..., Array], *arrays: Array) -> Array:
    return function(arrays[-1].item(), *arrays[:-1])


def marks_of(problem: Problem, coded: Coded) -> Any:
    """Flag what the mask marks, or else what is missing or erased. None is all that is missing."""
    values, marks, extras = problem.values, problem.wanted, problem.extras
    if "if_missing" in extras:
        return coded.mapped(_marked_or_missing, [values, marks, extras["if_missing"]], bool)
    if marks is None and coded.declared.colours.has_alpha:
        margins = {-3: _WIDEST_RIM, -2: _WIDEST_RIM, -1: WHOLE}
        return mapped(partial(_erased, coded.declared), [values], bool, margins=margins)
    return marks


def _marked_or_missing(coding: Coding, values: Array, marks: Mask, if_missing: Mask) -> Mask:
    return marks | (if_missing & coding.is_missing(values))


def _erased(coding: Coding, values: Array) -> Mask:
    """Flag the missing pixels, and a soft eraser's rim, in which the opacity rises from them."""
    alpha = np.ascontiguousarray(np.ma.getdata(values)[..., -1])
    erased, opaque = np.ascontiguousarray(alpha == 0), np.fmax.reduce(alpha, None)
    soft = np.flatnonzero((alpha < opaque) & ~erased)
    rows, columns = np.unravel_index(soft, alpha.shape)[-2:]
    height, width = alpha.shape[-2:]
    down = [((rows + step).clip(0, height - 1) - rows) * width for step in (-1, 0, 1)]
    across = [(columns + step).clip(0, width - 1) - columns for step in (-1, 0, 1)]
    around = np.array([soft + dy + dx for dy, dx in product(down, across)])
    is_lower = alpha.take(around) < alpha.take(soft)
    for _ in range(_WIDEST_RIM):
        if not (is_reached := (erased.take(around) & is_lower).any(axis=0)).any():
            break
        erased.put(soft[is_reached], True)
        soft, around, is_lower = soft[~is_reached], around[:, ~is_reached], is_lower[:, ~is_reached]
    return coding.is_missing(values) | erased[..., None]


def in_region(marks: Any, region: Any) -> Any:
    return mapped(
        np.logical_and, [marks, region], bool, last_size=max(marks.shape[-1], region.shape[-1])
    )


def samples_of(coding: Coding, values: Array, marks: Mask | None = None) -> Array:
    """Mask all the entries that are no samples. Beside a mask's strokes, transparency is one."""
    hidden = coding.is_missing(values) if marks is None else coding.is_nodata(values) | marks
    if marks is not None and coding.colours.palette is not None:
        hidden |= coding.is_missing(values)
    if coding.storage.has_invalid_values:
        hidden |= coding.is_invalid(values)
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
