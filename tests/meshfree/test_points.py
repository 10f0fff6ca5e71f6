"""`griddata_sph`, against known functions, SciPy and `inpaint_sph`."""

import numpy as np
import pytest
from damage import refill
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate, ndimage
from scipy.spatial.distance import cdist

from sphinpaint import griddata_sph, inpaint_sph
from sphinpaint._methods.meshfree import surface

Y, X = np.arange(30.0), np.arange(41.0)
GRID = tuple(np.meshgrid(Y, X, indexing="ij"))


def swell(*coordinates):
    return sum(np.sin(along / (5 + 2 * number)) for number, along in enumerate(coordinates))


@pytest.fixture
def points(rng):
    return rng.uniform(0, (29, 40), (400, 2))


@pytest.fixture
def values(points):
    return swell(*points.T)


@pytest.mark.parametrize(("shape", "count"), [((60,), 40), ((30, 41), 400), ((14, 16, 18), 900)])
def test_it_beats_scipy_and_snapping_and_fills_everything(rng, shape, count):
    points, grid = rng.uniform(0, np.subtract(shape, 1), (count, len(shape))), np.indices(shape)
    ours = griddata_sph(points, swell(*points.T), tuple(grid)) - swell(*grid)
    snapped = griddata_sph(points.round(), swell(*points.T), tuple(grid)) - swell(*grid)
    linear = interpolate.griddata(points, swell(*points.T), tuple(grid)).reshape(shape) - swell(
        *grid
    )
    inside = np.isfinite(linear)
    assert np.isfinite(ours).all()
    assert np.abs(ours[inside]).mean() < 0.4 * min(
        np.abs(e[inside]).mean() for e in (linear, snapped)
    )


@pytest.mark.parametrize(
    ("xi", "restore"),
    [
        (np.mgrid[:30, :41], lambda a: a),
        (np.ogrid[:30, :41], lambda a: a),
        (np.stack(GRID, axis=-1), lambda a: a),
        (np.meshgrid(Y, X), np.transpose),
        (np.meshgrid(Y[::-1], X, sparse=True), lambda a: a.T[::-1]),
        ((Y[:, None].astype("f4"), X[::-1]), np.fliplr),
    ],
)
def test_each_form_of_grid(points, values, xi, restore):
    assert_array_equal(
        restore(griddata_sph(tuple(points.T), values, xi)), griddata_sph(points, values, GRID)
    )


def test_one_row_of_nodes(points, values):
    assert_allclose(griddata_sph(points, values, (12.0, X)), swell(12, X), atol=0.05)


def test_a_raster_is_its_known_pixels_as_points(photo, mask):
    y, x = np.indices(mask.shape)
    options = {"max_distance": 7.5, "clip": False, "return_std": True}
    ours = griddata_sph((3 * y[~mask], x[~mask]), photo[~mask], (3 * y[mask], x[mask]), **options)
    theirs = refill(photo, mask, method="meshfree", spacing=(3, 1), **options)
    assert_allclose(ours[0], theirs[0][mask], atol=1e-9)
    # A raster's deviations are raised where its own lines show more.
    assert not (ours[1] > theirs[1][mask] + 1e-9).any()
    assert np.isclose(ours[1], theirs[1][mask], atol=1e-9).mean() > 0.9


def test_the_result_is_one_function_of_position(points, values, rng, monkeypatch):
    whole = np.array(griddata_sph(points, values, GRID, return_std=True))
    monkeypatch.setattr(surface, "_MOST_PLACES", 50)
    order, places = rng.permutation(400), rng.integers(0, (30, 41), (7, 40, 2))
    for xi in places, tuple(np.moveaxis(places, -1, 0)):
        found = griddata_sph(points[order], values[order], xi, return_std=True)
        assert_array_equal(found, whole[:, places[..., 0], places[..., 1]])
    rows = [1, 2, 4, 20]
    assert_array_equal(griddata_sph(points, values, (Y[rows, None], X)), whole[0, rows])
    assert_array_equal(griddata_sph(points, values, np.ogrid[5:9, 30:41]), whole[0, 5:9, 30:])
    for two in [[3, 4], [5, 6]], np.array([[3, 4], [5, 5]]):
        assert_array_equal(griddata_sph(points, values, two), whole[0][*np.transpose(two)])
    assert_array_equal(
        griddata_sph(points, values, [[np.nan, 1], [3, 4]]), [np.nan, whole[0, 3, 4]]
    )
    assert griddata_sph(points, values, np.empty((0, 2))).shape == (0,)


