"""Reading a draft back, to see that it holds what was meant before it replaces anything."""

from __future__ import annotations

import hashlib
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._types import Array, Window
from .catalogue import Format
from .conversions import as_rgba, widened
from .fits import fits_pixels
from .netcdf.fields import find_fields
from .netcdf.grid import NetcdfGrid, open_netcdf
from .photo.png import transparent_key
from .picture import Mismatch, Picture, expect
from .raster.writing import description_of, place_of, storable_nodata
from .reading import open_grid, read_picture
from .tiff.reading import read_tiff
from .windowed import Windowed

_ANY_SIZE = sys.maxsize // 16


@contextmanager
def reading_back() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they were given for the input
            yield
    except (Mismatch, MemoryError):
        raise
    except Exception as error:  # the decoders raise all sorts on a damaged file
        raise Mismatch("it cannot be opened") from error


def digest(*arrays: Array | None) -> bytes:
    """Hash the values of arrays, so that a large raster need not be held to be compared."""
    total = hashlib.sha1(usedforsecurity=False)
    for array in (array for array in arrays if array is not None):
        if array.dtype.kind == "f":  # text keeps neither a NaN's bits nor the sign of 0
            array = np.where(np.isnan(array), np.nan, array + 0)
        total.update(np.ascontiguousarray(array).data)
    return total.digest()


def _check_nodata(found: Picture, meant: Picture) -> None:
    dtype = meant.pixels.dtype
    if isinstance(meant.nodata, tuple) or dtype.kind == "b" or storable_nodata(meant) is not None:
        expect("nodata value", found.nodata is not None)
        value, wanted = (np.unique(np.array(p.nodata).astype(dtype)) for p in (found, meant))
        expect("nodata value", np.array_equal(value, wanted, equal_nan=True))


def check_picture(draft: Path, kind: Format, meant: Picture) -> Picture:
    """Check a draft against the picture that was meant, and return the one that it holds."""
    with reading_back():
        # Left to choose, the reader would hand a TIFF with nodata to GDAL, which turns none.
        if kind.family == "TIFF":
            found = read_tiff(draft, _ANY_SIZE)
        else:
            unit = meant.native_of("FITS") if kind.family == "FITS" else None
            found = read_picture(draft, _ANY_SIZE, variables=unit and [str(unit.number)])
    if kind.family == "JPEG":
        expect("shape", found.planes.shape == meant.planes.shape)
        return found
    pixels, wanted = (_comparable(kind, picture, meant) for picture in (found, meant))
    expect("shape", pixels.shape == wanted.shape)
    expect("dtype", pixels.dtype == wanted.dtype)
    expect("pixels", np.array_equal(pixels, wanted, equal_nan=pixels.dtype.kind == "f"))
    is_own = kind.family in ("TIFF", meant.family) and isinstance(meant.nodata, int | float)
    if transparent_key(meant) is not None if kind.family == "PNG" else is_own:
        _check_nodata(found, meant)
    return found


def _comparable(kind: Format, picture: Picture, meant: Picture) -> Array:
    if kind.family == ".npy":
        return picture.pixels
    if kind.family == "FITS":
        return fits_pixels(picture)
    # These choose for themselves between grey, indices and colours.
    if kind.family in ("GIF", "WEBP") or (kind.holds and meant.palette is not None):
        return as_rgba(picture)
    return picture.planes.squeeze()


def window_digest(driver: str, part: Picture) -> bytes:
    return digest(part.bands, part.invalid if driver == "GTiff" else None)


@contextmanager
def _open_bands(driver: str, draft: Path) -> Iterator[Sequence[Windowed]]:
    if driver == "netCDF":  # GDAL makes a variable of each band
        with open_netcdf(draft) as dataset:
            yield [NetcdfGrid(dataset, field, draft) for field in find_fields(dataset)]
    else:
        with open_grid(driver, draft) as grid:
            yield [grid]


def _check_place(found: Picture, driver: str, meant: Picture) -> None:
    """Check that the corners of a draft lie within a tenth of a pixel of their places."""
    transform, wanted = description_of(found).transform, place_of(driver, meant)[1]
    height, width = meant.spatial[-2:]
    # One coordinate gives no step, and GDAL takes the identity for no transform.
    if wanted and min(height, width) > 1 and not np.allclose(wanted, (1, 0, 0, 0, 1, 0)):
        expect("place", transform)
        errors = np.reshape(np.subtract(transform or 0, wanted), (2, 3)) * (width, height, 1)
        pixel = np.abs(np.reshape(wanted, (2, 3))[:, :2]).max()
        expect("place", np.abs(errors).max() < 0.1 * pixel)


def check_raster(
    draft: Path, driver: str, meant: Picture, written: list[tuple[Window, bytes]]
) -> Picture:
    """Check a raster's draft against its template, and each written window against its digest."""
    dtype = meant.pixels.dtype
    with reading_back(), _open_bands(driver, draft) as grids:
        found = widened(grids[0].template)
        expect("shape", found.spatial[-2:] == meant.spatial[-2:])
        expect("shape", sum(grid.template.pixels.size for grid in grids) == meant.pixels.size)
        expect("dtype", found.pixels.dtype == dtype or driver == "AAIGrid")  # text has none
        if not isinstance(meant.nodata, tuple):  # a transparent colour is dropped
            _check_nodata(found, meant)
        _check_place(found, driver, meant)
        for window, wanted in written:
            parts = [grid.read(window) for grid in grids]
            bands = np.concatenate([part.bands for part in parts]).astype(dtype, copy=False)
            expect("pixels", digest(bands, parts[0].invalid) == wanted)
    return replace(found, invalid=parts[0].invalid)
