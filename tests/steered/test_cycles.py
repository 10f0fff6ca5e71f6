"""The plain call continues a series' cycles through its long gaps."""

import numpy as np
import pytest
from damage import refill
from numpy.testing import assert_allclose, assert_array_equal

HOURS = np.arange(24 * 50)


def daily(hours):
    return 9 * np.sin(2 * np.pi * hours / 24 + 1) + 3 * np.cos(2 * np.pi * hours / 12) + 40


@pytest.mark.parametrize("lost", [np.s_[300:324], np.s_[500:700], np.s_[-30:], np.s_[:20]])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_lost_days(rng, lost, dtype):
    gaps = rng.random(HOURS.size) < 0.05
    gaps[lost] = True
    series = (daily(HOURS) + rng.normal(0, 0.3, HOURS.size)).astype(dtype)
    filled, std = refill(series, gaps, return_std=True)
    assert abs(filled - daily(HOURS))[lost].mean() < 0.5
    assert 0.2 < std[lost].mean() < daily(HOURS).std() / 2


def test_uneven_times(rng):
    hours = np.sort(rng.uniform(0, 1200, 1500))
    gaps = abs(hours - 600) < 30
    assert_allclose(refill(daily(hours), gaps, spacing=hours), daily(hours), atol=0.3)


def test_each_series_of_a_cube_is_filled_as_if_alone(rng):
    cube = daily(HOURS[:400, None, None] * np.array([[1, 2.1], [0, 0.7]])) + rng.random((400, 2, 2))
    gaps = np.broadcast_to(abs(HOURS[:400, None, None] - 200) < 20, cube.shape)
    filled = refill(cube, gaps, axes=0)
    for index in np.ndindex(2, 2):
        assert_allclose(filled[:, *index], refill(cube[:, *index], gaps[:, 0, 0]))
    assert abs(filled - cube).max() < 1.5


def test_sunlight_stays_above_zero():
    light = np.maximum(np.sin(2 * np.pi * HOURS / 24), 0)
    filled = refill(light, abs(HOURS - 600) < 40)
    assert filled.min() == 0
    assert_allclose(filled, light, atol=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_noise_walks_and_short_gaps_keep_their_result(seed):
    noise, long = np.random.default_rng(seed).normal(size=HOURS.size), abs(HOURS - 500) < 40
    for series, gaps in ((noise, long), (noise.cumsum(), long), (daily(HOURS), HOURS % 17 < 3)):
        assert_array_equal(refill(series, gaps), refill(series, gaps, method="steered"))


@pytest.mark.parametrize("swings", [0.4, 1, 1.7])
def test_what_a_slow_swing_leaks_is_no_cycle(swings):
    series, gaps = np.cos(np.linspace(-1, 1, 200) * np.pi * swings), abs(HOURS[:200] - 100) < 9
    assert_array_equal(refill(series, gaps), refill(series, gaps, method="steered"))
