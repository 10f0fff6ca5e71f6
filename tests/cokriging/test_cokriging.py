"""`method="cokriging"` sees through clouds, keeps the input rules, and does no harm."""

import tracemalloc
from functools import partial

import dask.array as da
import numpy as np
import pytest
import tifffile
import xarray as xr
from damage import refill
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import sphinpaint.xarray  # noqa: F401
from sphinpaint import inpaint_sph
from sphinpaint._cli import main

cokriged = partial(refill, method="cokriging", channel_axis=0)


def smooth(rng, shape, width):
    widths = (0, *[width] * (len(shape) - 1))
    field = ndimage.gaussian_filter(rng.normal(size=shape), widths, mode="wrap")
    return field / field.std()


def series(rng, dates=7, shape=(72, 80), noise=0.05):
    """Two rough grounds in changing shares, under haze, and the clouds over them."""
    truth = np.tensordot(rng.normal(size=(dates, 2)), smooth(rng, (2, *shape), 1), 1)
    truth += 0.3 * smooth(rng, truth.shape, 15) + noise * rng.normal(size=truth.shape)
    return truth + 10 * rng.random((dates,) + (1,) * len(shape)), smooth(rng, truth.shape, 5) > 0.7


def error(filled, truth, mask):
    return np.mean((np.asarray(filled) - truth)[mask] ** 2)


def over_the_default(filled, truth, mask):
    alone = refill(truth, mask, axes=range(1, truth.ndim))
    return error(filled, truth, mask) / error(alone, truth, mask)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("shape", [(3000,), (72, 80), (20, 24, 26)])
def test_the_ground_shows_through(rng, shape, dtype):
    truth, clouds = series(rng, shape=shape)
    truth = truth.astype(dtype)
    filled = cokriged(truth, clouds)
    assert filled.dtype == dtype
    assert_array_equal(filled[~clouds], truth[~clouds])
    assert over_the_default(filled, truth, clouds) < 0.1


def test_a_long_series_goes_by_windows(rng):
    truth, clouds = series(rng, 150, (40, 40))
    errors = np.square(cokriged(truth, clouds) - truth).sum(axis=(1, 2))
    assert errors.max() < 0.01 * np.square(refill(truth, clouds, axes=(1, 2)) - truth).sum() / 15


def test_threads_and_layouts_give_the_same_bits(rng):
    truth, clouds = series(rng, 9, (150, 160))
    first = cokriged(truth, clouds, workers=1)
    for workers in (2, 5):
        assert_array_equal(cokriged(truth, clouds, workers=workers), first)
    last = [np.ascontiguousarray(np.moveaxis(array, 0, -1)) for array in (truth, clouds)]
    assert_array_equal(np.moveaxis(cokriged(*last, channel_axis=-1), -1, 0), first)
    stack = cokriged(np.stack([truth, truth], 1), np.stack([clouds] * 2, 1), axes=(2, 3))
    assert_array_equal(stack[:, 1], first)


@pytest.mark.parametrize("factors", [[1e-200, -1, 1e200, 3, -1e9, 1, 1], [1e-3] * 7])
def test_any_units(rng, factors):
    truth, clouds = series(rng)
    factors = np.reshape(factors, (-1, 1, 1))
    found = cokriged((truth + 1e6) * factors, clouds) / factors - 1e6
    assert error(found, cokriged(truth, clouds), clouds) < 0.02 * error(found, truth, clouds)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_wild_constant_empty_and_identical_channels(rng, dtype):
    truth, clouds = series(rng)
    usual = error(cokriged(truth, clouds), truth, clouds)
    cube = np.where(clouds, np.nan, truth).astype(dtype)
    cube[2, 0, 0], clouds[:, :20, :20] = np.finfo(dtype).max, False
    extra = [cube[0], np.where(clouds[1], np.nan, 0.3).astype(dtype), cube[0] * np.nan]
    filled = cokriged(np.concatenate([cube, extra]), max_distance=np.inf)
    assert error(filled[:7], truth, clouds) < 1.5 * usual
    assert (filled[8] == np.array(0.3, dtype)).all()
    assert np.isnan(filled[9]).all()
    with pytest.raises(ValueError, match="no pixel is known in channel 9"):
        cokriged(np.concatenate([cube, extra]))


