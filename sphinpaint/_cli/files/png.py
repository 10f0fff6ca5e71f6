"""PNG, through Pillow and imagecodecs. One that is made from another gets all its other chunks."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import imagecodecs
import numpy as np
from PIL import Image, PngImagePlugin

from ..._conventions.attributes import missing_colour
from . import conversions
from .format import Format, Parts, ignore_logged
from .layer import Layer, nodata_attributes
from .pillow import ANY_CHANNELS, PillowFormat, encoded, save_options, to_pillow

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_GREY, _INDEXED = 0, 3  # colour types
_CHANNELS = {0: 1, 2: 3, 4: 2, 6: 4}  # by the colour type
_PIXELS = (b"IHDR", b"IDAT", b"IEND", b"iDOT")  # Apple's iDOT holds offsets of the rows
_BY_COLOUR_TYPE = (b"PLTE", b"tRNS", b"bKGD", b"hIST", b"sBIT")
# Other formats hold these too, and they count among a layer's notes or colours.
_NOTES = (b"PLTE", b"tRNS", b"iCCP", b"pHYs", b"eXIf")
_XMP = b"XML:com.adobe.xmp"
Chunk = tuple[bytes, bytes]

# This is libpng's advice to imagecodecs, which reads such a file correctly all the same.
ignore_logged("imagecodecs", "Interlace handling should be turned on")


class Png(PillowFormat):
    name = plugin = "PNG"
    signature, suffixes = rb"\x89PNG", (".png",)
    channel_counts: ClassVar = {"bool": (1,), "uint8": ANY_CHANNELS, "uint16": ANY_CHANNELS}
    keeps = ("colour table",)

    def check_complete(self) -> None:
        self._chunks = list(_chunks_of(self.data))
        self._depth, self._colour_type = self._chunks[0][1][8:10]
        self._trailer = self.data[len(_SIGNATURE) + sum(12 + len(b) for _, b in self._chunks) :]

    def stored_pixels(self) -> Layer:
        # Pillow would pad a file with too few rows, and keeps only 8 bits in colour.
        decoded = np.atleast_3d(imagecodecs.png_decode(self.data))
        if self._colour_type == _INDEXED or self._depth == 1:
            return super().stored_pixels()
        key: Any = dict(self._chunks).get(b"tRNS") if self._colour_type in (0, 2) else None
        if key is not None:
            numbers = np.frombuffer(key, ">u2") * (255 // (2**self._depth - 1) or 1)
            key = int(numbers[0]) if self._colour_type == _GREY else tuple(numbers.tolist())
        # The decoder turns a transparent colour into an alpha channel, which the file lacks.
        pixels = decoded[..., : _CHANNELS[self._colour_type]]
        return Layer.of_rows(pixels, attrs=nodata_attributes(key))

    def exif(self) -> Image.Exif:
        # Pillow would decode the picture again, only to reach any chunks behind it.
        ends_with_pixels = self._chunks[-2][0] == b"IDAT"
        return Image.Image.getexif(self.image) if ends_with_pixels else super().exif()

    def parts(self) -> Parts:
        found: dict[str, Any] = {}
        for kind, body in self._chunks:
            if kind in (b"tEXt", b"zTXt", b"iTXt"):
                if not body.startswith((_XMP, b"Raw profile type exif")):
                    keyword = body.partition(b"\0")[0].decode("latin-1")
                    found.setdefault(f"{keyword} text", []).append(body)
            elif kind not in _PIXELS + _NOTES:
                found.setdefault(f"{kind.decode('latin-1')} chunk", []).append(body)
        if self._trailer:
            found["data after the picture"] = self._trailer
        return found

    @classmethod
    def converted(cls, layer: Layer, source: Format | None) -> list[Layer]:
        (layer,) = super().converted(layer, source)
        palette, nodata = layer.colours.palette, layer.nodata
        if palette is not None and nodata is not None and nodata < len(palette):
            palette = conversions.with_transparent_entry(palette, int(nodata))
            layer = replace(layer, colours=replace(layer.colours, palette=palette), attrs={})
        return [layer]

    @classmethod
    def encode(cls, path: Path, layer: Layer, source: Format | None) -> None:
        trailer = b""
        if isinstance(source, cls):
            chunks, trailer = source._with_pixels(cls.as_in(source, layer)), source._trailer
        else:
            header, *others = _pixel_chunks(layer)
            chunks = [header, *_note_chunks(layer), *others]
        with path.open("wb") as file:
            file.write(_SIGNATURE)
            for kind, body in chunks:
                PngImagePlugin.putchunk(file, kind, body)
            file.write(trailer)

    def _with_pixels(self, layer: Layer) -> list[Chunk]:
        """Return this file's chunks, with those of other pixels in the place of its own."""
        header, *new = _pixel_chunks(layer, self._depth if self._colour_type == _INDEXED else 8)
        is_same_type = header[1][8:10] == self._chunks[0][1][8:10]
        outdated = _PIXELS if is_same_type else _PIXELS + _BY_COLOUR_TYPE
        pixels = [chunk for chunk in new[:-1] if chunk[0] in outdated]
        first = [kind for kind, _ in self._chunks].index(b"IDAT")
        before, after = (
            [chunk for chunk in part if chunk[0] not in outdated]
            for part in (self._chunks[:first], self._chunks[first:])
        )
        return [header, *before, *pixels, *after, new[-1]]


def _chunks_of(data: bytes) -> Iterator[Chunk]:
    place, kind = len(_SIGNATURE), b""
    while kind != b"IEND":
        end = place + 12 + int.from_bytes(data[place : place + 4])
        if end > len(data):
            raise EOFError("a chunk runs past the end of the file")
        kind = data[place + 4 : place + 8]
        yield kind, data[place + 8 : end - 4]
        place = end


def _pixel_chunks(layer: Layer, bits: int = 8) -> list[Chunk]:
    """Encode a picture without its notes. A palette's indices get this many bits."""
    if layer.colours.palette is not None:
        data = encoded(to_pillow(layer), "PNG", bits=bits)
    elif layer.dtype == bool:
        data = encoded(to_pillow(layer), "PNG")
    else:
        data = bytes(imagecodecs.png_encode(np.ascontiguousarray(layer.values)))
    header, *others = _chunks_of(data)
    return [header, *_transparent_key(layer), *others]


def _transparent_key(layer: Layer) -> list[Chunk]:
    key = missing_colour(layer) or (() if layer.nodata is None else (layer.nodata,))
    if not key or layer.colours.palette is not None or layer.band_count not in (1, 3):
        return []
    return [(b"tRNS", np.resize(key, layer.band_count).astype(">u2").tobytes())]


def _note_chunks(layer: Layer) -> list[Chunk]:
    notes, described = layer.notes, encoded(Image.new("L", (1, 1)), "PNG", **save_options(layer))
    chunks = [chunk for chunk in _chunks_of(described) if chunk[0] not in _PIXELS]
    if notes.xmp:
        chunks.append((b"iTXt", _XMP + bytes(5) + notes.xmp))
    if notes.aspect and not notes.dpi:
        chunks.append((b"pHYs", struct.pack(">IIB", *notes.aspect, 0)))
    return chunks
