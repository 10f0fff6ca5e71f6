from typing import Protocol

from .._native.bitmap import Bitmap
from .._types import Array, Mask

class FrameErrors(Protocol):
    """Any build of frame_errors.pyx."""

    def survey(self, values: Array, gaps: Mask, found: Array) -> None: ...
    def look_up(self, distances: Array, table: Array) -> None: ...
    def raise_deviations(
        self, deviations: Array, wanted: Bitmap, least: Array, shift: int, threads: int
    ) -> None: ...
