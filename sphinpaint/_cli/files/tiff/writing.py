"""Writing TIFF page by page, through tifffile."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import tifffile

from ...._types import Array, Shape
from ..layer import Layer
from ..sidecars import tag_without_statistics
from . import directories
from .stacks import renamed_ome
from .tags import GDAL_METADATA, GDAL_NODATA, XMP, YCBCR_TAGS, Tag, movable_tags, name_of

# The description, resolution, software, ICC profile and nodata value are given to tifffile by name.
_NAMED_TAGS = {270, 282, 283, 296, 305, 34675, GDAL_NODATA}
_RATIONALS = {5: "u4", 10: "i4"}
_FIRST_PRIVATE = 32768
_LOSSLESS = {"NONE", "LZW", "ADOBE_DEFLATE", "DEFLATE", "PACKBITS", "ZSTD", "LZMA"}
_LARGEST_CLASSIC = 2**32 - 2**25


class Pages(NamedTuple):
    axes: str
    page_shape: Shape
    byteorder: Literal["<", ">"]
    is_big: bool
    order: list[int]  # of the pages in the file
    pages: list[dict[str, Any]]  # the options of each; or of one, that stands for all


def _extra_tag(code: int, tag: Tag, byteorder: str) -> tuple[Any, ...]:
    value: Any = tag_without_statistics(tag.data) if code == GDAL_METADATA else tag.data
    if tag.kind in _RATIONALS:  # as bytes, tifffile would count each fraction twice
        value = np.frombuffer(value, byteorder + _RATIONALS[tag.kind]).tolist()
    return code, tag.kind, tag.length, value, True


def page_options(file: Any, page: Any, is_vendors: bool) -> dict[str, Any]:
    """Return a page's options for `TiffWriter.write`, without a vendor's own tags."""
    is_lossless = name_of(page, "compression") in _LOSSLESS
    options = {
        "extratags": [
            _extra_tag(code, tag, file.byteorder)
            for code, tag in movable_tags(file, page).items()
            if code not in _NAMED_TAGS and not (is_vendors and code >= _FIRST_PRIVATE)
        ],
        "description": _text(page, 270),
        "software": _text(page, 305) or False,
        "photometric": page.photometric,
        "planarconfig": page.planarconfig if page.samplesperpixel > 1 else None,
        "extrasamples": page.extrasamples or None,
        "compression": page.compression if is_lossless else "zlib",
        "predictor": page.predictor if is_lossless and page.predictor != 1 else None,
        "tile": (page.tilelength, page.tilewidth) if page.is_tiled else None,
        "colormap": page.colormap if name_of(page, "photometric") == "PALETTE" else None,
        "iccprofile": page.iccprofile,
        "metadata": None,
    }  # fmt: skip
    resolution = [page.tags.valueof(code) for code in (282, 283)]
    if all(isinstance(ratio, tuple) and len(ratio) == 2 and all(ratio) for ratio in resolution):
        options.update(resolution=tuple(resolution), resolutionunit=page.resolutionunit)
    return options


def _text(page: Any, code: int) -> bytes | None:
    """Read a tag's text as bytes, since tifffile writes no other text that is not ASCII."""
    return bytes(page.tags[code].astuple()[3]).rstrip(b"\0") if code in page.tags else None


def write_pages(path: Path, pixels: Array, layout: Pages, layer: Layer) -> None:
    """Write pixels as they are stored. The layer says what they mean."""
    is_big = layout.is_big or pixels.nbytes > _LARGEST_CLASSIC
    value = layer.attrs.get("_FillValue")
    nodata = [] if value is None else [(GDAL_NODATA, "s", 0, str(value), True)]
    with tifffile.TiffWriter(path, bigtiff=is_big, byteorder=layout.byteorder, ome=False) as file:
        for number in layout.order:
            options = _adapted(dict(layout.pages[number]), layer, path)
            options["extratags"] = options["extratags"] + nodata
            if options["metadata"]:
                options["metadata"] = {"axes": layout.axes}
            elif pixels.shape != layout.page_shape:
                pixels = pixels.reshape(-1, *layout.page_shape)
            file.write(pixels[number] if len(layout.pages) > 1 else pixels, **options)
    if layer.notes.exif:
        directories.append_directories(path, layer.notes.exif)


def _adapted(options: dict[str, Any], layer: Layer, path: Path) -> dict[str, Any]:
    if options.get("colormap") is not None and layer.colours.palette is None:
        # The palette's colours have taken the place of its indices.
        extra = ["unassalpha"] if layer.colours.has_alpha else None
        options.update(photometric="minisblack", colormap=None, extrasamples=extra)
        options["planarconfig"] = "contig" if layer.band_count > 1 else None
    if layer.colours.space == "rgb":  # perhaps from a palette, or from JPEG's YCbCr
        options["extratags"] = [tag for tag in options["extratags"] if tag[0] not in YCBCR_TAGS]
        options.update(photometric="rgb", planarconfig=options["planarconfig"] or "contig")
    if layer.colours.space == "ycbcr":
        options["subsampling"] = (1, 1)
    if options.get("colormap") is not None:
        spare = 2 ** (8 * layer.dtype.itemsize) - options["colormap"].shape[1]
        options["colormap"] = np.pad(options["colormap"], ((0, 0), (0, spare)))
    elif (peak := layer.colours.peak) and peak & (peak + 1) == 0:
        # Odd depths can be packed only without compression.
        options.update(bitspersample=peak.bit_length(), compression=None, predictor=None, tile=None)
    if (description := options.get("description")) and description.rstrip().endswith(b"OME>"):
        options["description"] = renamed_ome(description, path.name)
    return options


def fresh_pages(layer: Layer) -> Pages:
    """Return the pages for a displayed layer from another format."""
    has_samples, notes, colours = layer.band_count > 1, layer.notes, layer.colours
    axes = "Q" * len(layer.frame_dims) + ("YXS" if has_samples else "YX")
    tags = directories.text_tags(layer.notes.exif)
    options: dict[str, Any] = {
        "photometric": {"rgb": "rgb", "cmyk": "separated"}.get(colours.space, "minisblack"),
        "planarconfig": "contig" if has_samples else None,
        "extrasamples": ["unassalpha"] if colours.has_alpha else None,
        "compression": "zlib",
        "iccprofile": notes.icc_profile,
        "extratags": [tag for tag in tags if tag[0] not in _NAMED_TAGS],
        "description": next((tag[3] for tag in tags if tag[0] == 270), None),
        "software": next((tag[3] for tag in tags if tag[0] == 305), None),
        # With pages alone, readers would take the axes before y for one.
        "metadata": {"axes": axes} if layer.frame_dims else None,
    }
    if notes.xmp:
        options["extratags"] += [(XMP, "B", len(notes.xmp), notes.xmp, True)]
    if notes.dpi:
        options.update(resolution=notes.dpi, resolutionunit="inch")
    if colours.palette is not None:
        options.update(photometric="palette", colormap=colours.palette[:, :3].T * np.uint16(257))
    return Pages(axes, layer.shape, "<", False, [0], [options])
