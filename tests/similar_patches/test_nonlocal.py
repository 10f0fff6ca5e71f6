"""`method="nonlocal"`, and the plain call on what repeats."""

import dask.array as da
import numpy as np
import pytest
from damage import refill
from numpy.testing import assert_allclose, assert_array_equal
from reference import similar_patches as reference
from scipy import ndimage
from skimage import data

from sphinpaint import inpaint_sph
from sphinpaint._methods.similar_patches.refinement import CENTRES, Refinement, flags_of
from sphinpaint._native.bitmap import Bitmap

Y, X = np.indices((150, 170))
CAMERA = data.camera()[60:210, 170:340].astype(float)


def fence(period, angle):
    return 90 * np.tanh(2 * np.sin(2 * np.pi * (X * np.cos(angle) + Y * np.sin(angle)) / period))


def rms(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize(("known", "number"), [(0.06, 0), (0.3, 1), (0.9, 2)])
def test_a_pass_matches_the_reference(instruction_set, rng, known, number):
    image = CAMERA[:37, :62] + rng.normal(size=(37, 62))
    mask = rng.random(image.shape) > known
    filled, std = refill(image, mask, method="steered", return_std=True)
    flags, pixels = flags_of(Bitmap.pack(mask[None]), Bitmap.pack(~mask[None]))
    ours = Refinement(filled, std, flags, pixels, 1)
    ours._krige(np.ones(ours.shape, bool), number)
    theirs = reference.one_pass(ours.values, ours.nuggets, flags, CENTRES[number])
    assert_allclose(ours.sums, theirs, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("dtype", ["f4", "f8", "u1"])
def test_it_beats_steered_on_a_photograph(instruction_set, rng, dtype):
    mask, options = rng.random(X.shape) < 0.6, {"preserve_range": True}
    ours, local = (
        refill(CAMERA.astype(dtype), mask, method=m, **options) for m in ("nonlocal", "steered")
    )
    assert rms(ours - CAMERA) < 0.95 * rms(local - CAMERA)
    assert_array_equal(ours[~mask], CAMERA[~mask])
    assert CAMERA[~mask].min() <= ours.min() <= ours.max() <= CAMERA[~mask].max()


def test_threads_change_nothing(rng):
    mask = rng.random((300, 340)) < 0.3
    one, many = (
        refill(np.tile(CAMERA, (2, 2)), mask, method="nonlocal", workers=n) for n in (1, 5)
    )
    assert_array_equal(one, many)


@pytest.mark.parametrize(("factor", "offset"), [(1e-200, 0), (-1e200, 0), (1, 1e7)])
def test_any_magnitude(rng, factor, offset):
    mask = rng.random(X.shape) < 0.3
    plain = refill(CAMERA, mask, method="nonlocal")
    found = (refill(CAMERA * factor + offset, mask, method="nonlocal") - offset) / factor
    assert rms(found - plain) < 0.1 * rms(plain - CAMERA)


def test_what_is_no_sample_stays_and_spreads_nowhere(rng):
    mask, image = rng.random(X.shape) < 0.3, np.dstack([CAMERA, 0 * CAMERA + 7])
    image[40:60, 50:80], image[90, 90], image[10, 10, 0] = np.nan, np.inf, 1e30
    mask[40:60, 50:80] = mask[90, 90] = mask[10, 10] = False
    found = refill(image, mask, method="nonlocal", channel_axis=2)
    assert_array_equal(found[~mask], image[~mask])
    assert_allclose(found[mask, 1], 7)
    assert rms((found[..., 0] - CAMERA)[mask & (Y > 70)]) < 12


@pytest.mark.parametrize("shape", [(1, 50), (20, 200), (32, 32), (33, 65), (64, 129)])
@pytest.mark.parametrize("known", [0.002, 0.1, 0.97])
def test_any_shape_is_filled(rng, shape, known):
    mask = rng.random(shape) > known
    mask[0, 0] = False
    assert abs(refill(rng.random(shape), mask, method="nonlocal") - 0.5).max() <= 0.5


def test_chunks_equal_the_whole(rng):
    image = np.tile(CAMERA[:48], 12) + rng.normal(size=(48, 2040))
    image[rng.random(image.shape) < 0.02] = np.nan
    whole, lazy = (
        inpaint_sph(each, method="nonlocal", max_distance=3)
        for each in (image, da.from_array(image, 640))
    )
    assert_allclose(lazy, whole, atol=1e-8)


def test_it_has_no_error_bars():
    with pytest.raises(ValueError, match="no estimate of its error"):
        inpaint_sph(CAMERA, X == 3, method="nonlocal", return_std=True)


@pytest.mark.parametrize(("period", "angle"), [(6.4, 0.2), (9, 1.2), (11, -0.7)])
@pytest.mark.parametrize("gaps", [abs(Y - 80) < 3, abs(X - 2 * Y) < 12, abs(X - 50) < 6])
def test_the_plain_call_continues_a_fence(rng, period, angle, gaps):
    image = fence(period, angle) + rng.normal(0, 3, X.shape)
    assert rms((refill(image, gaps) - image)[gaps]) < 0.4 * image.std()


@pytest.mark.parametrize("known", [0.15, 0.999])
def test_the_plain_call_continues_a_mosaic(rng, known):
    raw = np.tile([[300.0, 800], [800, 100]], (75, 85)) * (1 + Y / 900)
    mask = rng.random(X.shape) > known
    local = refill(raw, mask, method="steered")
    assert rms(refill(raw, mask) - raw) < 0.8 * rms(local - raw)


@pytest.mark.parametrize("known", [0.1, 0.5, 0.95])
def test_the_plain_call_finds_no_pattern_in_noise(rng, known):
    image = ndimage.gaussian_filter(rng.normal(size=X.shape), 1)
    mask = rng.random(X.shape) > known
    assert_array_equal(refill(image, mask), refill(image, mask, method="steered"))


def test_one_odd_tile_does_not_slow_a_large_image(rng):
    image = ndimage.gaussian_filter(rng.normal(size=(1280, 1280)), 3)
    image[:64, :64] += np.sin(X[:64, :64])
    mask = rng.random(image.shape) < 0.02
    assert_array_equal(refill(image, mask), refill(image, mask, method="steered"))


@pytest.mark.parametrize("gaps", [abs(Y - 80) < 3, abs(X - 2 * Y) < 12, abs(X - 50) < 6])
@pytest.mark.parametrize("dtype", ["f4", "u1"])
def test_a_fence_is_continued_within_a_limit(rng, gaps, dtype):
    image = (128 + fence(6.4, 0.2) + rng.normal(0, 3, X.shape)).astype(dtype)
    found = refill(image, gaps, max_distance=8, preserve_range=True)
    assert rms((found - image)[gaps]) < 0.4 * image.std()
    assert image[~gaps].min() <= found.min() <= found.max() <= image[~gaps].max()


@pytest.mark.parametrize("chunks", [(150, 200), (100, 333)])
def test_chunks_of_a_pattern_equal_the_whole(rng, chunks):
    image = np.tile(fence(7, 0.3), (2, 4)) + rng.normal(0, 3, (300, 680))
    image[rng.random(image.shape) < 0.001] = image[140:149, 150:500] = np.nan
    whole, lazy = (inpaint_sph(a, max_distance=3) for a in (image, da.from_array(image, chunks)))
    assert_allclose(lazy, whole, atol=1e-8)
    local = inpaint_sph(image, max_distance=3, method="steered")
    assert_array_equal(np.isnan(whole), np.isnan(local))
    assert np.nanmax(abs(whole - local)) > 30


def test_a_clear_sky_beside_a_busy_part_keeps_the_first_fill(rng):
    image = np.where(X < 80, CAMERA, 100 + rng.normal(0, 0.1, X.shape))
    mask = rng.random(X.shape) < 0.5
    changes = abs(refill(image, mask, method="nonlocal") - refill(image, mask, method="steered"))
    assert changes[:, 112:].max() == 0
    assert changes[:, :80].max() > 10
