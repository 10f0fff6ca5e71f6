"""Reading TIFF, with OME's and ImageJ's stacks, through tifffile."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import tifffile

from ...._conventions.variable import Colours, Variable
from ...._types import Array
from ..exif import upright
from ..format import check_size
from ..layer import BAND, Layer, Layout, Notes, Place, nodata_attributes, peak_of, with_palette
from . import tags as tiff_tags
from .stacks import volume_spacing
from .tags import GEO_TAGS, PREMULTIPLIED, XMP, name_of

_ORIENTATION, _PIXEL_IS_POINT = 274, 2
_COLOURS = {
    "MINISBLACK": "bands", "MINISWHITE": "white is zero", "RGB": "rgb", "PALETTE": "grey",
    "SEPARATED": "cmyk", "YCBCR": "ycbcr", "CIELAB": "lab", "ICCLAB": "lab", "MASK": "bands",
}  # fmt: skip
LOSSY = {"JPEG", "OJPEG", "JPEGLOSSY", "WEBP", "JPEG2000", "JPEGXL", "JPEGXR"}
_DOTS_PER_INCH = {"INCH": 1, "CENTIMETER": 2.54}


def main_pages(file: Any) -> list[Any]:
    pages = (page.aspage() for page in file.pages)
    return [page for page in pages if not (page.is_reduced or page.is_mask)]


def check_complete(file: Any) -> None:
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


def check_supported(file: Any, pages: list[Any]) -> None:
    first = pages[0]
    name, compression = name_of(first, "photometric"), name_of(first, "compression")
    if name not in _COLOURS or file.is_dng:
        raise ValueError(
            f"it is a TIFF with {'DNG' if file.is_dng else name} colours; convert it to RGB"
        )
    if first.dtype is None or not isinstance(first.bitspersample, int):
        raise ValueError(
            "it is a TIFF whose type of sample is not read; convert it to 8 or 16 bits"
        )
    if first.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise ValueError(f"it is a TIFF with {compression} compression; save it with another")
    if name == "YCBCR" and first.is_subsampled and "JPEG" not in compression:
        raise ValueError("it is a TIFF with subsampled YCbCr colours; convert it to RGB")
    if any(
        (p.shape, p.dtype, p.photometric) != (first.shape, first.dtype, first.photometric)
        for p in pages
    ):
        raise ValueError("its pages differ in size or type; save them as separate files")
    if file.is_ome and (len(file.series) > 1 or file.series[0].is_multifile):
        raise ValueError(
            "it is an OME-TIFF of several images or files; save each image as one file"
        )


def read_pages(file: Any, pages: list[Any], max_size: int) -> tuple[Array, str, list[Any]]:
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
                raise ValueError("it is an OME-TIFF that lacks some of its planes; save it whole")
            pages = [page.aspage() for page in series.pages]
        return series.asarray(), series.axes, pages
    # Pages that were written one at a time.
    check_size((len(pages), *first.shape), max_size)
    return np.stack([page.asarray() for page in pages]), "I" + first.axes, pages


def described(file: Any, page: Any, pixels: Array, axes: str) -> Layer:
    """Make an upright layer of a file's pixels, whose axes have tifffile's letters."""
    tags, dims = page.tags, _dims(axes)
    orientation = int(tags.valueof(_ORIENTATION, 1))
    if "YX" not in axes or orientation not in range(2, 9):
        orientation = 1
    pixels = np.ascontiguousarray(upright(pixels, orientation, axes.find("Y")))
    spacing = volume_spacing(file, page) if "Z" in axes and "YX" in axes else None
    coords = {
        dim: Variable(step * np.arange(pixels.shape[dims.index(dim)]), (dim,), dim)
        for dim, step in zip("zyx", spacing or (), strict=False)
    }
    layer = Layer(
        pixels, dims, attrs=nodata_attributes(tiff_tags.nodata_of(page)), coords=coords,
        colours=_colours(file, page, pixels, BAND in dims), place=_place(page),
        layout=Layout(orientation=orientation, is_calibrated=spacing is not None),
        notes=_notes(page, orientation), is_lossy=name_of(page, "compression") in LOSSY,
    )  # fmt: skip
    if name_of(page, "photometric") == "CIELAB":
        layer = with_lab_offset(layer)
    for other in (each.aspage() for each in file.pages):
        if other.is_mask and other.shape == layer.planes(pixels).shape[:-1]:
            masked = np.ma.MaskedArray(layer.values, np.zeros(layer.shape, bool))
            layer.planes(masked.mask)[other.asarray() == 0] = True
            layer = replace(layer, values=masked)
    return layer


def with_lab_offset(layer: Layer) -> Layer:
    """Offset CIELab's signed a and b, or undo that, so that no blend crosses their wrap."""
    if layer.dtype.kind != "u":
        return layer
    values = layer.values.copy()
    layer.planes(values)[..., 1:3] ^= 1 << 8 * values.itemsize - 1
    return replace(layer, values=values)


