import itertools

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from sphinpaint import select_holes


def flooded(mask, max_size, enclosed, connectivity, wrap_axes):
    steps = [
        s
        for s in itertools.product((-1, 0, 1), repeat=mask.ndim)
        if np.abs(s).sum() <= connectivity
    ]
    wraps, result = np.isin(range(mask.ndim), wrap_axes), np.zeros_like(mask)
    unseen = set(map(tuple, np.argwhere(mask)))
    while unseen:
        hole = [unseen.pop()]
        for pixel in hole:
            near = np.add(pixel, steps)
            found = unseen & set(map(tuple, np.where(wraps, near % mask.shape, near)))
            unseen -= found
            hole += found
        at_border = ((np.array(hole) == 0) | (np.add(hole, 1) == mask.shape)) & ~wraps
        if len(hole) <= max_size and not (enclosed and at_border.any()):
            result[tuple(np.transpose(hole))] = True
    return result


@given(
    shape=st.sampled_from([(60,), (23, 31), (7, 8, 9)]), seed=st.integers(0, 999),
    max_size=st.sampled_from([0, 1, 3, 8, 10**30]), enclosed=st.booleans(), diagonal=st.booleans(),
    wrap_axes=st.sampled_from([(), (0,), (0, 1)]),
)  # fmt: skip
def test_matches_a_flood_fill(shape, seed, max_size, enclosed, diagonal, wrap_axes):
    mask = np.random.default_rng(seed).random(shape) < 0.5 / len(shape)
    options = {
        "max_size": max_size, "enclosed": enclosed, "connectivity": len(shape) if diagonal else 1,
        "wrap_axes": wrap_axes[: len(shape)],
    }  # fmt: skip
    expected = flooded(mask, **options)
    assert_array_equal(select_holes(255 * mask, **options), expected, strict=True)
    assert_array_equal(select_holes(da.from_array(mask, chunks=6), **options), expected)


def test_layers_are_masks_of_their_own(rng):
    layers = rng.random((3, 20, 20)) < 0.3
    expected = [select_holes(layer, max_size=4, enclosed=True) for layer in layers]
    assert_array_equal(select_holes(layers, max_size=4, enclosed=True, channel_axis=0), expected)
    assert_array_equal(select_holes(layers[:1], max_size=4, enclosed=True), expected[:1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_size": -1}, "max_size"),
        ({"connectivity": 3}, "1 to 2"),
        ({"mask": da.ones(5)}, "Dask"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        select_holes(**{"mask": np.eye(3), **options})