@pytest.mark.parametrize(("ndim", "count"), [(1, 3), (2, 4), (2, 900), (3, 5), (3, 300)])
def test_planes_come_back(rng, ndim, count):
    points, places = rng.random((count, ndim)), rng.uniform(-1, 2, (50, ndim))
    slopes = rng.normal(size=ndim)
    found = griddata_sph(points, points @ slopes + 7, tuple(places.T))
    assert_allclose(found, places @ slopes + 7)


def test_only_points_that_are_denser_than_the_grid_are_averaged(points, rng):
    dense = rng.uniform(-0.49, 7.49, (2000, 2))
    sparse = points[points.max(axis=1) > 8]
    values = swell(*dense.T) + rng.normal(size=2000)
    cells = np.unique(dense.round(), axis=0, return_inverse=True)[1].ravel()
    means = np.array([np.bincount(cells, row) for row in (*dense.T, values)]) / np.bincount(cells)
    listed = np.reshape(GRID, (2, -1)).T
    expected = griddata_sph(np.r_[means[:2].T, sparse], np.r_[means[2], swell(*sparse.T)], listed)
    given = np.r_[dense, dense[:99], sparse], np.r_[values, values[:99], swell(*sparse.T)]
    assert_allclose(griddata_sph(*given, GRID).ravel(), expected, atol=1e-6)


@pytest.mark.parametrize("wild", [-1.79e308, 1e30])
def test_wild_values_and_lost_positions_do_no_harm(rng, wild):
    points = rng.uniform(-150, (29, 40), (6000, 2))
    points[0], values = -150, swell(*points.T)
    clean, values[0] = griddata_sph(points, values, GRID), wild
    lost = [[np.nan, 1], [2, np.inf], [-3.4e38, -3.4e38]]
    assert_allclose(
        griddata_sph(np.r_[points, lost], np.r_[values, 1, 2, 3], GRID), clean, atol=1e-3
    )


def test_many_readings_at_few_stations_and_along_a_line(points, values, rng):
    readings = (values[:20, None] + rng.permutation(np.linspace(-1, 1, 500))).ravel()
    found = griddata_sph(np.repeat(points[:20], 500, axis=0), readings, points)
    assert_allclose(found, griddata_sph(points[:20], values[:20], points), atol=1e-6)
    across = griddata_sph((Y, Y), np.sin(Y / 5), GRID)
    assert_allclose(np.diag(across), np.sin(Y / 5), atol=0.01)
    assert np.abs(across).max() < 1.5


def test_covariates(points, values, rng):
    ours, theirs = rng.normal(size=(400, 3)), rng.normal(size=(30, 41, 3))
    ours[:, 2] = theirs[..., 2] = 5
    ours[0, 0] = theirs[4, 4, 1] = np.nan
    truth = swell(*GRID) + 1e3 * theirs[..., 0] + 0 * theirs[..., 1]
    given = values + 1e3 * np.nan_to_num(ours[:, 0], nan=9)
    assert_allclose(griddata_sph(points, given, GRID, covariates=(ours, theirs)), truth, atol=0.1)


def test_the_globe(rng):
    def field(lon, lat):
        return np.cos(np.radians(lat)) ** 2 * np.sin(np.radians(2 * lon)) + np.sin(np.radians(lat))

    stations = rng.uniform(0, 360, 600), np.degrees(np.arcsin(rng.uniform(-1, 1, 600)))
    xi = np.meshgrid(np.arange(-180, 181, 5), np.arange(-90, 91, 5))
    assert_allclose(
        griddata_sph(stations, field(*stations), xi, geographic=True), field(*xi), atol=0.02
    )
    near = griddata_sph(
        [[359, 60], [358, 61]], [1, 1], ([0.9, 1.1], 60), geographic=True, max_distance=1
    )
    assert_array_equal(near, [1, np.nan])


