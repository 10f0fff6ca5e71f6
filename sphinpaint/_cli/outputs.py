"""The writers of `fill`: one for the filled layers, and with --std one for their deviations."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Array
from .formats.catalogue import check_output
from .formats.fits import native_for_floats
from .formats.picture import Picture
from .formats.raster.metadata import description_for_floats
from .formats.writing import Writer, writing_netcdf, writing_raster, writing_whole
from .layers import Layer

_PLACES = ("georeferencing", "coordinates", "header")  # what a format must keep, or be said to drop


def has_deviations(layer: Layer) -> bool:
    return bool(layer.args.std) and layer.template.indices != "classes"


def writer_for(path: Path, layers: list[Layer], is_netcdf: bool, is_std: bool) -> Writer:
    """Choose how to write an output. One that `is_netcdf` follows the input's own structure."""
    if is_netcdf:
        grids: list[Any] = [layer.template.storage for layer in layers]
        return partial(writing_netcdf, grids, is_std)
    template = deviations_like(layers[0].template) if is_std else layers[0].template
    kind = check_output(path, template)
    if layers[0].is_by_windows:
        return partial(writing_raster, kind, template)
    return partial(writing_whole, kind)


def deviations_like(source: Picture, planes: Array | None = None) -> Picture:
    """Make a picture of floats at the source's place, and put deviations into it in real units."""
    dtype, shape = np.result_type(source.pixels.dtype, np.float32), source.pixels.shape
    picture = Picture(
        np.broadcast_to(dtype.type(0), shape) if planes is None else np.empty(shape, dtype),
        source.channel_axis, frame_axes=source.frame_axes, spacing=source.spacing,
        orientation=source.orientation, storage=source.storage, sidecars=source.sidecars,
        extras=[name for name in source.extras if name in _PLACES],
        losses=[name for name in source.losses if name in _PLACES],
    )  # fmt: skip
    if planes is not None:
        scales = source.scaling[0] if source.scaling else 1
        if source.family == "raster" and not source.storage:  # each band has its own
            scales = source.native.attributes["scales"]
        picture.planes[...] = planes * np.abs(scales)
    if source.family == "raster":
        native = description_for_floats(source.native, picture)
        return replace(picture, family="raster", native=native, nodata=np.nan)
    if source.family == "FITS":
        return replace(picture, family="FITS", native=native_for_floats(source, picture.pixels))
    return picture
