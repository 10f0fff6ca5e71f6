import dask.array as da
import numpy as np
import pytest
from damage import destroyed, refill
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from reference import paper as oracle
from scipy.spatial.distance import cdist
from strategies import masks

from sphinpaint import inpaint_sph


@given(mask=masks(), limit=st.sampled_from([None, 0, 2, 4.5]), uneven=st.booleans())
def test_matches_brute_force(mask, limit, uneven):
    labels = 2**62 + np.arange(mask.size).reshape(mask.shape)
    spacing = np.array([2, 1, 0.5][: mask.ndim] if uneven else [1] * mask.ndim)
    distances = cdist(np.argwhere(mask) * spacing, np.argwhere(~mask) * spacing)
    labels = destroyed(labels, mask)  # those out of reach keep their junk
    expected = labels.copy()
    reached = distances.min(axis=1) <= (np.inf if limit is None else limit)
    expected[mask] = np.where(reached, labels[~mask][distances.argmin(axis=1)], labels[mask])
    result = inpaint_sph(labels, mask, method="nearest", spacing=spacing, max_distance=limit)
    assert_array_equal(result, expected, strict=True)


@pytest.mark.parametrize("dtype", ["?", "u1", ">i4", "u8", "f2", "f4", "g"])
def test_the_dtype_is_kept(dtype):
    image = np.array([1, 0, 0, 1, 0], dtype)
    result = inpaint_sph(image, [0, 1, 0, 0, 1], method="nearest")
    assert (result.tolist(), result.dtype) == ([1, 1, 0, 1, 1], image.dtype.newbyteorder("="))
    assert image.tolist() == [1, 0, 0, 1, 0]


def test_ignored_gaps_stay_and_far_pixels_are_marked():
    image = np.array([[5, np.inf, 0, 0, 0], [1, 2, np.nan, 4, 5]])
    result = inpaint_sph(image, [0, 0, 1, 1, 0], method="nearest", channel_axis=0, max_distance=1)
    assert_array_equal(result, [[5, np.inf, np.nan, 0, 0], [1, 2, 2, 5, 5]])
    result = inpaint_sph(np.ma.masked_equal([3, 0, 0], 0), method="nearest", max_distance=1)
    assert result.tolist() == [3, 3, None]


def test_chunks_equal_the_whole(photo, mask):
    options = {"method": "nearest", "max_distance": 6, "spacing": (2, 1)}
    image = destroyed(photo.astype("i8"), mask)
    lazy = inpaint_sph(da.from_array(image, chunks=20), mask, **options)
    assert lazy.dtype == image.dtype
    assert_array_equal(lazy.compute(), inpaint_sph(image, mask, **options), strict=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"order": 1}, "no order"), ({"guide": [1, 2]}, "steered"), ({"mask": [1, 1]}, "no pixel")],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        inpaint_sph([1, 2], **{"mask": [0, 1], **options}, method="nearest")


@pytest.mark.parametrize("share", [0.005, 0.3])
def test_only_each_channels_own_targets_are_filled(rng, share):
    gaps = rng.random((60, 70)) < share
    image = np.where(gaps[..., None], np.nan, rng.random((60, 70, 2)))
    mask = gaps[..., None] & (rng.random(image.shape) < 0.6)
    filled = image[~gaps][oracle.nearest(gaps)[0]].reshape(image.shape)
    result = refill(image, mask, method="nearest", channel_axis=-1)
    assert_array_equal(result, np.where(mask, filled, image))
