"""What a method is told about a mask."""

from __future__ import annotations

from typing import NamedTuple

from .._native.bitmap import Bitmap
from .._types import Mask


class Gaps(NamedTuple):
    known: Bitmap  # the sources
    targets: Bitmap  # those of the others that are to be filled

    @classmethod
    def all_wanted(cls, missing: Mask) -> Gaps:
        targets = Bitmap.pack(missing)
        return cls(~targets, targets)

    @property
    def bystanders(self) -> Bitmap | None:
        """The pixels that are neither, if there are any."""
        if self.known.count + self.targets.count == self.known.size:
            return None
        return ~self.known & ~self.targets
