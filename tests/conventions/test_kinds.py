"""What the numbers mean: each rule, and the nearest inputs that must not trigger it."""

import logging

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from doors import LAZY_TOO, through
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.ndimage import gaussian_filter

from sphinpaint import inpaint_sph

pytestmark = pytest.mark.usefixtures("in_empty_folder")
every_door = pytest.mark.parametrize("door", LAZY_TOO)
Y, X = np.indices((70, 90))
HOLE = np.hypot(Y - 31, X - 47) < 12


def field(seed=0, width=6, shape=HOLE.shape):
    smooth = gaussian_filter(np.random.default_rng(seed).normal(size=shape), width)
    return smooth / smooth.std()


def holed(values, **attributes):
    return xr.DataArray(np.where(HOLE, np.nan, values), dims=("y", "x"), attrs=attributes)


@pytest.mark.parametrize("container", [np.int32, np.uint64, np.ndarray.tolist, pd.DataFrame])
def test_heights_keep_their_values(container):
    assert_allclose(inpaint_sph(container(np.where(HOLE, 0, 500)), HOLE), 500)


def test_pictures_are_scaled():
    for picture in (np.full(HOLE.shape, 51, "u1"), Image.new("L", (90, 70), 51)):
        assert_allclose(inpaint_sph(picture, HOLE), 0.2)


def test_a_mask_that_is_masked_where_the_image_is():
    raster = np.ma.masked_equal([1.0, -9999, 3], -9999)
    assert inpaint_sph(raster, raster == -9999)[1] == pytest.approx(2)
    assert inpaint_sph([1.0, 7, 3], raster == -9999)[1] == 7


@pytest.mark.parametrize("axis", [0, 2])
def test_colours_are_no_volume_unless_a_spacing_says_so(axis):
    image = np.stack([holed(level + field(level)) for level in (90, 10, 20)], axis)
    assert_array_equal(inpaint_sph(image), inpaint_sph(image, channel_axis=axis))
    assert_array_equal(
        inpaint_sph(image, spacing=1), inpaint_sph(image, axes=(0, 1, 2), method="steered")
    )


def test_a_palette_is_only_copied():
    image = Image.fromarray(np.uint8(2 * (X > 45))).convert("P")
    with pytest.raises(ValueError, match="palette"):
        inpaint_sph(image, HOLE)
    assert set(inpaint_sph(image, HOLE, method="nearest").flat) == {0, 2}


@every_door
@pytest.mark.parametrize("codes", [[1, 2], [10, 50, 30, 80], [3, 1, 5, 2, 6, 4]])
def test_classes_gain_no_class(door, codes):
    ranks = np.digitize(field(width=9), np.linspace(-1.2, 1.2, len(codes) + 1)[1:-1])
    assert set(through(door, holed(np.take(codes, ranks))).flat) == set(codes)


def test_each_band_is_judged_alone():
    bands = np.dstack([holed(np.where(X > 45, 7, 2)), holed(X * 3)])
    filled = inpaint_sph(bands, channel_axis=2)
    assert set(filled[..., 0].flat) == {2, 7}
    assert_allclose(filled[..., 1], X * 3, atol=2)


@pytest.mark.parametrize("side", [90, 900])
@pytest.mark.parametrize("kind", ["terraces", "ramp", "ramp across", "photons", "rare photons"])
def test_rounded_amounts_are_blended(kind, side):
    rng, (y, x) = np.random.default_rng(1), np.indices((side, side))
    values = {
        "terraces": np.rint(3 * field(2, side / 6, x.shape)),
        "ramp": x * 12 // side,
        "ramp across": y * 12 // side,
        "photons": rng.poisson(3, x.shape),
        "rare photons": rng.poisson(0.08, x.shape),
    }[kind]
    damaged = np.where(np.hypot(y - 40, x - 40) < 15, np.nan, values)
    assert_array_equal(inpaint_sph(damaged, spacing=1), inpaint_sph(damaged, method="steered"))


def test_chunks_are_judged_as_one():
    mixed = holed(np.where(X < 60, (Y > 30) * 9, np.rint(200 * field()))).values
    lazy = inpaint_sph(da.from_array(np.tile(mixed, (3, 3)), 100), max_distance=9)
    assert_allclose(lazy, inpaint_sph(np.tile(mixed, (3, 3)), max_distance=9), atol=1e-9)


