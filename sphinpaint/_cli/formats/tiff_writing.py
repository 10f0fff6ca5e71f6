"""Writing TIFF through tifffile: page by page as the input had them, if that was one."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from ..._types import Array, Shape
from . import exif
from .picture import Picture, as_stored
from .sidecars import tag_without_statistics
from .stacks import renamed_ome

GDAL_NODATA, _GDAL_METADATA, _XMP = 42113, 42112, 700
# Tags that describe how the pixels are stored, that tifffile writes itself, or that hold offsets.
_STRUCTURE = {
    *range(254, 260), 262, 266, 270, 273, *range(277, 285), 288, 289, 292, 293, 296, 305, 317, 320,
    *range(322, 326), 330, 338, 339, 340, 341, 347, 400, *range(512, 522), 530, 32997, 32998, 34665,
    34675, 34853, 40965, 50674, GDAL_NODATA,
}  # fmt: skip
_FIRST_PRIVATE = 32768
_LOSSLESS = {"NONE", "LZW", "ADOBE_DEFLATE", "DEFLATE", "PACKBITS", "ZSTD", "LZMA"}
_LARGEST_CLASSIC = 2**32 - 2**25


class Layout(NamedTuple):
    axes: str
    page_shape: Shape
    byteorder: str
    is_big: bool
    order: list[int]  # of the pages in the file
    pages: list[dict[str, Any]]  # the options of each; or of one, that stands for all


def offset_lab(picture: Picture) -> None:
    """CIELab's a and b are signed, and must not be blended across their wrap. Undoes itself."""
    if picture.pixels.dtype.kind == "u":
        picture.planes[..., 1:3] ^= 1 << 8 * picture.pixels.itemsize - 1


def page_options(page: Any, is_vendors: bool) -> dict[str, Any]:
    """For `TiffWriter.write`. A vendor's own tags point into the old file."""
    kept = (t for t in page.tags if t.code not in _STRUCTURE and t.dtype not in (13, 18))
    tags = [tag.astuple() for tag in kept if not (is_vendors and tag.code >= _FIRST_PRIVATE)]
    is_lossless = page.compression.name in _LOSSLESS
    options = {
        "extratags": [
            (code, kind, 0, tag_without_statistics(value), True) if code == _GDAL_METADATA
            else (code, kind, count, value, True)
            for code, kind, count, value, _ in tags
        ],
        "description": _text(page, 270),
        "software": _text(page, 305) or False,
        "photometric": page.photometric,
        "planarconfig": page.planarconfig if page.samplesperpixel > 1 else None,
        "extrasamples": page.extrasamples or None,
        "compression": page.compression if is_lossless else "zlib",
        "predictor": page.predictor if is_lossless and page.predictor != 1 else None,
        "tile": (page.tilelength, page.tilewidth) if page.is_tiled else None,
        "colormap": page.colormap if page.photometric.name == "PALETTE" else None,
        "iccprofile": page.iccprofile,
        "metadata": None,
    }  # fmt: skip
    resolution = [page.tags.valueof(code) for code in (282, 283)]
    if all(isinstance(ratio, tuple) and len(ratio) == 2 and all(ratio) for ratio in resolution):
        options.update(resolution=tuple(resolution), resolutionunit=page.resolutionunit)
    return options


def _text(page: Any, code: int) -> bytes | None:
    """As bytes, since tifffile writes no other text that is not ASCII."""
    return bytes(page.tags[code].astuple()[3]).rstrip(b"\0") if code in page.tags else None


def write_tiff(path: Path, picture: Picture) -> None:
    layout = picture.native_of("TIFF") or _fresh_layout(picture)
    pixels = _stored_pixels(picture, layout)
    is_big = layout.is_big or pixels.nbytes > _LARGEST_CLASSIC
    first = [] if is_big else exif.placeholders(picture.exif)
    if isinstance(picture.nodata, int | float):
        first.append((GDAL_NODATA, "s", 0, repr(picture.nodata), True))
    with tifffile.TiffWriter(path, bigtiff=is_big, byteorder=layout.byteorder, ome=False) as file:
        for place, number in enumerate(layout.order):
            options = _adapted(dict(layout.pages[number]), picture, path)
            options["extratags"] = options["extratags"] + first * (place == 0)
            if not options["metadata"] and pixels.shape != layout.page_shape:
                pixels = pixels.reshape(-1, *layout.page_shape)
            file.write(pixels[number] if len(layout.pages) > 1 else pixels, **options)
    if picture.exif and not is_big:
        exif.append_directories(path, picture.exif)


def _stored_pixels(picture: Picture, layout: Layout) -> Array:
    if picture.family != "TIFF":
        return picture.rows
    if layout.pages[0]["photometric"] == tifffile.PHOTOMETRIC.CIELAB:
        offset_lab(picture := replace(picture, pixels=picture.pixels.copy()))
    if picture.orientation == 1:
        return picture.pixels
    return as_stored(picture.pixels, picture.orientation, layout.axes.index("Y"))


def _adapted(options: dict[str, Any], picture: Picture, path: Path) -> dict[str, Any]:
    if picture.colours == "rgb":  # perhaps from a palette, or from JPEG's YCbCr
        options.update(
            photometric="rgb", colormap=None, planarconfig=options["planarconfig"] or "contig"
        )
        options["extratags"] = [
            tag for tag in options["extratags"] if tag[0] not in range(529, 533)
        ]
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


def _fresh_layout(picture: Picture) -> Layout:
    has_samples = picture.planes.shape[-1] > 1
    axes = "Q" * (len(picture.spatial) - 2) + "YX" + "S" * has_samples
    tags = exif.text_tags(picture.exif)
    options: dict[str, Any] = {
        "photometric": {"rgb": "rgb", "cmyk": "separated"}.get(picture.colours, "minisblack"),
        "planarconfig": "contig" if has_samples else None,
        "extrasamples": ["unassalpha"] if picture.has_alpha else None,
        "compression": "zlib",
        "iccprofile": picture.icc_profile,
        "extratags": [tag for tag in tags if tag[0] not in _STRUCTURE],
        "description": next((tag[3] for tag in tags if tag[0] == 270), None),
        "software": next((tag[3] for tag in tags if tag[0] == 305), None),
        # With pages alone, readers would take the axes before y for one.
        "metadata": {"axes": axes} if len(picture.spatial) > 2 else None,
    }
    if picture.xmp:
        options["extratags"] += [(_XMP, "B", len(picture.xmp), picture.xmp, True)]
    if picture.dpi:
        options.update(resolution=picture.dpi, resolutionunit="inch")
    if picture.palette is not None:
        options.update(photometric="palette", colormap=picture.palette[:, :3].T * np.uint16(257))
    return Layout(axes, picture.rows.shape, "<", False, [0], [options])
