from typing import Protocol

from .._native.bitmap import Bitmap
from .._types import Array

class Survey(Protocol):
    """Any build of survey.pyx."""

    def survey(self, known: Bitmap, image: Array, ranges: Array, threads: int) -> None: ...
    def blank(self, pixels: Bitmap, image: Array) -> None: ...
