"""Layers whose numbers need their own format, turned into ones that any reader gets right.

Each conversion is lazy if the layer's values are.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..._conventions import attributes
from ..._conventions.coding import Coding, saturated
from ..._inputs.lazy import mapped, with_axis_moved
from ..._types import Array
from .layer import BAND, Layer, Layout, nodata_attributes
from .sidecars import turned_upright

_MARKING = (*attributes.MISSING_ATTRIBUTES, "NODATA_VALUES")
_PACKING = ("scale_factor", "add_offset", "valid_range", "valid_min", "valid_max", "_Unsigned")


def by_pixel(
    layer: Layer, function: Callable[[Array], Array], dtype: DTypeLike, count: int | None = None,
    **changes: Any,
) -> Layer:  # fmt: skip
    """Map a function over a layer's planes, to this many channels, and change other fields too."""
    count = count or layer.band_count
    planes = mapped(function, [layer.planes(layer.values)], dtype, last_size=count)
    if layer.band_axis is not None and count == layer.band_count:
        return replace(layer, values=with_axis_moved(planes, -1, layer.band_axis), **changes)
    dims = tuple(dim for dim in layer.dims if dim != BAND)
    if count == 1:
        return replace(layer, values=planes[..., 0], dims=dims, **changes)
    return replace(layer, values=planes, dims=(*dims, BAND), **changes)


def _keeping_mask(function: Callable[[Array], Array], planes: Array) -> Array:
    result = function(np.ma.getdata(planes))
    if not np.ma.isMaskedArray(planes):
        return result
    mask = np.ma.getmaskarray(planes)
    is_same = mask.shape == result.shape
    return np.ma.MaskedArray(
        result, mask if is_same else mask[..., :1].repeat(result.shape[-1], -1)
    )


def _without(layer: Layer, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name, value in layer.attrs.items() if name not in names}


def displayed(layer: Layer) -> Layer:
    """Arrange a layer as (*frames, y, x, band) with north up, without its axes of length 1."""
    layout, values = layer.layout, layer.values
    if layout.flipped:
        values = values[tuple(np.s_[:: -1 if dim in layout.flipped else 1] for dim in layer.dims)]
    dims = list(layer.dims)
    for dim in layout.map_dims:
        if dim not in dims:  # a series becomes a row
            values, dims = values[None], [dim, *dims]
    frames, bands = layer.frame_dims, [BAND] if BAND in dims else []
    values = values.transpose([dims.index(dim) for dim in (*frames, *layout.map_dims, *bands)])
    names = [
        *(f"frame{n}" if d in ("y", "x") else d for n, d in enumerate(frames)),
        "y",
        "x",
        *bands,
    ]
    kept = [name in ("y", "x") or size > 1 for name, size in zip(names, values.shape, strict=True)]
    sidecars = layer.sidecars
    if layout.orientation != 1:
        sidecars = turned_upright(sidecars, layout.orientation, layer.map_shape)
    return replace(
        layer, values=values[tuple(slice(None) if is_kept else 0 for is_kept in kept)], path="",
        dims=tuple(name for name, is_kept in zip(names, kept, strict=True) if is_kept), coords={},
        layout=Layout(), sidecars=sidecars,
    )  # fmt: skip


def with_frames_as_bands(layer: Layer) -> Layer:
    """Arrange a displayed layer as (band, y, x), or as (y, x) if that is all."""
    values = layer.values
    if layer.band_axis is not None:
        values = with_axis_moved(values, -1, -3)
    if values.ndim > 3:
        values = values.reshape((math.prod(values.shape[:-2]), *values.shape[-2:]))
    return replace(layer, values=values, dims=(BAND, "y", "x")[-values.ndim :])


def with_north_up(layer: Layer) -> Layer:
    """Reverse the rows of a raster if they run northwards."""
    place = layer.place and layer.place.located()
    if not (place and place.transform and place.transform[4] > 0):
        return layer
    *along_x, _, step, bottom = place.transform
    transform = (*along_x, 0, -step, bottom + step * layer.map_shape[0])
    return replace(with_rows_reversed(layer), place=replace(place, transform=transform))


