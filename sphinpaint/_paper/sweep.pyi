from collections.abc import Sequence
from typing import Any, Protocol

from .._bitmap import Bitmap
from .._paper import PaperModel
from .._steered import Layer, SteeredModel
from .._types import Array

class Engine(Protocol):
    """Any build of engine.pyx. Floating arrays must have that build's dtype."""

    def survey(self, known: Bitmap, image: Array, ranges: Array, threads: int) -> None: ...
    def spanned_directions(self, members: Bitmap, most: int) -> int: ...
    def fill_paper(
        self,
        model: PaperModel,
        wanted: Bitmap,
        image: Array,
        order: int,
        low: Array,
        high: Array,
        threads: int,
    ) -> bool: ...
    def append_rows(
        self,
        model: PaperModel,
        row_ends: Array,
        columns: Array | None,
        order0: Array | None,
        order1: Array | None,
        threads: int,
    ) -> None: ...
    def merge(self, child: Layer, parent: Layer, image: Array, threads: int) -> None: ...
    def count_by_tile(self, wanted: Bitmap) -> bytearray: ...
    def fill_steered(
        self,
        model: SteeredModel,
        layers: Sequence[Layer],
        passes: Sequence[dict[str, Any]],
        image: Array,
        staged: Array,
        radii: Array,
        low: Array,
        high: Array,
        threads: int,
    ) -> None: ...
