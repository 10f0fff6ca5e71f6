"""`griddata_sph`, against known functions, SciPy, its plain version and `inpaint_sph`."""

import numpy as np
import pytest
from damage import refill
from numpy.testing import assert_allclose, assert_array_equal
from reference import points as reference
from scipy import interpolate, ndimage
from scipy.spatial.distance import cdist

from sphinpaint import griddata_sph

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


def test_against_the_reference(instruction_set, points, photo):
    values = ndimage.map_coordinates(photo, points.T)
    expected = reference.griddata(points, values, (30, 41))
    assert_allclose(griddata_sph(points, values, GRID), expected, atol=1e-4)


@pytest.mark.parametrize(("shape", "count"), [((60,), 40), ((30, 41), 400), ((14, 16, 18), 900)])
def test_it_beats_scipy_and_snapping_and_fills_everything(rng, shape, count):
    points, grid = rng.uniform(0, np.subtract(shape, 1), (count, len(shape))), np.indices(shape)
    ours = griddata_sph(points, swell(*points.T), grid) - swell(*grid)
    snapped = griddata_sph(points.round(), swell(*points.T), grid) - swell(*grid)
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


def test_points_on_the_nodes_are_pixels(photo, mask):
    north, east = np.meshgrid(5e6 - 0.3 * np.arange(70), 0.1 * np.arange(90), indexing="ij")
    given = (east[~mask], north[~mask]), photo[~mask], (east, north)
    ours = griddata_sph(*given, max_distance=0.75, return_std=True)
    theirs = refill(photo, mask, spacing=(3, 1), max_distance=7.5, clip=False, return_std=True)
    assert_allclose(ours, theirs, atol=1e-4)


def test_order_repeats_gaps_and_offsets_change_nothing(points, values, rng):
    plain, order = griddata_sph(points, values, GRID), rng.permutation(400)
    assert_allclose(griddata_sph(points[order], values[order], GRID), plain, atol=1e-9)
    more = np.r_[points, points[:200], [[3.3, 4.4], [9, 9]]]
    repeated = np.ma.masked_equal(
        [*values[:200] + 1, *values[200:], *values[:200] - 1, np.nan, 77], 77
    )
    assert_allclose(griddata_sph(more, repeated, GRID), plain, atol=1e-9)
    moved = griddata_sph(points / 4 + 5e6, values, tuple(along / 4 + 5e6 for along in GRID))
    assert_allclose(moved, plain, atol=1e-6)
    assert_allclose(griddata_sph(points, 1e300 * values, GRID) / 1e300, plain, atol=1e-9)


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
        ({"xi": np.meshgrid(Y**2, X)}, "xi is uneven"),
        ({"xi": (Y, Y)}, "xi holds scattered places or a line"),
        ({"xi": (Y, X)}, "form no grid"),
        ({"xi": np.random.default_rng(0).random((9, 2))}, "scattered"),
        ({"xi": (GRID[0] + 0.1 * GRID[1], GRID[1])}, "uneven or scattered"),
        ({"xi": (*GRID, GRID[0])}, "3 arrays, but the points have 2"),
        ({"xi": (GRID[0] + 500, GRID[1])}, "no point lies near the grid.*same order"),
        ({"xi": (GRID[0] * 1e6, GRID[1])}, "xi has the steps.*one unit"),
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