def with_rows_reversed(layer: Layer) -> Layer:
    index = tuple(np.s_[:: -1 if dim == "y" else 1] for dim in layer.dims)
    return replace(layer, values=layer.values[index])


def as_picture(layer: Layer) -> Layer:
    """Convert a layer for a format that has neither a scale nor several marks for a gap."""
    return with_one_mark(at_face_value(displayed(layer)))


def with_colours(layer: Layer) -> Layer:
    """Put a palette's colours in place of their indices. A grey one gives one channel."""
    palette = layer.colours.palette
    if palette is None:
        return layer
    if (nodata := layer.nodata) is not None and 0 <= nodata < len(palette):
        palette = with_transparent_entry(palette, int(nodata))
    is_grey = (palette[:, :3] == palette[:, :1]).all()
    table = np.delete(palette, [1, 2], axis=1) if is_grey else palette
    alpha_factor = 255 / layer.value_range[1] if layer.colours.has_alpha else None
    count = (1 if is_grey else 3) + (palette.shape[1] == 4 or layer.colours.has_alpha)

    def looked_up(planes: Array) -> Array:
        pixels = table.take(planes[..., 0], axis=0, mode="clip")
        if alpha_factor is None:
            return pixels
        opacity = np.rint(planes[..., 1:] * alpha_factor).astype(np.uint8)
        return np.concatenate([pixels[..., : count - 1], opacity], axis=-1)

    return by_pixel(
        layer, partial(_keeping_mask, looked_up), np.uint8, count, attrs=_without(layer, _MARKING),
        colours=layer.colours.by_channel_count(count),
    )  # fmt: skip


def with_transparent_entry(palette: Array, index: int) -> Array:
    palette = np.column_stack([palette, np.full(len(palette), 255, np.uint8)])[:, :4]
    palette[index, 3] = 0
    return palette


def shown(layer: Layer) -> Layer:
    """Convert a layer to what a viewer shows."""
    return at_face_value(with_colours(layer) if layer.colours.indices == "colours" else layer)


def at_face_value(layer: Layer) -> Layer:
    """Convert a layer so that larger is brighter, colours are RGB, and units are real."""
    return in_real_units(with_plain_colours(layer))


def with_plain_colours(layer: Layer) -> Layer:
    """Convert a layer so that larger is brighter, and colours are RGB and not premultiplied."""
    colours, dtype = layer.colours, layer.dtype
    if colours.indices == "greys":
        return with_colours(layer)
    is_inverted = colours.space == "white is zero"
    is_ycbcr = colours.space == "ycbcr" and dtype == np.uint8
    if not (is_inverted or is_ycbcr or colours.is_premultiplied):
        return layer
    white = 1 if dtype.kind == "f" else layer.value_range[1]

    def inverted(values: Array) -> Array:
        return ~values if dtype.kind in "bi" else white - values

    def plain(planes: Array) -> Array:
        planes = planes.copy()
        own = planes[..., :-1] if colours.has_alpha else planes
        if is_inverted:
            own[...] = inverted(own)
        if is_ycbcr:
            own[...] = _from_ycbcr(own)
        if colours.is_premultiplied:
            opacity = planes[..., -1:] / white
            own[...] = saturated(own / np.where(opacity, opacity, 1), dtype, layer.value_range)
        return planes

    attrs = dict(layer.attrs)
    if is_inverted and layer.nodata is not None:
        attrs["_FillValue"] = inverted(np.array(layer.nodata, dtype)).item()
    space = "grey" if is_inverted else "rgb" if is_ycbcr else colours.space
    changed = replace(colours, space=space, is_premultiplied=False)
    return by_pixel(layer, partial(_keeping_mask, plain), dtype, attrs=attrs, colours=changed)


