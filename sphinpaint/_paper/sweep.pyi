from typing import Protocol

from .._native.bitmap import Bitmap
from .._types import Array

class Particles(Protocol):
    """What `view_model`, in model_view.pxd, reads."""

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

class SweepCore(Protocol):
    """Any build of sweep_core.pyx."""

    ellipse_size: int
    ellipse_window: int
    ellipse_stretch: float
    tile_period: int
    widest_close: int

def spanned_directions(members: Bitmap, most: int) -> int: ...
def shape_particles(
    build: SweepCore, model: Particles, particles: Bitmap, threads: int
) -> None: ...
def fill_close(
    build: SweepCore, model: Particles, wanted: Bitmap, image: Array, bounds: Array, threads: int
) -> None: ...
def fill_paper(
    build: SweepCore,
    model: Particles,
    wanted: Bitmap,
    image: Array,
    order: int,
    low: Array,
    high: Array,
    threads: int,
) -> bool: ...
def append_rows(
    build: SweepCore,
    model: Particles,
    wanted: Bitmap,
    row_ends: Array,
    columns: Array | None,
    order0: Array | None,
    order1: Array | None,
    threads: int,
) -> None: ...
