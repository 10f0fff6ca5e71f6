"""Warnings of calls that are legal, but probably a slip."""

from __future__ import annotations

import inspect
import warnings
from typing import Any

import numpy as np

from .._types import Shape
from .labels import fill_values, is_labelled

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
    if len(shape) != 3:
        return
    if shape[2] in (3, 4) and min(shape[:2]) >= _FAR_LONGER * shape[2]:
        warn(
            f"an image of shape {shape} is filled as a volume, which mixes its colours; pass "
            "channel_axis=-1, or if it is a volume, its spacing"
        )
    elif _has_few_bands(shape):
        _warn_of_bands(shape)


def _has_few_bands(shape: Shape) -> bool:
    return shape[0] in (2, 3, 4) and min(shape[1:]) >= _FAR_LONGER * shape[0]


def _warn_of_bands(shape: Shape) -> None:
    warn(
        f"an image of shape {shape} is filled as a volume, which mixes its bands; pass "
        "channel_axis=0, or axes=(1, 2) to fill each on its own, or if it is a volume, its spacing"
    )


def warn_if_misread(image: Any, method: str, infers_mask: bool, *layout: object) -> None:
    """Of what a container says that its numbers do not. `layout` is what the caller said."""
    if method != "nearest" and hasattr(image, "getpalette") and image.mode in ("P", "PA"):
        warn(
            "the image has a palette, and blending its indices gives unrelated colours; pass "
            "image.convert('RGB') with channel_axis=-1, or method='nearest'"
        )
    if not is_labelled(image):
        return
    is_volume = image.ndim == 3 and all(argument is None for argument in layout)
    if is_volume and image.dims[0] == "band" and len(image) > 1 and not _has_few_bands(image.shape):
        _warn_of_bands(image.shape)
    for name, values in fill_values(image).items():
        if infers_mask and np.isin(image, values).any():
            warn(
                f"the image's {name} is {values[0]}, but such values count as known here; mask "
                "them, or call image.sph.inpaint() after `import sphinpaint.xarray`"
            )


def warn_of_masked_mask() -> None:
    warn(
        "mask has masked entries, and the values hidden under them are used as they are. If it "
        "came from `image == nodata` on a masked image, pass `mask.filled(True)` instead"
    )
