"""The everyday picture formats, through Pillow."""

from __future__ import annotations

import io
import re
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, UnidentifiedImageError

from ...._types import Array
from ..picture import Picture, Unreadable, check_size, present, upright
from ..tiff.exif import upright_exif

_JPEG_QUALITY = 95
_PLAIN_MODES = ("1", "L", "LA", "I", "I;16", "RGB", "RGBA", "CMYK", "P")
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))\d""")
# JPEG's segments for IPTC and Photoshop, and for comments.
_KEPT_SEGMENTS = {"APP13": 0xED, "COM": 0xFE}


def _check_complete(kind: str, data: bytes) -> None:
    if (
        (kind == "GIF" and not data.rstrip(b"\0").endswith(b";"))
        or (kind == "JPEG" and b"\xff\xda" not in data)
        or (kind == "WEBP" and len(data) < 8 + int.from_bytes(data[4:8], "little"))
    ):
        raise EOFError("it ends too soon")


def _opened(kind: str, path: Path) -> Image.Image:
    try:
        return Image.open(path, formats=[kind])
    except UnidentifiedImageError:
        example = ", such as one of 12 bits" if kind == "JPEG" else ""
        raise Unreadable(
            f"it is a kind of {kind} that Pillow does not read{example}; convert it to PNG or TIFF"
        ) from None


def read_photo(kind: str, path: Path, max_size: int) -> Picture:
    Image.MAX_IMAGE_PIXELS = None  # check_size sets the limit
    _check_complete(kind, data := path.read_bytes())
    with _opened(kind, path) as image:
        check_size((image.height, image.width, len(image.getbands())), max_size)
        has_more = getattr(image, "n_frames", 1) > 1
        if has_more and image.format != "MPO":
            raise Unreadable("it is an animation; save its frames as the pages of a TIFF")
        image.load()
        picture = _from_pillow(image)
        picture.exif, picture.orientation = upright_exif(image)
        picture.pixels = np.ascontiguousarray(upright(picture.pixels, picture.orientation))
        _describe(picture, image.info)
        picture.family, picture.losses = kind, present({"further images": has_more})
        segments = getattr(image, "applist", [])
        picture.native = [(name, data) for name, data in segments if name in _KEPT_SEGMENTS]
    picture.lossy = kind == "JPEG" or (kind == "WEBP" and b"VP8L" not in data)
    return picture


def _from_pillow(image: Image.Image) -> Picture:
    if image.mode not in _PLAIN_MODES:
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    pixels = np.array(image)
    if image.mode == "P":
        indices = Image.frombytes("P", (256, 1), bytes(range(256)))
        indices.putpalette(image.getpalette("RGBA") or [], "RGBA")
        indices.info = image.info
        palette = np.array(indices.convert("RGBA" if image.has_transparency_data else "RGB"))[0]
        return Picture(pixels, None, "grey", palette=palette)
    if image.mode == "CMYK":
        return Picture(pixels, -1, "cmyk")
    key = image.info.get("transparency")
    if image.mode == "1":
        # Pillow's True is 255.
        pixels, key = pixels.view(np.uint8) != 0, None if key is None else int(key != 0)
    return Picture.of_rows(pixels, nodata=key)


def _describe(picture: Picture, info: dict[Any, Any]) -> None:
    picture.icc_profile = info.get("icc_profile") or None
    if min(dpi := tuple(map(float, info.get("dpi", (0, 0))))) > 0:
        picture.dpi = (dpi[1], dpi[0]) if picture.orientation > 4 else (dpi[0], dpi[1])
    aspect = info.get("aspect") or (not info.get("jfif_unit") and info.get("jfif_density"))
    if aspect and min(aspect) > 0 and aspect[0] != aspect[1]:
        picture.aspect = aspect[::-1] if picture.orientation > 4 else aspect
    if xmp := info.get("xmp"):
        picture.xmp = _XMP_ORIENTATION.sub(rb"\g<1>1", xmp)


def to_pillow(picture: Picture) -> Image.Image:
    size = picture.spatial[1], picture.spatial[0]
    if picture.colours == "cmyk":
        return Image.frombytes("CMYK", size, picture.rows.tobytes())
    if picture.palette is None:
        return Image.fromarray(picture.rows)
    image = Image.frombytes("P", size, picture.rows.tobytes())
    image.putpalette(picture.palette[:256].tobytes(), "RGBA"[: picture.palette.shape[1]])
    return image


def save_options(picture: Picture) -> dict[str, Any]:
    options = {name: getattr(picture, name) for name in ("icc_profile", "dpi", "exif", "xmp")}
    return {name: value for name, value in options.items() if value}


def write_photo(kind: str, path: Path, picture: Picture) -> None:
    to_pillow(picture).save(path, kind, **save_options(picture))


def write_jpeg(path: Path, picture: Picture) -> None:
    buffer = io.BytesIO()
    to_pillow(picture).save(
        buffer, "JPEG", quality=_JPEG_QUALITY, subsampling=0, **save_options(picture)
    )
    data, place = buffer.getvalue(), 2
    if picture.aspect and picture.family == "JPEG" and data[6:10] == b"JFIF":
        data = data[:13] + struct.pack(">BHH", 0, *picture.aspect) + data[18:]
    while data[place + 1] in range(0xE0, 0xF0):
        place += 2 + int.from_bytes(data[place + 2 : place + 4])
    segments = b"".join(
        bytes([0xFF, _KEPT_SEGMENTS[name]]) + (len(body) + 2).to_bytes(2) + body
        for name, body in picture.native_of("JPEG") or []
    )
    path.write_bytes(data[:place] + segments + data[place:])


def write_webp(path: Path, picture: Picture) -> None:
    to_pillow(picture).save(path, "WEBP", lossless=True, exact=True, **save_options(picture))


def write_bmp(path: Path, picture: Picture) -> None:
    if picture.palette is not None and len(picture.palette) == 2:
        # Pillow would take black and white in 8 bits for a picture of 1 bit.
        picture = replace(picture, palette=picture.palette[[0, 1, 1]])
    if picture.planes.shape[-1] != 4:
        write_photo("BMP", path, picture)
        return
    # Pillow's header would not declare the alpha channel. Version 4's has a mask for each.
    rows = picture.rows[::-1, :, [2, 1, 0, 3]]
    dots = (round(per_inch / 0.0254) for per_inch in picture.dpi or (0, 0))
    header = struct.pack(
        "<2sI4xIIiiHHIIii8x4I4s48x", b"BM", 122 + rows.size, 122, 108, *picture.spatial[::-1], 1,
        32, 3, rows.size, *dots, 0xFF0000, 0xFF00, 0xFF, 0xFF000000, b"BGRs",
    )  # fmt: skip
    path.write_bytes(header + rows.tobytes())


def write_gif(path: Path, picture: Picture) -> None:
    palette, indices = picture.palette, picture.rows
    if palette is None:
        palette, indices = _indexed(picture.planes)
    if not np.isin(palette[np.unique(indices), 3:], (0, 255)).all():
        raise ValueError("GIF cannot hold pixels that are partly transparent; use .png")
    clear = np.flatnonzero(palette[:, 3:] == 0)
    if len(clear):  # only one index can be transparent
        indices = np.where(np.isin(indices, clear), np.uint8(clear[0]), indices)
    image = to_pillow(Picture(indices, palette=palette[:, :3]))
    transparency = {"transparency": int(clear[0])} if len(clear) else {}
    image.save(path, "GIF", optimize=False, **transparency)


def _indexed(planes: Array) -> tuple[Array, Array]:
    channels = {1: [0, 0, 0], 2: [0, 0, 0, 1]}.get(planes.shape[-1], slice(None))
    colours, indices = np.unique(planes.reshape(-1, planes.shape[-1]), axis=0, return_inverse=True)
    if len(colours) > 256:
        raise ValueError(f"GIF cannot hold {len(colours)} colours; use .png")
    return colours[:, channels], indices.reshape(planes.shape[:2]).astype(np.uint8)
