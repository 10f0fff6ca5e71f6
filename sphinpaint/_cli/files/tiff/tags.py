"""The tags of a TIFF as raw bytes: which ones a new file must carry, and how to add them to it."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any, NamedTuple

import tifffile

from ..format import ignore_logged

XMP, GDAL_METADATA, GDAL_NODATA = 700, 42112, 42113
# Pixel scale, tie points, transformation, the three directories of keys, and rational polynomials.
GEO_TAGS = {33550, 33922, 34264, 34735, 34736, 34737, 50844}
# Tags that describe how the pixels are stored, or where. Each writer makes its own.
STORAGE_TAGS = {
    *range(254, 260), 262, 266, 273, *range(277, 282), 284, 288, 289, 292, 293, 317, 320,
    *range(322, 326), 330, 338, 339, 340, 341, 347, 400, *range(512, 522), 530, 32997, 32998,
    50674,
}  # fmt: skip
PREMULTIPLIED, ALPHA = 1, 2  # kinds of extra sample
YCBCR_TAGS = {529, 531, 532}
EXIF_TAGS = {34665, 34853, 40965}
# Those of Olympus, MetaMorph, Zeiss and TVIPS point at other places in the file.
_VENDOR_POINTERS = {33471, 33560, *range(33628, 33632), 34412, 37706}
_DIRECTORY_TYPES, _DESCRIPTION = (13, 18), 270
_ENUMERATIONS = {
    "compression": tifffile.COMPRESSION,
    "photometric": tifffile.PHOTOMETRIC,
    "resolutionunit": tifffile.RESUNIT,
}

# `nodata_of` reads the value, with all its digits.
ignore_logged("tifffile", "parsing GDAL_NODATA")
ignore_logged("rasterio._env", "GetNoDataValue() returns an approximate value")


class Tag(NamedTuple):
    kind: int  # TIFF's number for the type of its values
    length: int  # the number of values
    data: bytes  # in the file's byte order


def _size(kind: int, length: int, byteorder: str) -> int:
    return length * struct.calcsize(byteorder + tifffile.TIFF.DATA_FORMATS.get(kind, "0B"))


def _entry_format(tiff: Any) -> str:
    return tiff.tagformat1 + tiff.tagformat2[1:]


def entries(file: Any, page: Any) -> dict[int, tuple[int, int, bytes]]:
    """Read each tag's type, its number of values, and the field with the values or their offset."""
    handle, tiff = file.filehandle, file.tiff
    handle.seek(page.offset)
    (count,) = struct.unpack(tiff.tagnoformat, handle.read(tiff.tagnosize))
    rows = struct.iter_unpack(_entry_format(tiff), handle.read(count * tiff.tagsize))
    return {code: (kind, length, field) for code, kind, length, field in rows}


def check_tags_complete(file: Any, page: Any) -> None:
    for kind, length, field in entries(file, page).values():
        size, (start,) = _size(kind, length, "<"), struct.unpack(file.tiff.offsetformat, field)
        if size > len(field) and start + size > file.filehandle.size:
            raise EOFError("a tag runs past the end of the file")


def described_tags(file: Any, page: Any) -> dict[int, Tag]:
    """Read the tags that say something about the picture, not about its storage."""
    tags = {}
    for code, (kind, length, data) in entries(file, page).items():
        size = _size(kind, length, "<")
        if size and code not in STORAGE_TAGS | EXIF_TAGS:
            if size > len(data):
                file.filehandle.seek(*struct.unpack(file.tiff.offsetformat, data))
                data = file.filehandle.read(size)
            tags[code] = Tag(kind, length, data[:size])
    return tags


def movable_tags(file: Any, page: Any) -> dict[int, Tag]:
    """Read the tags whose bytes mean the same in another file."""
    return {
        code: tag
        for code, tag in described_tags(file, page).items()
        if code not in _VENDOR_POINTERS and tag.kind not in _DIRECTORY_TYPES
    }


def add_tags(path: Path, tags: dict[int, Tag], replaced: set[int] | None = None) -> None:
    """Give the first page these tags, in a new directory at the end of the file."""
    with tifffile.TiffFile(path) as file:
        tiff, page = file.tiff, file.pages.first
        rows = {k: row for k, row in entries(file, page).items() if k not in (replaced or ())}
        next_page = file.filehandle.read(tiff.offsetsize)
    with path.open("r+b") as output:

        def append(data: bytes) -> bytes:
            output.write(bytes(output.seek(0, 2) % 2))
            offset = struct.pack(tiff.offsetformat, output.tell())
            output.write(data)
            return offset

        for code, (kind, length, data) in tags.items():
            rows[code] = kind, length, append(data) if len(data) > tiff.offsetsize else data
        directory = (struct.pack(_entry_format(tiff), k, *rows[k]) for k in sorted(rows))
        offset = append(struct.pack(tiff.tagnoformat, len(rows)) + b"".join(directory) + next_page)
        output.seek(tiff.offsetsize)  # the header ends with the first page's offset
        output.write(offset)


def name_of(page: Any, attribute: str) -> str:
    """Name a page's compression, photometric or resolutionunit, even if it has no such tag."""
    try:
        return _ENUMERATIONS[attribute](getattr(page, attribute)).name
    except ValueError:
        return "unknown"


def nodata_of(page: Any) -> float | None:
    """Read a page's nodata value with all its digits, which a float may not hold."""
    text = page.tags.valueof(GDAL_NODATA, "").strip().replace(",", ".")
    try:
        return int(text) if text.lstrip("-").isdigit() else float(text)
    except ValueError:
        return None


def named_tags(file: Any) -> list[str]:
    """Name what a TIFF's pages say about the picture, which a copy must say too."""
    names = []
    for page in (page.aspage() for page in file.pages):
        if page.is_reduced or page.subifds:
            names.append("overviews")
        if page.is_mask and not page.is_reduced:
            names.append("mask band")
        if page.is_reduced or page.is_mask:
            continue
        codes = {*described_tags(file, page), *EXIF_TAGS & set(entries(file, page))}
        # The place is checked by its numbers, and tifffile notes each shape anew.
        codes -= {*GEO_TAGS, *YCBCR_TAGS, GDAL_METADATA, _DESCRIPTION if page.is_shaped else 0}
        names += [f"{tifffile.TIFF.TAGS.get(code, code)} tag" for code in sorted(codes)]
    return names
