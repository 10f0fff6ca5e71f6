"""FITS, through astropy. One image is filled, and all else is copied."""

from __future__ import annotations

import gzip
import io
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from .picture import Picture, Unreadable, check_size, needs_extra, warn

_BLOCK, _PIECE = 2880, 2**20


class _Native(NamedTuple):
    """The file's bytes round the image, which are written again as they are."""

    before: bytes
    header: bytes
    after: bytes
    stored: np.dtype[Any]
    number: int = 0  # of the image among the units


def import_fits() -> Any:
    try:
        from astropy.io import fits
    except ImportError:
        raise needs_extra("FITS", "fits") from None
    return fits


def _with_other_sign(integers: Array) -> Array:
    """Swap signed and unsigned integers, since FITS has only one of them for each size."""
    size, kind = integers.itemsize, integers.dtype.kind
    flipped = integers.astype(f"u{size}") ^ np.array(1 << 8 * size - 1, f"u{size}")
    return flipped.view(f"{'u' if kind == 'i' else 'i'}{size}")


def _contents(path: Path, max_size: int) -> bytes:
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    contents = io.BytesIO()
    with (gzip.open if is_packed else open)(path, "rb") as file:
        # A value takes at most 8 bytes; the rest is left for the headers and other units.
        while contents.write(file.read(_PIECE)):
            if contents.tell() > 9 * max_size + _PIECE:
                check_size((contents.tell(),), max_size)
    return contents.getvalue()


def read_fits(path: Path, max_size: int, chosen: list[str] | None = None) -> Picture:
    fits, data = import_fits(), _contents(path, max_size)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="astropy")
        units = fits.open(io.BytesIO(data), do_not_scale_image_data=True, lazy_load_hdus=False)
        last = units[-1].fileinfo()
        # Some programs leave out the last block's padding.
        short = last["datLoc"] + last["datSpan"] - len(data)
        if short >= _BLOCK or (short < 0 and data[short:].startswith(b"XTEN")):
            raise EOFError("an image or table runs past the end of the file")
        images = [unit for unit in units if unit.is_image and unit.header["NAXIS"]]
        if not images:
            raise Unreadable("it is a FITS file without an image")
        image = _chosen(units, images, chosen) if chosen else images[0]
        place, number = image.fileinfo(), units.index(image)
        check_size(image.shape, max_size)
        picture, header = _picture(image), data[place["hdrLoc"] : place["datLoc"]]
        if isinstance(image, fits.CompImageHDU):
            picture.losses, header = ["tile compression"], _unpacked_header(image)
    if len(images) > 1 and not chosen:
        warn(f"{path} holds {len(images)} images; only the first is used, or that of --variable")
    before, after = data[: place["hdrLoc"]], data[place["datLoc"] + place["datSpan"] :]
    picture.native = _Native(before, header, after, image.data.dtype.newbyteorder(">"), number)
    picture.family, picture.extras = "FITS", ["header"]
    return picture


def _chosen(units: Any, images: list[Any], chosen: list[str]) -> Any:
    """Find the one image that --variable gives the name or the number of."""
    labels = [(str(units.index(unit)), unit.name.upper()) for unit in images]
    found = [unit for unit, own in zip(images, labels, strict=True) if chosen[0].upper() in own]
    if len(found) != 1 or len(chosen) > 1:
        listed = ", ".join(f"{number} ({name})" for number, name in labels)
        raise Unreadable(f"--variable must give the number or name of one image: {listed}")
    return found[0]


def _unpacked_header(packed: Any) -> bytes:
    header = import_fits().ImageHDU(packed.data, packed.header, do_not_scale_image_data=True).header
    # The constructor drops these, since it takes data for scaled.
    for key in ("BSCALE", "BZERO", "BLANK"):
        if key in packed.header:
            header[key] = packed.header[key], packed.header.comments[key]
    return header.tostring().encode("ascii")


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


def fits_pixels(picture: Picture) -> Array:
    """Return the pixels with their channels as a first axis, since FITS has no channels."""
    planes = picture.planes
    return np.moveaxis(planes, -1, 0) if planes.shape[-1] > 1 else planes[..., 0]


def write_fits(path: Path, picture: Picture) -> None:
    pixels = picture.pixels
    if (native := picture.native_of("FITS")) is None:
        import_fits().writeto(path, np.array(fits_pixels(picture), order="C"))
        return
    if pixels.dtype.kind != native.stored.kind:
        pixels = _with_other_sign(pixels)
    data = pixels.astype(native.stored).tobytes() + bytes(-pixels.nbytes % _BLOCK)
    with path.open("wb") as file:
        file.writelines([native.before, _with_new_sums(native.header, data), data, native.after])


def native_for_floats(source: Picture, floats: Array) -> _Native:
    """Make the header for a file of these floats alone, with the source's coordinates."""
    fits = import_fits()
    header = fits.Header.fromstring(re.sub(rb"[^ -~]", b"?", source.native.header))
    for key in ("BSCALE", "BZERO", "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM"):
        header.remove(key, ignore_missing=True, remove_all=True)
    text = fits.PrimaryHDU(floats, header).header.tostring()
    return _Native(b"", text.encode("ascii"), b"", floats.dtype.newbyteorder(">"))


def _with_new_sums(header: bytes, data: bytes) -> bytes:
    if not re.match(rb"(.{80})*?(CHECKSUM|DATASUM )=", header, re.DOTALL):
        return header
    fits = import_fits()
    kind = fits.PrimaryHDU if header.startswith(b"SIMPLE") else fits.ImageHDU
    unit = kind.fromstring(header + data, do_not_scale_image_data=True)
    unit.add_checksum()
    return unit.header.tostring().encode("ascii")
