"""The default draws nothing that is not there, and learns from data that was resampled."""

import itertools

import numpy as np
import pytest
from damage import refill
from scipy import ndimage
from skimage.restoration import inpaint_biharmonic

Y, X = np.indices((100, 110), float)


@pytest.mark.parametrize("radius", [5, 9, 14, 21])
@pytest.mark.parametrize("turn", [0.0, 1.1, 2.5, 4.6])
def test_a_star_behind_the_shore_leaves_no_ghost(rng, radius, turn):
    y, x = Y - 49.3 - (radius + 5.5) * np.sin(turn), X - 54.6 - (radius + 5.5) * np.cos(turn)
    sky = rng.normal(50, 2, X.shape) + 8000 * np.exp(-(y**2 + x**2) / 4)
    hole = np.hypot(Y - 49.3, X - 54.6) < radius
    assert refill(sky, hole)[hole].max() < 100


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("distance", [2.5, 3.5, 4.5])
def test_a_star_on_the_shore_leaves_no_second_peak(rng, turns, distance):
    for edge in range(36, 40):
        star = 4000 * np.exp(-((X - edge + distance) ** 2 + (Y - edge - 10) ** 2) / 4.4)
        sky, hole = (
            star + rng.normal(80, 4, X.shape),
            (abs(Y - 48) < 15) & (abs(X - edge - 14) < 15),
        )
        filled = np.rot90(refill(np.rot90(sky, turns), np.rot90(hole, turns)), -turns)
        inwards = filled[edge + 10, edge : edge + 29]
        assert (inwards - np.minimum.accumulate(inwards)).max() < 25


@pytest.mark.parametrize("width", [4, 10, 13, 35])
def test_a_shadow_stays_on_the_wall_that_the_guide_shows(width):
    is_near = Y > 61
    depth, shadow = np.where(is_near, 1.0, 5), (61 - width < Y) & (Y < 64)
    assert np.abs(refill(depth, shadow, guide=is_near, clip=False) - depth).max() < 0.2


@pytest.mark.parametrize(
    "across", [X, Y, 100 - X, (X + Y) // 2, np.round(0.94 * Y + 0.34 * X - 18)]
)
@pytest.mark.parametrize("overlap", [0, 2, 4])
def test_a_shadow_stays_on_the_wall_that_the_guide_shows_wherever_it_lies(across, overlap):
    for edge, width in itertools.product(range(53, 61), (3, 4, 5, 6, 8, 9, 11, 14, 20, 33)):
        is_near = across >= edge
        depth, shadow = (
            np.where(is_near, 1.0, 5),
            (edge - width <= across) & (across < edge + overlap),
        )
        errors = refill(depth, shadow, guide=is_near, clip=False) - depth
        assert np.abs(errors[8:-8, 8:-8]).max() < 0.075 * 4, (edge, width)


@pytest.mark.parametrize("step", [7, 10, 17])
@pytest.mark.parametrize("skew", [0, 0.4])
def test_a_ramp_between_lines_has_no_terraces(step, skew):
    filled = refill(Y + skew * X, np.round(Y + skew * X) % step != 0)
    assert np.abs(np.diff(filled, axis=0) - 1)[25:-25, 20:-20].max() < 0.15


def test_a_cone_from_its_contours_has_an_even_slope():
    cone = -np.hypot(Y - 52.2, X - 50.7)
    filled = refill(9 * np.round(cone / 9), np.abs(cone / 9 - np.round(cone / 9)) > 0.5 / 9)
    slope = np.hypot(*np.gradient(filled))[(cone < -13) & (cone > -42)]
    assert np.median(np.abs(slope - 1)) < 0.25


def test_lone_stations_leave_no_dimples(rng):
    y, x = np.indices((200, 220))
    field = np.cos(x / 41 + 1) * np.sin(y / 35)
    bends = ndimage.laplace(refill(field, rng.random(field.shape) > 0.0012, clip=False))
    assert np.abs(bends[2:-2, 2:-2]).max() < 5 * np.abs(ndimage.laplace(field)[2:-2, 2:-2]).max()


def test_order_1_makes_no_cliff_beyond_the_last_line():
    field = np.sin(X / 15) * np.cos(Y / 14)
    filled = refill(field, (X % 17 != 3) & (Y != 11), order=1)
    assert np.abs(np.diff(filled)).max() < 2 * np.abs(np.diff(field)).max()


@pytest.mark.parametrize(("missing", "most"), [(0.01, 0.3), (0.1, 0.5)])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_resampled_field_teaches_its_stencil(instruction_set, rng, missing, most, dtype):
    hills = ndimage.gaussian_filter(rng.normal(size=(80, 80)).cumsum(0).cumsum(1), 0.5)
    field, mask = ndimage.zoom(hills, 1.6, order=3).astype(dtype), rng.random((128, 128)) < missing
    fills = refill(field, mask), inpaint_biharmonic(field * ~mask, mask)
    ours, theirs = (np.mean(np.square(fill - field)[2:-2, 2:-2]) for fill in fills)
    assert ours < most * theirs
