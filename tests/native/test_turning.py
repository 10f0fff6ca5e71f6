import numpy as np
import pytest

from sphinpaint._native.turning import turned


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("shape", [(1, 70, 131), (5, 9, 67, 1), (66, 3, 2, 3), (1, 1, 1)], ids=str)
@pytest.mark.parametrize("dtype", ["u1", "f4", "f8"])
def test_a_turn_swaps_an_axis_with_x(axis, shape, dtype):
    array = (255 * np.random.default_rng(0).random(shape)).astype(dtype)
    found = turned(array, axis, 2)
    assert found.flags.c_contiguous
    np.testing.assert_array_equal(found, array.swapaxes(axis, 2), strict=True)