@pytest.mark.parametrize("gaps", ["specks", "half", "clouds", "shared clouds"])
@pytest.mark.parametrize("widths", [(8, 0, 0, 0), (4, 4, 4, 4), (0.5, 2, 12, 0), (8,) * 8])
def test_unrelated_channels_cost_nothing(rng, gaps, widths):
    truth = np.concatenate([smooth(rng, (1, 90, 90), width) for width in widths])
    mask = rng.random(truth.shape) < (0.03 if gaps == "specks" else 0.5)
    if "clouds" in gaps:
        mask = smooth(rng, truth.shape, 3) > 1
    if "shared" in gaps:  # the bands of one date, which are alike
        truth[1], mask[1] = 2 * truth[0], mask[0]
    filled, alone = cokriged(truth, mask), refill(truth, mask, axes=(1, 2))
    for channel in zip(filled, alone, truth, mask, strict=True):
        assert error(channel[0], *channel[2:]) < 1.25 * error(channel[1], *channel[2:])


def test_what_cannot_be_learnt_is_the_default(rng, mask):
    truth = series(rng, 3, (70, 90))[0]
    y, x = np.indices((70, 90)) % 2
    for missing in (np.array([y + x != colour for colour in range(3)]), mask):
        assert_array_equal(cokriged(truth, missing), refill(truth, missing, channel_axis=0))
    assert_array_equal(cokriged(truth[0], mask, channel_axis=None), refill(truth[0], mask))


@given(st.integers(1, 5), st.integers(1, 12), st.integers(1, 30), st.integers(0, 2**32))
def test_any_small_cube_is_filled(channels, height, width, seed):
    rng = np.random.default_rng(seed)
    cube = rng.integers(0, rng.integers(1, 200), (channels, height, width)).astype("u1")
    mask = rng.random(cube.shape) < rng.random()
    mask[:, 0, 0] = False
    filled, std = cokriged(cube, mask, preserve_range=True, clip=True, return_std=True)
    assert_array_equal(filled[~mask], cube[~mask])
    assert cube[~mask].min() <= filled.min() <= filled.max() <= cube[~mask].max()
    assert np.isfinite(std[(~mask).sum(axis=(1, 2)) > 1]).all()
    assert not std[~mask].any()


def test_gaps_outside_the_mask_stay_and_reach_counts_from_any_channel(rng):
    truth, clouds = series(rng)
    is_land = np.indices(truth.shape)[2] < 12
    filled = cokriged(np.where(is_land, np.inf, truth), clouds & ~is_land)
    assert np.isinf(filled[is_land]).all()
    assert over_the_default(np.where(is_land, truth, filled), truth, clouds & ~is_land) < 0.1
    clouds[0] = False
    for limit in (0, 3):
        filled = cokriged(truth, clouds | is_land, max_distance=limit)
        assert_array_equal(np.isnan(filled), np.indices(truth.shape)[2] < 12 - limit)


def test_a_guide_is_a_covariate_and_may_have_gaps(rng):
    truth, clouds = series(rng, 4)
    guide = np.ma.MaskedArray(np.moveaxis(1000 * truth[1:], 0, -1), rng.random((72, 80, 3)) < 0.02)
    filled = cokriged(truth[:1], clouds[:1], guide=guide)
    assert over_the_default(filled, truth[:1], clouds[:1]) < 0.15
    with pytest.raises(ValueError, match="drop guide_scale"):
        cokriged(truth, clouds, guide=guide, guide_scale=1)
    with pytest.raises(ValueError, match="fewer than 64"):
        cokriged(truth, clouds, guide=np.ones((72, 80, 64)))


def test_a_cloud_across_wrapped_ends(rng):
    truth, clouds = series(rng)
    truth[0] += 3 * np.sin(2 * np.pi * np.arange(80) / 80 + 1)
    clouds[0] = np.arange(80) >= 64
    wrapped, plain = (cokriged(truth, clouds, wrap_axes=axis) for axis in (2, None))
    assert error(wrapped[0], truth[0], clouds[0]) < 0.3 * error(plain[0], truth[0], clouds[0])


