"""`method="exemplar"` gives wide holes texture, and keeps the input rules."""

from functools import partial

import dask.array
import numpy as np
import pytest
from damage import refill
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import data

from sphinpaint import inpaint_sph
from sphinpaint._methods.exemplar.holes import find_holes, wide_cores
from sphinpaint._native.bitmap import Bitmap

Y, X = np.indices((100, 130))
RADII = np.hypot(Y - 48, X - 70)
HOLE = RADII < 19
GRAVEL = data.gravel()[:100, :130].astype(float)
textured = partial(refill, method="exemplar")


def roughness(image, where=RADII < 16):
    return np.hypot(*np.gradient(image))[where].mean()


@pytest.mark.parametrize("hole", [HOLE, (Y < 22) & (X > 100), (Y > 80) & (abs(X - 60) < 20)])
def test_a_pattern_continues(instruction_set, hole):
    pattern = (X % 10 < 4) + 2.0 * ((X + Y) % 8 < 3)
    assert np.abs(textured(pattern, hole) - pattern)[hole].mean() < 0.1
    assert np.abs(refill(pattern, hole) - pattern)[hole].mean() > 0.5


@pytest.mark.parametrize("degrees", [0, 12, 45, 90])
@pytest.mark.parametrize("shift", [-9, 0, 14])
def test_a_horizon_and_a_wire_continue(rng, degrees, shift):
    y, x = np.indices((170, 170)) - 85
    height = y * np.cos(np.radians(degrees)) + x * np.sin(np.radians(degrees))
    truth = np.where(np.abs(height + 14) < 2, -1, 1.0 * (height > 6))
    filled = textured(truth + rng.normal(0, 0.05, truth.shape), np.hypot(y, x - shift) < 32)
    for line in (-14, 0, 11):
        near = (np.abs(height - line) < 1) & (np.hypot(y, x - shift) < 32)
        assert np.abs(filled - truth)[near].mean() < 0.3


@pytest.mark.parametrize("slope", [1, -0.3, 4])
def test_slanted_stripes_cost_what_level_ones_do(slope):
    y, x = np.indices((1, 1500, 1500))[1:]
    stripes = (y + slope * x) / np.hypot(1, slope) % 128 < 14
    gaps, times_filled, area = Bitmap.pack(stripes), np.zeros(stripes.shape[1:]), 0
    for hole in find_holes(gaps, wide_cores(gaps)):
        times_filled[hole.box] += hole.own
        area += hole.own.size
    assert_array_equal(times_filled[20:-20, 20:-20], stripes[0, 20:-20, 20:-20])
    assert area < 3 * stripes.size


@pytest.mark.parametrize("shape", [(1, 90), (90, 1), (3, 90)])
def test_a_strip_gets_the_default(rng, shape):
    image, hole = rng.random(shape), np.abs(np.indices(shape).max(axis=0) - 40) < 15
    image[-1, -1] = np.nan
    assert_array_equal(textured(image, hole, max_distance=9), refill(image, hole, max_distance=9))


def test_a_sign_that_is_blanked_is_not_copied():
    wall = np.where(np.abs(Y - 48) < 5, 900, GRAVEL)
    assert textured(wall, HOLE)[HOLE].max() > 500
    assert textured(np.where(wall == 900, np.nan, wall), HOLE)[HOLE].max() < 256


def test_gravel_gets_much_of_its_roughness():
    assert roughness(textured(GRAVEL, HOLE)) > 0.45 * roughness(GRAVEL)
    assert roughness(refill(GRAVEL, HOLE)) < 0.3 * roughness(GRAVEL)


def test_a_noisy_field_gets_its_noise_back(rng):
    filled = textured(rng.normal(100, 1, HOLE.shape), HOLE)
    for ring in (RADII < 10, HOLE & (RADII > 16)):
        assert 0.75 < filled[ring].std() < 1.15
        assert abs(filled[ring].mean() - 100) < 0.3


def test_a_smooth_summit_stays_smooth():
    hill = np.cos((Y - 45) / 40) * np.cos((X - 72) / 45)
    filled = textured(hill, HOLE, clip=False)
    assert np.abs(filled - hill).max() < 0.01
    assert np.abs(ndimage.laplace(filled))[RADII < 25].max() < 0.003


@pytest.mark.parametrize("seed", range(3))
def test_a_hole_meets_its_shore_without_a_seam(seed):
    swell = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=HOLE.shape), 2)
    ours, true = (np.abs(ndimage.laplace(a)) for a in (textured(swell, HOLE), swell))
    shore = abs(RADII - 19) < 1
    assert ours[shore].mean() < 1.5 * true[shore].mean()


def test_specks_and_scratches_get_the_default_and_spoil_no_source(rng):
    mask = HOLE | (rng.random(HOLE.shape) < 0.1) | (X % 40 < 2)
    filled = textured(GRAVEL, mask)
    assert_array_equal(filled[RADII > 25], refill(GRAVEL, mask)[RADII > 25])
    assert roughness(filled) > 0.45 * roughness(GRAVEL)


