from collections.abc import Hashable, Sequence
from typing import Protocol

from .._native.bitmap import Bitmap
from .._types import Array
from .parameters import Profile

class PyramidLevel:
    def __init__(self, build: CascadeCore, threads: int) -> None: ...
    def view_image(
        self, image: Array, guide: Array | None, known: Bitmap, wanted: Bitmap
    ) -> None: ...
    def view_particles(
        self, values: Array, particles: Array, occupied: Bitmap, shore: Bitmap, wanted: Bitmap
    ) -> None: ...
    def values(self) -> Array: ...
    def plan(
        self, least: float, sparse: float, thin: float, solid: float, shore: int, is_top: bool
    ) -> tuple[int, bool]: ...
    def coarsen(self) -> PyramidLevel: ...
    def merge(self, child: PyramidLevel, is_everywhere: bool) -> None: ...
    def blank(self) -> None: ...
    def mark_sources(self, margin: int) -> None: ...
    def upsample(
        self,
        parent: PyramidLevel,
        cubic: bool,
        gain: float,
        sharpness: float,
        spread: Sequence[float],
    ) -> None: ...
    def relax(self, weights: Sequence[float], steps: Sequence[float], sharpness: float) -> None: ...
    def clip(self, bounds: Array) -> None: ...

class Solver:
    def __init__(
        self,
        build: CascadeCore,
        constants: Array,
        kernel: str,
        profile: Profile,
        order: int | None,
        rank: int,
        spacing: Sequence[float],
        finds_std: bool,
        first_level: int,
    ) -> None: ...
    def probe(
        self,
        level: PyramidLevel,
        parent: PyramidLevel | None,
        offsets: Array,
        neighbours: int,
        site_shift: int,
    ) -> None: ...
    def teach_stencils(self, level: PyramidLevel, rounds: int) -> None: ...
    def measure(self, level: PyramidLevel, kinds: int) -> None: ...
    def solve(
        self,
        level: PyramidLevel,
        offsets: Array,
        kinds: int,
        neighbours: int,
        shift: int,
        is_pilot: bool,
        keeps_draft: bool,
    ) -> None: ...

class CascadeCore(Hashable, Protocol):
    """Any build of cascade_core.pyx. Floating arrays must have that build's dtype."""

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
