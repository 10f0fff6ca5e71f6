"""The compiled steps of `method="exemplar"`, against NumPy and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import exemplar as reference
from scipy import ndimage

from sphinpaint._methods.exemplar.filters import box_mean, differences, halved, load_patches
from sphinpaint._methods.exemplar.pyramid import Level

pytestmark = pytest.mark.usefixtures("instruction_set")


@pytest.fixture(params=[3, 8, 19])
def level(request, rng):
    """With random matches, and a hole in a corner."""
    hole = np.zeros((21, 24), bool)
    hole[:4, -5:] = True
    features = rng.normal(size=(*hole.shape, request.param)).cumsum(axis=0).astype("f4")
    level = Level(features, hole, np.where(hole, np.nan, 1), rng.random(request.param), 2)
    level.matches[level.box][level.is_target] = rng.choice(level.sources, level.is_target.sum())
    return level


@pytest.mark.parametrize("shape", [(1, 1), (2, 9), (23, 18), (14, 31, 5)])
def test_filters(rng, shape):
    image = rng.random(shape)
    boxed = ndimage.uniform_filter(image, 7, mode="nearest", axes=(0, 1))
    assert_allclose(box_mean(image, 7, 2), boxed, rtol=1e-5)
    blurred = image
    for axis in (0, 1):
        blurred = ndimage.correlate1d(blurred, [0, 1, 3, 3, 1], axis, mode="nearest") / 8
    assert_allclose(halved(image, 2), blurred[::2, ::2], rtol=1e-5)


@pytest.mark.parametrize("lag", [1, 8, 30])
def test_differences(rng, lag):
    colours, known = rng.random((14, 21, 3), "f4"), rng.random((14, 21)) < 0.8
    found, gappy = differences(colours, known, lag, 2), np.where(known[..., None], colours, np.nan)
    padded = np.pad(gappy, ((0, lag), (0, lag), (0, 0)), constant_values=np.nan)
    distances = np.linalg.norm([padded[lag:, :21] - gappy, padded[:14, lag:] - gappy], axis=-1)
    expected = [*np.nan_to_num(distances), *np.isfinite(distances)]
    assert_allclose(np.moveaxis(found, -1, 0), expected, rtol=1e-5)


def test_bridges(level):
    level.hole[6:15, 3:11] = True
    assert_allclose(load_patches().bridged(level, 7, 2), reference.bridged(level, 7), atol=2e-3)


def test_means_follow_the_hole(level):
    level.features[level.hole] += 5
    level.update_means()
    assert_array_equal(level.means, box_mean(level.features, 7, 1))


def test_a_long_search_finds_the_best_source(level):
    for number in range(1500):
        load_patches().search(level, number, 16, 0, 0.02, 1)
    for target in np.flatnonzero(level.matches >= 0)[::3]:
        assert level.matches.flat[target] == reference.best_source(level, target, 0.02)


def test_voting(level):
    window, wanted = np.array([1, 2, 4, 7, 4, 2, 1.0]), level.hole[level.box].copy()
    results = np.zeros_like(level.first_fill)
    load_patches().vote(level, window.tolist(), wanted, results, 2)
    assert_allclose(results[wanted], reference.vote(level, window)[level.hole], atol=1e-4)
    assert not results[~wanted].any()
