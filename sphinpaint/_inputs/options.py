"""The arguments that are not arrays, checked in one place."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from .._conventions.kinds import Kind
from .._decisions import Decisions
from .._messages import bad_argument
from .._progress import NO_PROGRESS, Progress
from .._types import Array, Shape

KERNELS = ("gaussian", "matern0", "matern2", "lucy", "cubic", "wendland")
_DEFAULT_KERNEL = "matern0"
USUAL_NEIGHBORS = 5


def whole_number(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if int(value) < least:
        raise bad_argument(name, f"must be at least {least}, got {value}")
    return int(value)


def real_number(name: str, value: object) -> float:
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    return float(value)


def positive_number(name: str, value: object) -> float:
    if not 0 < (number := real_number(name, value)) < math.inf:
        raise bad_argument(name, f"must be a finite number above 0, got {value!r}")
    return number


def checked_limit(name: str, value: object) -> float:
    if not (limit := real_number(name, value)) >= 0:
        raise bad_argument(name, f"must be 0 or more, got {limit}")
    return limit


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise bad_argument(name, f"must be one of {', '.join(map(repr, choices))}, got {value!r}")
    return value


def fixed_order(order: object) -> int | None:
    """Return 0 or 1 if `order` is that number, and otherwise None."""
    if isinstance(order, Integral) and not isinstance(order, bool) and order in (0, 1):
        return int(order)
    return None


class Dates(NamedTuple):
    """Channels that follow one another in time, or may do so."""

    times: Array | None = None  # None if only the values can show that they are a series
    is_tried: bool = False  # whether a trial blends time into the dates that are nearly empty
    may_have_land: bool = False  # whether pixels that no date knows may have to stay empty
    is_stack: bool = False  # whether each is filled alone, unless they can fill one another


@dataclass(frozen=True)
class Options:
    """The arguments that say how to fill. The arrays and their axes are in a `Problem`."""

    kernel: str = _DEFAULT_KERNEL
    min_neighbors: int = USUAL_NEIGHBORS
    max_distance: float = math.inf
    max_steps: float = math.inf  # a further limit, in the grid's `counted_steps`
    raise_if_no_samples: bool = True
    order: int | None = None  # None leaves it to the method, or to the problem's extras
    clip: bool = True
    restores_peaks: bool = False  # whether signals and covariates are clipped only loosely
    preserve_range: bool = False
    guide_scale: float | None = None
    finds_std: bool = False  # whether a fill also returns its standard deviations
    progress: Progress = NO_PROGRESS
    # What is still to be found from each frame's own values; see `_methods/looks.py`.
    kind: Kind = field(default_factory=Kind)
    may_differ_in_units: bool = False  # its channels
    may_learn_spacing: bool = False
    may_learn_axes: bool = False  # whether a volume may turn out to be a stack of planes
    dates: Dates | None = None  # if the channels may be a series
    decisions: Decisions = field(default_factory=Decisions)
    learnt: tuple[Any, Shape] | None = None  # from the whole array, and where this chunk starts

    @classmethod
    def checked(
        cls,
        kernel: object = None,
        min_neighbors: object = USUAL_NEIGHBORS,
        max_distance: object = None,
        guide_scale: object = None,
        **others: Any,
    ) -> Options:
        limit = math.inf if max_distance is None else checked_limit("max_distance", max_distance)
        if guide_scale is not None:
            others["guide_scale"] = positive_number("guide_scale", guide_scale)
        return cls(
            one_of("kernel", _DEFAULT_KERNEL if kernel is None else kernel, KERNELS),
            whole_number("min_neighbors", min_neighbors),
            limit,
            raise_if_no_samples=max_distance is None,
            **others,
        )
