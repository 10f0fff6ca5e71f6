"""The formats that can be written: what each holds, and what it needs converted."""

from __future__ import annotations

import errno
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._atomic import check_not_protected
from . import conversions
from .fits import import_fits, write_fits
from .netcdf.grid import import_netcdf
from .photo import pillow
from .photo.jpeg2000 import write_jpeg2000
from .photo.png import write_png
from .picture import COLOUR_SPACES, Picture, Unreadable
from .plain import write_netpbm, write_npy
from .raster.reading import gdal
from .raster.writing import is_turned
from .sidecars import turned_upright
from .tiff.writing import write_tiff


class Format(NamedTuple):
    name: str
    family: str
    write: Callable[[Path, Picture], None] | None  # a raster is written by windows
    keeps: tuple[str, ...] = ()  # what needs no conversion
    # For the formats that hold one plain picture: the channel counts, by dtype.
    holds: dict[str, tuple[int, ...]] | None = None
    longest_side: int = 2**31
    driver: str | None = None  # GDAL's


_ANY, _PALETTE, _DEPTH = (1, 2, 3, 4), ("colour table",), ("bit depth",)
_BITS: dict[str, tuple[int, ...]] = {"bool": (1,)}
_BYTES: dict[str, tuple[int, ...]] = {"uint8": _ANY}
_DEEP = _BYTES | {"uint16": _ANY}
_TIFF = Format("TIFF", "TIFF", write_tiff)
_GEOTIFF = Format("TIFF", "raster", None, driver="GTiff")
_JPEG = Format("JPEG", "JPEG", pillow.write_jpeg, ("CMYK colours",), {"uint8": (1, 3)}, 65500)
_JP2 = Format(
    "JPEG 2000", "JPEG 2000", write_jpeg2000, _DEPTH, _DEEP | {"int16": _ANY, "int8": _ANY}
)
NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".grd")
_FITS = Format("FITS", "FITS", write_fits)
_FORMATS = {
    ".png": Format("PNG", "PNG", write_png, _PALETTE, _BITS | _DEEP),
    **dict.fromkeys([".tif", ".tiff"], _TIFF),
    **dict.fromkeys([".jpg", ".jpeg"], _JPEG),
    ".webp": Format("WebP", "WEBP", pillow.write_webp, (), _BYTES, 16383),
    ".bmp": Format("BMP", "BMP", pillow.write_bmp, _PALETTE, _BITS | {"uint8": (1, 3, 4)}),
    ".gif": Format("GIF", "GIF", pillow.write_gif, _PALETTE, _BYTES, 65535),
    ".tga": Format("TGA", "TGA", partial(pillow.write_photo, "TGA"), (), _BITS | _BYTES, 65535),
    ".jp2": _JP2,
    ".j2k": _JP2._replace(family=""),
    ".pbm": Format("PBM", "", write_netpbm, (), _BITS),
    ".pgm": Format("PGM", "", write_netpbm, _DEPTH, {"uint8": (1,), "uint16": (1,)}),
    ".ppm": Format("PPM", "", write_netpbm, _DEPTH, {"uint8": (3,), "uint16": (3,)}),
    ".asc": Format("an ASCII grid", "raster", None, driver="AAIGrid"),
    **dict.fromkeys(NETCDF_SUFFIXES, Format("NetCDF", "raster", None, driver="netCDF")),
    **dict.fromkeys([".fits", ".fit", ".fts"], _FITS),
    ".npy": Format(".npy", ".npy", write_npy),
}


def check_writable(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder; name the file to write", str(path))
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", str(path))
    check_not_protected(path)
    if not os.access(folder, os.W_OK):
        raise PermissionError(errno.EACCES, "its folder is not writable", str(path))


def format_for(path: Path, picture: Picture) -> Format:
    check_writable(path)
    kind = _FORMATS.get(path.suffix.lower())
    if kind is None:
        raise ValueError(f"cannot write {path}: its extension must be one of {', '.join(_FORMATS)}")
    return _GEOTIFF if kind is _TIFF and picture.family == "raster" else kind


def converted(kind: Format, picture: Picture) -> Picture:
    """Convert a picture to the form that this format needs."""
    picture = conversions.with_one_nodata(picture)
    if picture.family != kind.family:
        picture = conversions.at_face_value(picture)
    if picture.orientation != 1 and not picture.family == kind.family == "TIFF":
        turned = turned_upright(picture.sidecars, picture.orientation, picture.spatial[-2:])
        picture = replace(picture, sidecars=turned)
    if kind.family == ".npy" and picture.storage:
        return replace(picture, pixels=picture.storage.as_array(picture.pixels), frame_axes=())
    if kind.family == "GIF" and picture.former_palette is not None:
        picture = conversions.snapped(picture, picture.former_palette)
    if kind.driver or kind is _FITS:
        picture = conversions.widened(picture)
    if picture.palette is not None and not _holds_palette(kind, picture):
        picture = conversions.with_colours(picture)
    is_shallow = kind.holds is not None and "bit depth" not in kind.keeps
    return conversions.stretched_to_8_bits(picture) if is_shallow else picture


def _holds_palette(kind: Format, picture: Picture) -> bool:
    """Tell whether a format keeps the palette, or else holds the indices as plain numbers."""
    assert picture.palette is not None
    if picture.palette.shape[1] == 4 and kind.family in ("BMP", "TIFF"):
        return False
    if picture.has_alpha and picture.family != kind.family:
        return False
    return kind.holds is None or ("colour table" in kind.keeps and picture.pixels.dtype == np.uint8)


def _obstacle(kind: Format, picture: Picture) -> str | None:
    """Name the part of a picture that this format cannot hold, if there is one."""
    dtype, channels = picture.pixels.dtype.name, picture.planes.shape[-1]
    axes = len(picture.spatial)
    most_axes = 2 if kind.holds or (kind.driver and picture.family != "raster") else 64
    least_axes = 1 if kind is _FITS else 2
    if kind.family != ".npy" and not (picture.pixels.size and least_axes <= axes <= most_axes):
        return f"an array of shape {picture.pixels.shape}"
    if picture.pixels.itemsize > 8 and kind.family != ".npy":
        return f"{dtype} values"
    if kind.driver == "AAIGrid" and (axes, channels) != (2, 1):
        return "several bands"
    if kind.driver in ("AAIGrid", "netCDF") and is_turned(picture):
        return "a rotated or mirrored grid"
    if kind.holds is None:
        return None
    if max(picture.spatial) > kind.longest_side:
        return f"a side longer than {kind.longest_side} pixels"
    if dtype not in kind.holds:
        return f"{dtype} values"
    if space := COLOUR_SPACES.get(picture.colours):
        return None if space in kind.keeps and channels == 4 else space
    if channels in kind.holds[dtype]:
        return None
    return "1 channel" if channels == 1 else f"{channels} channels"


def check_output(path: Path, picture: Picture) -> Format:
    """Refuse, before any long work, an output that would fail or be misread."""
    kind = format_for(path, picture)
    if obstacle := _obstacle(kind, converted(kind, picture)):
        remedy = ".npy" if _obstacle(_TIFF, picture) else ".tif or .npy"
        raise ValueError(f"cannot write {path}: {kind.name} cannot hold {obstacle}; use {remedy}")
    try:
        if kind.driver:
            with gdal(kind.driver):
                pass
        if kind.driver == "netCDF":
            import_netcdf()
        if kind is _FITS:
            import_fits()
    except Unreadable as error:
        raise ValueError(f"cannot write {path}: {error}") from None
    return kind
