"""What the numbers of a file mean decides how they are filled, and flags say where."""

import warnings

import numpy as np
import pytest
import rasterio
import scipy.io
import xarray as xr
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pictures import create_netcdf, create_raster, netCDF4, stored
from PIL import Image

import sphinpaint.xarray  # noqa: F401
from sphinpaint import inpaint_sph
from sphinpaint._cli import main
from sphinpaint._fill import planning

DAYS = np.array([0, 1, 2, 5, 19, 20, 22, 40.0])
TIME = {"time": ("time", DAYS, {"units": "days since 2000-01-01"})}
ON_A_LIST = {"lat": ("n", [1.0, 5, 2], {"units": "degrees_N"})} | {
    "lon": ("n", [7.0, 3, 4], {"units": "degrees_E"})
}


@pytest.mark.parametrize("is_time_first", [False, True])
@pytest.mark.parametrize(("other", "labels"), [("station", {}), ("n", ON_A_LIST), ("depth", {})])
def test_series_are_filled_along_their_own_uneven_time(run, other, labels, is_time_first):
    truth = np.array([[100], [-300], [50]]) + DAYS
    damaged = np.where(np.eye(3, 8, 3), np.nan, truth)
    layout = (f"time {other}", damaged.T) if is_time_first else (f"{other} time", damaged)
    create_netcdf({**TIME, **labels, "z": (*layout, {})})
    assert "along time, uneven steps" in run("fill", "in.nc", "-o", "out.nc")
    assert_allclose(stored().T if is_time_first else stored(), truth, atol=0.5)


def test_a_single_series_and_its_deviation(run):
    create_netcdf({**TIME, "z": ("time", np.where(DAYS == 19, np.nan, np.sqrt(DAYS)), {})})
    run("fill", "in.nc", "-o", "out.nc", "--std", "std.nc")
    expected = inpaint_sph(stored(name="in.nc"), spacing=DAYS, return_std=True)
    assert_allclose([stored(), stored(name="std.nc")], expected)


def test_a_mesh_keeps_its_topology_and_its_faces_apart(run, refused):
    faces = ("f corner", np.int32([[0, 1, 2, -1], [1, 2, 3, 4]]), {"_FillValue": -1})
    mesh = {"mesh": ("", 0, {"face_node_connectivity": "faces"}), "faces": faces}
    level = np.where(DAYS == 5, np.nan, [[3], [90]])
    create_netcdf({**TIME, **mesh, "z": ("f time", level, {"mesh": "mesh"})})
    run("fill", "in.nc", "-o", "out.nc")
    assert_allclose(stored()[:, 3], [3, 90])
    assert_array_equal(stored("faces"), faces[1])
    create_netcdf({"z": ("station sensor", level, {})})
    assert "no map or series; name some of them with --along" in refused(
        "fill", "in.nc", "-o", "out.nc"
    )


@pytest.fixture
def cube(rng):
    truth = rng.random((8, 2, 30, 40)) + DAYS[:, None, None, None]
    damaged = np.where(rng.random(truth.shape) < 0.2, np.nan, truth)
    sea = ("x y", np.int8(rng.random((40, 30)) < 0.7), {})
    axes = {"y": ("y", np.arange(30.0), {}), "x": ("x", np.arange(40.0), {})}
    create_netcdf({**TIME, **axes, "sea": sea, "z": ("time depth y x", damaged, {})})
    return damaged, sea[1].T == 1


@pytest.mark.parametrize("window", [2**22, 3000])
def test_along_time_in_a_region(run, monkeypatch, cube, window):
    monkeypatch.setattr(planning, "VALUES_PER_CHUNK", window)
    damaged, is_sea = cube
    run("fill", "in.nc", "--along", "time", "--region", "sea", "-o", "out.nc")
    expected = np.where(is_sea, inpaint_sph(damaged, axes=0, spacing=DAYS), damaged)
    assert_allclose(stored(), expected)


def test_a_distance_along_uneven_time_counts_steps(run):
    create_netcdf({**TIME, "z": ("time", [1, 2, 3, *[np.nan] * 5], {})})
    run("fill", "in.nc", "--max-distance", 2, "-o", "out.nc")
    assert np.isnan(stored()).tolist() == [False] * 5 + [True] * 3


def test_along_three_dimensions_and_what_is_refused(run, refused, cube):
    run("fill", "in.nc", "--along", "depth", "y", "x", "-o", "out.nc")
    assert_allclose(stored(), inpaint_sph(cube[0], axes=(1, 2, 3)))
    command = "fill", "in.nc", "-o", "out.nc"
    assert "do not include all of ['week']" in refused(*command, "--along", "week")
    assert "different dimensions" in refused(*command, "--along", "x", "x")
    assert "land must name one of" in refused(*command, "--region", "land")


def test_a_region_from_a_picture_and_along_the_bands(run, warned, refused, photo, mask):
    bands = np.stack([photo + 10 * number for number in range(5)]).astype("i2")
    bands[2] = -1
    create_raster("in.tif", bands, nodata=-1).close()
    Image.fromarray(mask).save("region.png")
    assert "no known value in 1 of its 5" in warned(
        "fill", "in.tif", "--along", "y", "x", "-o", "out.tif"
    )
    run("fill", "in.tif", "--along", "band", "--region", "region.png", "-o", "out.tif")
    with rasterio.open("out.tif") as result:
        assert_array_equal(result.read(3), np.where(mask, photo + 20, -1))
    assert "band, x, y" in refused("fill", "in.tif", "--along", "page", "-o", "out.tif")


