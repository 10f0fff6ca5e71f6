"""`fill --std` writes floats in the input's real units, at the input's place."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
import xarray as xr
from astropy.io import fits
from damage import refill
from numpy.testing import assert_allclose, assert_array_equal
from pictures import PLACE, create_raster
from PIL import Image

from sphinpaint._cli import main
from sphinpaint._fill import planning


@pytest.fixture
def std(photo, mask):
    return refill(photo.astype("f4"), mask, max_distance=6, return_std=True)[1]


@pytest.fixture
def packed(photo, mask):
    return np.where(mask, -1, photo).astype("i2")


def test_a_geotiff_that_is_filled_in_place(run, packed, std):
    profile = {"width": 90, "height": 70, "count": 1, "dtype": "int16", "nodata": -1, **PLACE}
    with rasterio.open("in.tif", "w", compress="deflate", predictor=2, **profile) as raster:
        raster.write(packed, 1)
        raster.scales, raster.offsets, raster.units = [0.5], [300], ["m"]
    run("fill", "in.tif", "--max-distance", 6, "-o", "in.tif", "--std", "std.tif")
    with rasterio.open("in.tif") as filled, rasterio.open("std.tif") as found:
        assert (found.crs, found.transform) == (filled.crs, filled.transform)
        assert (found.dtypes, found.scales, found.offsets) == (("float32",), (1,), (0,))
        assert found.units == ("m",)
        assert_allclose(found.read(1), std / 2)
        assert_array_equal(found.read_masks(1), filled.read_masks(1))


def test_netcdf(run, packed, std):
    coords = {"time": [3, 4], "lat": np.arange(70)[::-1] / 4, "lon": np.arange(90) / 4}
    attributes = {"_FillValue": -1, "scale_factor": 0.5, "add_offset": 9.0, "units": "K"}
    grid = xr.DataArray([packed, packed], coords, attrs=attributes)
    xr.Dataset({"a": grid, "b": grid, "name": ("time", ["x", "y"])}).to_netcdf("in.nc")
    run("fill", "in.nc", "--max-distance", 6, "-o", "out.nc", "--std", "std.nc")
    found = xr.load_dataset("std.nc")
    xr.testing.assert_identical(found.coords.to_dataset(), grid.coords.to_dataset())
    assert found.b.units == "K"
    assert_allclose([found.a[0], found.b[1]], [std / 2] * 2)


def test_fits_keeps_its_coordinates(run, packed, std):
    unit = fits.ImageHDU(packed, fits.Header({"CRVAL1": 83.6, "BLANK": -1}))
    unit.header["BSCALE"] = 2
    fits.HDUList([fits.PrimaryHDU(), unit]).writeto("in.fits", checksum=True)
    run("fill", "in.fits", "--max-distance", 6, "-o", "out.fits", "--std", "std.fits")
    found, header = fits.getdata("std.fits", header=True)
    assert header["CRVAL1"] == 83.6
    assert_allclose(found, 2 * std)


@pytest.mark.usefixtures("mask_file")
def test_a_photograph_and_what_is_refused(run, refused, photo, mask):
    colour = np.dstack([photo, photo / 2, photo[::-1]]).astype("u1") * ~mask[..., None]
    Image.fromarray(colour).save("in.png")
    command = "fill", "in.png", "--mask", "mask.png", "-o"
    assert "cannot hold float32" in refused(*command, "out.png", "--std", "std.png")
    assert "extension" in refused(*command, "out.xyz", "--std", "std.tif")
    assert "is the output" in refused(*command, "out.tif", "--std", "./out.tif")
    assert "is the input" in refused(*command, "out.tif", "--std", "in.png")
    assert "no estimate" in refused(*command, "out.png", "--std", "std.tif", "--method", "nearest")
    assert sorted(path.name for path in Path().iterdir()) == ["in.png", "mask.png"]
    run(*command, "out.png", "--std", "std.tif")
    expected = refill(colour, mask, channel_axis=-1, preserve_range=True, return_std=True)[1]
    assert_allclose(tifffile.imread("std.tif"), expected)


def test_a_format_without_a_place_says_so(capsys, packed):
    profile = {"width": 90, "height": 70, "count": 1, "dtype": "int16", "nodata": -1, **PLACE}
    with rasterio.open("in.tif", "w", **profile) as raster:
        raster.write(packed, 1)
    assert main(["fill", "in.tif", "-o", "out.tif", "--std", "std.npy"]) == 0
    assert "std.npy has no georeferencing" in capsys.readouterr().err


def test_by_windows(run, monkeypatch, packed):
    create_raster("in.tif", np.tile(packed, (6, 2)), nodata=-1, blockysize=8).close()
    command = "fill", "in.tif", "--max-distance", 3, "-o", "out.tif", "--std"
    run(*command, "whole.tif")
    monkeypatch.setattr(planning, "VALUES_PER_CHUNK", 9000)
    monkeypatch.setattr(planning, "loaded", None)
    run(*command, "parts.tif")
    assert_allclose(tifffile.imread("parts.tif"), tifffile.imread("whole.tif"), atol=1e-3)
