"""Reading TIFF, with OME's and ImageJ's stacks, through tifffile."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ...._types import Array
from ..picture import Picture, Unreadable, check_size, peak_of, present, upright
from . import tags as tiff_tags
from .exif import exif_of_tiff
from .stacks import volume_spacing
from .tags import GDAL_METADATA, GDAL_NODATA, GEO_TAGS, PREMULTIPLIED, XMP, name_of
from .writing import Pages, offset_lab, page_options

_ORIENTATION = 274
_COLOURS = {
    "MINISBLACK": "bands", "MINISWHITE": "white is zero", "RGB": "rgb", "PALETTE": "grey",
    "SEPARATED": "cmyk", "YCBCR": "ycbcr", "CIELAB": "lab", "ICCLAB": "lab", "MASK": "bands",
}  # fmt: skip
_LOSSY = {"JPEG", "OJPEG", "JPEG_LOSSY", "WEBP", "JPEG2000", "JPEGXL", "JPEGXR"}
_CONVERTED_BY_GDAL = ("MINISWHITE", "SEPARATED", "CIELAB", "ICCLAB")
_KNOWN_LAYOUTS = ("generic", "uniform", "shaped", "imagej", "ome", "geotiff")
_DOTS_PER_INCH = {"INCH": 1, "CENTIMETER": 2.54}


def _main_pages(file: Any) -> list[Any]:
    pages = (page.aspage() for page in file.pages)
    return [page for page in pages if not (page.is_reduced or page.is_mask)]


def raster_traits(path: Path) -> tuple[bool, str | None] | None:
    """Tell whether a TIFF is a raster, and what in it needs GDAL; or None if GDAL misreads it."""
    with tifffile.TiffFile(path) as file:
        _check_complete(file)
        pages = _main_pages(file)
        is_converted = name_of(pages[0], "photometric") in _CONVERTED_BY_GDAL
        if len(pages) > 1 or file.is_ome or file.is_imagej or is_converted:
            return None
        page, need = pages[0], None
        if name_of(page, "compression") == "LERC":
            need = "LERC compression"
        elif not all(page.databytecounts):
            need = "a tile that was never written"
        has_tags = any(code in page.tags for code in (*GEO_TAGS, GDAL_METADATA, GDAL_NODATA))
        return bool(need or has_tags or any(page.aspage().is_mask for page in file.pages)), need


def _check_complete(file: Any) -> None:
    """Refuse a cut-off TIFF, which the decoders would pad with zeros or end early."""
    handle, tiff = file.filehandle, file.tiff
    for page in (page.aspage() for page in file.pages):
        ends = (a + n for a, n in zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends, default=math.inf) > handle.size:
            raise EOFError("the pixels run past the end of the file")
        tiff_tags.check_tags_complete(file, page)
    if not len(file.pages):
        raise EOFError("it has no page")
    handle.seek(file.pages.next_page_offset)
    if handle.read(tiff.offsetsize) != bytes(tiff.offsetsize):
        raise EOFError("a page lies past the end of the file")


def read_tiff(path: Path, max_size: int) -> Picture:
    with tifffile.TiffFile(path) as file:
        pages = _main_pages(file)
        first = pages[0]
        _check_supported(file, pages)
        pixels, axes, pages = _read_pages(file, pages, max_size)
        picture = _described(file, first, pixels, axes)
        is_vendors = file.series[0].kind not in _KNOWN_LAYOUTS
        is_whole = file.is_imagej or is_vendors or len(pages) * first.size != pixels.size
        picture.native = Pages(
            axes, first.shape, file.byteorder, file.is_bigtiff,
            [0] if is_whole else np.argsort([page.index for page in pages]).tolist(),
            [page_options(file, page, is_vendors) for page in ([first] if is_whole else pages)],
            _offsets_of_pixels(file, pages, pixels),
        )  # fmt: skip
        for options in picture.native.pages if len(file.series) > 1 else ():
            # With these, tifffile would go on taking each page for an image of its own.
            if re.fullmatch(rb'{"shape": [^"]*}', options["description"] or b""):
                options["description"] = None
        if is_vendors:
            picture.native.pages[0].update(description=None, metadata={"axes": axes})
            picture.extras.append(metadata := f"{file.series[0].kind} metadata")
            picture.losses += present({metadata: picture.native.offsets is None})
        for page in (page.aspage() for page in file.pages):
            if page.is_mask and page.shape == picture.spatial:
                picture.invalid = page.asarray() == 0
    picture.exif = exif_of_tiff(path)
    return picture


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


def _check_supported(file: Any, pages: list[Any]) -> None:
    first = pages[0]
    name, compression = name_of(first, "photometric"), name_of(first, "compression")
    if name not in _COLOURS or file.is_dng:
        raise Unreadable(
            f"it is a TIFF with {'DNG' if file.is_dng else name} colours; convert it to RGB"
        )
    if first.dtype is None or not isinstance(first.bitspersample, int):
        raise Unreadable(
            "it is a TIFF whose type of sample is not read; convert it to 8 or 16 bits"
        )
    if first.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise Unreadable(f"it is a TIFF with {compression} compression; save it with another")
    if name == "YCBCR" and first.is_subsampled and "JPEG" not in compression:
        raise Unreadable("it is a TIFF with subsampled YCbCr colours; convert it to RGB")
    if any(
        (p.shape, p.dtype, p.photometric) != (first.shape, first.dtype, first.photometric)
        for p in pages
    ):
        raise Unreadable("its pages differ in size or type; save them as separate files")
    if file.is_ome and (len(file.series) > 1 or file.series[0].is_multifile):
        raise Unreadable(
            "it is an OME-TIFF of several images or files; save each image as one file"
        )


def _read_pages(file: Any, pages: list[Any], max_size: int) -> tuple[Array, str, list[Any]]:
    """Read the pixels, their axes, and the pages in the order of the pixels."""
    first, series = pages[0], file.series[0]
    if file.is_imagej and file.imagej_metadata.get("images", 1) * first.size > series.size * (
        first.samplesperpixel
    ):
        raise EOFError("it has fewer images than it declares")
    if series.size >= len(pages) * first.size:
        check_size(series.shape, max_size)
        if file.is_ome:
            if any(page is None for page in series.pages):
                raise Unreadable("it is an OME-TIFF that lacks some of its planes; save it whole")
            pages = [page.aspage() for page in series.pages]
        return series.asarray(), series.axes, pages
    # Pages that were written one at a time.
    check_size((len(pages), *first.shape), max_size)
    return np.stack([page.asarray() for page in pages]), "I" + first.axes, pages


def _described(file: Any, page: Any, pixels: Array, axes: str) -> Picture:
    tags, extra = page.tags, page.extrasamples[-1] if page.extrasamples else None
    photometric, compression = name_of(page, "photometric"), name_of(page, "compression")
    channels = "S" if "S" in axes else "C"
    picture = Picture(
        pixels,
        axes.index(channels) if channels in axes else None,
        _COLOURS[photometric],
        has_alpha=extra in (PREMULTIPLIED, tiff_tags.ALPHA),
        is_premultiplied=extra == PREMULTIPLIED,
        frame_axes=tuple(n for n, axis in enumerate(axes) if axis not in f"{channels}ZYXIQ"),
        spacing=volume_spacing(file, page) if "Z" in axes else None,
        peak=peak_of(page.bitspersample, pixels.dtype),
        lossy=compression in _LOSSY,
        icc_profile=page.iccprofile,
        xmp=bytes(tags[XMP].astuple()[3]) if XMP in tags else None,
        nodata=tiff_tags.nodata_of(page),
        family="TIFF",
    )
    if picture.colours == "ycbcr" and "JPEG" in compression and page.planarconfig == 1:
        picture.colours = "rgb"  # the decoder has converted it
    if photometric == "CIELAB":
        offset_lab(picture)
    if "YX" in axes and (orientation := tags.valueof(_ORIENTATION, 1)) in range(2, 9):
        picture.orientation = int(orientation)
        picture.pixels = np.ascontiguousarray(upright(pixels, orientation, axes.index("Y")))
    per_inch = _DOTS_PER_INCH.get(name_of(page, "resolutionunit"))
    if per_inch and "XResolution" in tags and min(page.resolution) > 0:
        x, y = (per_inch * dots for dots in page.resolution)
        picture.dpi = (y, x) if picture.orientation > 4 else (x, y)

    is_placed, is_stack = any(code in tags for code in GEO_TAGS), file.is_ome or file.is_imagej
    if photometric == "PALETTE" and (picture.channel_axis is None or page.samplesperpixel == 2):
        picture.has_alpha = page.samplesperpixel == 2
        table = page.colormap.T
        picture.palette = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
        picture.indices = "classes" if is_placed else "amounts" if is_stack else "colours"
    picture.extras = present({"georeferencing": is_placed, "axes and calibration": is_stack})
    picture.losses = present({"lossy compression": picture.lossy})
    return picture
