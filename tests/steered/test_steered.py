from unittest.mock import Mock

import numpy as np
import pytest
from damage import refill
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from PIL import Image
from reference import paper as oracle
from scipy import ndimage
from skimage import data
from skimage.restoration import inpaint_biharmonic
from strategies import masks, plane, spacing_for

from sphinpaint import inpaint_sph
from sphinpaint._native import builds
from sphinpaint._native.builds import instruction_sets

SIDES = {1: 700, 2: 150, 3: 40}


def error_over_biharmonic(image, mask, **options):
    damaged = np.where(mask if image.shape == mask.shape else mask[..., None], 0, image)
    ours, theirs = (fill(damaged, mask, **options) for fill in (inpaint_sph, inpaint_biharmonic))
    return np.mean((ours - image) ** 2) / np.mean((theirs - image) ** 2)


@pytest.mark.parametrize(("known", "most"), [(0.05, 0.95), (0.2, 0.87), (0.5, 0.87)])
def test_beats_biharmonic_on_a_photograph(rng, known, most):
    image = data.astronaut()[:256:2, 100:356:2] / 255
    assert error_over_biharmonic(image, rng.random((128, 128)) > known, channel_axis=-1) < most


def test_beats_biharmonic_on_smooth_trui(trui, rng):
    assert error_over_biharmonic(trui[:160, :160], rng.random((160, 160)) > 0.05) < 1


def test_beats_biharmonic_on_a_depth_frame(real_file, rng):
    with Image.open(real_file("depth.png")) as file:
        depth = np.asarray(file, float)[160:320, 240:400]
    hidden = (rng.random(depth.shape) > 0.2) & (depth > 0)
    mask = hidden | (depth == 0)
    ours, theirs = (fill(depth * ~mask, mask)[hidden] for fill in (inpaint_sph, inpaint_biharmonic))
    assert np.mean((ours - depth[hidden]) ** 2) < np.mean((theirs - depth[hidden]) ** 2)


def test_beats_biharmonic_on_a_volume(rng):
    z, y, x = np.indices((32, 32, 32))
    volume = 1.0 * (z + 0.5 * y > x + 6) + (np.hypot(np.hypot(z - 12, y - 18), x - 16) < 9)
    volume += rng.normal(0, 0.03, volume.shape)
    mask = ndimage.binary_dilation(rng.random(volume.shape) < 0.004, iterations=2)
    assert error_over_biharmonic(volume, mask) < 1


@pytest.mark.parametrize("slope", [0, 0.4, 1])
def test_an_edge_continues_across_a_scratch(slope):
    y, x = np.indices((64, 64))
    image = np.clip((y - 32) - slope * (x - 32) + 0.5, 0, 1)
    assert error_over_biharmonic(image, (x >= 30) & (x < 35)) < 0.5


def test_an_edge_steers_where_the_samples_show_no_gradient():
    y, x = np.indices((64, 64))
    assert error_over_biharmonic(np.tanh(y - 0.4 * x - 20), x % 2 == 1) < 0.2


def test_a_large_hole_has_no_creases_or_tile_pattern():
    y, x = np.indices((300, 300))
    image = np.sin(x / 60) * np.cos(y / 45)
    inside = np.hypot(y - 150, x - 150)
    curvature = np.abs(ndimage.laplace(refill(image, inside < 110)))[inside < 90]
    assert curvature.max() < 5 * np.abs(ndimage.laplace(image))[inside < 90].max()


def test_channels_share_their_weights(photo, mask):
    """A channel that is the sum of two others stays so, but for the clamp to the local range."""
    image = np.dstack([photo, photo[::-1], photo + photo[::-1]])
    result = refill(image, mask, channel_axis=-1, order=1, clip=False)
    assert_allclose(result[..., 0] + result[..., 1], result[..., 2], atol=1e-7)


@pytest.mark.parametrize("kernel", oracle.KERNELS)
@given(
    mask=masks(sides=SIDES), seed=st.integers(0, 99), min_neighbors=st.sampled_from([1, 5, 5, 64])
)
def test_order_0_never_overshoots(kernel, mask, seed, min_neighbors):
    image = np.random.default_rng(seed).integers(0, 2, mask.shape).astype(np.float32)
    options = {"kernel": kernel, "spacing": spacing_for(mask, seed), "min_neighbors": min_neighbors}
    result = refill(image, mask, order=0, clip=False, **options)
    assert image[~mask].min() - 1e-6 <= result.min()
    assert result.max() <= image[~mask].max() + 1e-6


@given(mask=masks(sides=SIDES), seed=st.integers(0, 99))
def test_order_1_reproduces_planes(instruction_set, mask, seed):
    image = plane(mask.shape)
    result = refill(image, mask, order=1, clip=False, spacing=spacing_for(mask, seed))
    assert np.isfinite(result).all()
    if oracle.span(np.argwhere(~mask)) == np.squeeze(mask).ndim:
        assert_allclose(result, image, atol=1e-6)


@pytest.mark.parametrize("shape", [(90,), (70, 90), (20, 20, 30)])
def test_order_1_carries_a_plane_on_from_a_straight_shore(shape):
    image = plane(shape)
    result = refill(image, np.indices(shape)[-1] >= 10, order=1, clip=False)
    assert_allclose(result, image, atol=1e-6)


@pytest.mark.parametrize("order", [None, 1])
@given(mask=masks(sides=SIDES))
def test_builds_agree(monkeypatch, order, mask):
    image = ndimage.gaussian_filter(np.random.default_rng(0).random(mask.shape), 1)
    options = {"method": "steered", "order": order, "spacing": 1}
    expected = refill(image, mask, **options)
    for name in instruction_sets():
        monkeypatch.setattr(builds, "chosen_instruction_set", Mock(return_value=name))
        assert_allclose(refill(image, mask, **options), expected, atol=1e-9)
        single = refill(image.astype(np.float32), mask, **options)
        assert np.abs(single - expected).mean() < 1e-4


def test_kernel_and_min_neighbors_matter(photo, mask):
    variants = [{"kernel": name} for name in oracle.KERNELS] + [
        {"min_neighbors": n} for n in (2, 12)
    ]
    errors = [np.mean((refill(photo, mask, **options) - photo) ** 2) for options in variants]
    assert len(set(np.round(errors, 3))) == len(variants)
    assert max(errors) < 1.4 * min(errors) < 0.2 * photo.var()


def test_spacing_favours_the_nearer_axis():
    stripes = np.tile(np.random.default_rng(0).random((20, 1)), (1, 20))
    mask = np.random.default_rng(1).random((20, 20)) > 0.3
    errors = [
        np.abs(refill(stripes, mask, spacing=s) - stripes).mean() for s in ((8, 1), 1, (1, 8))
    ]
    assert errors[0] < 0.8 * errors[1] < 0.8**2 * errors[2]


def test_a_signal_is_interpolated():
    signal = np.sin(np.arange(400) / 25)
    mask = np.random.default_rng(0).random(400) > 0.3
    mask[100:115], mask[[0, -1]] = True, False
    assert_allclose(refill(signal, mask), signal, atol=0.08)


def test_a_hole_at_the_border_keeps_little_of_the_damage():
    """scikit-image asks this of `inpaint_biharmonic`."""
    image, mask = data.astronaut()[:64, :64] / 255, np.zeros((64, 64), bool)
    mask[8:16, :16] = True
    error = refill(image, mask, channel_axis=-1) - image
    assert np.sum(error**2) < 0.01 * np.sum(image[mask] ** 2)
