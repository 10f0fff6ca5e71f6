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
    """As from the line that called this package."""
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
    if len(shape) == 3 and shape[2] in (3, 4) and min(shape[:2]) >= _FAR_LONGER * shape[2]:
        warn(
            f"an image of shape {shape} is filled as a volume, which mixes its colours; pass "
            "channel_axis=-1, or if it is a volume, its spacing"
        )


def warn_of_masked_mask() -> None:
    warn(
        "mask has masked entries, whose hidden values decide whether they count as missing. "
        "`image == nodata` is masked just where it would be true; pass `mask.filled(True)`"
    )
