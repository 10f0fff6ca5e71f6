"""Warnings of calls that are legal, but probably a slip."""

from __future__ import annotations

import inspect
import warnings
from typing import Any

import numpy as np

from .._types import Shape

_PACKAGE = __name__.partition(".")[0]
_FAR_LONGER = 5


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Give a warning as from the line that called this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_if_shrunk(dtype: np.dtype[Any], preserve_range: bool) -> None:
    if dtype.kind in "iu" and dtype.itemsize > 2 and not preserve_range:
        warn(
            f"an image of dtype {dtype} is divided by {np.iinfo(dtype).max}, as img_as_float "
            "does; pass preserve_range=True to keep its values"
        )


def warn_if_colours_are_an_axis(shape: Shape) -> None:
    """Warn if an image that is filled as a volume of this shape seems to hold colours or bands."""
    has_few_bands = shape[0] in (2, 3, 4) and min(shape[1:]) >= _FAR_LONGER * shape[0]
    if shape[2] in (3, 4) and min(shape[:2]) >= _FAR_LONGER * shape[2]:
        warn(
            f"an image of shape {shape} is filled as a volume, which mixes its colours; pass "
            "channel_axis=-1, or if it is a volume, its spacing"
        )
    elif has_few_bands:
        warn(
            f"an image of shape {shape} is filled as a volume, which mixes its bands; pass "
            "channel_axis=0, or axes=(1, 2) to fill each on its own, or if it is a volume, its "
            "spacing"
        )


def warn_if_palette(image: Any) -> None:
    if hasattr(image, "getpalette") and image.mode in ("P", "PA"):
        warn(
            "the image has a palette, and blending its indices gives unrelated colours; pass "
            "image.convert('RGB') with channel_axis=-1, or method='nearest'"
        )


def warn_of_masked_mask() -> None:
    warn(
        "mask has masked entries, and the values hidden under them are used as they are. If it "
        "came from `image == nodata` on a masked image, pass `mask.filled(True)` instead"
    )
