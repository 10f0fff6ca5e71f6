"""The table of formats: which one a file has, and which one an output gets."""

from __future__ import annotations

import errno
import math
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._conventions.variable import Variable
from ..._inputs.arrays import check_dtype
from ..._storage.container import MAX_SIZE
from .ascii_grid import AsciiGrid
from .fits import Fits
from .foreign import foreign_format
from .format import Choice, Format, check_size, reporting
from .geotiff import GeoTiff
from .jpeg import Jpeg
from .jpeg2000 import J2k, Jp2
from .layer import Layer, Place
from .netcdf.format import Netcdf
from .netpbm import Pbm, Pgm, Ppm
from .npy import Npy
from .png import Png
from .sidecars import place_beside, read_sidecars, turned_upright
from .small_formats import Bmp, Gif, Tga, Webp
from .tiff.format import Tiff

# If two recognise a file or have a suffix, the first is asked first.
FORMATS: list[type[Format]] = [
    Png, GeoTiff, Tiff, Jpeg, Webp, Bmp, Gif, Jp2, J2k, Pbm, Pgm, Ppm, AsciiGrid, Netcdf, Fits, Npy,
    Tga,
]  # fmt: skip
_START = 4096


def _start(path: Path) -> bytes:
    if path.is_dir():  # Windows would say that permission is denied
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    with path.open("rb") as file:
        start = file.read(_START)
    if not start:
        raise ValueError("it is empty")
    if start.startswith(b"\x1f\x8b"):
        with suppress(zlib.error):
            inside = zlib.decompressobj(wbits=31).decompress(start, _START)
            # FITS is unpacked. For NIfTI, the name helps more than "gzip".
            if re.match(rb"SIMPLE  =|.{344}n[i+]1\0|.{4}n[i+]2\0", inside, re.DOTALL):
                return inside
    return start


def format_of(path: Path) -> type[Format]:
    """Tell a file's format from its contents."""
    with reporting(path):
        start = _start(path)
        for kind in FORMATS:
            if kind.recognises(path, start):
                return kind
        raise foreign_format(path, start)


def format_for(path: Path, layer: Layer, source: Format | None) -> type[Format]:
    """Choose an output's format by its suffix. If the source's own has that, it is taken."""
    fitting = [kind for kind in FORMATS if path.suffix.lower() in kind.suffixes]
    if not fitting:
        listed = ", ".join(dict.fromkeys(suffix for kind in FORMATS for suffix in kind.suffixes))
        raise ValueError(f"cannot write {path}: its extension must be one of {listed}")
    if source is not None and type(source) in fitting:
        return type(source)
    return next(kind for kind in fitting if kind.suits(layer))


@contextmanager
def opened(path: Path, choice: Choice, kind: type[Format] | None = None) -> Iterator[Format]:
    """Open a file, and check its layers against the flags."""
    kind = kind or format_of(path)
    if choice.channel_axis != "auto" and "channel_axis" not in kind.choices:
        raise ValueError(f"--channel-axis is for .npy arrays; {path} names its own channels")
    if choice.variables and "variables" not in kind.choices:
        raise ValueError(f"--variable is for NetCDF and FITS files, and {path} is neither")
    with kind(path, choice) as file:
        sidecars = read_sidecars(path)
        file.layers = [
            _with_coordinates(replace(each, sidecars={**each.sidecars, **sidecars}))
            for each in file.layers
        ]
        for layer in file.layers:
            check_dtype(str(path), layer.dtype)
            if choice.max_size < MAX_SIZE:  # the usual limit guards memory, which chunks spare
                with reporting(path):
                    check_size(layer.shape, choice.max_size)
        yield file


def _with_coordinates(layer: Layer) -> Layer:
    """Give a raster the coordinates that its georeferencing implies."""
    place = layer.place if layer.place and layer.place.transform else None
    if not place and layer.sidecars:
        place = Place(
            *place_beside(turned_upright(layer.sidecars, layer.layout.orientation, layer.map_shape))
        )
    if layer.coords or not (place and place.transform) or not {"y", "x"} <= set(layer.dims):
        return layer
    a, b, left, d, e, top = place.transform
    is_geographic = not (b or d) and bool(re.match(r"(GEOG|EPSG:4326$)", _as_text(place.crs)))
    steps = (e, a) if is_geographic else (math.hypot(b, e), math.hypot(a, d))
    units = ("degrees_north", "degrees_east") if is_geographic else ("", "")
    coords = {
        dim: Variable(
            start + step * (np.arange(layer.sizes[dim]) + 0.5), (dim,), dim, {"units": unit}
        )
        for dim, start, step, unit in zip("yx", (top, left), steps, units, strict=True)
    }
    return replace(layer, coords=coords)


def _as_text(crs: Any) -> str:
    return crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs or "").strip()


def only_layer(file: Format, layers: list[Layer] | None = None) -> Layer:
    """Return a file's one layer, for a use that takes no more."""
    first, *others = layers or file.layers
    if others:
        names = ", ".join(layer.path for layer in (first, *others))
        raise ValueError(
            f"{file.path} holds several grids ({names}) where one is needed; choose the input's "
            "with --variable, or fill it into a file of its own format"
        )
    return first
