"""Pictures whose numbers need their own format, turned into ones that any reader gets right."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from PIL import Image

from ..._types import Array
from .picture import Picture


def with_colours(picture: Picture) -> Picture:
    """Put the palette's colours in place of their indices."""
    if picture.palette is None:
        return picture
    palette = picture.palette
    if isinstance(picture.nodata, int | float) and 0 <= picture.nodata < len(palette):
        palette = np.column_stack([palette, np.full(len(palette), 255, np.uint8)])[:, :4]
        palette[int(picture.nodata), 3] = 0
    pixels = palette.take(picture.planes[..., 0], axis=0, mode="clip")
    if picture.has_alpha:
        opacity = np.rint(picture.planes[..., 1:] * (255 / picture.value_range[1]))
        pixels = np.concatenate([pixels[..., :3], opacity.astype(np.uint8)], axis=-1)
    return replace(
        picture, pixels=pixels, channel_axis=-1, colours="rgb", has_alpha=pixels.shape[-1] == 4,
        palette=None, peak=None, nodata=None,
    )  # fmt: skip


def snapped(picture: Picture, palette: Array) -> Picture:
    """Move each pixel to the nearest of these colours."""
    from scipy.spatial import KDTree

    planes, colours = picture.planes.copy(), palette.shape[1]
    planes[..., :colours] = palette[KDTree(palette).query(planes[..., :colours])[1]]
    return replace(picture, pixels=planes)


def at_face_value(picture: Picture) -> Picture:
    """Convert a picture so that larger is brighter, colours are RGB, and units are real."""
    is_plain = picture.colours not in ("white is zero", "ycbcr") and not picture.is_premultiplied
    if is_plain and picture.scaling is None:
        return picture
    picture = with_one_nodata(replace(picture, pixels=picture.pixels.copy()))
    colours, dtype = picture.colour_planes, picture.pixels.dtype
    white = 1 if dtype.kind == "f" else picture.value_range[1]
    if picture.colours == "white is zero":
        colours[...] = ~colours if dtype.kind in "bi" else white - colours
        if isinstance(picture.nodata, int | float):
            picture.nodata = white - picture.nodata
        picture.colours = "grey"
    if picture.colours == "ycbcr" and dtype == np.uint8:
        row = Image.frombytes("YCbCr", (colours.size // 3, 1), colours.tobytes())
        colours[...] = np.reshape(np.asarray(row.convert("RGB")), colours.shape)
        picture.colours = "rgb"
    if picture.is_premultiplied:
        opacity = picture.planes[..., -1:] / white
        colours[...] = picture.representable(colours / np.where(opacity, opacity, 1))
        picture.is_premultiplied = False
    if picture.scaling is not None:
        factor, offset = picture.scaling
        picture.pixels = np.where(picture.pixels == picture.nodata, np.nan, picture.pixels)
        picture.pixels = picture.pixels * factor + offset
        picture.scaling = picture.nodata = picture.valid_range = None
    return picture


def with_one_nodata(picture: Picture) -> Picture:
    """Turn the other values that mean missing into the nodata value, or into NaN without one."""
    if not picture.other_nodata:
        return picture
    pixels = picture.pixels.copy()
    is_other = np.isin(pixels, np.array(picture.other_nodata, pixels.dtype))
    pixels[is_other] = np.nan if picture.nodata is None else picture.nodata
    return replace(picture, pixels=pixels, other_nodata=())


def widened(picture: Picture) -> Picture:
    """Widen booleans and float16, for the formats that lack them."""
    dtype = {"?": "u1", "e": "f4"}.get(picture.pixels.dtype.char)
    if dtype is None:
        return picture
    # A template's pixels are one value, broadcast, and must stay so.
    distinct = picture.pixels[tuple(slice(None if step else 1) for step in picture.pixels.strides)]
    return replace(picture, pixels=np.broadcast_to(distinct.astype(dtype), picture.pixels.shape))


def as_rgba(picture: Picture) -> Array:
    """Return what an 8-bit picture shows, as RGBA. Invisible colours are black."""
    planes = with_colours(replace(picture, nodata=None)).planes
    planes = planes * np.uint8(255) if planes.dtype == bool else planes
    if planes.shape[-1] in (1, 3):
        planes = np.concatenate([planes, np.full_like(planes[..., :1], 255)], axis=-1)
    rgba = planes[..., [0, 0, 0, 1]] if planes.shape[-1] == 2 else planes
    return rgba * (rgba[..., 3:] > 0)


def stretched_to_8_bits(picture: Picture) -> Picture:
    """Stretch a picture of 2 to 7 bits, which would look nearly black, to 8 bits."""
    is_shallow = picture.pixels.dtype == np.uint8 and picture.peak not in (None, 255)
    if not is_shallow or picture.palette is not None:
        return picture
    factor = 255 / picture.value_range[1]
    return replace(picture, pixels=np.rint(picture.pixels * factor).astype(np.uint8), peak=None)
