"""NetCDF comes back as it was but for the filled cells, and is converted right or not at all."""

import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pictures import assert_identical, create_netcdf, expected, stored
from PIL import Image

from sphinpaint import inpaint_sph
from sphinpaint._cli import main
from sphinpaint._fill import planning

NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
Y, X = np.arange(70) / 4, np.arange(90) / 4


@pytest.fixture
def damaged(photo, mask):
    return np.where(mask, np.nan, photo)


def on_the_map(values, **attributes):
    """With north up, as the values are displayed."""
    return {
        "lat": ("lat", Y[::-1], NORTH),
        "lon": ("lon", X, EAST),
        "z": ("lat lon", values, attributes),
    }


@pytest.mark.parametrize(
    ("dimensions", "labels"),
    [
        ("b t a", {"a": ("a", X, {"axis": "X"}), "b": ("b", -Y, {"standard_name": "latitude"})}),
        ("eta_rho t xi_rho", {}),
        ("south_north_stag t west_east", {}),
        ("b t a", {"phi": ("b a", np.zeros((70, 90)), NORTH)}),
        ("x t y", {"x": ("x", -Y, NORTH), "y": ("y", X, EAST)}),
        ("t b a", {"edges": ("t side", np.full((2, 2), np.nan), {})}),
    ],
    ids=["attributes", "ROMS", "WRF", "curved", "attributes before names", "the last two"],
)
def test_the_horizontal_dimensions_are_found(run, damaged, dimensions, labels):
    frames, time = np.stack([damaged, 3 * damaged]), dimensions.split().index("t")
    create_netcdf(
        {**labels, "z": (dimensions, np.moveaxis(frames, 0, time), {"coordinates": "phi"})}
    )
    y, x = (name for name in dimensions.split() if name != "t")
    assert f"along {y} and {x}," in run("fill", "in.nc", "-o", "out.nc")
    assert_identical(np.moveaxis(stored(), time, 0), np.stack([*map(inpaint_sph, frames)]))
    for name, (_, values, _) in labels.items():
        assert_array_equal(stored(name), values)


def test_coordinates_and_bounds_are_never_filled(run, refused, damaged):
    names = ("p", "q", "nav_lat", "q_corners")
    create_netcdf({
        "z": ("y x", damaged, {"coordinates": "q"}), "p": ("y x", damaged, EAST),
        "q": ("y x", damaged, {"bounds": "q_corners"}), "nav_lat": ("y x", damaged, {}),
        "q_corners": ("y x corner", np.dstack([damaged] * 4), {}),
    })  # fmt: skip
    run("fill", "in.nc", "-o", "out.nc")
    for name in names:
        assert_array_equal(stored(name), stored(name, "in.nc"))
    assert "its grids: z" in refused("fill", "in.nc", "--variable", "p", "-o", "out.nc")


def test_groups_and_chosen_variables(run, refused, damaged):
    create_netcdf({name: ("y x", damaged, {}) for name in ("u", "sea/u", "sea/v", "sea/deep/w")})
    run("fill", "in.nc", "--variable", "sea/u", "--variable", "w", "-o", "out.nc")
    left = [name for name in ("u", "sea/u", "sea/v", "sea/deep/w") if np.isnan(stored(name)).any()]
    assert left == ["u", "sea/v"]
    assert "several grids (u, sea/u" in refused("fill", "in.nc", "-o", "out.npy")
    run("fill", "in.nc", "--variable", "v", "-o", "out.npy")
    assert_identical(np.load("out.npy"), inpaint_sph(damaged))
    assert "is for NetCDF" in refused("fill", "out.npy", "--variable", "v", "-o", "out.npy")


def test_an_empty_level_stays_empty(warned, refused, damaged):
    create_netcdf({"z": ("depth y x", [damaged, np.nan * damaged], {})})
    np.save("all.npy", np.ones(damaged.shape))
    line = warned("fill", "in.nc", "--region", "all.npy", "-o", "out.nc")
    assert "z has no known value in 1 of its 2" in line
    assert_array_equal(stored(), [inpaint_sph(damaged), np.nan * damaged])
    create_netcdf({"z": ("y x", np.nan * damaged, {})})
    assert "no pixel of in.nc is known" in refused("fill", "in.nc", "-o", "out.nc")


