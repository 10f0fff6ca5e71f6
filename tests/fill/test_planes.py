"""A stack of small planes goes through the engine together, and each gets its own result."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage
from skimage import data

from sphinpaint import inpaint_sph
from sphinpaint._fill import frames
from sphinpaint._methods import planes

PHOTO = data.astronaut()
SWELL = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=PHOTO.shape), (2, 2, 0))


def assert_filled_as_alone(stack, masks=None, **options):
    options |= {"axes": (1, 2), "channel_axis": 3}
    together = inpaint_sph(stack, masks, **options)
    for number, found in enumerate(together):
        own = slice(number, number + 1)
        alone = inpaint_sph(stack[own], None if masks is None else masks[own], **options)
        assert_array_equal(found, alone[0], strict=True)


@pytest.mark.parametrize("seed", range(12))
def test_each_plane_gets_its_own_result(instruction_set, monkeypatch, seed):
    rng, source = np.random.default_rng(seed), SWELL if seed % 2 else PHOTO
    (height, width), channels = rng.integers(2, 90, 2), rng.choice([1, 3])
    corners = rng.integers(0, 420, (7, 2))
    stack = np.array([source[y:, x:][:height, :width, :channels] for y, x in corners])
    stack = stack.astype("f4") if seed % 3 else stack
    shares = rng.permutation([0, 0.01, 0.1, 0.5, 0.9, 0.99, 1]).reshape(-1, 1, 1, 1)
    masks = rng.random((7, height, width, 1)) < shares
    for mask in masks[::2]:
        mask[rng.integers(height) :, rng.integers(width) :][:30, :25] = True
    monkeypatch.setattr(frames, "_PIXELS_PER_STACK", 5 * height * width)
    method = "steered" if seed % 4 == 3 else "auto"
    assert_filled_as_alone(np.where(masks, 99, stack), masks, method=method, clip=seed % 5 > 0)


@pytest.mark.parametrize("channels", [1, 3])
def test_odd_planes_among_ordinary_ones(rng, channels):
    y, x = np.mgrid[:72, :80][..., None]
    plain = SWELL[:72, :80, :channels]
    stack, masks = np.array([plain] * 9, "f4"), rng.random((9, 72, 80, 1)) < 0.2
    stack[1] = (y // 20 * 7 + x // 30 * 3) % 5 * 10  # classes
    stack[2] *= 1e30
    stack[3] *= [1000, 1, 1][:channels]  # unlike units
    stack[4, 10:20, 10:20] = np.nan  # which is not to be filled
    stack[5] = y % 5 * x % 7 + plain  # a pattern
    stack[6] = SWELL[:72, :1, :1] * 9 + np.sin(y * y)  # rows that have little in common
    masks[7] = y % 12 > 0  # samples on lines
    masks[8] = (abs(y - 30) < 12) & (abs(x - 40) < 20)
    stack[8] += ndimage.binary_dilation(masks[8], np.ones((3, 3, 1)))  # a rim
    assert_filled_as_alone(np.where(masks, 99, stack), masks)


def test_channels_with_gaps_of_their_own(rng):
    stack = SWELL[:90, :30].reshape(3, 30, 30, 3).copy()
    stack[rng.random(stack.shape[:3]) < 0.2] = np.nan
    stack[1, 5:15, 5:15, 0] = np.nan
    assert_filled_as_alone(stack)


def test_ordinary_planes_share_one_fill(monkeypatch, rng):
    counts = []
    monkeypatch.setattr(
        planes, "fill_planes", lambda _, gaps, *__: counts.append(gaps.wanted.count)
    )
    masks = rng.random((16, 32, 32)) < 0.3
    inpaint_sph(SWELL[:, :32, 0].reshape(masks.shape), masks, axes=(1, 2))
    assert counts == [masks.sum()]
