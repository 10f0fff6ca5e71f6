"""Series have real coordinates, in the plain call and in the accessor."""

import datetime

import cftime
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from damage import refill
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import interp1d

import sphinpaint.xarray  # noqa: F401
from sphinpaint import inpaint_sph

HOURS = np.array([0, 1, 2, 3, 9, 10, 30, 31, 33, 34, 50])
CALENDARS = {
    "dates": np.datetime64("2021-03-27") + HOURS * np.timedelta64(1, "h"),
    "a zone": pd.date_range("2021-03-27", periods=51, freq="h", tz="Europe/Rome")[HOURS],
    "durations": HOURS * np.timedelta64(1, "h"),
    "cftime": [
        cftime.Datetime360Day(2021, 2, 30) + datetime.timedelta(hours=int(h)) for h in HOURS
    ],
}


@given(st.integers(0, 2**32), st.sampled_from([1e-9, 1, -3e7]))
def test_lines_come_back_on_uneven_steps(seed, unit):
    rng = np.random.default_rng(seed)
    places = (rng.exponential(size=40) + 0.01).cumsum()
    lines, mask = rng.normal(size=(5, 1)) * places, rng.random((5, 40)) < 0.4
    mask[:, 0] = mask[:, -1] = False
    filled = refill(lines, mask, axes=1, spacing=places * unit, order=1)
    assert_allclose(filled, lines, atol=1e-4)
    assert_array_equal(filled[3], refill(lines[3], mask[3], spacing=places * unit, order=1))


def test_a_curve_gains_from_its_coordinates(rng):
    places = rng.exponential(size=400).cumsum()
    curve, mask = np.sin(places / 6), rng.random(400) < 0.3
    uneven, even = (np.abs(refill(curve, mask, spacing=s) - curve).mean() for s in (places, 1))
    assert uneven < 0.1 * even


@pytest.mark.parametrize("method", ["steered", "nearest"])
def test_max_distance_is_in_the_coordinates_unit(method):
    series = np.where(HOURS == 9, 5.0, np.nan)
    filled = inpaint_sph(da.from_array(series, 4), spacing=HOURS / 7, max_distance=1, method=method)
    assert_array_equal(np.isfinite(filled), abs(HOURS - 9) <= 7)


def test_nearest_goes_by_the_coordinates(rng):
    places, mask = rng.exponential(size=60).cumsum(), np.arange(60) % 4 != 0
    expected = interp1d(places[~mask], places[~mask], "nearest", fill_value="extrapolate")(places)
    assert_array_equal(refill(places, mask, spacing=places, method="nearest"), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spacing": [0, 2, 1, 3]}, "ascend or descend"),
        ({"spacing": [0, 1, 1, 3]}, "without repeats"),
        ({"spacing": [0, 1, 5, 6], "method": "isotropic"}, "needs even steps"),
        ({"spacing": [0, 1, 5, 6], "wrap_axes": 0}, "drop wrap_axes"),
        ({"max_distance": np.timedelta64(3, "ns")}, "must be a number"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        inpaint_sph([1, np.nan, 2, 3], **options)


@pytest.mark.parametrize("times", CALENDARS.values(), ids=CALENDARS)
def test_dates_of_any_kind(times):
    series = xr.DataArray(np.where((HOURS > 9) & (HOURS < 34), np.nan, HOURS), {"time": times})
    assert_allclose(series.sph.inpaint(), HOURS, atol=0.3)
    for limit, left in (
        ("3h", [30]),
        (datetime.timedelta(minutes=59), [10, 30, 31, 33]),
        (1, [30, 31]),
    ):
        assert HOURS[series.sph.inpaint(max_distance=limit).isnull()].tolist() == left


@pytest.mark.parametrize("chunks", [None, 3])
@pytest.mark.parametrize("max_gap", [2, 3, 7, 21, 22])
def test_long_gaps_stay_whole(rng, chunks, max_gap):
    values = np.where(rng.random((30, 11)) < 0.4, np.nan, HOURS)
    expected = np.isnan(values)
    for row, gaps in zip(values, expected, strict=True):
        shores = np.unique([0, *np.flatnonzero(~gaps), 10])
        for start, stop in zip(shores[:-1], shores[1:], strict=True):  # noqa: RUF007
            if HOURS[stop] - HOURS[start] <= max_gap and np.isfinite(row).any():
                gaps[start : stop + 1] = False
    for times, limit in ((HOURS, max_gap), (CALENDARS["dates"], f"{max_gap}h")):
        data = xr.DataArray(values, {"time": times}, ("station", "time"))
        filled = (data.chunk(chunks) if chunks else data).sph.inpaint(max_gap=limit)
        assert_array_equal(filled.isnull(), expected)


def test_limits_that_cannot_work():
    data = xr.DataArray(np.ones((11, 11)), {"time": CALENDARS["dates"], "x": HOURS})
    for options, message in [
        ({"dim": "x", "max_gap": "3h"}, "one dimension of dates"),
        ({"dim": "time", "max_distance": "soon"}, "such as '3h'"),
        ({"dim": ("time", "x"), "max_gap": 2, "spacing": 1}, "use max_distance"),
        ({"dim": "x", "max_gap": -1}, "0 or more"),
    ]:
        with pytest.raises(ValueError, match=message):
            data.sph.inpaint(**options)
