from typing import Protocol

from .._types import Array, Mask

class Glancing(Protocol):
    """Any build of glance.pyx."""

    def neighbours(
        self, values: Array, gaps: Mask, number: int, sites: int
    ) -> tuple[float, float, tuple[float, float, float], float, float]: ...
    def shores(
        self, values: Array, gaps: Mask, wanted: Mask, number: int
    ) -> tuple[int, float, float, float]: ...
    def dips(
        self,
        values: Array,
        gaps: Mask,
        wanted: Mask,
        lines: int,
        skips_half: bool,
        found: Array,
        threads: int,
    ) -> None: ...
