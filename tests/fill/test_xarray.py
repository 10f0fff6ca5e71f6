"""Labelled arrays, in the plain call and through the accessor."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import sphinpaint.xarray
from sphinpaint import inpaint_sph

SPACE = ("y", "x")


@pytest.fixture
def cube(rng):
    values = 100 * rng.random((3, 24, 24)).cumsum(axis=1)
    values[rng.random(values.shape) < 0.4] = np.nan
    coords = {
        "time": np.arange(3).astype("M8[D]"),
        "y": -30.0 * np.arange(24),
        "x": range(0, 240, 10),
    }
    cube = xr.DataArray(values, coords, name="height", attrs={"units": "m"})
    cube.encoding["zlib"] = True
    return cube


def expected(cube, spacing=(30, 10), **options):
    return np.stack([inpaint_sph(frame, spacing=spacing, **options) for frame in cube.values])


def test_the_package_alone_imports_no_xarray():
    check = f"import sys, {sphinpaint.__name__}; sys.exit('xarray' in sys.modules)"
    assert subprocess.run([sys.executable, "-P", "-c", check], check=False).returncode == 0


@pytest.mark.parametrize("chunks", [None, {"time": 2}, {"x": 9}])
def test_labels_and_chunks_stay(cube, chunks):
    data = (cube.chunk(chunks) if chunks else cube).transpose("y", "time", "x")
    filled = data.sph.inpaint(SPACE, max_distance=15, wrap="x")
    assert (filled.chunks, filled.encoding) == (data.chunks, data.encoding)
    right = cube.copy(data=expected(cube, max_distance=15, wrap_axes=1)).transpose(*data.dims)
    xr.testing.assert_identical(filled.compute(), right)


def test_a_dataset(cube):
    data = xr.Dataset({"a": cube, "b": cube[0, 0].drop_vars(["time", "y"])}, attrs={"by": "us"})
    data["words"] = cube.astype(str)
    filled = data.sph.inpaint(SPACE)
    xr.testing.assert_identical(filled, data.assign(a=cube.copy(data=expected(cube))))
    assert filled.a.encoding == cube.encoding


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("attribute", ["_FillValue", "missing_value", "nodata"])
@pytest.mark.parametrize("method", ["steered", "nearest"])
def test_undecoded_fill_values(cube, attribute, is_lazy, method):
    raw = cube.round().fillna(-99).astype("i2").assign_attrs({attribute: -99})
    options = {"max_distance": 10, "method": method}
    filled = (raw.chunk(time=1) if is_lazy else raw).sph.inpaint(SPACE, **options)
    assert filled.dtype == ("i2" if method == "nearest" else "f8")
    assert_allclose(filled, np.nan_to_num(expected(cube.round(), **options), nan=-99), atol=0.1)
    assert_array_equal(
        inpaint_sph(raw, **options | {"max_distance": 99}), raw.sph.inpaint(method=method)
    )


def test_spacing(cube):
    assert_array_equal(cube.sph.inpaint(SPACE, spacing={"y": 5}), expected(cube, (5, 10)))
    cube.y.attrs["units"] = "km"
    assert_array_equal(cube.sph.inpaint(SPACE), expected(cube, 1))
    uneven = cube.assign_coords(x=np.arange(24) ** 2)
    assert_array_equal(
        uneven.sph.inpaint(SPACE, spacing={"x": 23, "y": 30}), expected(cube, (30, 23))
    )


def test_masks_and_guides_go_by_names(cube, rng):
    mask, guide = cube[0].isnull(), cube[1].copy(data=rng.random((24, 24))).expand_dims(rgb=2)
    plain = {"mask": mask.values, "guide": np.moveaxis(guide.values, 0, -1)}
    assert_array_equal(cube.sph.inpaint(SPACE, mask=mask.T, guide=guide), expected(cube, **plain))
    assert_array_equal(inpaint_sph(cube[2], mask.T, guide=guide), expected(cube, **plain)[2])


def test_channels(cube):
    filled = cube.sph.inpaint(channel_dim="time")
    assert_array_equal(filled, inpaint_sph(cube.values, channel_axis=0, spacing=(30, 10)))


def test_errors_name_the_cause(cube):
    for options, cause in [
        ({"dim": "z"}, "'z'"),
        ({"dim": ("x", "x")}, "twice"),
        ({"dim": "x", "wrap": "y"}, "wrap names 'y'"),
        ({"dim": SPACE, "mask": cube[0, ::-1].isnull()}, "mask along 'y'"),
        ({"dim": SPACE, "mask": cube.rename(x="lon").isnull()}, "lon"),
    ]:
        with pytest.raises(ValueError, match=cause):
            cube.sph.inpaint(**options)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("units", [("m", "Metres"), ("degrees_north", "degree_E")])
def test_rounding_and_spelling_leave_distances_alone(cube, dtype, units):
    axes = {
        dim: (dim, (start + np.arange(24) / 3600).astype(dtype), {"units": unit})
        for dim, start, unit in zip(SPACE, (47, -122), units, strict=True)
    }
    filled = cube.assign_coords(axes).sph.inpaint(SPACE, max_distance=1 / 3600)
    assert_array_equal(filled.isnull(), np.isnan(expected(cube, 1, max_distance=1)))


@pytest.mark.parametrize("is_lazy", [False, True])
def test_unsigned_values_and_a_valid_range(is_lazy):
    attrs = {"_Unsigned": "true", "_FillValue": np.int8(-1), "valid_range": np.int8([0, -56])}
    raw = xr.DataArray(np.uint8([120, 255, 140, 254]).view("i1"), attrs=attrs | {"units": "m"})
    filled = (raw.chunk() if is_lazy else raw).sph.inpaint(order=1, max_distance=3)
    assert_allclose(filled, [120, 130, 140, 254], atol=1e-3)
    assert (filled.attrs["_FillValue"], filled.valid_range[1]) == (255, 200)


def test_a_valid_range_from_before_a_change_of_units():
    celsius = xr.DataArray([5, np.nan, 5], attrs={"valid_range": [270.0, 310]})
    assert celsius.sph.inpaint()[1] == 5


def test_flags_identifiers_and_bounds_in_a_dataset():
    data = xr.Dataset(
        {
            "flag": ("time", np.int8([1, 0, 0, 4]), {"_FillValue": 0, "flag_masks": [1, 4]}),
            "id": ("time", 2**62 + np.arange(4), {"_FillValue": -1}),
            "count": ("time", pd.array([1, None, 3, 4], "Int32")),
            "edges": (("time", "nv"), np.full((4, 2), np.nan)),
        },
        {"time": ("time", np.arange(4), {"bounds": "edges"})},
    )
    filled, std = data.sph.inpaint(return_std=True)
    assert filled.flag.values.tolist() == [1, 1, 4, 4]
    assert filled["count"][1] == pytest.approx(2, abs=0.01)
    xr.testing.assert_identical(filled[["id", "edges"]], data[["id", "edges"]])
    assert set(std) == {"id", "count"}
    assert 1 < data.flag.sph.inpaint(method="steered")[1] < 4


def test_a_deviation_of_degrees_celsius_is_a_difference(cube):
    units = pint.UnitRegistry()
    filled, std = (
        cube[0].copy(data=units.Quantity(cube.values[0], "degC")).sph.inpaint(return_std=True)
    )
    assert filled.data.units == units.degC
    assert_array_equal(std.data.m_as("kelvin"), cube[0].sph.inpaint(return_std=True)[1])
