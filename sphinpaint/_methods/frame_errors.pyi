from typing import Protocol

from .._types import Array, Mask

class FrameErrors(Protocol):
    """Any build of frame_errors.pyx."""

    def survey(self, values: Array, gaps: Mask, found: Array) -> None: ...
    def raise_deviations(
        self, deviations: Array, wanted: Mask, distances: Array, table: Array
    ) -> None: ...