@pytest.mark.parametrize("gaps", ["clouds", "scattered"])
def test_the_deviations_cover_the_errors(rng, gaps):
    truth, clouds = series(rng, 8, (110, 120), noise=0.2)
    mask = clouds if gaps == "clouds" else rng.random(truth.shape) < 0.6
    filled, std = cokriged(truth, mask, return_std=True)
    assert_array_equal(filled, cokriged(truth, mask))
    assert 0.92 < np.mean((np.abs(filled - truth) < 1.96 * std)[mask]) < 0.98


@pytest.mark.parametrize("options", [{}, {"max_distance": 0, "wrap_axes": 1}])
def test_chunks_leave_no_seam_under_a_wide_cloud(rng, options):
    truth, clouds = series(rng, 5, (256, 256))
    truth[0] += np.linspace(0, 6, 256)
    clouds[0, 20:236, 20:236] = True
    lazy = cokriged(da.from_array(truth, (1, 64, 64)), clouds, **options)
    assert lazy.chunks == ((1,) * 5, (64,) * 4, (64,) * 4)
    found, whole = lazy.compute(), cokriged(truth, clouds, **options)
    is_filled = clouds & np.isfinite(whole)
    assert_array_equal(np.isnan(found), np.isnan(whole))
    assert error(found, truth, is_filled) < 1.2 * error(whole, truth, is_filled)
    steps = np.nanmean(np.abs(np.diff((found - truth)[0, 30:220])), axis=0)
    assert steps[[63, 127, 191]].max() < 1.3 * np.median(steps[30:220])


@pytest.mark.parametrize("method", ["steered", "cokriging"])
def test_each_pass_reads_a_sliced_array_for_itself(rng, method):
    reads = []

    def read(block):
        reads.append(block.shape)
        return block

    cube = da.from_array(series(rng, 3, (200, 150))[0], (1, 96, 48))
    cube = cube.map_blocks(read, meta=cube._meta)[:, 1:]
    inpaint_sph(cube, method=method, channel_axis=0, max_distance=2).compute()
    assert len(reads) == 2 * cube.npartitions


def test_chunks_are_lazy_and_refuse_deviations():
    def explode(block):
        raise AssertionError("computed")

    cube = da.ones((2, 3, 3000, 3000), chunks=1000).map_blocks(explode, meta=np.empty((0,) * 4))
    options = {"method": "cokriging", "channel_axis": 1, "axes": (2, 3)}
    assert inpaint_sph(cube, **options).shape == cube.shape
    with pytest.raises(ValueError, match="no return_std for a frame in several chunks"):
        inpaint_sph(cube, return_std=True, **options)


def test_memory_stays_within_six_cubes(rng):
    truth, clouds = series(rng, 24, (300, 300))
    cube = np.where(clouds | (rng.random(truth.shape) < 0.4), np.nan, truth).astype("f4")
    tracemalloc.start()
    cokriged(cube, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * cube.nbytes


def test_the_accessor_and_the_command(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    truth, clouds = series(rng)
    cube = np.where(clouds, np.nan, truth)
    expected = cokriged(cube)
    data = xr.DataArray(np.stack([cube, cube]), dims=("depth", "time", "y", "x"), name="z")
    filled = data.sph.inpaint(("y", "x"), channel_dim="time", method="cokriging")
    assert_array_equal(filled[1], expected)
    data.to_netcdf("in.nc")
    tifffile.imwrite("in.tif", cube, photometric="minisblack")
    for suffix in ("nc", "tif"):
        assert main(["fill", f"in.{suffix}", "-o", f"out.{suffix}", "--method", "cokriging"]) == 0
    assert_allclose(xr.load_dataarray("out.nc")[1], expected)
    assert_allclose(tifffile.imread("out.tif"), expected)


@pytest.mark.parametrize("place", [(32, 32), (96, 200)])
def test_a_wild_value_on_the_lattice_stays_local_in_chunks(rng, place):
    truth = series(rng, 3, (256, 256))[0]
    cube = truth.copy()
    cube[0, 40:220, 40:190], cube[0, *place] = np.nan, -9999
    filled = cokriged(da.from_array(cube, (-1, 128, 128))).compute()
    assert np.count_nonzero(abs(filled - truth) > np.ptp(truth)) < 100


def test_chunks_find_samples_between_the_lattices_points(rng):
    cube = series(rng, 3, (256, 256))[0]
    cube[1], cube[1, 201:207, 9:15] = np.nan, 7.5
    assert_array_equal(cokriged(da.from_array(cube, (-1, 128, 128)))[1], 7.5)
