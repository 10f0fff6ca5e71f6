"""GeoTIFF, through GDAL. A copy of an uncompressed file is overwritten.

Overwriting a compressed one can double its size, so that is written anew with the source's tags.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..._types import Array, Window
from . import gdal
from .format import Format, Parts, Write
from .layer import Layer, present
from .sidecars import has_mask_file, read_sidecars, tag_without_statistics
from .tiff import directories, tags
from .tiff.format import Tiff
from .tiff.reading import check_complete, main_pages
from .tiff.tags import GDAL_METADATA, GDAL_NODATA, GEO_TAGS, YCBCR_TAGS, Tag, name_of

_CONVERTED_BY_GDAL = ("MINISWHITE", "SEPARATED", "CIELAB", "ICCLAB")
_LOSSY = ("jpeg", "webp", "jxl")
_PLACING_TAGS = {33922, 34264}  # tie points, or a transformation
_TILING = ("tiled", "blockxsize", "blockysize")


class GeoTiff(Format):
    name, signature, suffixes = Tiff.name, Tiff.signature, Tiff.suffixes

    @classmethod
    def recognises(cls, path: Path, start: bytes) -> bool:
        """Take a TIFF that only GDAL reads right, and a georeferenced one if GDAL is there."""
        if not super().recognises(path, start):
            return False
        with tifffile.TiffFile(path) as file:
            check_complete(file)
            page, *others = main_pages(file)
            is_converted = name_of(page, "photometric") in _CONVERTED_BY_GDAL
            if others or file.is_ome or file.is_imagej or is_converted:
                return False
            has_unwritten_tiles = not all(page.databytecounts)
            if name_of(page, "compression") == "LERC" or has_unwritten_tiles:
                return True
            has_tags = any(code in page.tags for code in (*GEO_TAGS, GDAL_METADATA, GDAL_NODATA))
            is_raster = has_tags or any(each.aspage().is_mask for each in file.pages)
        return (
            has_mask_file(path) or bool(read_sidecars(path)) or (is_raster and gdal.has_rasterio())
        )

    @classmethod
    def suits(cls, layer: Layer) -> bool:
        return layer.place is not None

    def list_layers(self) -> list[Layer]:
        self._dataset = dataset = self.handles.enter_context(
            gdal.opened_by_gdal("GTiff", self.path)
        )
        if dataset.dtypes[0].startswith("complex"):
            raise ValueError("it is a raster of complex numbers; split it into two bands")
        self._file = self.handles.enter_context(tifffile.TiffFile(self.path))
        page, self._dims = self._file.pages.first, gdal.dims_of(dataset)
        self._has_mask = [flag.name for flag in dataset.mask_flag_enums[0]] == ["per_dataset"]
        # GDAL gives half floats as float32, and would round the filled values on writing.
        self._dtype = np.dtype("float16" if page.dtype == np.float16 else dataset.dtypes[0])
        sizes = zip(
            (dataset.count, *dataset.shape), (dataset.count, *dataset.block_shapes[0]), strict=True
        )
        by_dim = dict(zip(("band", "y", "x"), sizes, strict=True))
        shape, blocks = zip(*(by_dim[dim] for dim in self._dims), strict=True)
        nodata = tags.nodata_of(page) if self._dtype.name in ("int64", "uint64") else None
        values = self.windowed("", shape, self._dtype, blocks)
        layer = gdal.described(dataset, values, dataset.nodata if nodata is None else nodata)
        is_premultiplied = layer.colours.has_alpha and tags.PREMULTIPLIED in page.extrasamples
        colours = replace(layer.colours, is_premultiplied=is_premultiplied)
        return [replace(layer, colours=colours, is_lossy=dataset.profile.get("compress") in _LOSSY)]

    def read(self, name: str, window: Window) -> Array:
        bands, box = gdal.bands_and_box(self._dims, window)
        values = self._dataset.read(bands, window=box).astype(self._dtype, copy=False)
        if self._has_mask:
            is_invalid = self._dataset.read_masks(1, window=box) == 0
            values = np.ma.MaskedArray(values, np.repeat(is_invalid[None], len(bands), axis=0))
        if len(self._dims) == 2:
            return values[0]
        return values if self._dims[0] == "band" else values.transpose(1, 2, 0).copy(order="C")

    def parts(self) -> Parts:
        has_overviews = self._dataset.overviews(1)
        names = present({"lossy compression": self.layers[0].is_lossy, "overviews": has_overviews})
        return dict.fromkeys(tags.named_tags(self._file) + names)

    def extras(self) -> list[str]:
        return []

    @classmethod
    def converted(cls, layer: Layer, source: Format | None) -> list[Layer]:
        return [layer if isinstance(source, cls) else gdal.as_raster(layer, keeps_mask=True)]

    @classmethod
    @contextmanager
    def draft(cls, path: Path, layers: list[Layer], source: Format | None) -> Iterator[Write]:
        (layer,) = layers
        with gdal.gdal() as rasterio:
            profile = gdal.fresh_profile(rasterio, layer)
            if isinstance(source, cls):
                own = source._profile(rasterio)
                profile |= {key: own[key] for key in _TILING if key in own} | {
                    "compress": "deflate"
                }
            with rasterio.open(path.absolute(), "w", **profile) as dataset:
                gdal.describe(dataset, layer)
                yield gdal.writer_into(dataset)
        if gdal.has_long_nodata(layer):
            tags.add_tags(path, {GDAL_NODATA: _text_tag(str(layer.nodata).encode())})

    @contextmanager
    def copy(self, path: Path, layers: list[Layer]) -> Iterator[Write]:
        source, structure = self._dataset, self._dataset.tags(ns="IMAGE_STRUCTURE")
        is_cloud_optimised = structure.get("LAYOUT") == "COG"
        is_plain = not (source.compression or is_cloud_optimised or has_mask_file(self.path))
        # The cloud-optimised layout can only be copied from a finished raster.
        first = path.with_name(f"{path.name}.first.tif") if is_cloud_optimised else path
        with gdal.gdal() as rasterio:
            profile = self._profile(rasterio)
            with self._overwriting(first) if is_plain else self._created(rasterio, first) as target:
                yield gdal.writer_into(target)
                if source.overviews(1):
                    kind = "average" if layers[0].colours.palette is None else "nearest"
                    target.build_overviews(source.overviews(1), rasterio.enums.Resampling[kind])
            if not is_plain:
                self._add_own_tags(first)
            if is_cloud_optimised:
                rasterio.shutil.copy(
                    first.absolute(), path.absolute(), driver="COG", bigtiff="if_safer",
                    blocksize=profile["blockxsize"], compress=profile.get("compress", "none"),
                    predictor="yes" if "predictor" in profile else "no",
                    overviews="force_use_existing",
                )  # fmt: skip
                rasterio.shutil.delete(first.absolute(), driver="GTiff")

    def _overwriting(self, path: Path) -> Any:
        shutil.copyfile(self.path, path)
        if GDAL_METADATA in self._file.pages.first.tags:
            old = tags.described_tags(self._file, self._file.pages.first)[GDAL_METADATA]
            if b"STATISTICS_" in old.data:
                tags.add_tags(path, {GDAL_METADATA: _text_tag(tag_without_statistics(old.data))})
        return gdal.opened_by_gdal("GTiff", path, "r+")

    def _created(self, rasterio: Any, path: Path) -> Any:
        source = self._dataset
        target = rasterio.open(path.absolute(), "w", **self._profile(rasterio))
        target.colorinterp = source.colorinterp
        if source.colorinterp[0].name == "palette":
            target.write_colormap(1, source.colormap(1))
        return target

    def _profile(self, rasterio: Any) -> dict[str, Any]:
        """Return the options that create a file which is stored as this one is."""
        source, layer, file = self._dataset, self.layers[0], self._file
        profile = {**source.profile} | gdal.fresh_profile(rasterio, layer)
        if not (layer.place and layer.place.transform):
            del profile["transform"]
        colours = [colour.name for colour in source.colorinterp]
        shades = "palette" if colours[0] == "palette" else "minisblack"
        profile |= {
            "dtype": source.dtypes[0], "tiled": file.pages.first.is_tiled,
            "endianness": "little" if file.byteorder == "<" else "big",
            "bigtiff": "yes" if file.is_bigtiff else "if_safer",
            "photometric": "rgb" if colours[:3] == ["red", "green", "blue"] else shades,
        }  # fmt: skip
        if not profile["tiled"]:  # GDAL warns of a width for strips
            profile.pop("blockxsize", None)
        if (predictor := source.tags(ns="IMAGE_STRUCTURE").get("PREDICTOR", "1")) != "1":
            profile["predictor"] = predictor
        if bits := source.tags(1, "IMAGE_STRUCTURE").get("NBITS"):
            profile["nbits"] = bits
        if layer.colours.is_premultiplied:
            profile["alpha"] = "premultiplied"
        if layer.is_lossy:
            profile["compress"] = "deflate"
        return profile

    def _add_own_tags(self, path: Path) -> None:
        """Give a new file this one's tags as they are, since GDAL would drop or respell some."""
        own = tags.movable_tags(self._file, self._file.pages.first)
        if GDAL_METADATA in own:
            own[GDAL_METADATA] = _text_tag(tag_without_statistics(own[GDAL_METADATA].data))
        # GDAL has turned YCbCr into RGB, and has written any place that a sidecar gave.
        theirs = {*YCBCR_TAGS, *(() if _PLACING_TAGS & set(own) else GEO_TAGS)}
        own = {code: tag for code, tag in own.items() if code not in theirs}
        if block := directories.exif_of_tiff(self.path):
            directories.append_directories(path, block)
        if own:
            tags.add_tags(path, own, GEO_TAGS if GEO_TAGS & set(own) else None)


def _text_tag(text: bytes) -> Tag:
    return Tag(tifffile.DATATYPE.ASCII, len(text) + 1, text + b"\0")
