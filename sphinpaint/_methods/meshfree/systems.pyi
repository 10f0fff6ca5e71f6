from typing import Protocol

from ..._types import Array

class Systems(Protocol):
    """Any build of systems.pyx."""

    def whiten(
        self, points: Array, columns: Array, balls: Array, models: Array, threads: int
    ) -> tuple[Array, Array]: ...
    def blend(
        self,
        points: Array,
        values: Array,
        balls: Array,
        models: Array,
        model_numbers: Array,
        places: Array,
        finds_std: bool,
    ) -> Array: ...
