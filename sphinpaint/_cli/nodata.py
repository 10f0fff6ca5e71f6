"""The values that stand for a missing pixel. Masks here have their channels last, like `planes`."""

from __future__ import annotations

import math

import numpy as np

from .._types import Array, Mask
from .formats.picture import Picture

Nodata = float | tuple[int, ...]
# The ends of float32 and float64, however many of their digits are typed or stored.
_EXTREMES = ((3.39e38, 3.41e38), (1.79e308, math.inf))


def equal_to(picture: Picture, nodata: Nodata) -> Mask:
    values = picture.colour_planes
    if values.dtype.kind != "f" or isinstance(nodata, tuple):
        equal = values == nodata
    elif math.isnan(nodata := float(nodata)):
        equal = np.isnan(values)
    elif ends := [(low, high) for low, high in _EXTREMES if low <= abs(nodata) < high]:
        sizes = values if nodata > 0 else -values
        equal = (sizes >= np.float64(ends[0][0])) & (sizes < np.float64(ends[0][1]))
    else:
        with np.errstate(over="ignore"):
            equal = values == values.dtype.type(nodata)
    return equal.all(axis=-1, keepdims=True) if _is_by_pixel(picture) else equal


def _is_by_pixel(picture: Picture) -> bool:
    """Pure red is not missing when black is, though one band of a raster can be."""
    return picture.colours != "bands" or picture.has_alpha


def marked_missing(picture: Picture) -> Mask:
    """The file's own NaNs, nodata values, masked and transparent pixels."""
    planes = picture.planes
    missing = np.isnan(planes)
    if picture.nodata is not None:
        missing |= equal_to(picture, picture.nodata)
    if picture.has_alpha:
        missing |= planes[..., -1:] == 0
    if picture.palette is not None and picture.palette.shape[1] == 4:
        missing |= picture.palette[:, 3].take(planes, mode="clip") == 0
    if picture.invalid is not None:
        missing |= picture.invalid[..., None]
    return missing


def step_off(picture: Picture, nodata: Nodata, filled: Mask, exact: Array) -> None:
    """Move the filled values that would read as missing by the least step, towards `exact`."""
    values, (low, high) = picture.colour_planes, picture.value_range
    channels = np.s_[..., : values.shape[-1]]
    with np.errstate(over="ignore"):
        equal = values == nodata
    landed = filled[channels] & equal
    # GDAL takes each band on its own, also in colour.
    if _is_by_pixel(picture) and picture.family != "raster":
        landed &= equal.all(axis=-1, keepdims=True)
        landed &= landed.cumsum(axis=-1) == 1
    found = values[landed]
    upwards = (exact[channels][landed] >= found) & (found < high) | (found == low)
    if values.dtype.kind == "f":
        values[landed] = np.nextafter(found, np.where(upwards, high, low).astype(found.dtype))
    elif values.dtype.kind != "b":
        values[landed] = np.where(upwards, found + 1, found - 1)


def mark(picture: Picture, nodata: Nodata | None, pixels: Mask) -> None:
    """Make these read as missing, if the file has a way."""
    planes, (low, high) = picture.planes, picture.value_range
    if isinstance(nodata, tuple):
        planes[pixels.all(axis=-1)] = nodata
    elif nodata is not None and low <= nodata <= high:
        planes[pixels] = nodata
    elif planes.dtype.kind == "f":
        planes[pixels] = np.nan
    elif picture.has_alpha:
        planes[..., -1][pixels[..., -1]] = 0
    if picture.invalid is not None:
        picture.invalid |= pixels.any(axis=-1)
