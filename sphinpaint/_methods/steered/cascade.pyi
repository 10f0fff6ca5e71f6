from collections.abc import Hashable, Iterable, Sequence
from typing import Protocol

from ..._native.bitmap import Bitmap
from ..._types import Array
from .parameters import Profile
from .sides import Sides

class PyramidLevel:
    @staticmethod
    def of_image(
        image: Array,
        deviations: Array | None,
        guide: Array | None,
        known: Bitmap,
        wanted: Bitmap,
        sides: Sides,
        threads: int,
    ) -> PyramidLevel: ...
    def values(self) -> Array: ...
    def plan(self, densities: Sequence[float], depth: int, is_top: bool) -> tuple[int, bool]: ...
    def coarsen(self, sides: Sides) -> PyramidLevel: ...
    def choose_merged(self, parent: PyramidLevel | None, is_everywhere: bool) -> None: ...
    def merge(self, child: PyramidLevel) -> None: ...
    def release(self) -> None: ...
    def blank(self) -> None: ...
    def mark_samples(self, margin: int) -> None: ...
    def upsample(
        self,
        parent: PyramidLevel,
        cubic: bool,
        sharpness: float,
        spread: Sequence[float],
        finds_std: bool,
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
    ) -> None: ...
    def probe(
        self,
        cells: PyramidLevel,
        parent: PyramidLevel | None,
        offsets: Array,
        neighbours: int,
        site_shift: int,
    ) -> None: ...
    def measure_roughness(self, cells: PyramidLevel) -> None: ...
    def find_deviations(
        self, cells: PyramidLevel, offsets: Array, kinds: int, neighbours: int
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
    lone: int
    sparse: int
    rim: int
    deep: int
    narrow: int
    scattered: int
    shallow: int
    density_reach: int
    parent_reach: int
    tensor_window: int
    pooled_sites: int
