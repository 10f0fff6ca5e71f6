"""JPEG 2000 at its full depth, through imagecodecs. Only the codestream is replaced."""

from __future__ import annotations

import struct
from pathlib import Path

import imagecodecs

from ..picture import Picture, Unreadable, check_size, peak_of

CODESTREAM = b"\xff\x4f\xff\x51"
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


def read_jpeg2000(path: Path, max_size: int) -> Picture:
    data = path.read_bytes()
    boxes = [] if data.startswith(CODESTREAM) else _boxes(data)
    stream = dict(boxes)[b"jp2c"] if boxes else data
    if b"\xff\xd9" not in stream[-16:]:
        raise EOFError("its codestream does not end")
    width, height, left, top, channels = struct.unpack_from(">4I16xH", stream, 8)
    check_size((height - top, width - left, channels), max_size)
    header = dict(_boxes(dict(boxes).get(b"jp2h", b"")))
    colour, components = header.get(b"colr", b"\0"), stream[42 : 42 + 3 * channels]
    is_ycc = colour[0] == 1 and int.from_bytes(colour[3:7]) == _SYCC
    if is_ycc or b"pclr" in header or components != bytes([components[0], 1, 1]) * channels:
        raise Unreadable(
            "it is JPEG 2000 with a palette, YCC colours or unlike components; convert it to TIFF"
        )
    pixels = imagecodecs.jpeg2k_decode(stream)
    picture = Picture.of_rows(pixels, peak=peak_of(components[0] % 128 + 1, pixels.dtype))
    if picture.has_alpha and boxes and b"cdef" not in header:
        picture.colours, picture.has_alpha = "bands", False
    picture.family, picture.native = "JPEG 2000", boxes
    picture.icc_profile = colour[3:] if colour[0] > 1 else None
    if b"res " in header or {b"uuid", b"xml ", b"asoc"} & set(dict(boxes)):
        picture.extras = ["resolution, georeferencing or other metadata"]
    return picture


def write_jpeg2000(path: Path, picture: Picture) -> None:
    is_bare, boxes = path.suffix.lower() != ".jp2", picture.native_of("JPEG 2000")
    encoded = imagecodecs.jpeg2k_encode(
        picture.rows, reversible=True, codecformat="j2k" if is_bare or boxes else "jp2",
        bitspersample=picture.peak and picture.peak.bit_length(), planar=False,
        mct=picture.colours == "rgb",
    )  # fmt: skip
    if boxes and not is_bare:
        bodies = ((kind, encoded if kind == b"jp2c" else body) for kind, body in boxes)
        encoded = b"".join(struct.pack(">I4s", len(body) + 8, kind) + body for kind, body in bodies)
    path.write_bytes(encoded)
