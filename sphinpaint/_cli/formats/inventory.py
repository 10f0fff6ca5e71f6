"""What a draft lacks beside its source, found by listing the parts of both files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from .photo.png import SIGNATURE, chunks_of
from .picture import COLOUR_SPACES, Picture, present
from .sidecars import lost_companions, read_sidecars
from .tiff.tags import EXIF_TAGS, GDAL_METADATA, GEO_TAGS, YCBCR_TAGS, described_tags, entries

Parts = Iterator[tuple[str, object]]  # names, with contents that must stay, or None
# A picture holds these itself, and they count among its `features`.
_CARRIED = re.compile(
    r"(IHDR|IDAT|IEND|tRNS|iCCP|pHYs|eXIf|VP8.?|ALPH|ICCP|EXIF|XMP) chunk|Raw profile type exif.*"
    r"|(JFIF|Exif|Adobe|ICC_PROFILE|MPF|http://ns.adobe.com/xap/1.0/) segment|XML:com.adobe.xmp.*"
)
_DESCRIPTION = 270


def _png_parts(data: bytes) -> Parts:
    for kind, body in chunks_of(data):
        if kind in (b"tEXt", b"zTXt", b"iTXt"):
            yield body.partition(b"\0")[0].decode("latin-1") + " text", body
        elif kind == b"PLTE":
            yield "colour table", None
        else:
            yield f"{kind.decode('latin-1')} chunk", body


def _jpeg_parts(data: bytes) -> Parts:
    place = 2
    while data[place : place + 1] == b"\xff" and (marker := data[place + 1]) != 0xDA:
        end = place + 2 + int.from_bytes(data[place + 2 : place + 4])
        body, place = data[place + 4 : end], end
        name = re.split(rb"[^ -~]", body[:40])[0].decode()
        if marker == 0xFE:
            yield "comment", body
        elif 0xE0 <= marker <= 0xEF:
            yield f"{'Adobe' if marker == 0xEE else name or hex(marker)} segment", body


def _webp_parts(data: bytes) -> Parts:
    place = 12
    while place < len(data):
        yield f"{data[place : place + 4].decode('latin-1').strip()} chunk", None
        place += 8 + (int.from_bytes(data[place + 4 : place + 8], "little") + 1) // 2 * 2


def _tiff_parts(path: Path) -> Parts:
    with tifffile.TiffFile(path) as file:
        for page in (page.aspage() for page in file.pages):
            if page.is_reduced or page.subifds:
                yield "overviews", None
            if page.is_reduced or page.is_mask:
                continue
            if page.colormap is not None:
                yield "colour table", None
            codes = {*described_tags(file, page), *EXIF_TAGS & set(entries(file, page))}
            # The place is checked by its numbers, and tifffile notes each shape anew.
            codes -= {*GEO_TAGS, *YCBCR_TAGS, GDAL_METADATA, _DESCRIPTION if page.is_shaped else 0}
            yield from ((f"{tifffile.TIFF.TAGS.get(code, code)} tag", None) for code in codes)


def _pillow_parts(path: Path) -> Parts:
    with Image.open(path) as image:
        if image.mode == "P":
            yield "colour table", None
        for key in {"comment", "id_section"} & set(image.info):
            yield "comment", image.info[key]


def _inventory(path: Path) -> tuple[str, dict[str, list[object]]]:
    """Return a file's kind, and the contents of its parts by name."""
    with path.open("rb") as file:
        start = file.read(512)
    parts: Parts = iter(())
    if start.startswith(SIGNATURE):
        parts = _png_parts(path.read_bytes())
    elif start.startswith(b"\xff\xd8"):
        parts = _jpeg_parts(path.read_bytes())
    elif start.startswith(b"RIFF"):
        parts = _webp_parts(path.read_bytes())
    elif start[:2] in (b"II", b"MM"):
        start, parts = b"II", _tiff_parts(path)
    elif start.startswith((b"GIF", b"BM")) or path.suffix.lower() == ".tga":
        parts = _pillow_parts(path)
    elif re.match(rb"P[1-6](\s+\d+){0,2}\s+#", start):
        parts = iter([("comment", None)])
    found: dict[str, list[object]] = {}
    for name, contents in parts:
        if not _CARRIED.fullmatch(name):
            found.setdefault(name, []).append(contents)
    return "TGA" if path.suffix.lower() == ".tga" else start[:1].hex(), found


def features(picture: Picture) -> list[str]:
    """Name what a picture has besides its pixels."""
    has_nodata = picture.nodata is not None
    return present({
        "ICC profile": picture.icc_profile, "resolution": picture.dpi, "EXIF": picture.exif,
        "pixel aspect": picture.aspect, "XMP": picture.xmp,
        "colour table": picture.palette is not None,
        "bit depth": picture.peak and picture.palette is None,
        "mask": picture.invalid is not None and picture.invalid.any(),
        # It matters only while some pixel has it.
        "nodata value": has_nodata and np.any(picture.colour_planes == picture.nodata),
        COLOUR_SPACES.get(picture.colours, ""): picture.colours in COLOUR_SPACES,
    })  # fmt: skip


def dropped(meant: list[str], picture: Picture, found: Picture, draft: Path) -> list[str]:
    """Name what is gone from a draft that was read back as `found`. `meant` are its features."""
    kept = features(replace(found, nodata=None))
    kept += present({"nodata value": found.nodata is not None, "mask": found.invalid is not None})
    if read_sidecars(draft).get("world"):
        kept.append("georeferencing")
    others = picture.losses if found.family == picture.family else picture.extras
    if picture.sidecars and found.family == ".npy":
        others = [*others, "georeferencing"]
    return [name for name in meant + others if name not in kept] + _differences(picture, draft)


def _differences(picture: Picture, draft: Path) -> list[str]:
    """Name the parts and the companions of a picture's source that a draft lacks or has changed."""
    if picture.source is None:
        return []
    (old_kind, old), (new_kind, new) = _inventory(picture.source), _inventory(draft)
    if old_kind != new_kind:  # another format has its own way to hold colours, and no tags
        old = {k: v for k, v in old.items() if k != "colour table" and not k.endswith(" tag")}
    names = [name for name in old if name not in new]
    for name in old.keys() & new.keys():
        if any(contents is not None and contents not in new[name] for contents in old[name]):
            names.append(f"unchanged {name}")
    return sorted(names) + lost_companions(picture.source, draft)
