"""The arguments that are not arrays, checked in one place."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from numpy.typing import ArrayLike

KERNELS = ("gaussian", "matern0", "matern2", "lucy", "cubic", "wendland")
PAPER_METHODS = ("isotropic", "anisotropic")
STEERED_METHODS = ("steered", "exemplar")  # the second adds texture to the first
BLENDING_METHODS = ("steered", *PAPER_METHODS)
METHODS = (*BLENDING_METHODS, "nearest", "exemplar")
_DEFAULT_KERNEL = "matern0"
USUAL_NEIGHBORS, MOST_STEERED_NEIGHBORS = 5, 64


def whole_number(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    return int(value)


def real_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    return float(value)


def positive_number(name: str, value: object) -> float:
    if not 0 < (number := real_number(name, value)) < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, got {value!r}")
    return number


def one_of(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")
    return value


def fixed_order(order: object) -> int | None:
    """0 or 1 if `order` is that number, and otherwise None."""
    if isinstance(order, Integral) and not isinstance(order, bool) and order in (0, 1):
        return int(order)
    return None


@dataclass(frozen=True)
class Options:
    """All of a call's arguments but its arrays."""

    method: str
    kernel: str
    min_neighbors: int
    max_distance: float  # infinite for no limit
    must_know: bool  # whether a frame without samples is an error
    clip: bool = True
    finds_std: bool = False  # the gaps get standard deviations, and the known pixels 0
    # These depend on the arrays, and are checked with them.
    guide_scale: Any = None
    wrap_axes: Any = None
    spacing: ArrayLike | None = None
    channel_axis: int | None = None
    preserve_range: bool = False
    workers: int | None = None

    @classmethod
    def checked(
        cls,
        method: object,
        kernel: object,
        min_neighbors: object,
        max_distance: object = None,
        methods: Sequence[str] = METHODS,
        **others: Any,
    ) -> Options:
        method = one_of("method", method, methods)
        kernel = one_of("kernel", _DEFAULT_KERNEL if kernel is None else kernel, KERNELS)
        count = whole_number("min_neighbors", min_neighbors)
        if method in STEERED_METHODS and count > MOST_STEERED_NEIGHBORS:
            raise ValueError(
                f"min_neighbors is {count}, but method={method!r} takes at most "
                f"{MOST_STEERED_NEIGHBORS}; lower it, or use method='isotropic'"
            )
        limit = math.inf if max_distance is None else real_number("max_distance", max_distance)
        if not limit >= 0:
            raise ValueError(f"max_distance must be 0 or more, or None for no limit, got {limit}")
        return cls(method, kernel, count, limit, max_distance is None, **others)
