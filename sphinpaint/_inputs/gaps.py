"""What a method is told about a mask."""

from __future__ import annotations

from typing import NamedTuple

from .._native.bitmap import Bitmap
from .._types import Mask


class Gaps(NamedTuple):
    missing: Mask  # (z, y, x): the pixels that are no source
    known: Bitmap  # the others
    targets: Bitmap  # those of the missing that are to be filled

    @classmethod
    def all_wanted(cls, missing: Mask) -> Gaps:
        targets = Bitmap.pack(missing)
        return cls(missing, ~targets, targets)