def _dims(axes: str) -> tuple[str, ...]:
    names = {"Y": "y", "X": "x", "T": "time", "S" if "S" in axes else "C": BAND}
    dims = [names.get(letter, f"frame{number}") for number, letter in enumerate(axes)]
    # Pages that say nothing of themselves are a volume.
    if (depth := axes.find("Z") if "Z" in axes else max(map(axes.rfind, "IQ"))) >= 0:
        dims[depth] = "z"
    return tuple(dims)


def _colours(file: Any, page: Any, pixels: Array, has_channels: bool) -> Colours:
    photometric, extra = name_of(page, "photometric"), (None, *page.extrasamples)[-1]
    peak, space = peak_of(page.bitspersample, pixels.dtype), _COLOURS[photometric]
    if photometric == "PALETTE" and (not has_channels or page.samplesperpixel == 2):
        table = page.colormap.T
        palette = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
        has_alpha = page.samplesperpixel == 2
        if file.is_ome or file.is_imagej:
            return Colours(space, has_alpha, peak=peak, palette=palette, indices="amounts")
        if GEO_TAGS & set(page.tags.keys()):
            return with_palette(palette, len(palette), "classes", has_alpha=has_alpha, peak=peak)
        return with_palette(palette, int(pixels.max()) + 1, has_alpha=has_alpha, peak=peak)
    if space == "ycbcr" and "JPEG" in name_of(page, "compression") and page.planarconfig == 1:
        space = "rgb"  # the decoder has converted it
    return Colours(space, extra in (PREMULTIPLIED, tiff_tags.ALPHA), extra == PREMULTIPLIED, peak)


def _notes(page: Any, orientation: int) -> Notes:
    per_inch, dpi = _DOTS_PER_INCH.get(name_of(page, "resolutionunit")), None
    if per_inch and "XResolution" in page.tags and min(page.resolution) > 0:
        x, y = (per_inch * dots for dots in page.resolution)
        dpi = (y, x) if orientation > 4 else (x, y)
    xmp = bytes(page.tags[XMP].astuple()[3]) if XMP in page.tags else None
    return Notes(icc_profile=page.iccprofile, dpi=dpi, xmp=xmp)


def _place(page: Any) -> Place | None:
    """Read where a GeoTIFF lies, if GDAL is not to. Only GDAL would know its projection."""
    if not GEO_TAGS & set(page.tags.keys()):
        return None
    keys = page.geotiff_tags or {}
    if "ModelTransformation" in keys:
        matrix = np.array(keys["ModelTransformation"])[:2, [0, 1, 3]]
    elif "ModelPixelScale" in keys and np.size(keys.get("ModelTiepoint", ())) == 6:
        (width, height, _), (column, row, _, x, y, _) = (
            keys["ModelPixelScale"],
            keys["ModelTiepoint"],
        )
        matrix = np.array([[width, 0, x - column * width], [0, -height, y + row * height]])
    else:
        return Place()
    if keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT:
        matrix[:, 2] -= matrix[:, :2].sum(axis=1) / 2
    return Place(tuple(matrix.ravel().tolist()))
