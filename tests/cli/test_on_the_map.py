"""A mask, a region or a guide with georeferencing counts by its place, not by its rows."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from pictures import PLACE, create_netcdf, create_raster, stored
from PIL import Image
from rasterio import Affine, warp

from sphinpaint._fill import planning

GRID, SHAPE = PLACE["transform"], (240, 300)


@pytest.fixture
def changed(run, rng):
    """Fill noise with these flags, and return which pixels changed."""
    create_raster(
        "in.tif", noise := rng.random(SHAPE), tiled=True, blockxsize=32, blockysize=32
    ).close()

    def changed(*flags, says=None):
        run("fill", "in.tif", *flags, "-o", "out.tif", says=says)
        return tifffile.imread("out.tif") != noise

    return changed


def box_on(transform, shape, crs=PLACE["crs"]):
    """Flag the pixels of any grid whose centres lie in the box."""
    rows, columns = np.indices(shape) + 0.5
    x, y = transform * (columns.ravel(), rows.ravel())
    columns, rows = np.reshape(
        ~GRID * np.array(warp.transform(crs, PLACE["crs"], x, y)), (2, *shape)
    )
    return ((abs(rows - 90) < 30) & (abs(columns - 135) < 45)).astype("u1")


GRIDS = {
    "shifted": (GRID * Affine.translation(-17, 31), SHAPE),
    "coarser": (GRID * Affine.scale(3), (80, 100)),
    "finer": (GRID * Affine.translation(50, 50) * Affine.scale(1 / 3), (300, 450)),
    "south up": (GRID * Affine.translation(0, 240) * Affine.scale(1, -1), SHAPE),
    "transposed": (GRID * Affine(0, 1, 0, 1, 0, 0), SHAPE[::-1]),
    "only the box, finer": (GRID * Affine.translation(90, 60) * Affine.scale(0.5), (120, 180)),
    "only the box": (GRID * Affine.translation(90, 60), (60, 90)),
}


@pytest.mark.parametrize("chunk", [2**21, 9000])
@pytest.mark.parametrize("grid", GRIDS)
def test_a_mask_on_another_grid(changed, monkeypatch, grid, chunk):
    monkeypatch.setattr(planning, "VALUES_PER_CHUNK", chunk)
    transform, shape = GRIDS[grid]
    create_raster("mask.tif", box_on(transform, shape), transform=transform).close()
    found = changed("--mask", "mask.tif", "--method", "nearest", "--max-distance", 31)
    assert_array_equal(found, box_on(GRID, SHAPE))


def test_an_inverted_mask_marks_nothing_beyond_itself(changed):
    create_raster("mask.tif", np.zeros((60, 90), "u1"), transform=GRIDS["only the box"][0]).close()
    assert_array_equal(changed("--mask", "mask.tif", "--invert-mask"), box_on(GRID, SHAPE))


def test_a_finer_mask_marks_each_pixel_that_it_touches(changed):
    specks = np.zeros((720, 900), "u1")
    specks[300, 302] = 1
    create_raster("mask.tif", specks, transform=GRID * Affine.scale(1 / 3)).close()
    assert np.argwhere(changed("--mask", "mask.tif")).tolist() == [[100, 100]]


def test_a_mask_in_degrees(changed):
    transform = Affine(0.0004, 0, 8.99, 0, -0.0003, 45.16)
    marks = box_on(transform, (300, 400), "EPSG:4326")
    create_raster("mask.tif", marks, transform=transform, crs="EPSG:4326").close()
    assert np.count_nonzero(changed("--mask", "mask.tif") != box_on(GRID, SHAPE)) < 300


def test_a_picture_with_a_world_file(changed):
    transform, shape = GRIDS["coarser"]
    Image.fromarray(255 * box_on(transform, shape)).save("mask.png")
    centre = transform * Affine.translation(0.5, 0.5)
    Path("mask.pgw").write_text("\n".join(map(str, np.reshape(centre[:6], (2, 3)).T.ravel())))
    assert_array_equal(changed("--mask", "mask.png"), box_on(GRID, SHAPE))


def test_a_region_whose_longitudes_start_elsewhere(run):
    lat, lon = np.arange(-87.5, 90, 5), np.arange(2.5, 360, 5)
    values = np.where(np.arange(36)[:, None] % 2, np.nan, np.ones(72))
    create_netcdf({
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
        "z": ("lat lon", values, {}),
    })  # fmt: skip
    north_west = np.zeros((180, 360), "u1")
    north_west[:90, :180] = 1
    create_raster(
        "r.tif", north_west, crs="EPSG:4326", transform=Affine(1, 0, -180, 0, -1, 90)
    ).close()
    run("fill", "in.nc", "--region", "r.tif", "-o", "out.nc")
    assert_array_equal(np.isnan(stored()), np.isnan(values) & ~((lat[:, None] > 0) & (lon > 180)))


@pytest.mark.parametrize("flag", ["--mask", "--region", "--guide"])
@pytest.mark.parametrize(
    "place",
    [
        {"transform": GRID * Affine.translation(*shift)}
        for shift in ((300, 0), (0, -240), (9e3, 9e3))
    ]
    + [{"crs": "EPSG:32633"}],
)
def test_another_tile_is_refused(changed, refused, flag, place):
    create_raster("other.tif", box_on(GRID, SHAPE), **place).close()
    assert "lies elsewhere" in refused("fill", "in.tif", flag, "other.tif", "-o", "out.tif")


def test_other_uneven_coordinates_are_refused(run, refused):
    for name, shift in (("in.nc", 0), ("same.nc", 0), ("other.nc", 500)):
        labels = {"y": ("y", np.arange(9.0) ** 2 + shift, {}), "x": ("x", np.arange(9.0), {})}
        create_netcdf({**labels, "z": ("y x", np.eye(9), {})}, name)
    run("fill", "in.nc", "--mask", "same.nc", "--spacing", 1, "-o", "out.nc")
    assert "lies elsewhere" in refused("fill", "in.nc", "--mask", "other.nc", "-o", "out.nc")


@pytest.mark.parametrize("factor", [1, 2, 0.5])
def test_a_second_model_on_another_grid(run, factor):
    def heights(transform, shape):
        rows, columns = np.indices(shape) + 0.5
        x, y = ~GRID * transform * (columns, rows)
        return 100 * np.sin(x / 7) * np.cos(y / 9)

    truth = heights(GRID, SHAPE)
    create_raster("in.tif", np.where(box_on(GRID, SHAPE), np.nan, truth)).close()
    transform = GRID * Affine.translation(-10, -6) * Affine.scale(factor)
    second = heights(transform, (int(260 / factor), int(320 / factor))) + 25
    create_raster("second.tif", second, transform=transform).close()
    run("fill", "in.tif", "--guide", "second.tif", "--method", "cokriging", "-o", "out.tif")
    assert_allclose(tifffile.imread("out.tif"), truth, atol=2)


@pytest.mark.parametrize(("dtype", "nodata"), [("u1", 255), ("f4", np.nan), ("i2", -1)])
@pytest.mark.parametrize("bands", [1, 3])
def test_a_masks_own_nodata_marks_nothing(changed, dtype, nodata, bands):
    marks = np.where([box_on(GRID, SHAPE)] * bands, nodata, 0).astype(dtype)
    create_raster("mask.tif", marks, nodata=nodata).close()
    assert not changed("--mask", "mask.tif", says="is marked as missing").any()
    with rasterio.open("mask.tif", "r+") as raster:
        raster.write(np.where(marks == 0, 1, marks).astype(dtype))
    assert not changed("--mask", "mask.tif", "--invert-mask", says="is marked as missing").any()
