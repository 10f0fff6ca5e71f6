from typing import Protocol

from ..._native.bitmap import Bitmap
from ..._types import Array

class Particles(Protocol):
    """What `read_model`, in neighbours.pxd, reads."""

    known: Bitmap
    areas: Array
    uncounted: Bitmap | None
    ellipses: Array | None
    kernel: str
    min_neighbors: int
    rank: int
    max_support: float
    spacing: tuple[float, ...]

    @property
    def particles(self) -> Bitmap: ...

class Sweep(Protocol):
    """Any build of sweep.pyx. Floating arrays must have that build's dtype."""

    ellipse_dtype: str
    ellipse_window: int
    ellipse_stretch: float
    tile_period: int
    widest_close: int

    def spanned_directions(self, members: Bitmap, most: int) -> int: ...
    def shape_particles(self, model: Particles, particles: Bitmap, threads: int) -> None: ...
    def fill_close(
        self, model: Particles, wanted: Bitmap, image: Array, bounds: Array, threads: int
    ) -> None: ...
    def fill_paper(
        self,
        model: Particles,
        wanted: Bitmap,
        image: Array,
        order: int,
        low: Array,
        high: Array,
        threads: int,
    ) -> bool: ...
    def append_rows(
        self,
        model: Particles,
        wanted: Bitmap,
        row_ends: Array,
        columns: Array | None,
        order0: Array | None,
        order1: Array | None,
        threads: int,
    ) -> None: ...
