"""Any window of a lazy view equals that window of NumPy's."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage

from sphinpaint._inputs.lazy import WHOLE, broadcast, in_chunks, loaded, mapped
from sphinpaint._inputs.windowed import Windowed

ITEMS = [slice(None), slice(None, None, -1), slice(1, 4), 2, -1]


def some_window(rng, shape):
    return tuple(slice(*sorted(map(int, rng.choice(size + 1, 2, replace=False)))) for size in shape)


@given(st.integers(0, 2**32))
def test_views(seed):
    rng = np.random.default_rng(seed)
    array = rng.random((5, 6, 7))
    index = (ITEMS[rng.integers(5)], None, ..., ITEMS[rng.integers(5)])
    order = rng.permutation(array[index].ndim).tolist()
    views = [each[index].transpose(order) for each in (Windowed.of(array), array)]
    lazy, right = (broadcast(view, tuple(max(size, 2) for size in view.shape)) for view in views)
    window = some_window(rng, right.shape)
    assert lazy.shape == right.shape
    assert_array_equal(lazy.read(window), right[window])


@pytest.mark.parametrize("container", [Windowed.of, lambda array: da.from_array(array, 4)])
def test_a_function_with_margins(rng, container):
    def function(array):
        return ndimage.maximum_filter1d(array, 5, axis=0).cumsum(axis=1)

    array = rng.random((20, 9))
    lazy = mapped(function, [container(array)], float, margins={0: 2, 1: WHOLE})
    assert_array_equal(loaded(in_chunks(lazy, [(3, 8, 9), (5, 4)])), function(array))
