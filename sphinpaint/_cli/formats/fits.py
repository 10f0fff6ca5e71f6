"""FITS, through astropy. The first image is filled, and all else is passed on."""

from __future__ import annotations

import gzip
import io
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from .picture import Picture, Unreadable, check_size, needs_extra

_BLOCK = 2880


class _Native(NamedTuple):
    units: Any  # astropy's list of headers and data
    number: int


def import_fits() -> Any:
    try:
        from astropy.io import fits
    except ImportError:
        raise needs_extra("FITS", "fits") from None
    return fits


def _with_other_sign(integers: Array) -> Array:
    """FITS holds bytes without a sign, and wider integers with one. The others are offset."""
    size, kind = integers.itemsize, integers.dtype.kind
    flipped = integers.astype(f"u{size}") ^ np.array(1 << 8 * size - 1, f"u{size}")
    return flipped.view(f"{'u' if kind == 'i' else 'i'}{size}")


def read_fits(path: Path, max_size: int) -> Picture:
    fits = import_fits()
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    with (gzip.open if is_packed else open)(path, "rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="astropy")
        # A value takes at most 8 bytes; the rest is left for the headers and other units.
        data = file.read(9 * max_size + 2**20)
        if file.read(1):
            check_size((len(data),), max_size)
        units = fits.open(io.BytesIO(data), do_not_scale_image_data=True, lazy_load_hdus=False)
        last = units.fileinfo(len(units) - 1)
        # Some programs leave out the last block's padding.
        short = last["datLoc"] + last["datSpan"] - len(data)
        if short >= _BLOCK or (short < 0 and data[short:].startswith(b"XTEN")):
            raise EOFError("a unit runs past the end of the file")
        images = [n for n, unit in enumerate(units) if unit.is_image and unit.header["NAXIS"]]
        if not images:
            raise Unreadable("it is a FITS file without an image")
        check_size(units[images[0]].shape, max_size)
        picture = _picture(units[images[0]])
    if len(images) > 1:
        warnings.warn(f"{path} holds {len(images)} images; only the first is used", stacklevel=1)
    picture.losses = ["tile compression"] * isinstance(units[images[0]], fits.CompImageHDU)
    picture.family, picture.native, picture.extras = "FITS", _Native(units, images[0]), ["header"]
    return picture


def _picture(unit: Any) -> Picture:
    header, pixels = unit.header, np.array(unit.data)
    picture = Picture(pixels, nodata=header.get("BLANK") if pixels.dtype.kind != "f" else None)
    scaling = header.get("BSCALE", 1), header.get("BZERO", 0)
    if scaling == (1, -128 if pixels.itemsize == 1 else 1 << 8 * pixels.itemsize - 1):
        picture.pixels = _with_other_sign(pixels)
        picture.nodata = None if picture.nodata is None else header["BLANK"] + int(scaling[1])
    elif scaling != (1, 0):
        picture.scaling = scaling
    # An axis with a type of its own is a spectrum, a time or a polarisation.
    picture.frame_axes = tuple(
        axis
        for axis in range(pixels.ndim - 2)
        if axis < pixels.ndim - 3 or header.get("CTYPE3", "").strip() not in ("", "Z", "LINEAR")
    )
    return picture


def write_fits(path: Path, picture: Picture) -> None:
    fits, pixels = import_fits(), picture.pixels
    if (native := picture.native_of("FITS")) is None:
        pixels = (
            np.moveaxis(picture.planes, -1, 0) if picture.planes.shape[-1] > 1 else picture.rows
        )
        fits.writeto(
            path, pixels.astype({"?": "u1", "e": "f4"}.get(pixels.dtype.char, pixels.dtype))
        )
        return
    units, old = list(native.units), native.units[native.number]
    if pixels.dtype.kind != old.data.dtype.kind:
        pixels = _with_other_sign(pixels)
    kind = fits.ImageHDU if native.number else fits.PrimaryHDU
    units[native.number] = new = kind(pixels, old.header, do_not_scale_image_data=True)
    # The constructor drops these, since it takes data for scaled.
    for key in ("BSCALE", "BZERO", "BLANK", "EXTEND"):
        if key in old.header:
            new.header[key] = old.header[key], old.header.comments[key]
    if "CHECKSUM" in old.header or "DATASUM" in old.header:
        new.add_checksum()
    fits.HDUList(units).writeto(path, output_verify="ignore")