@every_door
@pytest.mark.parametrize(("units", "turn"), [("degrees", 360), ("rad", 2 * np.pi)])
def test_directions_cross_north(door, units, turn):
    truth = (X - 47) * turn / 400 % turn
    found = through(door, holed(truth, long_name="wind direction", units=units))
    assert abs((found - truth + turn / 2) % turn - turn / 2).max() < turn / 360
    assert 0 <= found.min() <= found.max() <= turn


@pytest.mark.parametrize("name", ["slope", "directional spread", "temperature"])
def test_other_degrees_are_amounts(name):
    data = holed(X * 5.0, long_name=name, units="degrees")
    assert_array_equal(inpaint_sph(data), inpaint_sph(data.values))


@every_door
def test_flags_within_a_measurement_are_neither_filled_nor_used(door):
    ice = holed(np.where(X > 60, 254, 40.5), units="%", flag_values=[254.0], flag_meanings="land")
    assert_allclose(through(door, ice), np.where(X > 60, 254, 40.5))


@pytest.mark.parametrize("door", ["function", "accessor", "dask"])
def test_a_range_that_arithmetic_has_left_behind(door):
    assert_allclose(through(door, holed(X * 0 + 5.5, valid_range=[270.0, 310])), 5.5)


def test_a_channels_unit_does_not_change_the_others():
    bands = np.dstack([holed(field(1, 2) + 4 * (X > Y)), holed(field(2, 2) + 4 * (X + Y > 80))])
    errors = inpaint_sph(bands * [1, 1e4], channel_axis=2) - inpaint_sph(bands, channel_axis=2)
    assert abs(errors[..., 0]).mean() < 0.02


def test_no_colour_leaks_from_under_transparent_pixels():
    picture = np.where(X[..., None] < 47, np.uint8([200, 0, 0, 255]), np.uint8([0, 255, 0, 0]))
    filled = inpaint_sph(Image.fromarray(picture), HOLE)
    assert filled[filled[..., 3] > 0.1][:, 1].max() < 0.01


@pytest.mark.parametrize(
    "index",
    [
        [0, 1, 2, 9, 10, 11, 12],
        [12, 0, 10, 9, 2, 1, 11],
        [0, 1, 1, 9, 10, 10, 12],
        pd.PeriodIndex([f"2020-01-{day + 1}" for day in (0, 1, 2, 9, 10, 11, 12)], freq="D"),
    ],
)
def test_a_table_follows_its_index(index):
    places = np.array([0, 1, 2, 9, 10, 11, 12] if isinstance(index, pd.Index) else index, float)
    table = pd.DataFrame({"a": places, "b": 1000 - 2 * places}, index)
    table.iloc[3] = np.nan
    assert_allclose(inpaint_sph(table)[3], [9, 982], atol=0.3)


@pytest.mark.parametrize("seed", range(5))
def test_a_meter_never_falls(seed):
    rng = np.random.default_rng(seed)
    readings = np.cumsum(rng.exponential(size=300) * (rng.random(300) < 0.3) ** 3)
    damaged = np.where(np.arange(300) % 25 > 15, np.nan, readings)
    assert np.diff(inpaint_sph(damaged, method="steered")).min() >= 0


def test_decisions_are_logged_and_can_be_overruled(caplog):
    classes = holed(np.where(X > 45, 7, 2))
    with caplog.at_level(logging.INFO, "sphinpaint"):
        inpaint_sph(classes)
    assert "along y and x" in caplog.text
    assert "classes, so nearest" in caplog.text
    assert len(np.unique(inpaint_sph(classes, method="steered"))) > 2


def test_nothing_is_computed_to_decide():
    def fail(block):
        raise AssertionError("computed")

    lazy = da.ones((70, 90), chunks=40).map_blocks(fail, meta=np.empty((0, 0)))
    data = xr.DataArray(lazy, dims=("y", "x"), attrs={"valid_range": [0.0, 5]})
    with pytest.raises(AssertionError, match="computed"):
        data.sph.inpaint(max_distance=3).compute()
    assert data.sph.inpaint(max_distance=3).chunks == lazy.chunks