@pytest.mark.parametrize(
    ("dtype", "cells", "attributes", "right"),
    [
        ("i2", [5, -9, -8, 5], {"_FillValue": -9, "missing_value": np.int16(-8)}, [5, 5, 5, 5]),
        ("f4", [5, -99.9, 5], {"missing_value": -99.9}, [5, 5, 5]),
        ("f4", [5, -99, 5], {"missing_value": "-99"}, [5, 5, 5]),
        ("f4", [5, 9.969209968386869e36, 5], {}, [5, 5, 5]),
        ("i1", [-56, -1, -56], {"_FillValue": -1, "_Unsigned": "true"}, [-56, -56, -56]),
        ("i1", [126, -1, -126], {"_FillValue": -1, "_Unsigned": "true"}, [126, -128, -126]),
        ("u1", [5, 255, 254], {"_FillValue": 255, "valid_range": np.uint8([0, 100])}, [5, 5, 254]),
        ("i2", [500, 0, 900], {"_FillValue": 0, "scale_factor": 0.1, "valid_max": 60.0},
         [500, 500, 900]),
        ("i8", [2**62, 2**62 + 1, 2**62], {"_FillValue": 2**62 + 1}, [2**62] * 3),
    ],
)  # fmt: skip
def test_what_the_attributes_call_missing(run, dtype, cells, attributes, right):
    create_netcdf({"z": ("y x", np.array([cells] * 2, dtype), attributes)})
    run("fill", "in.nc", "--order", 1, "-o", "out.nc")
    assert stored().tolist() == [right] * 2


def test_a_filled_cell_is_valid(run):
    create_netcdf({"z": ("y x", [[6.0, 8, 10, np.nan, np.nan]] * 2, {"valid_max": 13.0})})
    run("fill", "in.nc", "--order", 1, "--no-clip", "-o", "out.nc")
    assert_allclose(stored(), [[6, 8, 10, 12, 13]] * 2)


def test_flags_are_not_blended(warned, photo, mask):
    cover = np.where(photo > 100, 10, 90).astype("i1") * ~mask
    create_netcdf({"z": ("y x", cover, {"_FillValue": 0, "flag_values": np.int8([10, 90])})})
    assert "nearest" in warned("fill", "in.nc", "-o", "out.nc")
    assert_array_equal(stored(), inpaint_sph(cover, mask, method="nearest"))


def test_gmts_old_grids(run, capsys, damaged):
    sides = {
        "x_range": [0.0, 89],
        "y_range": [0.0, 138],
        "spacing": [1.0, 2],
        "dimension": [90, 70],
    }
    create_netcdf(
        {**{k: ("side", v, {}) for k, v in sides.items()}, "z": ("xysize", damaged.ravel(), {})}
    )
    run("fill", "in.nc", "-o", "out.grd")
    assert_identical(stored(name="out.grd"), inpaint_sph(damaged, spacing=(2, 1)).ravel())
    run("fill", "in.nc", "-o", "out.tif")
    with rasterio.open("out.tif") as result:
        assert result.transform == rasterio.Affine(1, 0, -0.5, 0, -2, 139)


