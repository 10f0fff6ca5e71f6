"""EXIF, between the block that pictures carry and the directories of a TIFF."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any

import tifffile
from PIL import ExifTags, Image, TiffImagePlugin

from .tags import Tag, add_tags

_DIRECTORIES = (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo)
# The description, make, model, software, date, artist and copyright.
_TEXTS = (270, 271, 272, 305, 306, 315, 33432)


def exif_of_tiff(path: Path) -> bytes | None:
    with tifffile.TiffFile(path) as tiff:
        codes = (ExifTags.Base.Make, ExifTags.Base.DateTime, *_DIRECTORIES)
        if tiff.is_bigtiff or not any(int(code) in tiff.pages.first.tags for code in codes):
            return None
    found, kept = Image.Exif(), Image.Exif()
    with path.open("rb") as file:
        found.load_from_fp(file)
        kept.update({tag: found.get_ifd(tag) for tag in _DIRECTORIES if tag in found})
        if ExifTags.IFD.Exif in kept:
            kept[ExifTags.IFD.Exif].pop(ExifTags.IFD.Interop, None)
        # Nearly every TIFF names its software, and describes its own layout.
        kept.update({tag: found[tag] for tag in _TEXTS if tag in found and tag not in (270, 305)})
    return kept.tobytes() if kept else None


def _parsed(block: bytes | None) -> Image.Exif:
    exif = Image.Exif()
    exif.load(block or b"")
    return exif


def text_tags(block: bytes | None) -> list[tuple[Any, ...]]:
    """List the texts of an EXIF block as tags for tifffile."""
    texts = {tag: text for tag, text in _parsed(block).items() if tag in _TEXTS}
    return [
        (tag, "s", 0, str(text).encode("latin-1", "replace"), True) for tag, text in texts.items()
    ]


def append_directories(path: Path, block: bytes) -> None:
    """Append the EXIF and GPS directories to a TIFF, which tifffile and GDAL leave out."""
    exif, pointers = _parsed(block), {}
    with path.open("r+b") as file:
        prefix, version = file.read(2), file.read(2)
        for tag in _DIRECTORIES if b"*" in version else ():  # a BigTIFF's have another form
            if tag in exif:
                directory = TiffImagePlugin.ImageFileDirectory_v2(prefix=prefix, group=tag)
                directory.update(exif.get_ifd(tag))
                directory.pop(ExifTags.IFD.Interop, None)
                file.write(bytes(file.seek(0, 2) % 2))
                offset = struct.pack("<I" if prefix == b"II" else ">I", file.tell())
                pointers[int(tag)] = Tag(tifffile.DATATYPE.LONG, 1, offset)
                file.write(directory.tobytes(file.tell()))
    if pointers:
        add_tags(path, pointers)
