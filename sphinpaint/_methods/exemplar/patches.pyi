from collections.abc import Sequence
from typing import Protocol

from ..._types import Array, Mask

class Level(Protocol):
    box: tuple[slice, slice]
    hole: Mask
    features: Array
    means: Array
    mean_shares: Array
    is_source: Mask
    sources: Array
    matches: Array
    weights: Array

class Patches(Protocol):
    """Any build of patches.pyx."""

    def smooth(
        self, values: Array, taps: Sequence[float], step: int, results: Array,
        box: tuple[slice, slice], threads: int,
    ) -> None: ...  # fmt: skip
    def differences(
        self, colours: Array, known: Mask, lag: int, results: Array, threads: int
    ) -> None: ...
    def bridged(self, level: Level, reach: int, threads: int) -> Array: ...
    def search(
        self,
        level: Level,
        number: int,
        radius: int,
        seam_cost: float,
        length_cost: float,
        threads: int,
    ) -> None: ...
    def vote(
        self, level: Level, window: Sequence[float], wanted: Mask, results: Array, threads: int
    ) -> None: ...
