"""GeoTIFF, ASCII grids and NetCDF, through rasterio; whole, or a window at a time."""

from __future__ import annotations

import base64
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from .picture import Picture, Unreadable, check_size, needs_extra, peak_of
from .raster_metadata import Description, apply_description, describe, fresh_description

Window = tuple[slice, slice]
NAMES = {"GTiff": "GeoTIFF", "AAIGrid": "an ASCII grid", "netCDF": "NetCDF"}
_CACHE_BYTES = 2**26
_SURVEYED_ROWS = 64


def has_rasterio() -> bool:
    try:
        return find_spec("rasterio") is not None
    except (ImportError, ValueError):
        return False


@contextmanager
def _gdal(what: str) -> Iterator[Any]:
    try:
        import rasterio
        import rasterio.shutil
    except ImportError:
        raise needs_extra(what, "geo") from None
    with (
        rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, GDAL_TIFF_INTERNAL_MASK=True),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield rasterio


def check_gdal(driver: str) -> None:
    with _gdal(NAMES[driver]):
        pass


class Raster:
    """An open file. `template` describes all of it, and holds no pixels of its own."""

    def __init__(self, dataset: Any) -> None:
        self.dataset, description = dataset, describe(dataset)
        self.has_mask = description.has_mask
        colours = [colour.name for colour in dataset.colorinterp]
        is_series = dataset.driver == "netCDF" and dataset.count > 1
        # The bands lie first only if the file keeps them apart.
        self.band_axis = 0 if is_series or dataset.profile.get("interleave") == "band" else -1
        pixels = np.broadcast_to(np.zeros((), dataset.dtypes[0]), (dataset.count, *dataset.shape))
        self.template = Picture(
            self._arranged(pixels),
            None if dataset.count == 1 or is_series else self.band_axis,
            "rgb" if colours[:3] == ["red", "green", "blue"] else "bands",
            has_alpha=dataset.count > 1 and colours[-1] == "alpha",
            frame_axes=(0,) * is_series,
            nodata=description.nodata,
            peak=peak_of(int(description.profile.get("nbits", 64)), pixels.dtype),
            family="raster",
            native=description,
            extras=description.extras,
            losses=description.losses,
        )
        if profile := description.profile.get("SOURCE_ICC_PROFILE"):
            self.template.icc_profile = base64.b64decode(profile)
        if description.colormap and dataset.count == 1:
            self.template.palette = np.array(list(description.colormap.values()), np.uint8)[:, :3]
            self.template.indices = "classes"

    def _arranged(self, bands: Any) -> Any:
        return bands[0] if len(bands) == 1 else np.moveaxis(bands, 0, self.band_axis)

    def read(self, window: Window | None = None) -> Picture:
        box = window and tuple((part.start, part.stop) for part in window)
        invalid = self.dataset.read_masks(1, window=box) == 0 if self.has_mask else None
        pixels = np.ascontiguousarray(self._arranged(self.dataset.read(window=box)))
        return replace(self.template, pixels=pixels, invalid=invalid)


@contextmanager
def open_raster(driver: str, path: Path) -> Iterator[Raster]:
    """Only by this driver, since some of GDAL's would follow links to other files and hosts."""
    with _gdal(NAMES[driver]) as rasterio:
        options = (
            {"DATATYPE": "Float64"}
            if driver == "AAIGrid" and _has_long_numbers(rasterio, path)
            else {}
        )
        if driver == "netCDF":
            _check_classic_netcdf(path)
        with rasterio.open(path.absolute(), driver=driver, **options) as dataset:
            if not dataset.count:
                names = ", ".join(name.rpartition(":")[2] for name in dataset.subdatasets)
                found = f"several grids ({names})" if names else "no grid"
                raise Unreadable(
                    f"it is NetCDF or HDF with {found}; save one to a file of its own, or use "
                    "the library with xarray"
                )
            if dataset.dtypes[0].startswith("complex"):
                raise Unreadable("it is a raster of complex numbers; split it into two bands")
            yield Raster(dataset)


def _has_long_numbers(rasterio: Any, path: Path) -> bool:
    """Whether float32, which GDAL takes for an ASCII grid, would lose some of its digits."""
    with rasterio.open(path.absolute(), driver="AAIGrid") as grid:
        if grid.dtypes[0] != "float32":
            return False
    with rasterio.open(path.absolute(), driver="AAIGrid", DATATYPE="Float64") as grid:
        exact = grid.read(1, masked=True, out_shape=(min(_SURVEYED_ROWS, grid.height), grid.width))
    exact = exact.compressed()[np.isfinite(exact.compressed())]
    short = exact.astype(np.float32)
    return not np.all((short == exact) | (short.astype(str).astype(float) == exact))


def _check_classic_netcdf(path: Path) -> None:
    """Its library reads zeros past the end of the file, where SciPy's raises."""
    from scipy.io import netcdf_file

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        if file.read(4) in (b"CDF\1", b"CDF\2"):
            file.seek(0)
            # In two steps, so that it is closed if the second fails.
            with netcdf_file.__new__(netcdf_file) as dataset:
                dataset.__init__(file, mmap=True)


def read_raster(driver: str, path: Path, max_size: int) -> Picture:
    with open_raster(driver, path) as raster:
        check_size(raster.template.pixels.shape, max_size)
        return raster.read()


@contextmanager
def creating(
    driver: str, path: Path, picture: Picture
) -> Iterator[Callable[[Picture, Window], None]]:
    """Yield a function that writes one window of a file that `picture` describes."""
    description: Description = picture.native_of("raster") or fresh_description(picture)
    # The other drivers, and the cloud-optimised layout, can only copy a finished raster.
    final = "COG" if driver == "GTiff" and description.is_cloud_optimised else driver
    first = path if final == "GTiff" else path.with_name(f"{path.name}.first.tif")

    def put(part: Picture, window: Window) -> None:
        box = tuple((span.start, span.stop) for span in window)
        bands = np.moveaxis(part.planes, -1, 0).reshape(-1, *part.spatial[-2:])
        target.write(bands.astype(target.dtypes[0], copy=False), window=box)
        if part.invalid is not None:
            target.write_mask(~part.invalid, window=box)

    with _gdal(NAMES[driver]) as rasterio:
        with rasterio.open(first.absolute(), "w", **description.profile) as target:
            apply_description(target, description)
            yield put
            if description.overviews and driver == "GTiff":
                kind = "nearest" if description.colormap else "average"
                target.build_overviews(description.overviews, rasterio.enums.Resampling[kind])
        if first != path:
            options = description.copy_options(final)
            rasterio.shutil.copy(first.absolute(), path.absolute(), driver=final, **options)
            rasterio.shutil.delete(first.absolute(), driver="GTiff")


def write_raster(driver: str, path: Path, picture: Picture) -> None:
    with creating(driver, path, picture) as put:
        put(picture, (slice(0, picture.spatial[-2]), slice(0, picture.spatial[-1])))
