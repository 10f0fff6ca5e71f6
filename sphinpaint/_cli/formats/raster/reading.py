"""Reading rasters through rasterio, a window at a time."""

from __future__ import annotations

import base64
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ...._types import Window
from ..picture import Picture, Unreadable, needs_extra, peak_of
from ..tiff.tags import PREMULTIPLIED, nodata_of
from .metadata import describe

_NAMES = {"GTiff": "GeoTIFF", "AAIGrid": "an ASCII grid", "netCDF": "converting NetCDF"}
_CACHE_BYTES = 2**26


def has_rasterio() -> bool:
    try:
        return find_spec("rasterio") is not None
    except (ImportError, ValueError):
        return False


@contextmanager
def gdal(driver: str) -> Iterator[Any]:
    """Yield rasterio, set up for this format."""
    try:
        import rasterio
        import rasterio.shutil
    except ImportError:
        raise needs_extra(_NAMES[driver], "geo") from None
    with (
        rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, GDAL_TIFF_INTERNAL_MASK=True),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield rasterio


@contextmanager
def opened_by_gdal(driver: str, name: Path | str) -> Iterator[Any]:
    """Open a file with this driver alone, since others would follow links to files and hosts."""
    with gdal(driver) as rasterio, rasterio.open(name, driver=driver) as dataset:
        yield dataset


def box_of(window: Window) -> tuple[tuple[int, int], ...]:
    return tuple((span.start, span.stop) for span in window)


class Raster:
    def __init__(self, dataset: Any, path: Path) -> None:
        self._dataset, description = dataset, describe(dataset)
        self._has_mask, self.block_shape = description.has_mask, dataset.block_shapes[0]
        colours = [colour.name for colour in dataset.colorinterp]
        # The bands lie first only if the file keeps them apart.
        self._band_axis = 0 if dataset.profile.get("interleave") == "band" else -1
        # GDAL gives half floats as float32, and would round the filled values on writing.
        is_half = (dataset.dtypes[0], description.profile.get("nbits")) == ("float32", "16")
        dtype = "float16" if is_half else dataset.dtypes[0]
        pixels = np.broadcast_to(np.zeros((), dtype), (dataset.count, *dataset.shape))
        self.template = Picture(
            self._arranged(pixels),
            None if dataset.count == 1 else self._band_axis,
            "rgb" if colours[:3] == ["red", "green", "blue"] else "bands",
            has_alpha=dataset.count > 1 and colours[-1] == "alpha",
            nodata=dataset.nodata,
            peak=peak_of(int(description.profile.get("nbits", 64)), pixels.dtype),
            source=path,
            family="raster",
            native=description,
            extras=description.extras,
            losses=description.losses,
        )
        if profile := description.profile.get("SOURCE_ICC_PROFILE"):
            self.template.icc_profile = base64.b64decode(profile)
        if description.colormap and (dataset.count == 1 or self.template.has_alpha):
            self.template.palette = np.array(list(description.colormap.values()), np.uint8)[:, :3]
            self.template.indices = "classes"

    def _arranged(self, bands: Any) -> Any:
        return bands[0] if len(bands) == 1 else np.moveaxis(bands, 0, self._band_axis)

    def read(self, window: Window) -> Picture:
        box = box_of(window)
        invalid = self._dataset.read_masks(1, window=box) == 0 if self._has_mask else None
        pixels = np.ascontiguousarray(
            self._arranged(self._dataset.read(window=box)), self.template.pixels.dtype
        )
        return replace(self.template, pixels=pixels, invalid=invalid)


@contextmanager
def open_geotiff(path: Path) -> Iterator[Raster]:
    with opened_by_gdal("GTiff", path.absolute()) as dataset:
        if dataset.dtypes[0].startswith("complex"):
            raise Unreadable("it is a raster of complex numbers; split it into two bands")
        raster = Raster(dataset, path)
        _add_what_rasterio_misses(raster.template, path)
        yield raster


def _add_what_rasterio_misses(picture: Picture, path: Path) -> None:
    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        picture.native.profile["endianness"] = "little" if file.byteorder == "<" else "big"
        if file.is_bigtiff:
            picture.native.profile["bigtiff"] = "yes"
        if picture.has_alpha and PREMULTIPLIED in page.extrasamples:
            picture.is_premultiplied, picture.native.profile["alpha"] = True, "premultiplied"
        if picture.pixels.dtype.name in ("int64", "uint64") and nodata_of(page) is not None:
            picture.nodata = nodata_of(page)
    nodata = picture.nodata
    if isinstance(nodata, float) and nodata.is_integer() and picture.pixels.dtype.kind != "f":
        picture.nodata = int(nodata)
