"""With `axes`, each frame is filled as by a call of its own."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
from damage import refill
from numpy.testing import assert_allclose, assert_array_equal

from sphinpaint import inpaint_sph, select_holes


@pytest.fixture
def stack(rng):
    """(2, y, 3, x), with NaNs."""
    values = rng.random((2, 30, 3, 40)).cumsum(axis=1).cumsum(axis=3)
    return np.where(rng.random(values.shape) < 0.4, np.nan, values)


def looped(stack, fill=inpaint_sph, **options):
    frames = [[fill(frame, **options) for frame in row.swapaxes(0, 1)] for row in stack]
    return np.swapaxes(frames, 1, 2)


@pytest.mark.parametrize("method", ["steered", "isotropic", "anisotropic", "nearest", "exemplar"])
def test_each_method(stack, method):
    filled = inpaint_sph(stack, axes=(3, 1), spacing=(2, 1), wrap_axes=-1, method=method)
    assert_array_equal(filled, looped(stack, spacing=(1, 2), wrap_axes=1, method=method))


def test_series_and_volumes(stack):
    assert_array_equal(inpaint_sph(stack, axes=1), np.apply_along_axis(inpaint_sph, 1, stack))
    volumes = inpaint_sph(stack, axes=(1, 2, 3), order=1)
    assert_array_equal(volumes[1], inpaint_sph(stack[1], order=1))


@pytest.mark.parametrize("shape", [(20, 20), (1, 1, 20, 20), (2, 20, 20), (2, 1, 20, 20)])
def test_masks_and_guides_broadcast(rng, shape):
    batch, mask, guide = rng.random((2, 3, 20, 20)), rng.random(shape) < 0.5, rng.random(shape)
    own_mask, own_guide = (array.reshape(-1, 20, 20)[-1] for array in (mask, guide))
    batch[1][:, own_mask] = 1e9
    filled = inpaint_sph(batch, mask, guide=guide, axes=(2, 3), channel_axis=1)
    assert_array_equal(filled[1], refill(batch[1], own_mask, guide=own_guide, channel_axis=0))


def test_a_guide_with_channels_and_a_map_of_orders(stack, rng):
    options = {"guide": rng.random((30, 40, 3)), "order": rng.random((30, 40)) < 0.5}
    assert_array_equal(inpaint_sph(stack, axes=(1, 3), **options), looped(stack, **options))


@pytest.mark.parametrize("store", [np.asarray, da.from_array])
def test_a_guide_keeps_its_mask(stack, store):
    guide = np.ma.masked_greater(np.nan_to_num(stack[0, :, 0], nan=1e4), 1e3)
    options = {"guide": guide, "guide_scale": 30}
    assert_allclose(inpaint_sph(store(stack), axes=(1, 3), **options), looped(stack, **options))


def test_an_empty_frame_stays_masked(stack):
    stack[1, :, 2] = np.nan
    filled = inpaint_sph(np.ma.masked_invalid(stack.astype("f4")), axes=(1, 3))
    assert filled.dtype == "f4"
    assert filled.mask.sum() == filled.mask[1, :, 2].sum() == 1200
    assert inpaint_sph(stack[:0], axes=(1, 3)).shape == (0, 30, 3, 40)


def test_threads_across_frames_give_the_same_bits(rng):
    frames = np.where(rng.random((7, 100, 100)) < 0.5, np.nan, rng.random((7, 100, 100)))
    assert_array_equal(inpaint_sph(frames, axes=(1, 2), workers=3), [*map(inpaint_sph, frames)])


def test_memory_beyond_the_result_does_not_follow_the_frames(rng):
    frames, mask = rng.random((1500, 40, 40)), rng.random((40, 40)) < 0.3
    tracemalloc.start()
    inpaint_sph(frames, mask, axes=(1, 2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * frames.nbytes


@pytest.mark.parametrize(("chunks", "limit"), [((1, -1, 2, -1), None), ((1, 11, 2, 17), 3)])
@pytest.mark.parametrize("small_frame", [0, 2**16])
def test_dask(stack, chunks, limit, small_frame, monkeypatch):
    monkeypatch.setattr("sphinpaint._fill.chunks._SMALL_FRAME", small_frame)
    lazy, mask = da.from_array(stack, chunks), np.isnan(stack[:1, :, :1])
    filled = inpaint_sph(lazy, mask, axes=(1, 3), max_distance=limit)
    assert filled.chunks == lazy.chunks
    assert_allclose(filled, looped(stack, mask=mask[0, :, 0], max_distance=limit))


def test_select_holes(stack):
    mask, options = np.isnan(stack), {"enclosed": True, "connectivity": 2}
    expected = looped(mask, select_holes, **options)
    assert_array_equal(select_holes(mask, axes=(1, 3), **options), expected)
    lazy = da.from_array(mask, (1, -1, 2, -1))
    assert_array_equal(select_holes(lazy, axes=(1, 3), **options), expected)
    small = select_holes(lazy.rechunk(9), axes=(1, 3), max_size=3)
    assert_array_equal(small, looped(mask, select_holes, max_size=3))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"axes": 4}, "axis 4"),
        ({"axes": (3, -1)}, "repeated"),
        ({"axes": (0, 1, 2, 3)}, "one, two or three"),
        ({"axes": (1, 2), "channel_axis": 2}, "channel_axis"),
        ({"axes": 1, "wrap_axes": 3}, "wrap_axes"),
        ({"axes": (1, 3), "mask": np.ones((40, 30))}, r"mask has shape \(40, 30\)"),
    ],
)
def test_errors_name_the_cause(stack, options, cause):
    with pytest.raises(ValueError, match=cause):
        inpaint_sph(stack, **options)


def test_split_frames_are_rechunked_if_they_fit_in_a_chunk(stack):
    lazy = da.from_array(stack, 9)
    filled = inpaint_sph(lazy, axes=(1, 3))
    assert filled.chunks == lazy.chunks
    assert_array_equal(filled, looped(stack))
    with pytest.raises(ValueError, match=r"max_distance.*rechunk"):
        inpaint_sph(da.ones((2, 20_000, 20_000), chunks=2000), axes=(1, 2))


@pytest.mark.parametrize(
    ("method", "extra"),
    [("isotropic", None), ("steered", "order"), ("steered", "reference"), ("steered", "guide")],
)
def test_short_series_share_nothing_with_one_another(rng, method, extra):
    series, mask = rng.random((6, 40)), np.tile(rng.random(40) < 0.5, (6, 1))
    extras = {} if extra is None else {extra: rng.random(series.shape)}
    if extra == "order":
        extras["order"] = extras["order"] < 0.5
    options = {"method": method, **({"order": "mixed"} if extra == "reference" else {})}
    together = refill(series, mask, axes=1, **options, **extras)
    for row in range(6):
        own = {name: array[row] for name, array in extras.items()}
        assert_array_equal(together[row], refill(series[row], mask[row], **options, **own))


def test_channels_with_their_own_gaps_take_their_own_reference(rng, method):
    image, mask = rng.random((2, 20, 30)), rng.random((2, 20, 30)) < 0.6
    options = {"method": method, "order": "mixed"}
    both = refill(image, mask, channel_axis=0, reference=image, **options)
    assert_array_equal(both[1], refill(image[1], mask[1], reference=image[1], **options))
