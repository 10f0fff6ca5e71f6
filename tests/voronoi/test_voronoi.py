import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import paper as oracle
from scipy import ndimage
from strategies import masks, spacing_for

from sphinpaint import voronoi
from sphinpaint._inputs.grid import Grid
from sphinpaint._native.bitmap import Bitmap
from sphinpaint._voronoi.cells import assign_cells


@pytest.mark.parametrize("cubic", [True, False])
@given(mask=masks(), seed=st.integers(0, 99))
def test_cells_match_brute_force(instruction_set, cubic, mask, seed):
    spacing = 1 if cubic else spacing_for(mask, seed)
    labels, distances2 = oracle.nearest(mask, spacing)
    cells = voronoi(mask, spacing=spacing)
    assert_array_equal(cells.labels.ravel(), labels)
    assert_allclose(cells.distances.ravel() ** 2, distances2)
    assert_array_equal(cells.areas, np.bincount(labels))


@pytest.mark.parametrize("known", [0.0002, 0.004, 0.05, 0.9])
@pytest.mark.parametrize(
    ("shape", "spacing"), [((301, 517), 1), ((301, 517), (0.3, 0.7)), ((40, 50, 61), 2.5)]
)
def test_distances_match_scipy(rng, shape, spacing, known):
    mask = rng.random(shape) > known
    cells = voronoi(mask, spacing=spacing, workers=2)
    assert_allclose(cells.distances, ndimage.distance_transform_edt(mask, spacing))
    offsets = np.argwhere(~mask)[cells.labels] - np.moveaxis(np.indices(shape), 0, -1)
    assert_allclose(np.linalg.norm(offsets * spacing, axis=-1), cells.distances)
    assert_array_equal(cells.areas, np.bincount(cells.labels.ravel()))


@pytest.mark.parametrize("step", [2, 4, 30, 32, 34])
def test_ties_on_a_grid_go_to_the_first_sample(step):
    mask = np.ones((2 * step + 3, 2 * step + 3), bool)
    mask[1::step, 1::step] = False
    assert_array_equal(voronoi(mask).labels.ravel(), oracle.nearest(mask)[0])


@pytest.mark.parametrize("limit", [np.inf, 9, 3])
@pytest.mark.parametrize("kind", ["scattered", "with a void", "grid", "one hole", "a corner"])
def test_short_cuts_to_the_areas_agree(instruction_set, rng, kind, limit):
    y, x = np.mgrid[:141, :300]
    scattered, void = rng.random(y.shape) > 0.04, np.hypot(y - 60, x - 250) < 25
    mask = {
        "scattered": scattered,
        "with a void": scattered | void,
        "grid": (y % 4 != 1) | (x % 6 != 2),
        "one hole": void,
        "a corner": y + x < 50,
    }[kind]
    cells, missing = voronoi(mask), Bitmap.pack(mask[None])
    counted = mask & (cells.distances <= limit)
    areas, reached = assign_cells(~missing, missing, Grid.checked(mask.shape, 1, 2), limit)
    expected = np.bincount(cells.labels[counted], minlength=len(cells.areas))
    assert_array_equal(areas[0][~mask], expected)
    assert_array_equal((reached or missing).unpack()[0], counted)


def test_ties_stay_exact_when_the_last_axis_is_coarser():
    mask = np.random.default_rng(0).random((9, 9, 7)) > 0.03
    for spacing in ((1, 1, 1.5), (1, 3, 3), (1, 1.5, 7)):
        assert_array_equal(
            voronoi(mask, spacing=spacing).labels.ravel(), oracle.nearest(mask, spacing)[0]
        )


def test_nothing_known_is_an_error():
    with pytest.raises(ValueError, match="no pixel is known"):
        voronoi(np.ones((3, 3)))


def test_empty_mask():
    assert [part.shape for part in voronoi(np.ones((0, 3)))] == [(0, 3), (0, 3), (0,)]
