from collections.abc import Hashable, Iterable, Sequence
from typing import Protocol

from ..._native.bitmap import Bitmap
from ..._types import Array
from .parameters import Profile

class PyramidLevel:
    @staticmethod
    def of_image(
        image: Array, guide: Array | None, known: Bitmap, wanted: Bitmap, threads: int
    ) -> PyramidLevel: ...
    def values(self) -> Array: ...
    def plan(
        self, least: float, sparse: float, thin: float, solid: float, shore: int, is_top: bool
    ) -> tuple[int, bool]: ...
    def coarsen(self) -> PyramidLevel: ...
    def merge(self, child: PyramidLevel, is_everywhere: bool) -> None: ...
    def blank(self) -> None: ...
    def mark_samples(self, margin: int) -> None: ...
    def upsample(
        self,
        parent: PyramidLevel,
        cubic: bool,
        gain: float,
        sharpness: float,
        spread: Sequence[float],
    ) -> None: ...
    def relax(self, weights: Iterable[float], steps: Sequence[float], sharpness: float) -> None: ...
    def clip(self, bounds: Array) -> None: ...

class Solver:
    def __init__(
        self,
        constants: Array,
        kernel: str,
        profile: Profile,
        order: int | None,
        rank: int,
        spacing: Sequence[float],
        finds_std: bool,
    ) -> None: ...
    def probe(
        self,
        cells: PyramidLevel,
        parent: PyramidLevel | None,
        offsets: Array,
        neighbours: int,
        site_shift: int,
    ) -> None: ...
    def fit_stencils(self, cells: PyramidLevel, rounds: int) -> None: ...
    def measure(self, cells: PyramidLevel, kinds: int) -> None: ...
    def solve(
        self,
        cells: PyramidLevel,
        offsets: Array,
        kinds: int,
        neighbours: int,
        shift: int,
        is_pilot: bool,
        keeps_draft: bool,
    ) -> None: ...

class Cascade(Hashable, Protocol):
    """Any build of cascade.pyx. Floating arrays must have that build's dtype."""

    PyramidLevel: type[PyramidLevel]
    Solver: type[Solver]
    # A bit for each kind of tile.
    sparse: int
    deep: int
    narrow: int
    scattered: int
    shallow: int
    density_reach: int
    parent_reach: int
    tensor_window: int
    pooled_sites: int
