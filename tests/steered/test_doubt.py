"""A filled value is never certain, and one odd time stamp changes little."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sphinpaint import inpaint_sph


@pytest.mark.parametrize("method", ["steered", "meshfree"])
@pytest.mark.parametrize("shape", [(2,), (9, 14), (5, 6, 7)])
def test_one_sample_says_nothing(method, shape):
    image = np.full(shape, np.nan)
    image.flat[-1] = 5
    assert np.isposinf(inpaint_sph(image, method=method, return_std=True)[1].flat[:-1]).all()


@pytest.mark.parametrize("corner", [np.s_[:20, :25], np.s_[-24:, 60:80]])
def test_far_from_a_patch_of_samples(rng, corner):
    terrain, mask = rng.normal(size=(150, 170)).cumsum(0).cumsum(1), np.ones((150, 170), bool)
    mask[corner] = False
    std = inpaint_sph(np.where(mask, 0, terrain), mask, return_std=True)[1]
    assert std[mask].min() > 0
    assert np.median(std) > terrain[corner].std()


@pytest.mark.parametrize("max_distance", [None, 4])
@pytest.mark.parametrize("shape", [(3000,), (200, 300)])
def test_a_dry_spell(rng, shape, max_distance):
    rain = rng.exponential(size=shape) * (np.arange(shape[-1]) < shape[-1] / 4)
    gaps = rng.random(shape) < 0.1
    std = inpaint_sph(rain * ~gaps, gaps, max_distance=max_distance, return_std=True)[1]
    assert std[gaps].min() > 0


def test_chunks_share_what_the_frame_says(rng):
    rain = rng.exponential(size=(300, 400)) * (np.arange(400) < 100)
    rain[rng.random(rain.shape) < 0.3] = np.nan
    whole, lazy = (
        inpaint_sph(each, max_distance=3, return_std=True)[1]
        for each in (rain, da.from_array(rain, 128))
    )
    assert_allclose(lazy, whole, rtol=1e-6)


@pytest.mark.parametrize("after", [1, 0.001])
def test_one_odd_time_stamp_changes_nothing_far_away(rng, after):
    seconds = 3600.0 * np.arange(900)
    level = np.where(rng.random(900) < 0.3, np.nan, np.sin(seconds / 9000))
    odd = np.r_[0, after, seconds[1:]], np.r_[0, level]
    usual = inpaint_sph(level, spacing=seconds, max_distance=7300)
    found = inpaint_sph(odd[1], spacing=odd[0], max_distance=7300)
    assert_allclose(found[51:], usual[50:], atol=1e-4)
