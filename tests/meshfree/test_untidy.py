"""Points as untidy as real ones."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import griddata

from sphinpaint import griddata_sph

GRID = tuple(np.mgrid[10:90:4, 10:90:5])
PAIRS = np.random.default_rng(3).uniform(20, 80, (6, 2))


def waves(y, x):
    return np.sin(y / 15) * np.cos(x / 21)


@pytest.fixture
def points(rng):
    return rng.uniform(0, 100, (500, 2))


@pytest.mark.parametrize(
    "xi",
    [
        PAIRS, list(PAIRS[:2]), PAIRS[:2].tolist(), PAIRS[0], PAIRS.ravel(), tuple(PAIRS[0]),
        PAIRS.reshape(3, 2, 2), PAIRS.reshape(2, 3, 2), (PAIRS[:, :1], PAIRS[:, 1]),
    ],
)  # fmt: skip
@pytest.mark.parametrize("factors", [1.0, 1 + 2j, np.arange(6.0).reshape(2, 3)])
def test_scipys_forms(points, xi, factors):
    values = np.multiply.outer(points @ [1, 3], factors)
    assert_allclose(griddata_sph(points, values, xi), griddata(points, values, xi), strict=True)


@pytest.mark.parametrize("xi", [[3.5], [[3.5], [4]], [[3.5, 4]], ([3.5, 4],), 3.5])
def test_scipys_forms_along_a_line(xi):
    line = np.arange(9.0)
    assert_allclose(griddata_sph(line, 2 * line, xi), griddata(line, 2 * line, xi), strict=True)


@pytest.mark.parametrize("shape", [(3, 3, 3), (30, 30, 1), (1, 1, 40), (7, 9, 9)])
def test_a_slice_or_a_few_nodes_average_nothing(rng, shape):
    points = rng.uniform(0, 100, (20_000, 3)) * [1, 1, 0.5]
    values = np.sin(points[:, 2] / 4) + waves(*points.T[:2])
    nodes = np.stack(np.meshgrid(*(np.linspace(9, 45, n) for n in shape), indexing="ij"), -1)
    listed = griddata_sph(points, values, np.r_[nodes.reshape(-1, 3), [[1, 2, 3.3]]])
    assert_array_equal(griddata_sph(points, values, nodes).ravel(), listed[:-1])


def test_layers_continue_between_wells(rng):
    logs = np.array(
        [(z, *at) for at in rng.uniform(0, 900, (12, 2)) for z in np.arange(0, 30, 0.4)]
    )
    xi = np.mgrid[3:27:15j, 200:700:3j, 200:700:3j]
    assert abs(griddata_sph(logs, np.cos(logs[:, 0] / 2), xi) - np.cos(xi[0] / 2)).mean() < 0.1


@pytest.mark.parametrize("sign", [1, -1])
def test_a_shared_sign_and_a_crowded_bound_are_kept(points, sign):
    bumps = np.maximum(waves(*points.T * 2), 0)
    assert (sign * griddata_sph(points, sign * bumps, GRID, clip=False)).min() < 0
    assert (sign * griddata_sph(points, sign * (bumps + 1e-6 * points[:, 0]), GRID)).min() >= 0
    assert (sign * griddata_sph(points, sign * (bumps - 5), GRID)).min() == -5


def test_a_peak_is_restored(points):
    kept = points[np.hypot(*(points - 50).T) > 12]
    assert griddata_sph(kept, 9999 - ((kept - 50) ** 2).sum(axis=1), (50, 50)) > 9999 - 100


@pytest.mark.parametrize("is_swapped", [False, True])
@pytest.mark.parametrize("order", [1, -1])
def test_two_ways_to_count_longitude_are_refused(points, is_swapped, order):
    east, west = ((points[:, 0] * 3.6 - shift, points[:, 1] - 50)[::order] for shift in (0, 180))
    given, xi = (west, east) if is_swapped else (east, west)
    with pytest.raises(ValueError, match="geographic=True"):
        griddata_sph(given, points[:, 0], xi)


def test_a_grid_may_reach_a_little_below_zero(points):
    assert np.isfinite(
        griddata_sph(points * [3, 0.8], points[:, 0], np.mgrid[-9:170:9, :80:9])
    ).all()


def test_an_empty_day_stays_empty(points):
    found = griddata_sph(points, points[:, :1] * [np.nan, 1], GRID)
    assert_allclose(found, GRID[0][..., None] * [np.nan, 1])


def test_labels_are_matched_by_name(rng):
    ticks = np.arange(30.0)
    height = xr.DataArray(rng.uniform(0, 9, (30, 30)), {"y": ticks, "x": ticks})
    y, x = (xr.DataArray(at, dims="station") for at in rng.integers(0, 30, (2, 200)))
    days = xr.DataArray([1, 2], dims="day")
    covariates = height[y, x], height[::-1]
    found = griddata_sph((x, y), days * height[y, x], (height.x, height.y), covariates=covariates)
    assert_allclose(found, (height * days).transpose("x", "y", "day"), atol=0.01)


@pytest.mark.parametrize("lost", [1e20, -9.97e36, 2**31 - 1, -99999])
@pytest.mark.parametrize("rescale", [None, True])
def test_a_lost_position(points, lost, rescale):
    values, points[7, 1] = waves(*points.T), lost
    assert abs(griddata_sph(points, values, GRID, rescale=rescale) - waves(*GRID)).mean() < 0.005


@pytest.mark.parametrize(("height", "is_true"), [(-9999, False), (32767, False), (4000, True)])
def test_an_odd_covariate_counts_only_if_it_explains_its_value(rng, points, height, is_true):
    heights = rng.uniform(0, 900, 500)
    values = waves(*points.T) - heights / 150 + rng.normal(0, 0.02, 500)
    values[0] -= is_true * (height - heights[0]) / 150
    heights[0] = height
    found = griddata_sph(points, values, GRID, covariates=(heights, 0 * GRID[0] + 300))
    assert abs(found - waves(*GRID) + 2).max() < 0.15


@pytest.mark.parametrize("jitter", [1e-13, 1e-9])
def test_repeats_that_differ_by_rounding(rng, points, jitter):
    repeated = points[:120].repeat(40, axis=0)
    values = waves(*repeated.T) + rng.normal(0, 0.1, len(repeated))
    shaken = repeated + jitter * rng.normal(size=repeated.shape)
    assert_allclose(*(griddata_sph(p, values, PAIRS) for p in (shaken, repeated)), atol=0.005)


def test_no_place_is_certain(points):
    rain = np.maximum(points[:, 0] - 85, 0)
    assert griddata_sph(points, rain, GRID, return_std=True)[1].min() > 0
    assert griddata_sph([[1, 2]], [5], [[3, 4]], return_std=True)[1] == np.inf