def _from_ycbcr(planes: Array) -> Array:
    from PIL import Image

    row = Image.frombytes("YCbCr", (planes.size // 3, 1), planes.tobytes())
    return np.reshape(np.asarray(row.convert("RGB")), planes.shape)


def in_real_units(layer: Layer) -> Layer:
    """Unpack a layer that has a scale or an offset. Its gaps become NaN."""
    if (scaling := layer.scaling) is None:
        return layer
    coding, (factors, offsets) = Coding.of(layer), scaling

    def unpacked(planes: Array) -> Array:
        return (
            np.where(coding.is_nodata(planes), np.nan, coding.numbers(planes)) * factors + offsets
        )

    dtype = layer.dtype if layer.dtype.kind == "f" else np.dtype(float)
    return by_pixel(
        layer, lambda planes: unpacked(planes).astype(dtype, copy=False), dtype, encoding={},
        attrs=_without(layer, _MARKING + _PACKING), colours=replace(layer.colours, peak=None),
    )  # fmt: skip


def with_one_mark(layer: Layer, *, prefers_nan: bool = False, keeps_mask: bool = False) -> Layer:
    """Give every gap the first nodata value, or else NaN. Where neither will do, a mask stays."""
    coding = Coding.of(layer)
    is_float = coding.dtype.kind == "f"
    mark: Any = layer.nodata
    if mark is None and not is_float:
        mark = attributes.missing_colour(layer) or coding.storage.unwritten
    if prefers_nan and is_float:
        mark = None

    def marked(planes: Array) -> Array:
        numbers = coding.numbers(planes)
        if mark is not None or is_float:
            gaps = coding.is_nodata(numbers if keeps_mask else planes)
            if mark is not None and is_float:
                gaps &= numbers == numbers  # a NaN is understood everywhere
            numbers = np.where(
                gaps, np.array(np.nan if mark is None else mark, coding.dtype), numbers
            )
            if not keeps_mask:
                return numbers
        is_masked = np.ma.isMaskedArray(planes)
        return np.ma.MaskedArray(numbers, np.ma.getmaskarray(planes)) if is_masked else numbers

    attrs = _without(layer, (*_MARKING, "_Unsigned")) | nodata_attributes(mark)
    return by_pixel(layer, marked, coding.dtype, attrs=attrs, encoding={})


def widened(layer: Layer) -> Layer:
    """Widen booleans and float16, for the formats that lack them."""
    dtype = {"?": "u1", "e": "f4"}.get(layer.dtype.char)
    return layer if dtype is None else by_pixel(layer, lambda planes: planes.astype(dtype), dtype)


def stretched_to_8_bits(layer: Layer) -> Layer:
    """Stretch a picture of 2 to 7 bits, which would look nearly black, to 8 bits."""
    colours = layer.colours
    if layer.dtype != np.uint8 or colours.peak in (None, 255) or colours.palette is not None:
        return layer
    factor = 255 / layer.value_range[1]
    nodata = None if layer.nodata is None else round(layer.nodata * factor)
    return by_pixel(
        layer, lambda planes: np.rint(planes * factor).astype(np.uint8), np.uint8,
        colours=replace(colours, peak=None), attrs={**layer.attrs, **nodata_attributes(nodata)},
    )  # fmt: skip


def as_rgba(layer: Layer) -> Array:
    """Return what an 8-bit picture shows, as RGBA. Invisible colours are black."""
    layer = with_colours(replace(layer, attrs={}))
    planes = np.ma.getdata(layer.planes(layer.values))
    planes = planes * np.uint8(255) if planes.dtype == bool else planes
    if planes.shape[-1] in (1, 3):
        planes = np.concatenate([planes, np.full_like(planes[..., :1], 255)], axis=-1)
    rgba = planes[..., [0, 0, 0, 1]] if planes.shape[-1] == 2 else planes
    return rgba * (rgba[..., 3:] > 0)
