"""JPEG, through Pillow. One that is made from another gets its tables, its segments and its end."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from PIL import JpegImagePlugin

from ..._types import Array
from .format import Format, Parts
from .layer import Layer
from .pillow import PillowFormat, encoded, save_options, to_pillow

_QUALITY = 95  # for a picture from another format
_START, _END = b"\xff\xd8", b"\xff\xd9"
_JFIF_LENGTH = 18
# Other formats hold these too, and they count among a layer's notes.
_NOTES = (b"JFIF\0", b"Exif\0", b"ICC_PROFILE\0", b"http://ns.adobe.com/xap/1.0/\0")


class Jpeg(PillowFormat):
    name = plugin = "JPEG"
    signature, suffixes = rb"\xff\xd8\xff", (".jpg", ".jpeg")
    channel_counts: ClassVar = {"uint8": (1, 3)}
    keeps, longest_side, is_lossless = ("CMYK colours",), 65500, False

    def check_complete(self) -> None:
        if b"\xff\xda" not in self.data:
            raise EOFError("it ends too soon")

    def stored_pixels(self) -> Layer:
        image: Any = self.image
        # Pillow has read up to the first scan. A thumbnail's end lies before that.
        self._trailer = self.data[image.fp.tell() :].partition(_END)[2]
        self._segments: list[tuple[str, bytes]] = image.applist
        self._coding = {
            "qtables": image.quantization,
            "subsampling": max(JpegImagePlugin.get_sampling(image), 0),
            "progressive": "progressive" in image.info,
        }
        return replace(super().stored_pixels(), is_lossy=True)

    def parts(self) -> Parts:
        found: dict[str, Any] = {}
        for marker, body in self._segments:
            if marker == "COM":
                found.setdefault("comment", []).append(body)
            elif _indexes_further_images(marker, body):
                found["list of the camera's extra pictures"] = None
            elif not (body.startswith(_NOTES) or _tells_colour_coding(marker, body)):
                label = body.partition(b"\0")[0][:40].decode("latin-1")
                name = label if label and label.isprintable() else marker
                found.setdefault(f"{name} segment", []).append(body)
        if self._trailer.strip(b"\0\xff"):
            found["video or other data after the picture"] = self._trailer
        return found

    @classmethod
    def comparable(cls, layer: Layer, values: Array, dtype: np.dtype[Any]) -> Array:
        return np.broadcast_to(values.dtype.type(0), values.shape)

    @classmethod
    def encode(cls, path: Path, layer: Layer, source: Format | None) -> None:
        image = to_pillow(cls.as_in(source, layer))
        if not isinstance(source, cls):
            options = save_options(layer)
            path.write_bytes(encoded(image, "JPEG", quality=_QUALITY, subsampling=0, **options))
            return
        coded = encoded(image, "JPEG", **source._coding).removeprefix(_START)
        if coded[4:9] == b"JFIF\0":
            coded = coded[_JFIF_LENGTH:]
        segments = (
            _segment(marker, body)
            for marker, body in source._segments
            if not (_indexes_further_images(marker, body) or _tells_colour_coding(marker, body))
        )
        path.write_bytes(b"".join([_START, *segments, coded, source._trailer]))


def _indexes_further_images(marker: str, body: bytes) -> bool:
    """Tell whether a segment holds offsets into the file, which a new picture would spoil."""
    return marker == "APP2" and body.startswith(b"MPF\0")


def _tells_colour_coding(marker: str, body: bytes) -> bool:
    return marker == "APP14" and body.startswith(b"Adobe")


def _segment(marker: str, body: bytes) -> bytes:
    code = 0xFE if marker == "COM" else 0xE0 + int(marker.removeprefix("APP"))
    return bytes([0xFF, code]) + (len(body) + 2).to_bytes(2) + body
