"""PNG: Pillow, with imagecodecs for 16 bits, and the chunks that neither passes on."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image

from ..picture import Picture, upright
from .pillow import read_photo, save_options, to_pillow

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by the colour type
# The first column and row of each interlaced pass, and its steps.
_ADAM7 = (
    (0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2)
)  # fmt: skip
_XMP = b"XML:com.adobe.xmp\0\0\0\0\0"
_KEPT = b"gAMA cHRM sRGB cICP mDCV cLLI tEXt zTXt iTXt tIME pCAL sCAL oFFs".split()
Chunk = tuple[bytes, bytes]


def chunks_of(data: bytes) -> Iterator[Chunk]:
    place, kind = len(SIGNATURE), b""
    while kind != b"IEND":
        end = place + 12 + int.from_bytes(data[place : place + 4])
        if end > len(data):
            raise EOFError("a chunk runs past the end of the file")
        kind = data[place + 4 : place + 8]
        yield kind, data[place + 8 : end - 4]
        place = end


def _check_rows(chunks: list[Chunk]) -> None:
    """Refuse a PNG with too few rows, which Pillow would pad with black."""
    width, height, depth, colour_type, is_interlaced = struct.unpack(">IIBB2xB", chunks[0][1])
    needed = 0
    for x, y, x_step, y_step in _ADAM7 if is_interlaced else [(0, 0, 1, 1)]:
        if bits := len(range(x, width, x_step)) * depth * _CHANNELS[colour_type]:
            needed += len(range(y, height, y_step)) * (1 + (bits + 7) // 8)
    packed = b"".join(body for kind, body in chunks if kind == b"IDAT")
    if len(zlib.decompressobj().decompress(packed, needed)) < needed:
        raise EOFError("it has fewer rows than it declares")


def read_png(path: Path, max_size: int) -> Picture:
    chunks = list(chunks_of(data := path.read_bytes()))
    picture = read_photo("PNG", path, max_size)
    _check_rows(chunks)
    depth, colour_type = chunks[0][1][8:10]
    if depth == 16:  # of which Pillow keeps 8 in colour
        # The decoder turns a transparent colour into an alpha channel, which the file lacks.
        pixels = np.atleast_3d(imagecodecs.png_decode(data))[..., : _CHANNELS[colour_type]]
        deep = Picture.of_rows(np.ascontiguousarray(upright(pixels, picture.orientation)))
        for name in ("pixels", "channel_axis", "colours", "has_alpha"):
            setattr(picture, name, getattr(deep, name))
    if depth in (2, 4) and colour_type == 0 and (key := dict(chunks).get(b"tRNS")):
        picture.nodata = int.from_bytes(key) * 255 // (2**depth - 1)  # as the pixels are scaled
    # These two texts are rewritten, without the orientation.
    own = (b"XML:com.adobe.xmp", b"Raw profile type exif")
    picture.native = [
        (kind, body) for kind, body in chunks if kind in _KEPT and not body.startswith(own)
    ]
    return picture


def _encoded(image: Image.Image, picture: Picture) -> list[Chunk]:
    buffer = io.BytesIO()
    image.save(buffer, "PNG", **save_options(picture))
    return list(chunks_of(buffer.getvalue()))


def write_png(path: Path, picture: Picture) -> None:
    added: list[Chunk] = list(picture.native_of("PNG") or [])
    if picture.xmp:
        added.append((b"iTXt", _XMP + picture.xmp))
    if picture.aspect and not picture.dpi:
        added.append((b"pHYs", struct.pack(">IIB", *picture.aspect, 0)))
    if picture.pixels.dtype == np.uint16:
        chunks = list(chunks_of(bytes(imagecodecs.png_encode(picture.rows))))
        described = _encoded(Image.new("L", (1, 1)), picture)
        added += [chunk for chunk in described if chunk[0][:1].islower()]
    else:
        chunks = _encoded(to_pillow(picture), picture)
    if (key := transparent_key(picture)) is not None:
        added.append((b"tRNS", key))
    with path.open("wb") as file:
        file.write(SIGNATURE)
        for kind, body in (chunks[0], *added, *chunks[1:]):
            file.write(len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4))


def transparent_key(picture: Picture) -> bytes | None:
    if picture.nodata is None or picture.has_alpha or picture.palette is not None:
        return None
    key = np.broadcast_to(picture.nodata, picture.planes.shape[-1])
    fits = (key >= 0) & (key <= picture.value_range[1]) & (key % 1 == 0)
    return key.astype(">u2").tobytes() if fits.all() else None
