from typing import Protocol

from .._native.bitmap import Bitmap
from .._types import Array

class KnownRange(Protocol):
    """Any build of known_range.pyx."""

    def survey(self, known: Bitmap, image: Array, ranges: Array, threads: int) -> None: ...
