"""Writing TIFF: as a copy of an uncompressed input, or else page by page through tifffile."""

from __future__ import annotations

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import tifffile

from ...._types import Array, Shape
from ..picture import Picture, as_stored
from ..sidecars import tag_without_statistics
from . import exif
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
    offsets: list[int] | None = None  # of the pixels, if they can be overwritten in a copy


def offset_lab(picture: Picture) -> None:
    """Offset CIELab's signed a and b, or undo that, so that no blend crosses their wrap."""
    if picture.pixels.dtype.kind == "u":
        picture.planes[..., 1:3] ^= 1 << 8 * picture.pixels.itemsize - 1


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


def write_tiff(path: Path, picture: Picture) -> None:
    layout = picture.native_of("TIFF") or _fresh_pages(picture)
    pixels = _stored_pixels(picture, layout)
    if layout.pages[0].get("colormap") is not None and picture.colours == "rgb":
        # The palette's colours have taken the place of its indices.
        shape = (*picture.spatial[-2:], picture.planes.shape[-1])
        if picture.orientation > 4:
            shape = (shape[1], shape[0], shape[2])
        axes = layout.axes.replace("S", "") + "S"
        pages = [options | {"planarconfig": "contig"} for options in layout.pages]
        layout = layout._replace(axes=axes, page_shape=shape, pages=pages, offsets=None)
    if layout.offsets and picture.source:
        shutil.copyfile(picture.source, path)
        _overwrite(path, pixels.astype(pixels.dtype.newbyteorder(layout.byteorder)), layout.offsets)
    else:
        _write_pages(path, pixels, layout, picture)


def _overwrite(path: Path, pixels: Array, offsets: list[int]) -> None:
    with path.open("r+b") as file:
        for offset, part in zip(offsets, pixels.reshape(len(offsets), -1), strict=True):
            file.seek(offset)
            file.write(np.ascontiguousarray(part).data)


def _write_pages(path: Path, pixels: Array, layout: Pages, picture: Picture) -> None:
    is_big = layout.is_big or pixels.nbytes > _LARGEST_CLASSIC
    has_nodata = isinstance(picture.nodata, int | float)
    nodata = [(GDAL_NODATA, "s", 0, repr(picture.nodata), True)] if has_nodata else []
    with tifffile.TiffWriter(path, bigtiff=is_big, byteorder=layout.byteorder, ome=False) as file:
        for number in layout.order:
            options = _adapted(dict(layout.pages[number]), picture, path)
            options["extratags"] = options["extratags"] + nodata
            if options["metadata"]:
                options["metadata"] = {"axes": layout.axes}
            elif pixels.shape != layout.page_shape:
                pixels = pixels.reshape(-1, *layout.page_shape)
            file.write(pixels[number] if len(layout.pages) > 1 else pixels, **options)
    if picture.exif:
        exif.append_directories(path, picture.exif)


def _stored_pixels(picture: Picture, layout: Pages) -> Array:
    if picture.family != "TIFF":
        return picture.rows
    if layout.pages[0]["photometric"] == tifffile.PHOTOMETRIC.CIELAB:
        offset_lab(picture := replace(picture, pixels=picture.pixels.copy()))
    if picture.orientation == 1:
        return picture.pixels
    return as_stored(picture.pixels, picture.orientation, layout.axes.index("Y"))


def _adapted(options: dict[str, Any], picture: Picture, path: Path) -> dict[str, Any]:
    if picture.colours == "rgb":  # perhaps from a palette, or from JPEG's YCbCr
        options["extratags"] = [tag for tag in options["extratags"] if tag[0] not in YCBCR_TAGS]
        options.update(
            photometric="rgb", colormap=None, planarconfig=options["planarconfig"] or "contig"
        )
    if picture.colours == "ycbcr":
        options["subsampling"] = (1, 1)
    if options.get("colormap") is not None:
        spare = 2 ** (8 * picture.pixels.itemsize) - options["colormap"].shape[1]
        options["colormap"] = np.pad(options["colormap"], ((0, 0), (0, spare)))
    elif picture.peak and picture.peak & (picture.peak + 1) == 0:
        # Odd depths can be packed only without compression.
        options.update(
            bitspersample=picture.peak.bit_length(), compression=None, predictor=None, tile=None
        )
    if (description := options.get("description")) and description.rstrip().endswith(b"OME>"):
        options["description"] = renamed_ome(description, path.name)
    return options


def _fresh_pages(picture: Picture) -> Pages:
    has_samples = picture.planes.shape[-1] > 1
    axes = "Q" * (len(picture.spatial) - 2) + ("YXS" if has_samples else "YX")
    tags = exif.text_tags(picture.exif)
    options: dict[str, Any] = {
        "photometric": {"rgb": "rgb", "cmyk": "separated"}.get(picture.colours, "minisblack"),
        "planarconfig": "contig" if has_samples else None,
        "extrasamples": ["unassalpha"] if picture.has_alpha else None,
        "compression": "zlib",
        "iccprofile": picture.icc_profile,
        "extratags": [tag for tag in tags if tag[0] not in _NAMED_TAGS],
        "description": next((tag[3] for tag in tags if tag[0] == 270), None),
        "software": next((tag[3] for tag in tags if tag[0] == 305), None),
        # With pages alone, readers would take the axes before y for one.
        "metadata": {"axes": axes} if len(picture.spatial) > 2 else None,
    }
    if picture.xmp:
        options["extratags"] += [(XMP, "B", len(picture.xmp), picture.xmp, True)]
    if picture.dpi:
        options.update(resolution=picture.dpi, resolutionunit="inch")
    if picture.palette is not None:
        options.update(photometric="palette", colormap=picture.palette[:, :3].T * np.uint16(257))
    return Pages(axes, picture.rows.shape, "<", False, [0], [options])
