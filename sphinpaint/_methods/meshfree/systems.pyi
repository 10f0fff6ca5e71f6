from typing import Protocol

from ..._types import Array

class Systems(Protocol):
    """Any build of systems.pyx."""

    def whiten(
        self,
        points: Array,
        columns: Array,
        balls: Array,
        models: Array,
        samples: int,
        is_diagonal: bool,
        threads: int,
    ) -> tuple[Array, Array]: ...
    def blend(
        self,
        points: Array,
        columns: Array,
        balls: Array,
        models: Array,
        model_numbers: Array,
        places: Array,
        finds_std: bool,
        threads: int,
    ) -> Array: ...
