"""Warnings of calls that are legal, but probably a slip."""

from __future__ import annotations

import inspect
import warnings
from typing import Any

import numpy as np

from .._conventions.values import declared_missing
from .._types import Shape
from .labels import is_labelled, variable_of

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


def warn_if_colours_are_an_axis(image: Any, shape: Shape) -> None:
    """Warn if an image that is filled as a volume of this shape seems to hold colours or bands."""
    has_few_bands = shape[0] in (2, 3, 4) and min(shape[1:]) >= _FAR_LONGER * shape[0]
    names_bands = is_labelled(image) and image.ndim == 3 and image.dims[0] == "band"
    if shape[2] in (3, 4) and min(shape[:2]) >= _FAR_LONGER * shape[2]:
        warn(
            f"an image of shape {shape} is filled as a volume, which mixes its colours; pass "
            "channel_axis=-1, or if it is a volume, its spacing"
        )
    elif has_few_bands or (names_bands and len(image) > 1):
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


def warn_if_fill_values_count(image: Any) -> None:
    """Warn if a labelled image holds values that its attributes call missing."""
    for name, values in declared_missing(variable_of(image)).items() if is_labelled(image) else ():
        if values and np.isin(image, np.array(values).astype(image.dtype)).any():
            warn(
                f"the image's {name} is {values[0]}, but such values count as known here; mask "
                "them, or call image.sph.inpaint() after `import sphinpaint.xarray`"
            )


def warn_of_masked_mask() -> None:
    warn(
        "mask has masked entries, and the values hidden under them are used as they are. If it "
        "came from `image == nodata` on a masked image, pass `mask.filled(True)` instead"
    )
