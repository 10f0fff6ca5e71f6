"""The mask, the region and the guide of `fill`, each given the dimensions of the input's layer."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Hashable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from .._conventions.coding import Coding
from .._conventions.variable import Variable
from .._inputs.lazy import is_lazy, with_axis_moved
from .._types import Array
from . import warping
from .files import conversions
from .files.exif import upright
from .files.format import Choice, Format, reporting
from .files.layer import BAND, Layer, Layout
from .files.table import only_layer, opened
from .masks import marks_of

# How each is resampled from a finer raster, and from any other. A mask covers all that it marks.
_RESAMPLING = {
    "mask": ("max", "nearest"),
    "region": ("nearest", "nearest"),
    "guide": ("average", "cubic"),
}


class Beside:
    def __init__(self, files: ExitStack, source: Format, args: Namespace) -> None:
        self._source, self._invert = source, args.invert_mask
        self._files: dict[str, tuple[Path, Layer]] = {}
        self._region: Variable | None = None
        if args.region and not args.region.is_file():
            with reporting(source.path):
                self._region = source.variable(args.region.as_posix())
        for role in _RESAMPLING:
            if (path := getattr(args, role)) and not (role == "region" and self._region):
                file = files.enter_context(opened(path, Choice(args.max_size)))
                self._files[role] = path, conversions.shown(only_layer(file))

    def layers_to_fill(self) -> list[Layer]:
        """List the input's layers, without one that is the region."""
        layers, region = self._source.layers, self._region
        return [layer for layer in layers if not region or layer.path != region.path] or layers

    def arrays_for(self, layer: Layer) -> dict[str, Variable]:
        found = {role: self._from_file(role, layer) for role in self._files}
        return found | ({"region": _region_of_variable(self._region)} if self._region else {})

    def _from_file(self, role: str, layer: Layer) -> Variable:
        path, other = self._files[role]
        name = f"the {role} {path}"
        if warping.needs_warping(other, layer):
            warp = warping.Warp(other, layer)
            if not warp.covers_something():
                raise _elsewhere(name)
            other = self._read(role, conversions.displayed(other), None)
            other = _aligned(name, warp(other, *_RESAMPLING[role]), layer, role)
        elif warping.has_other_coordinates(other, layer):
            raise _elsewhere(name)
        else:
            other = self._read(role, _aligned(name, other, layer, role), layer)
        if other.dims[-1] == BAND and other.band_count == 1:
            return Variable(other.values[..., 0], other.dims[:-1])
        # A guide's channels are its own, even if the layer has as many.
        own = "channel of the guide" if role == "guide" else BAND
        return Variable(other.values, tuple(own if dim == BAND else dim for dim in other.dims))

    def _read(self, role: str, other: Layer, image: Layer | None) -> Layer:
        """Find a mask's marks or a guide's values. `image` is the input, if they share a grid."""
        if role == "guide":
            return _guide_values(other, needs_floats=image is None)
        return marks_of(other, self._files[role][0], self._invert and role == "mask", image)


def _elsewhere(name: str) -> ValueError:
    return ValueError(
        f"{name} lies elsewhere on the map than the input; take the right tile, or one without "
        "georeferencing to go by rows and columns"
    )


def _region_of_variable(variable: Variable) -> Variable:
    """Flag where a variable of the input is nonzero. It loses its dimensions of length 1."""
    layer = Layer(variable.values, variable.dims, attrs=variable.attrs, encoding=variable.encoding)
    layer = conversions.in_real_units(layer)
    flags = conversions.by_pixel(layer, partial(_is_nonzero_data, Coding.of(layer)), bool)
    index = tuple(0 if size == 1 and layer.values.size > 1 else slice(None) for size in layer.shape)
    dims = tuple(dim for dim, item in zip(layer.dims, index, strict=True) if item != 0)
    return Variable(flags.values[index], dims)


def _is_nonzero_data(coding: Coding, planes: Array) -> Array:
    return (planes != 0) & ~coding.is_missing(planes)


def _guide_values(guide: Layer, needs_floats: bool) -> Layer:
    """Drop a guide's alpha channel, and put NaN in its gaps."""
    coding, count = Coding.of(guide), guide.band_count - guide.colours.has_alpha
    is_whole = not is_lazy(guide.values) and not guide.is_missing(guide.values).any()
    if is_whole and not needs_floats:
        return conversions.by_pixel(
            guide, lambda planes: np.ma.getdata(planes)[..., :count], guide.dtype, count
        )
    dtype = np.result_type(guide.dtype, np.float32)

    def with_nans(planes: Array) -> Array:
        floats = coding.numbers(planes).astype(dtype)
        floats[coding.is_missing(planes)] = np.nan
        return floats[..., :count]

    return conversions.by_pixel(guide, with_nans, dtype, count)


