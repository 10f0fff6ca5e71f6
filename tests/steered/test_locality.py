"""A pixel depends only on the input near it."""

import numpy as np
import pytest
from damage import refill
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from sphinpaint._inputs.grid import Grid
from sphinpaint._methods.steered.driver import steered_halo


def field(shape, rng):
    return 5 + ndimage.gaussian_filter(rng.normal(size=shape), 2)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("extreme", ["min", "max"])
@pytest.mark.parametrize("place", [np.s_[5, 5], np.s_[:, :500]], ids=["one", "most"])
@pytest.mark.parametrize("order", [None, 0, 1])
def test_wild_values_spoil_only_their_surroundings(rng, method, dtype, extreme, place, order):
    clean, mask = (1e-6 * field((40, 700), rng)).astype(dtype), rng.random((40, 700)) < 0.4
    mask[5, 5] = False
    spoilt = clean.copy()
    spoilt[place] = getattr(np.finfo(dtype), extreme)
    results = [refill(image, mask, method=method, order=order) for image in (spoilt, clean)]
    assert np.isfinite(results[0]).all()
    assert_allclose(results[0][:, 600:], results[1][:, 600:], atol=0.02e-6)
    assert np.abs(results[0] - results[1])[:, 600:].mean() < 1e-11


def test_a_gap_in_one_band_changes_only_its_corner(rng):
    bands = np.dstack([field((150, 200), rng), field((150, 200), rng)])
    bands[rng.random((150, 200)) < 0.6] = np.nan
    alike = refill(bands, channel_axis=-1, clip=False)
    bands[:6, :6, 1] = np.nan
    unlike = refill(bands, channel_axis=-1, clip=False)
    assert np.isfinite(unlike).all()
    assert_array_equal(unlike[:, 100:], alike[:, 100:])
    assert_array_equal(unlike[:20, :20, 1], refill(bands[..., 1], clip=False)[:20, :20])


@pytest.mark.parametrize("limit", [4, 15, 30])
def test_nothing_beyond_the_halo_matters(rng, limit):
    halo, _ = steered_halo(Grid.checked((9, 9), None, 1), limit)
    shape = (300, 2 * halo + 40)
    cases = []
    for _ in range(2):
        density = ndimage.gaussian_filter(rng.normal(size=shape), 9)
        cases.append(
            (field(shape, rng), rng.random(shape) > np.exp(4 * density / density.std() - 4))
        )
    near = np.abs(np.arange(shape[1]) - halo - 20) <= halo
    changed = [np.where(near, one, other) for one, other in zip(*cases, strict=True)]
    results = [refill(*case, max_distance=limit, clip=False) for case in (cases[0], changed)]
    assert_array_equal(results[0][:, halo + 20], results[1][:, halo + 20])


def test_a_wide_scratch_does_not_change_how_a_distant_narrow_one_is_filled(rng):
    image, mask = field((40, 400), rng), np.zeros((40, 400), bool)
    mask[:, 20:23] = True
    alone = refill(image, mask, clip=False)
    mask[:, 380:387] = True
    assert_array_equal(refill(image, mask, clip=False)[:, :100], alone[:, :100])
