from typing import Protocol

from ..._types import Array
from ..steered.parameters import Profile

class Points(Protocol):
    @property
    def positions(self) -> Array: ...
    @property
    def values(self) -> Array: ...
    @property
    def guide(self) -> Array | None: ...

class Intervals(Protocol):
    """Any build of intervals.pyx. All arrays are float64."""

    def krige(
        self,
        samples: Points,
        places: Points,
        constants: Array,
        kernel: str,
        profile: Profile,
        order: int | None,
        deviations: Array | None,
        neighbours: int,
        spread: float,
        limit: float,
        reach: float,
        threads: int,
    ) -> None: ...
