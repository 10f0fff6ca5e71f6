"""What an engine is told about a mask."""

from __future__ import annotations

from typing import NamedTuple

from .._native.bitmap import Bitmap
from .._types import Mask


class Gaps(NamedTuple):
    known: Bitmap
    wanted: Bitmap  # those of the missing pixels that are to be filled

    @classmethod
    def all_wanted(cls, missing: Mask) -> Gaps:
        wanted = Bitmap.pack(missing)
        return cls(~wanted, wanted)

    @property
    def ignored_gaps(self) -> Bitmap | None:
        """Return the missing pixels that are not to be filled, if there are any."""
        if self.known.count + self.wanted.count == self.known.size:
            return None
        return ~self.known & ~self.wanted
