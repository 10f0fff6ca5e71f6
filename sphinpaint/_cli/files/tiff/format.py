"""TIFF as a format: a copy of an uncompressed file is overwritten, and others are written anew."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ...._types import Array
from .. import conversions
from ..exif import as_stored
from ..format import Format, Parts, WholeFormat, Write, check_numbers
from ..layer import Layer, present
from . import reading
from .directories import exif_of_tiff
from .tags import GDAL_METADATA, name_of, named_tags
from .writing import Pages, fresh_pages, page_options, write_pages

_KNOWN_LAYOUTS = ("generic", "uniform", "shaped", "imagej", "ome", "geotiff")


class Tiff(WholeFormat):
    name, signature, suffixes = "TIFF", rb"II[*+]\0|MM\0[*+]", (".tif", ".tiff")

    def decode(self) -> Layer:
        with tifffile.TiffFile(self.path) as file:
            reading.check_complete(file)
            pages = reading.main_pages(file)
            first, kind = pages[0], file.series[0].kind
            reading.check_supported(file, pages)
            pixels, axes, pages = reading.read_pages(file, pages, self.choice.max_size)
            layer = reading.described(file, first, pixels, axes)
            is_vendors = kind not in _KNOWN_LAYOUTS
            self._pages = _pages_as_they_are(file, first, pages, pixels, axes, is_vendors)
            self._offsets = _offsets_of_pixels(file, pages, pixels)
            self._extras = present({
                "axes and calibration": file.is_ome or file.is_imagej,
                f"{kind} metadata": is_vendors, "metadata of GDAL": GDAL_METADATA in first.tags,
            })  # fmt: skip
            self._parts = named_tags(file) + present({"lossy compression": layer.is_lossy})
            self._is_cielab = name_of(first, "photometric") == "CIELAB"
        return replace(layer, notes=replace(layer.notes, exif=exif_of_tiff(self.path)))

    def parts(self) -> Parts:
        return dict.fromkeys(self._parts + self._extras)

    def extras(self) -> list[str]:
        return self._extras

    @classmethod
    def converted(cls, layer: Layer, source: Format | None) -> list[Layer]:
        if isinstance(source, cls):
            return [layer]
        layer = conversions.as_picture(layer)
        palette = layer.colours.palette
        if palette is not None and (palette.shape[1] == 4 or layer.colours.has_alpha):
            layer = conversions.with_colours(layer)
        check_numbers(layer)
        return [layer]

    @classmethod
    def encode(cls, path: Path, layer: Layer, source: Format | None) -> None:
        layer = conversions.displayed(layer)
        write_pages(path, np.ascontiguousarray(layer.values), fresh_pages(layer), layer)

    @contextmanager
    def copy(self, path: Path, layers: list[Layer]) -> Iterator[Write]:
        yield lambda layer, *_: self._write_like_this(path, layer)

    def _write_like_this(self, path: Path, layer: Layer) -> None:
        pages, own = self._pages, self.layers[0]
        pixels = (reading.with_lab_offset(layer) if self._is_cielab else layer).values
        pixels = as_stored(np.ma.getdata(pixels), own.layout.orientation, pages.axes.find("Y"))
        has_lost_palette = own.colours.palette is not None and layer.colours.palette is None
        if has_lost_palette:
            axes = pages.axes.replace("S", "") + ("S" if layer.band_count > 1 else "")
            pages = pages._replace(axes=axes, page_shape=pixels.shape[axes.index("Y") :])
        if has_lost_palette or self._offsets is None:
            write_pages(path, pixels, pages, layer)
            return
        shutil.copyfile(self.path, path)
        stored = pixels.astype(pixels.dtype.newbyteorder(pages.byteorder))
        with path.open("r+b") as file:
            for offset, part in zip(
                self._offsets, stored.reshape(len(self._offsets), -1), strict=True
            ):
                file.seek(offset)
                file.write(np.ascontiguousarray(part).data)


def _pages_as_they_are(
    file: Any, first: Any, pages: list[Any], pixels: Array, axes: str, is_vendors: bool
) -> Pages:
    is_whole = file.is_imagej or is_vendors or len(pages) * first.size != pixels.size
    options = [page_options(file, page, is_vendors) for page in ([first] if is_whole else pages)]
    for each in options if len(file.series) > 1 else ():
        # With these, tifffile would go on taking each page for an image of its own.
        if re.fullmatch(rb'{"shape": [^"]*}', each["description"] or b""):
            each["description"] = None
    if is_vendors:
        options[0].update(description=None, metadata={"axes": axes})
    order = [0] if is_whole else np.argsort([page.index for page in pages]).tolist()
    return Pages(axes, first.shape, file.byteorder, file.is_bigtiff, order, options)


def _offsets_of_pixels(file: Any, pages: list[Any], pixels: Array) -> list[int] | None:
    """Find where the pixels lie, if they are uncompressed and all else can stay as it is."""
    first, series = pages[0], file.series[0]
    is_outdated = (
        len(pages) < len(file.pages)
        or len(file.series) > 1
        or first.subifds
        or GDAL_METADATA in first.tags
        or (file.is_ome and "FileName" in file.ome_metadata)
    )
    if is_outdated or series.transform or not all(page.is_final for page in pages):
        return None
    if len(pages) * first.size == pixels.size:
        return [page.dataoffsets[0] for page in pages]
    return None if series.dataoffset is None else [series.dataoffset]
