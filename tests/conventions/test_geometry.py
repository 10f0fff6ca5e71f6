"""Where the numbers lie: each rule, and the nearest inputs that must not trigger it."""

import numpy as np
import pytest
import xarray as xr
from doors import LAZY_TOO, through
from numpy.testing import assert_allclose, assert_array_equal

from sphinpaint import inpaint_sph

pytestmark = pytest.mark.usefixtures("in_empty_folder")
every_door = pytest.mark.parametrize("door", LAZY_TOO)
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
Y, X = np.indices((60, 80))
WAVES = np.where(np.hypot(Y - 30, X - 40) < 9, np.nan, np.sin(Y / 5) + np.cos(X / 7))


def on_globe(function, longitudes):
    latitudes = np.arange(88.5, -90, -3)
    values = function(*np.radians(np.meshgrid(latitudes, longitudes, indexing="ij")))
    return xr.DataArray(values, [("lat", latitudes, NORTH), ("lon", longitudes, EAST)])


@every_door
@pytest.mark.parametrize("longitudes", [np.arange(-180, 180, 3.0), np.arange(358.5, 0, -3)])
def test_a_whole_turn_wraps(door, longitudes):
    truth = on_globe(lambda lat, lon: np.cos(lat) ** 3 * np.sin(3 * lon), longitudes)
    damaged = truth.copy()
    damaged[8:52, :9] = np.nan
    errors = [abs(a - truth).max() for a in (through(door, damaged), damaged.sph.inpaint(wrap=()))]
    assert errors[0] < errors[1] / 2


def test_most_of_a_turn_does_not_wrap():
    damaged = on_globe(lambda lat, lon: lon + 0 * lat, np.arange(0, 345, 3.0))
    damaged[20:40, :5] = np.nan
    assert inpaint_sph(damaged)[20:40, :5].max() < 0.4


@every_door
@pytest.mark.parametrize("side", [1, -1])
def test_a_pole_is_filled_on_the_sphere(door, side):
    truth = on_globe(lambda lat, lon: 100 * np.cos(lat) * np.cos(lon - 1), np.arange(0, 360, 3.0))
    assert abs(through(door, truth.where(side * truth.lat < 72)) - truth).max() < 2


@every_door
def test_a_degree_of_longitude_shrinks(door):
    latitudes = 70 + np.linspace(-1, 1, 60)
    data = xr.DataArray(WAVES, [("lat", latitudes, NORTH), ("lon", np.arange(80) * 2 / 59, EAST)])
    assert_allclose(through(door, data), inpaint_sph(WAVES, spacing=(1, 0.34202)), atol=0.02)


@pytest.mark.parametrize(
    "axes",
    [
        [("angle", 0.1, "degrees"), ("energy", 3, "eV")],
        [("depth", 5, "m"), ("distance", 2000, "m")],
        [("a", 1, ""), ("b", 7, "")],
    ],
)
def test_unlike_axes_give_no_spacing(axes):
    coords = [
        (name, step * np.arange(size), {"units": unit})
        for (name, step, unit), size in zip(axes, WAVES.shape, strict=True)
    ]
    assert_array_equal(inpaint_sph(xr.DataArray(WAVES, coords)), inpaint_sph(WAVES))


@every_door
def test_a_mesh_is_filled_from_its_neighbours_on_the_map(door, rng):
    lon, lat = rng.uniform(-15, 15, (2, 2000))
    truth = np.sin(lon / 5) * np.cos(lat / 7)
    places = {"lon": ("cell", lon % 360, EAST), "lat": ("cell", lat, NORTH)}
    data = xr.DataArray(np.where(np.arange(2000) % 9, truth, np.nan), places, "cell")
    assert abs(through(door, data) - truth).max() < 0.1


def test_a_mesh_with_an_index_of_points(rng):
    x, y = rng.uniform(0, 1, (2, 1500))
    data = xr.DataArray(np.where(np.arange(1500) % 9, x + y, np.nan), dims="p")
    data = data.assign_coords(east=("p", x), north=("p", y))
    indexed = data.set_xindex(("east", "north"), xr.indexes.NDPointIndex)
    assert_allclose(indexed.sph.inpaint(), x + y, atol=0.03)


@pytest.mark.parametrize("method", ["auto", "nearest", "isotropic", "meshfree"])
@pytest.mark.parametrize("side", [6, 50])
def test_no_gap_is_filled_from_beyond_the_land(method, side):
    y, x = np.indices((150, 200))
    levels = np.where((y % side == 0) | (x % side == 0), np.nan, y // side * 99 + x // side)
    mask = (x % side > 0) & (x % side < 0.7 * side) & (y % side > 0)
    mask[:, 200 // side * side :] = False
    filled = inpaint_sph(np.where(mask, 1e6, levels), mask, method=method)
    assert_allclose(filled, levels, atol=1e-6)


def test_a_part_without_samples_is_filled_from_the_others():
    lakes = np.where(X % 30 == 29, np.nan, 4.5)
    assert_allclose(inpaint_sph(np.where(X > 59, 0, lakes), X > 59), lakes)