@pytest.mark.parametrize("chosen", ["sci", "2"])
def test_a_fits_extension_with_an_accent_in_its_header(run, refused, tmp_path, chosen):
    units = [fits.ImageHDU(np.array([[1, np.nan, 1]] * 2), name=n) for n in ("ERR", "SCI")]
    units[1].header["OBSERVER"] = "Ren~"
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto("in.fits")
    path = tmp_path / "in.fits"
    path.write_bytes(path.read_bytes().replace(b"Ren~", "René".encode("latin-1")))
    run(
        "fill",
        "in.fits",
        "--variable",
        chosen,
        "-o",
        "out.fits",
        "--std",
        "std.fits",
        says="non-ASCII",
    )
    with warnings.catch_warnings(action="ignore"):
        assert [np.isnan(fits.getdata("out.fits", n)).sum() for n in (1, 2)] == [2, 0]
    assert fits.getheader("std.fits")["OBSERVER"] == "Ren?"
    assert "1 (ERR), 2 (SCI)" in refused("fill", "in.fits", "--variable", "DQ", "-o", "out.fits")


def test_directions_and_codes(run, photo, mask):
    wind = np.where(mask, np.nan, np.where(photo > 100, 355.0, 5))
    labels = {"units": "degrees", "long_name": "Wind direction"}
    create_netcdf({"z": ("y x", wind, labels)})
    run("fill", "in.nc", "-o", "out.nc")
    assert (abs(stored() - 180) > 165).all()
    create_netcdf({"z": ("y x", np.nan_to_num(wind).astype("i2"), {"_FillValue": 0})})
    run("fill", "in.nc", "-o", "out.nc", "--method", "steered")


@pytest.mark.parametrize(
    "rounding",
    [
        {"least_significant_digit": 1},
        {"significant_digits": 2},
        {"significant_digits": 9, "quantize_mode": "BitRound"},
    ],
)
def test_a_quantised_variable_keeps_its_known_bits(run, rng, mask, rounding):
    with netCDF4.Dataset("in.nc", "w") as file:
        file.createDimension("y", 70), file.createDimension("x", 90)
        file.createVariable("z", "f4", ("y", "x"), **rounding)[:] = np.where(
            mask, np.nan, rng.random(mask.shape)
        )
    run("fill", "in.nc", "-o", "out.nc")
    assert_array_equal(stored(), inpaint_sph(stored(name="in.nc")))


def test_a_fill_value_of_another_type(run):
    with scipy.io.netcdf_file("in.nc", "w") as file:
        file.createDimension("y", 2), file.createDimension("x", 3)
        variable = file.createVariable("z", "f4", ("y", "x"))
        variable[:], variable._FillValue = [[4, -99.9, 4]] * 2, np.float64(-99.9)
    run("fill", "in.nc", "-o", "out.nc", "--std", "std.nc")
    assert stored().tolist() == [[4, 4, 4]] * 2


@pytest.mark.parametrize(("limit", "last"), [("inf", 2), (1, 255)])
def test_an_enum_with_unwritten_cells(run, limit, last):
    with netCDF4.Dataset("in.nc", "w") as file:
        file.createDimension("y", 2), file.createDimension("x", 4)
        kind = file.createEnumType("u1", "kind", {"sea": 1, "ice": 2})
        file.createVariable("z", kind, ("y", "x"))[:, :2] = [[1, 2]] * 2
    run("fill", "in.nc", "--max-distance", limit, "-o", "out.nc", says="nearest")
    assert stored().tolist() == [[1, 2, 2, last]] * 2


@given(st.integers(0, 2**32))
def test_the_command_and_the_accessor_agree(seed):
    rng = np.random.default_rng(seed)
    dims = [("time", "lat", "lon"), ("station", "time"), ("time", "station")][rng.integers(3)]
    sizes = {"time": 8, "lat": 9, "lon": 11, "station": 4}
    numbers = rng.integers(5, 200, [sizes[dim] for dim in dims])
    dtype, attrs = [
        ("f4", {"_FillValue": -9.0}),
        ("i2", {"_FillValue": 100, "scale_factor": 0.25, "add_offset": 3.0}),
        ("i1", {"_FillValue": -1, "_Unsigned": "true", "units": "m"}),
        ("i2", {"_FillValue": 0, "valid_range": np.int16([1, 180]), "units": "%"}),
        ("u1", {"_FillValue": 0, "flag_values": np.arange(5, 200, dtype="u1")}),
    ][rng.integers(5)]
    values = np.where(rng.random(numbers.shape) < 0.3, attrs["_FillValue"], numbers).astype(dtype)
    labels = {**TIME, "lat": ("lat", -np.arange(9.0), {}), "lon": ("lon", np.arange(11.0), {})}
    create_netcdf({**labels, "z": (" ".join(dims), values, attrs)})
    assert main(["fill", "in.nc", "-o", "out.nc"]) == 0
    for is_decoded in (True, False):
        data = xr.load_dataset("in.nc", mask_and_scale=is_decoded).z
        filled = data.sph.inpaint()
        theirs = xr.load_dataset("out.nc").z
        ours = filled if is_decoded else xr.decode_cf(filled.to_dataset()).z
        assert_allclose(ours, theirs, atol=0.51 * attrs.get("scale_factor", 1))
