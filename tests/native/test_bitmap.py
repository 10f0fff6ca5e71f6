"""Bitmaps, against the same operations on boolean arrays."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage

from sphinpaint._native.bitmap import Bitmap


@st.composite
def members(draw):
    shape = draw(st.tuples(st.integers(1, 4), st.integers(1, 9), st.sampled_from([1, 63, 64, 200])))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    array = rng.random(shape) < draw(st.sampled_from([0, 0.01, 0.4, 1]))
    array.flat[rng.integers(array.size)] = True
    return array


@given(members(), st.tuples(st.integers(0, 3), st.integers(0, 12), st.integers(0, 150)))
def test_near_is_a_dilation_by_a_box(array, radii):
    grown = ndimage.maximum_filter(array, [2 * radius + 1 for radius in radii], mode="constant")
    bitmap = Bitmap.pack(array)
    near = (~bitmap).near(bitmap, radii)
    assert_array_equal(near.unpack(), grown & ~array)
    assert near.count == np.count_nonzero(grown & ~array)


@given(members(), st.integers(0, 2))
def test_box_holds_the_members_and_the_margin(array, margin):
    grown = ndimage.maximum_filter(array, 2 * margin + 1, mode="constant")
    (expected,) = ndimage.find_objects(grown.astype(int))
    places = np.arange(array.size).reshape(array.shape)
    assert_array_equal(places[Bitmap.pack(array).box(margin)], places[expected])


@pytest.mark.parametrize(
    ("half", "spacing", "depth"), [(1, (1, 1, 1), 1), (5, (1, 1, 1), 8), (5, (1, 3, 3), 16)]
)
def test_depth(half, spacing, depth):
    square = np.zeros((1, 30, 70), bool)
    square[0, 15 - half : 15 + half, 60 - half : 60 + half] = True
    assert Bitmap.pack(square).depth(spacing) == depth
    assert Bitmap.pack(square | True).depth(spacing) == np.inf
