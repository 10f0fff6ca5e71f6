"""The values that stand for a missing pixel. Masks here have their channels last, like `planes`."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .._conventions.values import step_off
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
    """Tell whether nodata is a whole colour, or holds for each band of a raster on its own."""
    return picture.colours != "bands" or picture.has_alpha


def marked_missing(picture: Picture) -> Mask:
    """Flag the file's own NaNs, nodata values, masked and transparent pixels."""
    planes = picture.planes
    missing = np.isnan(planes)
    for value in (picture.nodata, *picture.other_nodata):
        if value is not None:
            missing |= equal_to(picture, value)
    if picture.has_alpha:
        missing |= planes[..., -1:] == 0
    if picture.palette is not None and picture.palette.shape[1] == 4:
        missing |= picture.palette[:, 3].take(planes, mode="clip") == 0
    if picture.invalid is not None:
        missing |= picture.invalid[..., None]
    return missing


def out_of_range(picture: Picture) -> Mask | bool:
    """Flag the values beyond the valid range, such as codes for land, which stay unused."""
    if picture.valid_range is None:
        return False
    low, high = picture.valid_range
    return (picture.planes < low) | (picture.planes > high)


def avoid(picture: Picture, nodata: list[Nodata], filled: Mask, exact: Array) -> None:
    """Move the filled values that would read as missing by the least step, towards `exact`."""
    values = picture.colour_planes
    filled, exact = (array[..., : values.shape[-1]] for array in (filled, exact))
    if values.dtype.kind != "b" and nodata:
        find_landed = partial(_landed, picture, nodata, filled)
        step_off(values, exact, picture.value_range, len(set(nodata)), find_landed)


def _landed(picture: Picture, nodata: list[Nodata], filled: Mask) -> Mask:
    landed = np.zeros(filled.shape, bool)
    for value in nodata:
        with np.errstate(over="ignore"):
            equal = picture.colour_planes == value
        # GDAL takes each band on its own, also in colour.
        if _is_by_pixel(picture) and picture.family != "raster":
            equal &= equal.all(axis=-1, keepdims=True) & filled
            equal &= equal.cumsum(axis=-1) == 1
        landed |= filled & equal
    return landed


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
