"""What all the tables share. Each is a function that yields a header, then its rows."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

Rows = Iterator[list[object]]


class Images(NamedTuple):
    photographs: list[np.ndarray]
    special: dict[str, np.ndarray]
    fields: dict[str, np.ndarray]
    cubes: dict[str, np.ndarray]
    coded: dict[str, np.ndarray]
    side: int  # for timing
    effort: int
    coding_effort: int


def timed(call: Callable[[], np.ndarray], budget: float = 0.0) -> tuple[np.ndarray, float]:
    """The result, and the best time of the calls that fit in the budget."""
    times: list[float] = []
    while not times or sum(times) < budget:
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return result, min(times)


def ratio(value: float) -> str:
    return f"{value:.2f}" if value < 10 else f"{value:.0f}"
