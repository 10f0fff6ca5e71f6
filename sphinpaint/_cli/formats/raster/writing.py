"""Writing GeoTIFF, and ASCII grids and NetCDF from other formats, through rasterio."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ...._types import Window
from ..picture import Picture
from ..short_names import created_for_netcdf
from ..tiff import exif
from ..tiff import tags as tiff_tags
from ..tiff.tags import GDAL_METADATA, GDAL_NODATA, GEO_TAGS, YCBCR_TAGS, Tag
from ..windowed import Put
from .metadata import Description, Transform, apply_description, fresh_description
from .reading import box_of, gdal

_PLACING_TAGS = {33922, 34264}  # tie points, or a transformation


def description_of(picture: Picture) -> Description:
    return picture.native_of("raster") or fresh_description(picture)


def is_turned(picture: Picture) -> bool:
    transform = description_of(picture).transform
    return transform is not None and bool(transform[1] or transform[3] or transform[0] < 0)


def is_upside_down(driver: str | None, picture: Picture) -> bool:
    """Tell whether a raster's rows run northwards, which only a GeoTIFF can record."""
    transform = description_of(picture).transform
    return driver != "GTiff" and transform is not None and transform[4] > 0


def storable_nodata(picture: Picture) -> float | None:
    """Return the nodata value, if it is one that a pixel could have."""
    nodata, dtype = picture.nodata, picture.pixels.dtype
    if nodata is None or isinstance(nodata, tuple):
        return None
    if dtype.kind == "f":
        return nodata if not np.isfinite(nodata) or abs(nodata) <= picture.value_range[1] else None
    is_in_range = np.iinfo(dtype).min <= nodata <= np.iinfo(dtype).max
    return int(nodata) if is_in_range and nodata % 1 == 0 else None


def place_of(driver: str, picture: Picture) -> tuple[Any, Transform | None]:
    """Return the output's projection and transform."""
    description = description_of(picture)
    crs, transform = description.profile.get("crs"), description.transform
    if description.locate:
        crs, transform = description.locate()
    if driver == "AAIGrid" and not transform:  # it must have one, and GDAL's would flip it
        transform = 1, 0, 0, 0, -1, picture.spatial[-2]
    if transform and is_upside_down(driver, picture):
        *along_x, _, step, bottom = transform
        transform = (*along_x, 0, -step, bottom + step * picture.spatial[-2])
    return crs, transform


def _profile(rasterio: Any, driver: str, picture: Picture) -> dict[str, Any]:
    crs, transform = place_of(driver, picture)
    profile = description_of(picture).profile | {"crs": crs}
    if transform:
        profile["transform"] = rasterio.Affine(*transform)
    # rasterio passes the value on as a float.
    return profile | {"nodata": None if _has_long_nodata(picture) else storable_nodata(picture)}


def _has_long_nodata(picture: Picture) -> bool:
    return isinstance(nodata := storable_nodata(picture), int) and abs(nodata) > 2**53


def _add_other_tags(path: Path, picture: Picture) -> None:
    """Add the source's tags that GDAL leaves out, or would spell otherwise."""
    tags: dict[int, Tag] = {}
    if _has_long_nodata(picture):
        text = f"{picture.nodata}\0".encode()
        tags[GDAL_NODATA] = Tag(tifffile.DATATYPE.ASCII, len(text), text)
    if picture.source and description_of(picture).driver == "GTiff":
        with tifffile.TiffFile(picture.source) as file:
            tags = tiff_tags.movable_tags(file, file.pages.first) | tags
        # GDAL has left out the statistics, turned YCbCr into RGB, and read any sidecar's place.
        theirs = {GDAL_METADATA, *YCBCR_TAGS, *(() if _PLACING_TAGS & set(tags) else GEO_TAGS)}
        tags = {code: tag for code, tag in tags.items() if code not in theirs}
        if block := exif.exif_of_tiff(picture.source):
            exif.append_directories(path, block)
    if tags:
        tiff_tags.add_tags(path, tags, GEO_TAGS if GEO_TAGS & set(tags) else None)


@contextmanager
def creating(driver: str, path: Path, picture: Picture) -> Iterator[Put]:
    """Yield a function that writes one window of a file that `picture` describes."""
    description = description_of(picture)
    # The other drivers, and the cloud-optimised layout, can only copy a finished raster.
    final = "COG" if driver == "GTiff" and description.is_cloud_optimised else driver
    first = (path if final == "GTiff" else path.with_name(f"{path.name}.first.tif")).absolute()

    def put(part: Picture, window: Window) -> None:
        target.write(part.bands, window=box_of(window))
        if part.invalid is not None and driver == "GTiff":
            target.write_mask(~part.invalid, window=box_of(window))

    with gdal(driver) as rasterio:
        with rasterio.open(first, "w", **_profile(rasterio, driver, picture)) as target:
            apply_description(target, description)
            yield put
            if description.overviews and driver == "GTiff":
                kind = "nearest" if description.colormap else "average"
                target.build_overviews(description.overviews, rasterio.enums.Resampling[kind])
        if driver == "GTiff" or _has_long_nodata(picture):
            _add_other_tags(first, picture)
        if final != "GTiff":
            options = description.copy_options(final)
            with (created_for_netcdf if final == "netCDF" else nullcontext)(path) as place:
                rasterio.shutil.copy(first, place.absolute(), driver=final, **options)
            rasterio.shutil.delete(first, driver="GTiff")
