"""Wide gaps under unequal spacing, where the levels halve only the short sides of their cells."""

import dask.array as da
import numpy as np
import pytest
from damage import refill
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from strategies import masks, plane


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize(("thickness", "width"), [(10, 12), (30, 16), (30, 29), (1000, 45)])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_hole_in_a_thick_slice_is_filled_from_that_slice(rng, axis, thickness, width, dtype):
    for number in range(4):
        stack, hole = np.zeros((4, 70, 75), dtype), np.zeros((4, 70, 75), bool)
        y, x = rng.integers(4, 20, 2)
        stack[number], hole[number, y : y + width, x : x + width] = 1, True
        stack, hole = np.moveaxis(stack, 0, axis), np.moveaxis(hole, 0, axis)
        spacing = np.roll([thickness, 1, 1], axis)
        assert refill(stack, hole, spacing=spacing)[hole].min() > 0.85


@pytest.mark.parametrize("axis", range(2))
@pytest.mark.parametrize("length", [20, 40, 75])
@pytest.mark.parametrize("guided", [False, True])
def test_a_long_gap_in_a_trace_is_filled_along_it(axis, length, guided):
    y, x = np.indices((40, 130))
    for middle in range(18, 22):
        trace, gap = (
            np.exp(-((y - middle) ** 2) / 2),
            (abs(y - 20) < 6) & (abs(x - 62) < length / 2),
        )
        trace, gap = np.moveaxis(trace, 0, axis), np.moveaxis(gap, 0, axis)
        guide = np.zeros(trace.shape) if guided else None
        filled = refill(trace, gap, spacing=np.roll([1, 0.015], axis), guide=guide)
        assert_allclose(filled, trace, atol=0.05)


@pytest.mark.parametrize("spacing", [(3, 1, 1), (1, 8, 1), (1, 1, 40), (25, 1, 6)], ids=str)
def test_a_missing_slice_lies_between_its_neighbours(spacing):
    ramp = np.indices((21, 21, 21), float)[np.argmax(spacing)]
    filled, std = refill(ramp, ramp == 9, spacing=spacing, return_std=True)
    assert_allclose(filled, ramp, atol=0.05)
    assert_array_equal(std > 0, ramp == 9)


@given(mask=masks((2, 3), {2: 70, 3: 18}), data=st.data())
def test_any_spacing_fills_everything_and_keeps_the_promises(mask, data):
    steps = st.sampled_from([1, 1.9, 2, 7, 300])
    spacing = [data.draw(steps) for _ in mask.shape]
    image = np.random.default_rng(0).random(mask.shape)
    filled, std = refill(image, mask, spacing=spacing, order=0, clip=False, return_std=True)
    assert np.abs(filled - 0.5).max() <= 0.5 + 1e-9
    assert np.isfinite(std).all() or np.count_nonzero(~mask) == 1
    assert_allclose(refill(0 * image + 3, mask, spacing=spacing, guide=image, clip=False), 3)
    planar = refill(plane(mask.shape), mask, spacing=1, order=1, method="isotropic", clip=False)
    if np.allclose(planar, plane(mask.shape)) and max(spacing) < 300:
        filled = refill(plane(mask.shape), mask, spacing=spacing, order=1, clip=False)
        assert_allclose(filled, planar, atol=1e-5)


@pytest.mark.parametrize("spacing", [(1, 6), (6, 1), (1, 50)], ids=str)
@pytest.mark.parametrize("limit", [5, 25])
def test_chunks_equal_the_whole(rng, spacing, limit):
    image, density = ndimage.gaussian_filter(rng.normal(size=(2, 90, 1300)), (0, 6, 6))
    mask = rng.random(image.shape) > np.exp(4 * density / density.std() - 3)
    options = {"spacing": spacing, "max_distance": limit, "return_std": True}
    whole, lazy = refill(image, mask, **options), refill(da.from_array(image, 400), mask, **options)
    assert lazy[0].npartitions > 1
    assert_allclose(da.compute(*lazy), whole, atol=1e-12)


@pytest.mark.parametrize("thickness", [1, 5, 40])
@pytest.mark.parametrize("known", [0.5, 1])
def test_a_wide_hole_among_samples_that_form_no_solid_blocks(rng, thickness, known):
    z, y, x = np.indices((12, 50, 60))
    mask = (z % 2 == 1) | (rng.random(z.shape) > known) | ((z == 6) & (abs(x - 30) < 20))
    field = np.sin(x / 40) + np.cos(y / 30)
    filled, std = refill(field, mask, spacing=(thickness, 1, 1), return_std=True)
    assert_allclose(filled, field, atol=0.25)
    assert np.isfinite(std).all()


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("thickness", [3, 12, 200])
def test_a_missing_slice_keeps_the_detail_that_its_neighbours_share(photo, axis, thickness):
    stack, mask = np.stack(7 * [photo]), np.zeros((7, *photo.shape), bool)
    mask[3] = True
    stack, mask = np.moveaxis(stack, 0, axis), np.moveaxis(mask, 0, axis)
    filled = refill(stack, mask, spacing=np.roll([thickness, 1, 1], axis))
    blurred = ndimage.gaussian_filter(photo, 2)
    assert np.mean((filled - stack)[mask] ** 2) < np.mean((blurred - photo) ** 2)
