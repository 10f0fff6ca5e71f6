"""JPEG 2000 at its full depth, through imagecodecs. Only the codestream is replaced."""

from __future__ import annotations

import struct
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import imagecodecs
import numpy as np

from ..._conventions.variable import Colours
from .format import Format, Parts, PictureFormat, check_size
from .layer import Layer, Notes, peak_of, present

_SYCC = 18
Jp2Box = tuple[bytes, bytes]


def _boxes(data: bytes) -> list[Jp2Box]:
    boxes, place = [], 0
    while place < len(data):
        (length, kind), head = struct.unpack_from(">I4s", data, place), 8
        if length == 1:
            (length,), head = struct.unpack_from(">Q", data, place + 8), 16
        length = length or len(data) - place
        if not head <= length <= len(data) - place:
            raise EOFError("a box runs past the end of the file")
        boxes.append((kind, data[place + head : place + length]))
        place += length
    return boxes


def _replaced(boxes: list[Jp2Box], kind: bytes, body: bytes) -> list[Jp2Box]:
    return [(kind, body) if box[0] == kind else box for box in boxes]


def _joined(boxes: list[Jp2Box]) -> bytes:
    return b"".join(struct.pack(">I4s", len(body) + 8, kind) + body for kind, body in boxes)


class J2k(PictureFormat):
    """A bare codestream."""

    name, signature, suffixes = "JPEG 2000", rb"\xff\x4f\xff\x51", (".j2k",)
    channel_counts: ClassVar = dict.fromkeys(("uint8", "uint16", "int8", "int16"), (1, 2, 3, 4))
    keeps = ("bit depth",)

    def decode(self) -> Layer:
        return _decoded(self.path.read_bytes(), self.choice.max_size)

    @classmethod
    def encode(cls, path: Path, layer: Layer, source: Format | None) -> None:
        path.write_bytes(_encoded(layer, "j2k"))


class Jp2(PictureFormat):
    """A codestream among boxes."""

    name, signature, suffixes = J2k.name, rb"\0\0\0\x0cjP  ", (".jp2",)
    channel_counts, keeps = J2k.channel_counts, J2k.keeps

    def decode(self) -> Layer:
        self._boxes = _boxes(self.path.read_bytes())
        self._header = header = dict(_boxes(dict(self._boxes).get(b"jp2h", b"")))
        colour = header.get(b"colr", b"\0")
        if b"pclr" in header or (colour[0] == 1 and int.from_bytes(colour[3:7]) == _SYCC):
            raise ValueError("it is JPEG 2000 with a palette or YCC colours; convert it to TIFF")
        layer = _decoded(dict(self._boxes)[b"jp2c"], self.choice.max_size)
        if layer.colours.has_alpha and b"cdef" not in header:
            layer = replace(layer, colours=Colours(peak=layer.colours.peak))
        return replace(layer, notes=Notes(icc_profile=colour[3:] if colour[0] > 1 else None))

    def parts(self) -> Parts:
        has_more = b"res " in self._header or {b"uuid", b"xml ", b"asoc"} & set(dict(self._boxes))
        return dict.fromkeys(present({"resolution, georeferencing or other metadata": has_more}))

    @classmethod
    def encode(cls, path: Path, layer: Layer, source: Format | None) -> None:
        if isinstance(source, cls):
            boxes = _replaced(source._boxes, b"jp2c", _encoded(layer, "j2k"))
        else:
            boxes = _boxes(_encoded(layer, "jp2"))
            boxes = _replaced(boxes, b"jp2h", _with_channels(dict(boxes)[b"jp2h"], layer))
        path.write_bytes(_joined(boxes))


def _with_channels(header: bytes, layer: Layer) -> bytes:
    """Make a header say whether the last channel is opacity, which the encoder only guesses."""
    boxes = [box for box in _boxes(header) if box[0] != b"cdef"]
    if layer.colours.has_alpha:
        last = layer.band_count - 1
        # Each channel's number, its type, and the colour that it belongs to, or 0 for all.
        roles = [*((number, 0, number + 1) for number in range(last)), (last, 1, 0)]
        boxes.append((b"cdef", len(roles).to_bytes(2) + np.array(roles, ">u2").tobytes()))
    return _joined(boxes)


def _decoded(stream: bytes, max_size: int) -> Layer:
    if b"\xff\xd9" not in stream[-16:]:
        raise EOFError("its codestream does not end")
    width, height, left, top, channels = struct.unpack_from(">4I16xH", stream, 8)
    check_size((height - top, width - left, channels), max_size)
    components = stream[42 : 42 + 3 * channels]
    if components != bytes([components[0], 1, 1]) * channels:
        raise ValueError("it is JPEG 2000 with unlike components; convert it to TIFF")
    pixels = imagecodecs.jpeg2k_decode(stream)
    return Layer.of_rows(pixels, peak_of(components[0] % 128 + 1, pixels.dtype))


def _encoded(layer: Layer, container: str) -> bytes:
    peak = layer.colours.peak
    return bytes(imagecodecs.jpeg2k_encode(
        np.ascontiguousarray(layer.values), reversible=True, codecformat=container, planar=False,
        bitspersample=peak and peak.bit_length(), mct=layer.colours.space == "rgb",
    ))  # fmt: skip