def _aligned(name: str, other: Layer, layer: Layer, role: str) -> Layer:
    """Give a layer some of another's dimensions, in that one's order, and then its own channels.

    A bare array goes by the other file's stored axes, and all else by how the two are displayed.
    """
    is_stored = other.layout.is_bare or layer.layout.is_bare
    map_dims = [dim for dim in layer.layout.map_dims if dim in layer.dims]
    if is_stored:
        dims = list(layer.dims)
    else:
        dims = [*layer.frame_dims, *map_dims, *([BAND] if BAND in layer.dims else [])]
        other = conversions.displayed(other)
    if layer.layout.orientation > 4 and other.map_shape == layer.map_shape[::-1] != layer.map_shape:
        other = _turned(other, layer.layout.orientation)  # it was painted on the stored rows
    fitted = _with_dims_of(other, layer, dims, role)
    if fitted is None:
        shapes = [each.planes(each.values).shape[:-1] for each in (other, layer)]
        raise ValueError(
            f"{name} has shape {shapes[0]}, but the image has shape {shapes[1]}; they must be the "
            "same size"
        )
    values, flipped = fitted.values, () if is_stored else layer.layout.flipped
    values = values[tuple(np.s_[:: -1 if dim in flipped else 1] for dim in fitted.dims)]
    order = [dim for dim in layer.dims if dim in fitted.dims and dim != BAND]
    order += [BAND] if BAND in fitted.dims else []
    return replace(
        fitted, values=values.transpose([fitted.dims.index(dim) for dim in order]),
        dims=tuple(order), layout=Layout(layer.layout.map_dims, is_bare=other.layout.is_bare),
    )  # fmt: skip


def _turned(other: Layer, orientation: int) -> Layer:
    values = upright(np.asarray(other.values), orientation, other.dims.index("y"))
    return replace(other, values=values)


def _with_dims_of(other: Layer, layer: Layer, dims: list[Hashable], role: str) -> Layer | None:
    """Find the layer's dimensions that fit another's shape: all, the last ones, or the map's."""
    spatial = [dim for dim in dims if dim != BAND]
    plane = [dim for dim in dims if dim in layer.layout.map_dims]
    lasts = [spatial[start:] for start in range(max(len(spatial) - 1, 1))]
    long = [dim for dim in spatial if dim in plane or layer.sizes[dim] > 1]
    readings: list[tuple[Array, list[Hashable], list[list[Hashable]]]] = []
    if not other.colours.go_together:  # what seem to be its channels may be any axis
        whole = [dims, spatial] if other.layout.is_bare or other.band_axis is None else []
        readings.append((other.values, [], whole))
    planes = other.planes(other.values)
    if other.layout.is_bare and role == "guide":
        readings.append((other.values, [BAND], [spatial]))
    readings.append((planes, [BAND], [spatial, long, *lasts, plane]))
    for values, channels, candidates in readings:
        for candidate in candidates:
            shape = tuple(layer.sizes[dim] for dim in candidate)
            if values.shape[: values.ndim - len(channels)] == shape:
                found = replace(other, values=values, dims=(*candidate, *channels))
                return _with_bands_as_frames(found, layer) if role != "guide" else found
    # A raster or an array may hold all the frames along one axis.
    frames = [dim for dim in long if dim not in plane]
    shape = tuple(layer.sizes[dim] for dim in (*frames, *plane))
    if frames and other.shape == (math.prod(shape[:-2]), *shape[-2:]):
        return replace(other, values=other.values.reshape(shape), dims=(*frames, *plane))
    return None


def _with_bands_as_frames(mask: Layer, layer: Layer) -> Layer:
    """Take the bands of a mask as the layer's frames, if there is one for each."""
    frames = [dim for dim in layer.frame_dims if dim not in mask.dims and layer.sizes[dim] > 1]
    sizes = [layer.sizes[dim] for dim in frames]
    if not frames or mask.colours.go_together or mask.band_count != math.prod(sizes):
        return mask
    values = with_axis_moved(mask.values, -1, 0)
    if len(frames) > 1:
        values = values.reshape((*sizes, *values.shape[1:]))
    return replace(mask, values=values, dims=(*frames, *mask.dims[:-1]))
