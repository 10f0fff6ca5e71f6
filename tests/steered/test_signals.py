"""The default along one axis: against its plain version, and many series in one call."""

import dask.array as da
import numpy as np
import pytest
from damage import refill
from numpy.testing import assert_allclose, assert_array_equal
from reference import signals as reference

from sphinpaint import inpaint_sph
from sphinpaint._fill import frames

STEPS = np.arange(400)


@pytest.fixture
def gaps(rng):
    missing = rng.random(400) < np.linspace(0.1, 0.9, 400)
    missing[:5] = missing[90:150] = missing[-9:] = True
    return missing


@pytest.fixture
def series(rng):
    """(time, y, x), of which one is empty and one has a single sample."""
    cube = rng.normal(size=(36, 9, 11)).cumsum(axis=0) * 10 ** rng.uniform(-9, 9, (9, 11))
    cube[rng.random(cube.shape) < 0.3] = cube[:, 2, 3] = cube[1:, 4, 4] = np.nan
    cube[0, 4, 4] = 7
    return cube


@pytest.mark.parametrize("noise", [0, 0.02, 1])
def test_against_the_reference(instruction_set, rng, gaps, noise):
    signal = np.sin(STEPS / 25) + noise * rng.normal(size=400)
    assert_allclose(refill(signal, gaps, clip=True), reference.inpaint(signal, gaps), atol=1e-6)


def test_max_distance_is_not_rounded_to_float32():
    filled = inpaint_sph([1.0, np.nan, np.nan, np.nan], max_distance=3 - 1e-9)
    assert_array_equal(filled, [1, 1, 1, np.nan])


def test_noise_does_not_hide_the_curve_across_a_wide_gap(rng):
    steps = np.arange(2000)
    curve, missing = np.sin(steps / 150), np.abs(steps - 1180) < 125
    error = refill(curve + 0.01 * rng.normal(size=2000), missing, clip=False) - curve
    assert np.abs(error[missing]).max() < 0.06  # a straight line errs by 0.33


@pytest.mark.parametrize(
    "options",
    [{}, {"order": 0}, {"order": 1, "clip": False}, {"max_distance": 1}, {"wrap_axes": 0}],
    ids=str,
)
def test_bundles_equal_single_calls(series, options, monkeypatch):
    monkeypatch.setattr(frames, "_ENTRIES_PER_BUNDLE", 1000)
    alone = np.apply_along_axis(inpaint_sph, 0, series, **{"max_distance": np.inf, **options})
    assert_array_equal(inpaint_sph(series, axes=0, **options), alone)


def test_bundles_with_channels_a_mask_and_masked_entries(series, rng):
    masked, mask = np.ma.masked_invalid(series), rng.random((36, 1, 11)) < 0.3
    filled = inpaint_sph(masked, mask, axes=0, channel_axis=1)
    alone = inpaint_sph(masked[..., 5], mask[:, 0, 5], channel_axis=1)
    assert_array_equal(filled.mask[..., 5], alone.mask)
    assert_array_equal(filled[..., 5].filled(0), alone.filled(0))


def test_many_series_take_few_calls(series, monkeypatch):
    calls, fill = [], frames.fill_frame
    monkeypatch.setattr(frames, "fill_frame", lambda *given: calls.append(1) or fill(*given))
    inpaint_sph(np.tile(series, (1, 10, 1)), axes=0)
    assert len(calls) == 1


@pytest.mark.parametrize("limit", [2, 15])
def test_chunks_and_threads_equal_the_whole(rng, limit):
    signal = rng.normal(size=40_000).cumsum()
    signal[np.repeat(rng.random(2000) < 0.6, 20) | (rng.random(40_000) < 0.6)] = np.nan
    whole = inpaint_sph(signal, max_distance=limit, workers=1)
    assert_array_equal(inpaint_sph(signal, max_distance=limit, workers=3), whole)
    assert_array_equal(inpaint_sph(da.from_array(signal, 500), max_distance=limit), whole)


def test_a_guide_places_a_step(rng):
    levels = np.repeat(rng.choice([0.0, 10, 20, 30], 40), 10)
    missing = rng.random(400) < 0.5
    plain, guided = (refill(levels, missing, guide=guide) for guide in (None, -3 * levels))
    assert np.abs(guided - levels).mean() < 0.25 * np.abs(plain - levels).mean()
