from collections.abc import Hashable, Iterable, Sequence
from typing import Protocol

from .._native.bitmap import Bitmap
from .._types import Array
from .tuning import Tuning

class Cells:
    @staticmethod
    def of_image(
        image: Array, guide: Array | None, known: Bitmap, wanted: Bitmap, threads: int
    ) -> Cells: ...
    def plan(self, least: float, sparse: float, solid: float, shore: int) -> tuple[int, bool]: ...
    def merged(self) -> Cells: ...
    def blank(self) -> None: ...
    def mark_sources(self, margin: int) -> None: ...
    def upsample(
        self, parent: Cells, cubic: bool, pull: float, sharpness: float, spread: Sequence[float]
    ) -> None: ...
    def relax(self, weights: Iterable[float], steps: Sequence[float]) -> None: ...
    def clip(self, bounds: Array) -> None: ...

class Solver:
    def __init__(
        self,
        tuning: Tuning,
        kernel: str,
        support: float,
        least_nugget: float,
        order: int | None,
        rank: int,
        spacing: Sequence[float],
    ) -> None: ...
    def probe(self, cells: Cells, walks: Array, neighbours: int, site_shift: int) -> None: ...
    def measure(self, cells: Cells, kinds: int) -> None: ...
    def solve(
        self,
        cells: Cells,
        walks: Array,
        kinds: int,
        neighbours: int,
        shift: int,
        is_pilot: bool,
        remembers: bool,
    ) -> None: ...

class Cascade(Hashable, Protocol):
    """Any build of cascade.pyx. Floating arrays must have that build's dtype."""

    Cells: type[Cells]
    Solver: type[Solver]
    # A bit for each kind of patch.
    sparse: int
    deep: int
    narrow: int
    scattered: int
    shallow: int
    density_reach: int
    parent_reach: int
    tensor_window: int
    pooled_sites: int