@pytest.mark.parametrize("is_transposed", [False, True])
@pytest.mark.parametrize("steps", [(1, 1), (-1, 1), (1, -1)])
def test_arrays_are_as_stored_and_pictures_have_north_up(capsys, photo, mask, steps, is_transposed):
    def as_stored(shown):
        flipped = shown[:: steps[0], :: steps[1]]
        return flipped.T if is_transposed else flipped

    create_netcdf({
        "lat": ("lat", Y[::-1][:: steps[0]], NORTH), "lon": ("lon", X[:: steps[1]], EAST),
        "z": ("lon lat" if is_transposed else "lat lon", as_stored(photo * ~mask), {}),
    })  # fmt: skip
    np.save("mask.npy", as_stored(mask))
    Image.fromarray(mask).save("mask.png")
    for name in ("mask.npy", "mask.png"):
        for output in ("out.nc", "out.npy", "out.tif"):
            assert main(["fill", "in.nc", "--mask", name, "-o", output]) == 0
        assert_identical(stored(), expected(as_stored(photo), as_stored(mask)))
        assert_identical(np.load("out.npy"), stored())
        with rasterio.open("out.tif") as result:
            assert_identical(as_stored(result.read(1)), stored())
            assert result.xy(0, 0) + result.xy(69, 89) == (X[0], Y[-1], X[-1], Y[0])


def test_a_mask_and_a_guide_for_each_frame(run, photo, mask):
    masks, guides = np.stack([mask, mask[::-1]]), np.stack([photo, photo[::-1]])
    create_netcdf({"z": ("y x time", np.moveaxis(guides * ~masks, 0, -1), {})})
    np.save("mask.npy", np.moveaxis(masks, 0, -1))
    np.save("guide.npy", np.moveaxis(guides, 0, -1))
    run("fill", "in.nc", "--mask", "mask.npy", "--guide", "guide.npy", "-o", "out.nc")
    for frame, (guide, holes) in enumerate(zip(guides, masks, strict=True)):
        assert_identical(stored()[..., frame], expected(guide, holes, guide=guide))


def test_conversions_keep_the_meaning_or_say_so(run, warned, photo, mask):
    packed = np.where(mask, -1, photo).astype("i2")
    create_netcdf(on_the_map(packed, _FillValue=-1, scale_factor=0.5, add_offset=10.0, units="K"))
    warned("fill", "in.nc", "-o", "out.npy")
    assert_array_equal(np.load("out.npy"), 10 + expected(packed, mask) / 2)
    run("fill", "in.nc", "-o", "out.tif")
    with rasterio.open("out.tif") as result:
        assert (result.scales, result.offsets, result.units) == ((0.5,), (10,), ("K",))
        assert_identical(result.read(1), expected(packed, mask))
    create_netcdf(on_the_map(packed, _FillValue=-1) | {"lat": ("lat", -(Y**2), NORTH)})
    assert "no coordinates" in warned("fill", "in.nc", "--spacing", 1, "-o", "out.tif")


def test_kilometres_become_the_projections_metres(run, damaged):
    wkt = rasterio.CRS.from_epsg(32632).to_wkt()
    labels = {"standard_name": "projection_x_coordinate", "units": "km"}
    create_netcdf({
        "y": ("y", Y, labels | {"standard_name": "projection_y_coordinate"}), "x": ("x", X, labels),
        "crs": ("", 0, {"crs_wkt": wkt}), "z": ("y x", damaged, {"grid_mapping": "crs"}),
    })  # fmt: skip
    run("fill", "in.nc", "-o", "out.tif")
    with rasterio.open("out.tif") as result:
        factor = result.crs.linear_units_factor[1]
        assert_allclose(factor * np.array(result.xy(0, 89)), (1000 * X[-1], 1000 * Y[-1]))


def test_an_array_keeps_its_rows(run, damaged):
    np.save("in.npy", damaged)
    run("fill", "in.npy", "-o", "out.nc")
    assert_array_equal(xr.load_dataset("out.nc").Band1, inpaint_sph(damaged))
    run("fill", "in.npy", "-o", "out.asc")
    assert_array_equal(np.loadtxt("out.asc", skiprows=5), inpaint_sph(damaged))