@pytest.mark.parametrize("factors", [(1e4, 1), (1e-3, 50)])
def test_unlike_units_are_noticed_and_rescaled(points, values, factors):
    given = points * factors, values, (factors[0] * GRID[0], factors[1] * GRID[1])
    assert np.abs(griddata_sph(*given) - swell(*GRID)).mean() < 0.003
    assert np.abs(griddata_sph(*given, rescale=False) - swell(*GRID)).mean() > 0.03
    strip = points * (1, 20)  # which is merely long
    assert_allclose(griddata_sph(strip, np.sin(strip[:, 1] / 30), (15, 300)), np.sin(10), atol=0.01)


@pytest.mark.parametrize(("centre", "interval"), [((60, 64), 12), ((-20, 31), 17)])
def test_digitised_contours_give_even_slopes(centre, interval):
    cone = np.hypot(*(np.indices((120, 130)).T - centre).T)
    heights = interval * np.round(cone / interval)
    mask = (np.abs(cone - heights) > 0.5) | (heights == 0)
    slopes = np.hypot(*np.gradient(refill(heights, mask, method="meshfree")))
    is_between = (np.abs(cone - heights) > 2) & (cone > 36) & (cone < 60)
    assert_allclose(slopes[is_between], 1, atol=0.15)


def test_a_channel_without_readings(points, values):
    found = griddata_sph(points, np.c_[values * np.nan, values], GRID, max_distance=np.inf)
    assert np.isnan(found[..., 0]).all()
    assert_array_equal(found[..., 1], griddata_sph(points, values, GRID))


def test_order_repeats_gaps_and_offsets_change_little(points, values, rng):
    plain, order = griddata_sph(points, values, GRID), rng.permutation(400)
    assert_allclose(griddata_sph(points[order], values[order], GRID), plain, atol=1e-9)
    more = np.r_[points, points[:200], [[3.3, 4.4], [9, 9]]]
    repeated = np.ma.masked_equal(
        [*values[:200] + 1, *values[200:], *values[:200] - 1, np.nan, 77], 77
    )
    assert_allclose(griddata_sph(more, repeated, GRID), plain, atol=1e-6)
    moved = griddata_sph(points / 4 + 5e6, values, tuple(along / 4 + 5e6 for along in GRID))
    assert np.abs(moved - plain).mean() < 1e-3
    assert_allclose(griddata_sph(points, 1e300 * values, GRID) / 1e300, plain, atol=1e-6)


def test_channels_and_dtypes(points, values):
    columns = np.column_stack([values, np.where(points[:, 0] < 9, np.nan, values)]).astype("f4")
    both = griddata_sph(points, columns, GRID, clip=True)
    assert both.dtype == "f4"
    assert_array_equal(both[..., 1], griddata_sph(points, columns[:, 1], GRID, clip=True))
    assert both[..., 1].max() <= np.nanmax(columns[:, 1])
    assert_array_equal(griddata_sph([[1.5, 2.5]], [200], GRID), np.full((30, 41), 200.0))


def test_points_just_outside_count(rng):
    points = rng.uniform(-6, (35, 46), (900, 2))
    ring = points[((points < -0.6) | (points > (29.6, 40.6))).any(axis=1)]
    plane = griddata_sph(ring, ring @ (1, 2), GRID)
    assert_allclose(plane, GRID[0] + 2 * GRID[1], atol=0.5)


def test_a_small_grid_between_sparse_points(points):
    zoomed = np.mgrid[14:15:60j, 20:21:60j]
    assert_allclose(griddata_sph(points, points[:, 0], zoomed), zoomed[0], atol=0.02)


def test_max_distance_is_measured_to_the_points(points, values):
    gridded, std = griddata_sph(
        2 * points, values, 2 * np.array(GRID), max_distance=1.7, return_std=True
    )
    is_far = cdist(np.reshape(GRID, (2, -1)).T, points).min(axis=1).reshape(30, 41) > 0.85
    assert_array_equal(np.isnan([gridded, std]), [is_far, is_far])


