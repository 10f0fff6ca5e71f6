"""FITS, through astropy. A copy has new bytes only for the filled images and their checksums."""

from __future__ import annotations

import gzip
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Array, Window
from . import conversions
from .format import Format, Parts, Write, check_numbers, check_size
from .layer import Layer, array_dims, nodata_attributes, present

_BLOCK, _PIECE = 2880, 2**20
# The names of the images that say something about another one.
_AUXILIARY = re.compile(
    r"(\w+[_.-])?(MASK|BPM|DQ|QUAL(ITY)?|FLAGS?|UNCERT\w*|ERR(ORS?)?|STAT|SIGMA|NOISE|RMS|I?VAR\w*"
    r"|INVVAR|WHT|WEIGHTS?|WT|CON|CTX|SAMP|TIME|EXP(OSURE)?|AREA|PSF\w*|WCSDVARR|D2IMARR|BKG)\d*"
)
_OF_STORED_NUMBERS = ("BSCALE", "BZERO", "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM")


def _import_fits() -> Any:
    from astropy import log
    from astropy.io import fits

    log.handlers.clear()  # so that the command prints its warnings, as it does all the others
    return fits


class Fits(Format):
    name, signature, suffixes = "FITS", rb"SIMPLE  =", (".fits", ".fit", ".fts")
    choices, by_windows = frozenset({"variables"}), False

    def list_layers(self) -> list[Layer]:
        self._data = data = _contents(self.path, self.choice.max_size)
        self._units = units = _import_fits().open(
            io.BytesIO(data), do_not_scale_image_data=True, lazy_load_hdus=False
        )
        last = units[-1].fileinfo()
        # Some programs leave out the last block's padding.
        short = last["datLoc"] + last["datSpan"] - len(data)
        if short >= _BLOCK or (short < 0 and data[short:].startswith(b"XTEN")):
            raise EOFError("an image or table runs past the end of the file")
        images = [n for n, unit in enumerate(units) if unit.is_image and unit.header["NAXIS"]]
        if not images:
            raise ValueError("it is a FITS file without an image")
        return [self._layer(number) for number in self._chosen(images)]

    def _chosen(self, images: list[int]) -> list[int]:
        """Choose the images that --variable names or numbers, or else all that hold data."""
        names = {number: self._units[number].name.upper() for number in images}
        if not self.choice.variables:
            data = [number for number in images if not _AUXILIARY.fullmatch(names[number])]
            return images if self.choice.takes_all else data or images
        wanted = {word.upper() for word in self.choice.variables}
        if not wanted <= {*names.values(), *map(str, images)}:
            listed = ", ".join(f"{number} ({name})" for number, name in names.items())
            raise ValueError(f"--variable must give the number or name of an image: {listed}")
        return [number for number in images if wanted & {str(number), names[number]}]

    def _mask_of(self, number: int) -> int | None:
        """Find the extension in which astropy has saved an image's mask: bytes of 0 and 1."""
        image = self._units[number]
        for other, unit in enumerate(self._units):
            is_named = unit.is_image and unit.name.upper() == "MASK" and unit.ver == image.ver
            is_alike = is_named and unit.shape == image.shape and unit.header["BITPIX"] == 8
            if is_alike and not _AUXILIARY.fullmatch(image.name.upper()) and unit.data.max() <= 1:
                return other
        return None

    def _layer(self, number: int) -> Layer:
        unit = self._units[number]
        check_size(unit.shape, self.choice.max_size)
        header, pixels = unit.header, unit.data.astype(unit.data.dtype.newbyteorder("="))
        nodata = header.get("BLANK") if pixels.dtype.kind != "f" else None
        factor, offset = header.get("BSCALE", 1), header.get("BZERO", 0)
        attrs = {"scale_factor": factor, "add_offset": offset}
        if pixels.dtype.kind != "f" and (factor, offset) == (1, _sign_offset(pixels.dtype)):
            pixels, attrs = _with_other_sign(pixels), {}
            nodata = None if nodata is None else nodata + int(offset)
        if (mask := self._mask_of(number)) is not None:
            pixels = np.ma.MaskedArray(pixels, self._units[mask].data != 0)
        dims = array_dims(pixels.ndim)
        # An axis with a type of its own is a spectrum, a time or a polarisation.
        if str(header.get("CTYPE3", "")).strip() not in ("", "Z", "LINEAR"):
            dims = tuple("frame" if dim == "z" else dim for dim in dims)
        return Layer(pixels, dims, f"{number}/{unit.name}", attrs | nodata_attributes(nodata))

    def read(self, name: str, window: Window) -> Array:
        return next(layer for layer in self.layers if layer.path == name).values[window]

    def parts(self) -> Parts:
        packed = sum(isinstance(unit, _import_fits().CompImageHDU) for unit in self._units)
        return {"tile compression": packed} if packed else {}

    def extras(self) -> list[str]:
        others = sum(bool(unit.header["NAXIS"]) for unit in self._units) > 1
        return present({"header": True, "other extensions": others and not self.choice.variables})

    @classmethod
    def converted(cls, layer: Layer, source: Format | None) -> list[Layer]:
        _import_fits()
        if isinstance(source, cls):
            return [layer]
        check_numbers(layer, least_axes=1)
        layer = conversions.at_face_value(layer)
        if len(layer.dims) > 1:
            layer = conversions.displayed(layer)
        layer = conversions.widened(conversions.with_one_mark(layer, prefers_nan=True))
        if layer.band_axis is None:
            return [layer]
        # FITS has no channels, so they become its first axis.
        order = np.roll(range(len(layer.dims)), 1).tolist()
        dims = tuple(layer.dims[axis] for axis in order)
        return [replace(layer, values=layer.values.transpose(order), dims=dims)]

    @classmethod
    @contextmanager
    def draft(cls, path: Path, layers: list[Layer], source: Format | None) -> Iterator[Write]:
        fits = _import_fits()
        units = fits.HDUList()

        def write(layer: Layer, window: Window, values: Array) -> None:
            header = source._header_for_floats(layer) if isinstance(source, cls) else None
            kind = fits.ImageHDU if len(units) else fits.PrimaryHDU
            units.append(unit := kind(np.array(values, order="C"), header))
            if layer.nodata is not None and values.dtype.kind != "f":
                unit.header["BLANK"] = int(layer.nodata) - int(unit.header.get("BZERO", 0))

        yield write
        units.writeto(contents := io.BytesIO(), output_verify="silentfix+ignore")
        path.write_bytes(contents.getvalue())

    def _header_for_floats(self, layer: Layer) -> Any:
        """Return an image's header, with its coordinates but without what its numbers need."""
        text = re.sub(rb"[^ -~]", b"?", self._header_of(int(layer.path.partition("/")[0])))
        header = _import_fits().Header.fromstring(text)
        for key in _OF_STORED_NUMBERS:
            header.remove(key, ignore_missing=True, remove_all=True)
        return header

    @contextmanager
    def copy(self, path: Path, layers: list[Layer]) -> Iterator[Write]:
        changed: dict[int, Array] = {}

        def write(layer: Layer, window: Window, values: Array) -> None:
            number = int(layer.path.partition("/")[0])
            changed[number] = np.ma.getdata(values)
            if (mask := self._mask_of(number)) is not None:
                changed[mask] = np.ma.getmaskarray(values).astype(np.uint8)

        yield write
        with path.open("wb") as file:
            copied = 0
            for number in sorted(changed):
                place = self._units[number].fileinfo()
                file.write(memoryview(self._data)[copied : place["hdrLoc"]])
                file.writelines(self._unit_with(number, changed[number]))
                copied = place["datLoc"] + place["datSpan"]
            file.write(memoryview(self._data)[copied:])

    def _unit_with(self, number: int, pixels: Array) -> tuple[bytes, bytes]:
        """Return the header and the data of an image that has other pixels."""
        stored = self._units[number].data.dtype.newbyteorder(">")
        if pixels.dtype.kind != stored.kind:
            pixels = _with_other_sign(pixels)
        data = pixels.astype(stored).tobytes() + bytes(-pixels.nbytes % _BLOCK)
        return _with_new_sums(self._header_of(number), data), data

    def _header_of(self, number: int) -> bytes:
        """Return an image's header as it is, or as it would be without tile compression."""
        unit, fits = self._units[number], _import_fits()
        if not isinstance(unit, fits.CompImageHDU):
            return self._data[unit.fileinfo()["hdrLoc"] : unit.fileinfo()["datLoc"]]
        header = fits.ImageHDU(unit.data, unit.header, do_not_scale_image_data=True).header
        # The constructor drops these, since it takes data for scaled.
        for key in ("BSCALE", "BZERO", "BLANK"):
            if key in unit.header:
                header[key] = unit.header[key], unit.header.comments[key]
        return header.tostring().encode("ascii")


def _sign_offset(dtype: np.dtype[Any]) -> int:
    """Return the offset by which FITS gives integers the sign that it lacks for their size."""
    return -128 if dtype.itemsize == 1 else 1 << 8 * dtype.itemsize - 1


def _with_other_sign(integers: Array) -> Array:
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


def _with_new_sums(header: bytes, data: bytes) -> bytes:
    if not re.match(rb"(.{80})*?(CHECKSUM|DATASUM )=", header, re.DOTALL):
        return header
    fits = _import_fits()
    kind = fits.PrimaryHDU if header.startswith(b"SIMPLE") else fits.ImageHDU
    unit = kind.fromstring(header + data, do_not_scale_image_data=True)
    unit.add_checksum()
    return unit.header.tostring().encode("ascii")