def test_without_a_whole_patch_it_is_the_default(rng):
    for mask in (HOLE | (rng.random(HOLE.shape) < 0.8), X > 4):
        assert_array_equal(textured(GRAVEL, mask), refill(GRAVEL, mask))


def test_threads_and_runs_give_the_same_bits():
    image, hole = data.astronaut()[:300, :300], np.pad(HOLE, ((100, 100), (85, 85)))
    first, *others = (textured(image, hole, channel_axis=2, workers=n) for n in (1, 2, 5, 2))
    for other in others:
        assert_array_equal(other, first)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("dtype", "scale", "offset"),
    [
        ("u1", 1, 0), ("f2", 1, 0), ("f4", 1e-30, 0), ("f4", 1e36, 0), ("f8", 1e305, 0),
        ("f8", 1e-300, 0), ("f8", 1, 1e12), (">i2", -100, 0),
    ],
)  # fmt: skip
def test_any_dtype_and_scale(dtype, scale, offset):
    image = (GRAVEL * scale + offset).astype(dtype)
    filled = textured(image, HOLE, preserve_range=True)
    assert_array_equal(filled[~HOLE], image[~HOLE])
    assert 0.45 < roughness((filled.astype(float) - offset) / scale) / roughness(GRAVEL) < 1.3


def test_a_constant_stays():
    assert_array_equal(textured(np.full(HOLE.shape, 0.3), HOLE), 0.3)


def test_each_channel_can_have_its_own_mask():
    image = np.stack([GRAVEL, GRAVEL[::-1], GRAVEL])
    mask = np.stack([HOLE, np.roll(HOLE, -40, 1), HOLE & False])
    filled = textured(image, mask, channel_axis=0)
    assert 0.45 < roughness(filled[0]) / roughness(GRAVEL) < 1.3
    for channel in range(3):
        alone = textured(image[channel], mask[channel])
        assert_array_equal(filled[channel][~mask[channel]], image[channel][~mask[channel]])
        assert_allclose(roughness(filled[channel]), roughness(alone), rtol=0.2)


def test_what_is_hidden_or_no_number_is_no_source():
    absent, results = (X > 88) & (X < 100) & ~HOLE, []
    for junk in (np.nan, np.inf, 1e9):
        image = np.ma.MaskedArray(np.where(absent, junk, GRAVEL), absent & (junk == 1e9))
        results.append(textured(image, HOLE).data)
        assert_array_equal(results[-1][absent], junk)
        assert_array_equal(results[-1][HOLE], results[0][HOLE])
    assert roughness(results[0]) > 0.45 * roughness(GRAVEL)


def test_max_distance():
    filled = textured(GRAVEL, HOLE, max_distance=10)
    assert_array_equal(np.isnan(filled), ndimage.distance_transform_edt(HOLE) > 10)
    ring = (RADII > 11) & (RADII < 15)
    assert roughness(filled, ring) > 0.45 * roughness(GRAVEL, ring)


def test_clip():
    image = GRAVEL.clip(90, 140)
    assert np.ptp(textured(image, HOLE)) == 50 < np.ptp(textured(image, HOLE, clip=False))


def test_a_hole_across_wrapped_ends_has_no_seam():
    pattern, hole = np.sin(np.pi * (X + Y / 2) / 6.5), np.roll(HOLE, 60, 1)
    errors = textured(pattern, hole, wrap_axes=1) - pattern
    assert np.abs(errors[hole]).mean() < 0.2
    assert np.abs(errors[:, 0] - errors[:, -1]).max() < 0.1


@given(st.integers(1, 45), st.integers(1, 45), st.integers(1, 6), st.integers(0, 2**32))
def test_any_shape_is_filled(height, width, channels, seed):
    rng = np.random.default_rng(seed)
    image = rng.random((height, width, channels))
    mask = ndimage.gaussian_filter(rng.normal(size=(height, width)), 5) > 0.02
    mask[0, 0] = False
    filled = textured(image, mask, channel_axis=-1)
    assert_array_equal(filled[~mask], image[~mask])
    assert ((filled >= 0) & (filled < 1)).all()


@pytest.mark.parametrize(
    ("image", "options", "remedy"),
    [
        (np.ones(9), {}, "two spatial axes.*steered"),
        (np.ones((9, 9, 9)), {}, "plane by plane"),
        (GRAVEL, {"order": 0}, "takes no order"),
        (GRAVEL, {"guide": GRAVEL}, "guide; use the default"),
        (GRAVEL, {"min_neighbors": 99}, "at most 64"),
        (dask.array.from_array(GRAVEL, 32), {"max_distance": 5}, r"\.compute\(\)"),
    ],
)
def test_refusals_name_the_remedy(image, options, remedy):
    with pytest.raises(ValueError, match=remedy):
        inpaint_sph(image, method="exemplar", **options)
