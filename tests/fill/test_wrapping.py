import dask.array as da
import numpy as np
import pytest
from damage import refill
from numpy.testing import assert_allclose, assert_array_equal

from sphinpaint import inpaint_sph

METHODS = ["steered", "isotropic", "anisotropic", "nearest"]


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("axes", [0, -1, (0, 1)])
@pytest.mark.parametrize("limit", [None, 3])
def test_equals_the_middle_of_a_tiling(photo, mask, method, axes, limit):
    mask[:, -25:] = mask[:9] = True
    copies = [3 if axis in np.mod(axes, 2).ravel() else 1 for axis in (0, 1)]
    options = {"method": method, "max_distance": limit}
    tiled = refill(np.tile(photo, copies), np.tile(mask, copies), **options)
    middle = np.roll(tiled, (-70, -90), (0, 1))[:70, :90]
    assert_allclose(refill(photo, mask, wrap_axes=axes, **options), middle, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(701,), (12, 701), (5, 6, 701)])
def test_a_wide_gap_draws_on_both_sides(method, shape):
    image = np.full(shape, np.nan)
    image[..., :5], image[..., 5:200] = 1, 0
    result = refill(image, method=method, wrap_axes=-1)
    assert result[..., -1].min() > 0.6
    assert result[..., 200].max() < 0.4


def test_the_default_leaves_no_seam_in_a_polar_cap():
    y, x = np.indices((90, 203))
    globe = np.sin(2 * np.pi * x / 203) * np.cos(y / 60) + np.cos(4 * np.pi * x / 203)
    result = refill(globe, y < 40, wrap_axes=1, clip=False)
    bends = np.abs(np.roll(result, 1, 1) - 2 * result + np.roll(result, -1, 1))
    assert bends[:, [0, -1]].max() <= bends[:, 40:-40].max()
    assert bends.max() < 0.1
    assert_array_equal(result[40:], globe[40:])


@pytest.mark.parametrize("width", [101, 150, 203])
def test_the_default_steps_no_more_at_the_seam_than_beside_it(rng, width):
    # The two ends lie differently on the pyramid, so their own fills of a wide gap disagree.
    image, mask = rng.random((120, width, 8)), np.ones((120, width), bool)
    mask[:, 45:-45] = rng.random((120, width - 90)) < 0.9
    result = refill(image, mask, wrap_axes=1, channel_axis=-1)
    steps = np.abs(result - np.roll(result, 1, 1)).mean(axis=(0, 2))
    assert steps[0] < 1.5 * max(steps[1], steps[-1])


@pytest.mark.parametrize("method", METHODS)
def test_chunks_equal_the_whole(rng, method):
    image = np.ma.array(rng.random((2, 40, 330)), mask=rng.random((2, 40, 330)) < 0.01)
    mask = rng.random((40, 330)) < 0.9
    options = {"method": method, "max_distance": 3, "channel_axis": 0, "wrap_axes": (1, 2)}
    lazy = refill(chunked := da.from_array(image, chunks=100), mask, **options)
    assert lazy.chunks == chunked.chunks
    expected = refill(image, mask, **options)
    assert_allclose(lazy.compute().filled(-1), expected.filled(-1), atol=1e-9)


@pytest.mark.parametrize("shape", [(8, 5), (17, 14), (9, 22)])
def test_chunks_of_an_axis_that_is_shorter_than_its_margin(rng, shape):
    image, mask = rng.random(shape), rng.random(shape) < 0.3
    options = {"max_distance": 2, "wrap_axes": (0, 1)}
    assert_allclose(
        refill(da.from_array(image, 9), mask, **options), refill(image, mask, **options)
    )


def test_the_other_arrays_wrap_too(photo, mask):
    image, orders = np.stack([photo, -photo]), photo > 100
    options = {"channel_axis": 0, "wrap_axes": 2, "clip": False}
    both = [refill(image, mask, order=order, guide=photo, **options) for order in (0, 1, orders)]
    assert_allclose(both[2], np.where(orders, both[1], both[0]))
    mixed = refill(image, mask, order="mixed", reference=image, method="isotropic", **options)
    plain = refill(image, mask, method="isotropic", **options)
    assert (np.abs(mixed - image) <= np.abs(plain - image) + 1e-9).all()


@pytest.mark.parametrize("axes", [3, -4, 2, (0, -1), 1.0, "x", True])
def test_bad_axes(axes):
    with pytest.raises((TypeError, ValueError), match="wrap_axes"):
        inpaint_sph(np.ones((5, 5, 2)), channel_axis=-1, wrap_axes=axes)
