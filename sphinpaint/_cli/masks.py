"""Which of a file's pixels are missing. Masks here have their channels last, like `planes`."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .._types import Mask
from .formats.picture import Picture
from .formats.reading import read_picture

# In a lossy mask with no brighter pixel than this, ringing cannot be told from the marks.
_FAINTEST_LOSSY_MARK = 32


def marked_missing(picture: Picture) -> Mask:
    """The file's own NaNs, nodata values and transparent pixels."""
    planes = picture.planes
    missing = np.isnan(planes)
    if picture.nodata is not None:
        with np.errstate(over="ignore"):
            nodata = (
                planes.dtype.type(picture.nodata) if planes.dtype.kind == "f" else picture.nodata
            )
        equal = planes[..., : planes.shape[-1] - picture.has_alpha] == nodata
        # Pure red is not missing when black is, though one band of a raster can be.
        whole_pixel = picture.colours != "bands" or picture.has_alpha
        missing |= equal.all(axis=-1, keepdims=True) if whole_pixel else equal
    if picture.has_alpha:
        missing |= planes[..., -1:] == 0
    if picture.invalid is not None:
        missing |= picture.invalid[..., None]
    return missing


def read_mask(path: Path, picture: Picture, invert: bool, max_size: int) -> Mask:
    """Of the picture's spatial shape, or of one page; with one channel, or the picture's."""
    mask = read_picture(path, max_size)
    is_array = mask.colours == "bands" and not mask.has_alpha
    if is_array and mask.pixels.shape == picture.pixels.shape:
        marks = Picture(mask.pixels, picture.channel_axis).planes != 0
    elif is_array and mask.pixels.shape == picture.spatial:
        marks = mask.pixels[..., None] != 0
    elif mask.spatial in (picture.spatial, picture.spatial[-2:]):
        marks = _marks(mask, path)[..., None]
    else:
        raise ValueError(
            f"the mask {path} has shape {mask.spatial}, but the image has shape "
            f"{picture.spatial}; they must be the same size"
        )
    return marks != invert


def _marks(mask: Picture, path: Path) -> Mask:
    planes = mask.planes
    colours = planes[..., : planes.shape[-1] - mask.has_alpha]
    if mask.lossy:
        brightness = colours.max(axis=-1)
        if 0 < brightness.max() < _FAINTEST_LOSSY_MARK:
            raise ValueError(
                f"the mask {path} is lossy and too faint to read (at most {brightness.max()}); "
                "save it as black and white, or as PNG"
            )
        marks = brightness > brightness.max() / 2
    else:
        marks = (colours != 0).any(axis=-1)
    if not mask.has_alpha or planes[..., -1].min() == planes[..., -1].max():
        return marks
    # Strokes on a transparent layer mark their pixels even if they are black.
    visible = planes[..., -1] != 0
    if visible.all():
        return marks
    return visible & marks if (visible & marks).any() else visible