@pytest.mark.parametrize("count", [300, 5000])
def test_the_deviation_covers_the_errors(rng, count):
    octaves = 2.0 ** np.arange(5)  # as rough as terrain
    truth = sum(o**1.8 * ndimage.gaussian_filter(rng.normal(size=(150, 150)), o) for o in octaves)
    points = rng.uniform(0, 149, (count, 2))
    values = ndimage.map_coordinates(truth, points.T)
    gridded, std = griddata_sph(points, values, np.indices((150, 150)), return_std=True)
    assert np.mean(np.abs(gridded - truth) < 1.96 * std) == pytest.approx(0.95, abs=0.03)
    assert_array_equal(gridded, griddata_sph(points, values, np.indices((150, 150)), workers=1))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"xi": (Y, X)}, "form no grid"),
        ({"xi": np.ones((9, 3))}, r"shape \(9, 3\), but the points have 2"),
        ({"xi": np.ogrid[:100_000, :100_000]}, "at most .* places"),
        ({"covariates": np.ones(400)}, "a pair"),
        ({"covariates": (np.ones(399), GRID[0])}, r"covariates\[0\] has shape"),
        ({"covariates": (np.ones((400, 2)), GRID[0])}, r"must be \(30, 41, 2\)"),
        ({"geographic": True, "xi": (3, 91)}, "xi has a latitude 91"),
        ({"geographic": True, "rescale": True}, "exclude each other"),
        ({"xi": (*GRID, GRID[0])}, "3 arrays, but the points have 2"),
        ({"xi": (GRID[0] + 500, GRID[1])}, "no point lies near the grid.*same order"),
        ({"values": np.ones(399)}, r"\(399,\), but points has length 400"),
        ({"values": np.full(400, np.nan)}, "no finite number"),
        ({"points": (Y, X)}, "differ in length"),
        ({"points": np.ones((2, 400))}, "a row for each point"),
        ({"points": np.full((400, 2), np.nan)}, "NaN or infinite position"),
        ({"max_distance": -1}, "max_distance"),
    ],
)
def test_errors_name_the_cause(points, values, change, cause):
    with pytest.raises(ValueError, match=cause):
        griddata_sph(**{"points": points, "values": values, "xi": GRID} | change)


@pytest.mark.parametrize("spacing", [None, (1, 2.5)])
def test_a_large_raster_needs_only_the_samples_near_its_gaps(rng, spacing):
    y, x = np.indices((330, 300))
    truth = np.sin(y / 40) * np.cos(x / 50)
    mask = (abs(y - x) < 2) | (np.hypot(y - 270, x - 80) < 52) | (rng.random(y.shape) < 0.002)
    found = inpaint_sph(np.where(mask, np.nan, truth), method="meshfree", spacing=spacing)
    points, places = (np.argwhere(each) * (spacing or 1) for each in (~mask, mask))
    from_all = griddata_sph(points, truth[~mask], places)
    assert abs(found - truth)[mask].mean() < 1.5 * abs(from_all - truth[mask]).mean()
    assert_allclose(found[:200], truth[:200], atol=1e-3)


def days_of_stations(rng, places):
    """Waves of all sizes, and a plane."""
    phases = rng.random(40) * 6
    truth = np.sin(np.add.outer(places @ [0.05, 0.03], phases)) * 10.0 ** np.arange(-20, 20)
    truth[:, -1] = places @ [1, 2]
    return truth


def test_many_days_are_as_good_as_each_alone(rng):
    points, places = rng.random((250, 2)) * 100, rng.uniform(10, 90, (300, 2))
    truth = days_of_stations(rng, np.vstack([points, places]))
    given, sizes = truth[:250].copy(), truth.std(axis=0)
    given[:, 20:30] += rng.normal(0, 0.2, (250, 10)) * sizes[20:30]
    given[0, 5], given[:, 6] = 1e9 * sizes[5], 3
    together = np.array(griddata_sph(points, given, places, return_std=True))
    alone = np.stack([griddata_sph(points, day, places, return_std=True) for day in given.T], -1)
    assert_array_equal(together[..., [5, 6, -1]], alone[..., [5, 6, -1]])
    ours, theirs = (abs(each[0] - truth[250:]).mean(axis=0) / sizes for each in (together, alone))
    assert (ours < 1.15 * theirs + 1e-4).all()
    assert_allclose(together[1, :, 20:30].mean(axis=0), alone[1, :, 20:30].mean(axis=0), rtol=0.15)
    assert not np.array_equal(together[..., 20], alone[..., 20])
