"""Writing image files, in the format that their extension names."""

from __future__ import annotations

import errno
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple

import imagecodecs
import netpbmfile
import numpy as np
from PIL import Image

from ..._atomic import replacing
from ..._types import Array
from .picture import Picture
from .tiff import write_tiff

_JPEG_QUALITY = 95
_LONGEST_JPEG_SIDE = 65500


def _squeezed(picture: Picture) -> Array:
    planes = picture.planes
    return np.ascontiguousarray(planes[..., 0] if planes.shape[-1] == 1 else planes)


def _save_with_pillow(file: BinaryIO, picture: Picture, kind: str, **options: Any) -> None:
    pixels = _squeezed(picture)
    if picture.colours == "cmyk":
        image = Image.frombytes("CMYK", picture.spatial[::-1], pixels.tobytes())  # type: ignore[arg-type]
    else:
        image = Image.fromarray(pixels)
    options.update(picture.metadata.get("pillow", {}))
    image.save(file, kind, icc_profile=picture.icc_profile, **options)


def _write_png(file: BinaryIO, picture: Picture) -> None:
    if picture.pixels.dtype == np.uint16 and picture.planes.shape[-1] > 1:
        file.write(imagecodecs.png_encode(_squeezed(picture)))
    else:
        key = picture.nodata if "pillow" in picture.metadata else None
        _save_with_pillow(file, picture, "PNG", **({} if key is None else {"transparency": key}))


def _write_jpeg(file: BinaryIO, picture: Picture) -> None:
    _save_with_pillow(file, picture, "JPEG", quality=_JPEG_QUALITY, subsampling=0)


def _write_netpbm(file: BinaryIO, picture: Picture) -> None:
    pixels = _squeezed(picture)
    if pixels.dtype == bool:
        netpbmfile.imwrite(file, ~pixels, magicnumber="P4")
    else:
        kind: Literal["P5", "P6"] = "P5" if pixels.ndim == 2 else "P6"
        netpbmfile.imwrite(file, pixels, magicnumber=kind, maxval=int(picture.value_range[1]))


def _write_npy(file: BinaryIO, picture: Picture) -> None:
    np.save(file, picture.pixels, allow_pickle=False)


class Format(NamedTuple):
    name: str
    write: Callable[[BinaryIO, Picture], None]
    # For the formats that hold one plain picture: the channel counts, by dtype.
    holds: dict[str, tuple[int, ...]] | None = None


_PNG = Format("PNG", _write_png, {"bool": (1,), "uint8": (1, 2, 3, 4), "uint16": (1, 2, 3, 4)})
_JPEG = Format("JPEG", _write_jpeg, {"uint8": (1, 3)})
_TIFF = Format("TIFF", write_tiff)
_FORMATS = {
    ".png": _PNG,
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".pbm": Format("PBM", _write_netpbm, {"bool": (1,)}),
    ".pgm": Format("PGM", _write_netpbm, {"uint8": (1,), "uint16": (1,)}),
    ".ppm": Format("PPM", _write_netpbm, {"uint8": (3,), "uint16": (3,)}),
    ".npy": Format(".npy", _write_npy),
}


def check_writable(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder; name the file to write", str(path))
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", str(path))
    if not os.access(folder, os.W_OK):
        raise PermissionError(errno.EACCES, "its folder is not writable", str(path))


def _obstacle(kind: Format, picture: Picture) -> str | None:
    """What of the picture this format cannot hold."""
    dtype, channels = picture.pixels.dtype.name, picture.planes.shape[-1]
    if kind is _TIFF and (len(picture.spatial) < 2 or not picture.pixels.size):
        return f"an array of shape {picture.pixels.shape}"
    if kind.holds is None:
        return None
    if len(picture.spatial) != 2 or not picture.pixels.size:
        return f"an array of shape {picture.pixels.shape}"
    if kind is _JPEG and max(picture.spatial) > _LONGEST_JPEG_SIDE:
        return f"a side longer than {_LONGEST_JPEG_SIDE} pixels"
    if dtype not in kind.holds:
        return f"{dtype} values"
    if picture.colours == "cmyk":
        return None if kind is _JPEG and channels == 4 else "CMYK colours"
    return None if channels in kind.holds[dtype] else f"{channels} channel{'s' * (channels > 1)}"


def check_output(path: Path, picture: Picture) -> Format:
    """Refuse, before any long work, an output that would fail or lose data."""
    check_writable(path)
    kind = _FORMATS.get(path.suffix.lower())
    if kind is None:
        raise ValueError(f"cannot write {path}: its extension must be one of {', '.join(_FORMATS)}")
    if obstacle := _obstacle(kind, picture):
        remedy = ".npy" if _obstacle(_TIFF, picture) else ".tif or .npy"
        raise ValueError(f"cannot write {path}: {kind.name} cannot hold {obstacle}; use {remedy}")
    return kind


def write_picture(path: Path, picture: Picture) -> None:
    kind = check_output(path, picture)
    with replacing(path) as file:
        kind.write(file, picture)
    if picture.georeferenced and kind is not _TIFF:
        warnings.warn(f"{path} has no georeferencing; use .tif to keep it", stacklevel=1)
