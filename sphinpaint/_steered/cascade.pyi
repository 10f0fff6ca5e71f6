from collections.abc import Sequence
from typing import Any, Protocol

from .._native.bitmap import Bitmap
from .._types import Array

class Passes(Protocol):
    """Any build of passes.pyx. Floating arrays must have that build's dtype."""

    tile_side: int
    searched_strides: int
    window_cells: int
    relaxation_rounds: int
    widest_relaxation: float

    def merge(self, child: object, parent: object, image: Array, threads: int) -> None: ...
    def count_by_tile(self, wanted: Bitmap) -> bytearray: ...
    def fill_steered(
        self,
        model: object,
        layers: Sequence[object],
        passes: Sequence[dict[str, Any]],
        image: Array,
        staged: Array,
        radii: Array,
        low: Array,
        high: Array,
        threads: int,
    ) -> None: ...