def test_windows_equal_the_whole(run, monkeypatch, damaged):
    frames = np.tile([damaged, damaged[::-1]], (1, 6, 5))
    labels = {"lat": np.arange(420), "lon": np.arange(450)}
    encoding = {"z": {"chunksizes": (1, 48, 48), "zlib": True}}
    xr.Dataset({"z": (("time", "lat", "lon"), frames)}, labels).to_netcdf(
        "in.nc", encoding=encoding
    )
    command = ["fill", "in.nc", "--max-distance", 4, "-o", "out.nc"]
    report, whole = run(*command), stored()
    monkeypatch.setattr(planning, "VALUES_PER_CHUNK", 40_000)
    assert run(*command) == report
    assert_allclose(stored(), whole, atol=1e-8)


@pytest.mark.parametrize("dimensions", ["time y x", "y x time"])
def test_memory_does_not_grow_with_the_frames(run, monkeypatch, damaged, dimensions):
    monkeypatch.setattr(planning, "VALUES_PER_CHUNK", 16 * damaged.size)
    monkeypatch.setattr("shutil.COPY_BUFSIZE", 2**16)  # on Windows it is as large as the frames
    peaks = []
    for count in (64, 64, 256):  # the first run imports
        frames = np.stack([damaged] * count, dimensions.split().index("time"))
        create_netcdf({"z": (dimensions, frames, {})})
        tracemalloc.start()
        run("fill", "in.nc", "--method", "nearest", "-o", "in.nc")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.1 * frames.nbytes


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT"])
@pytest.mark.parametrize("names", ["u", "uv"])
def test_the_last_record_must_be_whole(run, refused, kind, names):
    values = np.int8([[[1, 0, 1]]] * 4)
    data = xr.Dataset(dict.fromkeys(names, (("t", "y", "x"), values)), attrs={"a": "b" * 5000})
    data.to_netcdf("in.nc", format=kind, unlimited_dims=["t"])
    run("fill", "in.nc", "--nodata", 0, "-o", "out.nc")
    assert (stored("u") == 1).all()
    Path("in.nc").write_bytes(Path("in.nc").read_bytes()[:-2])
    assert "truncated" in refused("fill", "in.nc", "-o", "out.nc")


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("cut", [8, 5000])
def test_a_truncated_file_is_refused(refused, damaged, kind, cut):
    create_netcdf(on_the_map(damaged), format=kind)
    Path("in.nc").write_bytes(Path("in.nc").read_bytes()[:-cut])
    cause = "NetCDF: HDF error" if kind == "NETCDF4" else "it is truncated"
    assert f"cannot read in.nc: {cause}" in refused("fill", "in.nc", "-o", "out.nc")


@pytest.mark.parametrize(("absent", "words"), [("rasterio", "filled"), ("netCDF4", "[netcdf]")])
def test_only_the_netcdf_extra_is_needed(damaged, absent, words):
    create_netcdf(on_the_map(damaged))
    script = f"import sys; sys.modules['{absent}'] = None; from sphinpaint._cli import main; main()"
    command = [sys.executable, "-c", script, "fill", "in.nc", "-o", "out.nc"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert words in done.stdout + done.stderr


def test_a_large_cube_is_cokriged_from_file_to_file(run, monkeypatch, photo):
    truth = np.stack([np.tile(photo, (4, 3)) * (1 + day / 3) for day in range(4)])
    cube = truth.copy()
    for day in range(4):
        cube[day, 50 * day : 50 * day + 60, 80:190] = np.nan
    create_netcdf({"z": ("time y x", cube, {})})
    monkeypatch.setattr(planning, "VALUES_PER_CHUNK", 10_000)
    monkeypatch.setattr(planning, "loaded", None)
    run("fill", "in.nc", "--method", "cokriging", "-o", "out.nc")
    assert np.abs(stored() - truth).mean() < 0.1


def test_a_small_file_does_not_import_dask(damaged):
    create_netcdf(on_the_map(damaged))
    script = (
        "import sys; from sphinpaint._cli import main; sys.exit(main() or 'dask' in sys.modules)"
    )
    command = [sys.executable, "-c", script, "fill", "in.nc", "--max-distance", "3", "-o", "out.nc"]
    assert subprocess.run(command, capture_output=True).returncode == 0
