"""Reading image files, whose format is told from their first bytes."""

from __future__ import annotations

import errno
import os
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path

from ..._conventions.dimensions import NoField
from ..._inputs.arrays import check_dtype
from ..._inputs.axes import checked_channel_axis
from .fits import read_fits
from .foreign import foreign_format
from .netcdf.grid import open_variable
from .photo.jpeg2000 import read_jpeg2000
from .photo.pillow import read_photo
from .photo.png import read_png
from .picture import Picture, Unreadable, check_size, needs_extra
from .plain import read_netpbm, read_npy
from .raster.ascii_grid import open_ascii_grid
from .raster.reading import has_rasterio, open_geotiff
from .sidecars import has_mask_file, read_sidecars
from .tiff.reading import raster_traits, read_tiff
from .windowed import Windowed

Reader = Callable[[Path, int], Picture]
_TIFF = rb"II[*+]\0|MM\0[*+]"
_RASTERS = {
    rb"(?i)(\xef\xbb\xbf)?\s*(ncols|nrows|[xy]llc\w+|cellsize)\s": "AAIGrid",
    rb"CDF[\1\2\5]|\x89HDF": "netCDF",
}
_READERS: dict[bytes, Reader] = {
    rb"\x93NUMPY": read_npy,
    _TIFF: read_tiff,
    rb"\x89PNG": read_png,
    rb"\xff\xd8\xff": partial(read_photo, "JPEG"),
    rb"RIFF....WEBP": partial(read_photo, "WEBP"),
    rb"GIF8[79]a": partial(read_photo, "GIF"),
    rb"BM.{12}[\x0c-\x7c]\0\0\0": partial(read_photo, "BMP"),
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": read_jpeg2000,
    rb"P[1-6]\s": read_netpbm,
    rb"SIMPLE  =": read_fits,
}
_START = 4096
# How the decoders speak of a file that is not sound.
_DAMAGE = re.compile(
    r"truncat|corrupt|broken|checksum|crc|premature|not enough|too (few|small|short)|buffer|"
    r"reshape|end of|incorrect|read error|failed to read",
    re.IGNORECASE,
)


class NotRead(ValueError):
    """Names the file and the cause."""


@contextmanager
def reporting(path: Path) -> Iterator[None]:
    """Turn a reader's failure into one that names the file."""
    try:
        yield
    except (MemoryError, FileNotFoundError, IsADirectoryError, PermissionError, NotRead):
        raise
    except (Unreadable, NoField) as error:
        raise NotRead(f"cannot read {path}: {error}") from None
    except Exception as error:  # the decoders raise all sorts on a damaged file
        cause = error.__cause__ or error
        if isinstance(error, EOFError | struct.error | zlib.error) or _DAMAGE.search(str(cause)):
            raise NotRead(f"cannot read {path}: it is truncated or damaged ({cause})") from None
        raise NotRead(
            f"cannot read {path}: its decoder gave up ({cause}); if another program opens it, "
            "save it again from there"
        ) from None


def _start(path: Path) -> bytes:
    if path.is_dir():  # Windows would say that permission is denied
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    with path.open("rb") as file:
        start = file.read(_START)
    if not start:
        raise Unreadable("it is empty")
    if start.startswith(b"\x1f\x8b"):
        with suppress(zlib.error):
            inside = zlib.decompressobj(wbits=31).decompress(start, _START)
            # astropy unpacks FITS. For NIfTI, the name helps more than "gzip".
            if re.match(rb"SIMPLE  =|.{344}n[i+]1\0|.{4}n[i+]2\0", inside, re.DOTALL):
                return inside
    return start


def raster_driver(path: Path) -> str | None:
    """Return GDAL's name for a file's format, if it can be read by windows."""
    start = _start(path)
    if not re.match(_TIFF, start):
        return next((name for pattern, name in _RASTERS.items() if re.match(pattern, start)), None)
    if (traits := raster_traits(path)) is None:
        return None
    is_raster, need = traits
    if has_mask_file(path):
        need = "a mask in a file beside it"
    elif read_sidecars(path):
        need = "georeferencing or metadata in a file beside it"
    if need and not has_rasterio():
        raise needs_extra(need, "geo")
    return "GTiff" if (is_raster or need) and has_rasterio() else None


def open_grid(
    driver: str, path: Path, variables: list[str] | None = None
) -> AbstractContextManager[Windowed]:
    if driver == "netCDF":
        return open_variable(path, variables)
    return open_ascii_grid(path) if driver == "AAIGrid" else open_geotiff(path)


def _read_grid(driver: str, variables: list[str] | None, path: Path, max_size: int) -> Picture:
    with open_grid(driver, path, variables) as grid:
        check_size(grid.template.pixels.shape, max_size)
        return grid.read(grid.template.whole)


def _reader(path: Path, variables: list[str] | None) -> Reader:
    if driver := raster_driver(path):
        return partial(_read_grid, driver, variables)
    start = _start(path)
    for pattern, reader in _READERS.items():
        if re.match(pattern, start, re.DOTALL):
            return partial(read_fits, chosen=variables) if reader is read_fits else reader
    if path.suffix.lower() == ".tga":  # it has no signature
        return partial(read_photo, "TGA")
    raise foreign_format(path, start)


def check_choices(path: Path, channel_axis: int | str, variables: list[str] | None) -> None:
    """Refuse the flags that are for another format."""
    with reporting(path):
        is_array = _reader(path, None) is read_npy
        has_names = raster_driver(path) == "netCDF" or _start(path).startswith(b"SIMPLE")
    if channel_axis != "auto" and not is_array:
        raise ValueError(f"--channel-axis is for .npy arrays; {path} names its own channels")
    if variables and not has_names:
        raise ValueError(f"--variable is for NetCDF and FITS files, and {path} is neither")


def read_picture(
    path: Path, max_size: int, channel_axis: int | str = "auto", variables: list[str] | None = None
) -> Picture:
    with reporting(path):
        reader = _reader(path, variables)
    if channel_axis != "auto":
        reader = partial(read_npy, channel_axis=channel_axis)
    with reporting(path):
        picture = reader(path, max_size)
        picture.source, picture.sidecars = path, picture.sidecars | read_sidecars(path)
    check_dtype(str(path), picture.pixels.dtype)
    checked_channel_axis(picture.channel_axis, picture.pixels.shape)
    picture.pixels = picture.pixels.astype(picture.pixels.dtype.newbyteorder("="), copy=False)
    return picture
