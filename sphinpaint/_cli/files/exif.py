"""The orientation that EXIF gives a picture."""

from __future__ import annotations

import numpy as np
from PIL import ExifTags, Image

from ..._types import Array

_ORIENTATION = ExifTags.Base.Orientation


def upright_exif(image: Image.Image, exif: Image.Exif) -> tuple[bytes | None, int]:
    """Return the EXIF block for a picture once it is turned upright, and the turn."""
    orientation = exif.get(_ORIENTATION, 1)
    # Unchanged if it can be: a maker's notes hold offsets that rewriting would break.
    if orientation not in range(2, 9):
        block = image.info.get("exif") or (exif.tobytes() if exif else None)
        return block and b"Exif\0\0" + block.removeprefix(b"Exif\0\0"), 1
    turned = Image.Exif()
    turned.load(exif.tobytes())
    del turned[_ORIENTATION]
    return turned.tobytes() if turned else None, orientation


def upright(stored: Array, orientation: int, y: int = 0) -> Array:
    """View stored pixels as they are displayed. The axis of x follows that of y."""
    if orientation in (5, 6, 7, 8):
        stored = stored.swapaxes(y, y + 1)
    if orientation in (3, 4, 7, 8):
        stored = np.flip(stored, y)
    return np.flip(stored, y + 1) if orientation in (2, 3, 6, 7) else stored


def as_stored(shown: Array, orientation: int, y: int = 0) -> Array:
    return upright(shown, {6: 8, 8: 6}.get(orientation, orientation), y)
