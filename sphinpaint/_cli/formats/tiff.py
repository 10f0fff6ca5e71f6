"""TIFF and GeoTIFF, through tifffile."""

from __future__ import annotations

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile

from ..._types import Array
from .picture import Picture, Unreadable, check_size

_GDAL_NODATA = 42113
# Pixel scale, tie points, transformation, the three directories of keys, and rational polynomials.
_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 50844)
_KEPT_TAGS = (274, *_GEO_TAGS, 42112)  # with the orientation and GDAL's metadata
_COLOURS = {"RGB": "rgb", "YCBCR": "rgb", "PALETTE": "rgb", "SEPARATED": "cmyk"}
_ALPHA = (1, 2)  # as an extra sample: premultiplied, or not


def read_tiff(path: Path, max_size: int) -> Picture:
    with tifffile.TiffFile(path) as file:
        pages = [page for page in file.pages if not (page.is_reduced or page.is_mask)]
        _check_complete(file, pages)
        first = pages[0]
        pixels, axes = _read_pages(file, pages, max_size)
        if first.photometric.name == "PALETTE":
            table = first.colormap.T
            pixels, axes = (table >> 8 * (table.max() > 255)).astype(np.uint8)[pixels], axes + "S"
        channels = "S" if "S" in axes else "C"
        extras = first.extrasamples
        picture = Picture(
            pixels,
            axes.index(channels) if channels in axes else None,
            _COLOURS.get(first.photometric.name, "bands"),
            has_alpha=bool(extras) and extras[-1] in _ALPHA,
            lossy=first.compression.name in ("JPEG", "OJPEG", "WEBP"),
            icc_profile=first.iccprofile,
            georeferenced=any(code in first.tags for code in _GEO_TAGS),
            metadata={"tiff": _metadata(file, first, axes)},
        )
        if pixels.dtype.kind == "u" and 1 < first.bitspersample < 8 * pixels.itemsize:
            picture.peak = (
                None if first.photometric.name == "PALETTE" else 2**first.bitspersample - 1
            )
        if tag := first.tags.get(_GDAL_NODATA):
            text = tag.value.strip()
            picture.nodata = int(text) if text.lstrip("-").isdigit() else float(text)
        for page in file.pages:
            if page.is_mask and page.shape == picture.spatial:
                picture.invalid = page.asarray() == 0
    return picture


def _check_complete(file: Any, pages: list[Any]) -> None:
    """The decoders would pad a cut-off file with zeros, or stop at the last whole page."""
    size = file.filehandle.size
    for page in pages:
        if any(a + n > size for a, n in zip(page.dataoffsets, page.databytecounts, strict=True)):
            raise EOFError("the pixels run past the end of the file")
    file.filehandle.seek(file.pages.next_page_offset)
    link = file.filehandle.read(file.tiff.offsetsize)
    if not pages or any(link):
        raise EOFError("a page lies past the end of the file")


def _read_pages(file: Any, pages: list[Any], max_size: int) -> tuple[Array, str]:
    first = pages[0]
    if any((page.shape, page.dtype) != (first.shape, first.dtype) for page in pages):
        raise Unreadable("its pages differ in size or type; save them as separate files")
    series = file.series[0]
    if series.size >= len(pages) * first.size:
        check_size(series.shape, max_size)
        return series.asarray(), series.axes
    # Pages that were written one at a time.
    check_size((len(pages), *first.shape), max_size)
    return np.stack([page.asarray() for page in pages]), "I" + first.axes


def _metadata(file: Any, page: Any, axes: str) -> dict[str, Any]:
    tags = [tag for tag in page.tags if tag.code in _KEPT_TAGS]
    options: dict[str, Any] = {
        "extratags": [(tag.code, tag.dtype, tag.count, _encoded(tag.value), True) for tag in tags],
        "byteorder": file.byteorder,
        "compression": {"NONE": None, "LZW": "lzw"}.get(page.compression.name, "zlib"),
        "axes": axes,
    }
    if page.photometric.name == "MINISWHITE":
        options["photometric"] = "miniswhite"
    if page.extrasamples:
        options["extrasamples"] = page.extrasamples
    if "XResolution" in page.tags and min(page.resolution) > 0:
        options.update(resolution=page.resolution, resolutionunit=page.resolutionunit)
    if file.is_imagej:
        kept = ("spacing", "unit", "finterval", "fps", "mode")
        found = {key: file.imagej_metadata[key] for key in kept if key in file.imagej_metadata}
        options.update(imagej=True, metadata={**found, "axes": axes.replace("I", "Z")})
    return options


def _encoded(value: Any) -> Any:
    """tifffile reads text that is not ASCII, but writes it only as bytes."""
    return value.encode() if isinstance(value, str) else value


def write_tiff(file: BinaryIO, picture: Picture) -> None:
    options = {"compression": "zlib", **picture.metadata.get("tiff", {})}
    pixels, axes = picture.pixels, options.pop("axes", None)
    if axes is None:
        has_samples = picture.planes.shape[-1] > 1
        pixels = picture.planes if has_samples else picture.planes[..., 0]
        axes = "Q" * (len(picture.spatial) - 2) + "YX" + "S" * has_samples
    if "S" in axes:
        options["planarconfig"] = "contig" if axes.endswith("S") else "separate"
        if picture.has_alpha:
            options.setdefault("extrasamples", ["unassalpha"])
    photometric = {"rgb": "rgb", "cmyk": "separated"}.get(picture.colours, "minisblack")
    options.setdefault("photometric", photometric)
    # With pages alone, readers would take the axes that are not spatial for one.
    options.setdefault("metadata", {"axes": axes} if len(axes.replace("S", "")) > 2 else None)
    if isinstance(picture.nodata, int | float):
        tag = (_GDAL_NODATA, "s", 0, repr(picture.nodata), True)
        options["extratags"] = [*options.get("extratags", []), tag]
    tifffile.imwrite(file, pixels, iccprofile=picture.icc_profile, **options)
