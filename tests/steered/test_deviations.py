"""`return_std`: against its plain version, and whether it covers the true errors."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from damage import refill
from numpy.testing import assert_allclose, assert_array_equal
from pykrige import OrdinaryKriging
from reference import deviations as reference
from reference import steered
from scipy import ndimage, stats
from skimage import data

import sphinpaint.xarray  # noqa: F401
from sphinpaint import inpaint_sph


def waves(shape, rng):
    """Of uneven roughness, and the same at both ends of each axis."""
    smooth, rough, share = (
        ndimage.gaussian_filter(rng.normal(size=shape), sigma, mode="wrap") for sigma in (4, 0.6, 9)
    )
    return smooth / smooth.std() + 0.1 * np.exp(stats.zscore(share, None)) * rough / rough.std()


def test_against_the_reference(instruction_set, mask, rng):
    colour = data.astronaut()[100:170, 180:270] + rng.random((70, 90, 3))
    std = refill(colour, mask, channel_axis=-1, return_std=True)[1]
    assert_allclose(std, steered.deviations(colour, mask), rtol=1e-4)
    signal, gaps = colour[:5, :, 0].ravel(), mask[25:30].ravel()
    std = refill(signal, gaps, return_std=True)[1]
    assert_allclose(std, reference.of_signal(signal, gaps), rtol=1e-4)


def test_the_unit_variance_against_pykrige(rng):
    model = {"smoothing_radius": 0.4, "drift_variance": 0.1, "nugget": 0.02}
    positions, targets = rng.normal(size=(15, 2)), rng.normal(size=(4, 2))
    theirs = OrdinaryKriging(
        *positions.T, rng.random(15), variogram_model="custom",
        variogram_parameters=[0.4, 0.1, 0.02],
        variogram_function=lambda p, d: np.hypot(d, p[0]) - p[0] + p[1] * d**2 + p[2],
    ).execute("points", *targets.T)[1]  # fmt: skip
    assert_allclose(reference.unit_variances(model, positions, targets), theirs)


@pytest.mark.parametrize("known", [0.1, 0.7])
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((20_000,), {}),
        ((150, 150), {}),
        ((150, 150), {"wrap_axes": 1}),
        ((150, 150), {"guide": True}),
        ((100, 100, 2), {"channel_axis": -1}),
        ((32, 32, 32), {}),
        ((100, 100, 2), {"axes": (0, 1)}),
        ((100, 300), {"axes": 1}),
    ],
    ids=str,
)
def test_it_covers_the_errors_and_finds_the_large_ones(rng, shape, options, known):
    truth, mask = waves(shape, rng), rng.random(shape) > known
    if "guide" in options:
        options = {"guide": ndimage.gaussian_filter(truth, 1) + waves(shape, rng)}
    if "channel_axis" in options:
        truth, mask[..., 1] = truth * (1, 50), mask[..., 0]
    filled, std = refill(truth, mask, return_std=True, **options)
    assert_array_equal(filled, refill(truth, mask, **options))
    assert_array_equal(std > 0, mask)
    errors = np.abs(filled - truth)[mask]
    assert np.mean(errors < 1.96 * std[mask]) == pytest.approx(0.95, abs=0.035)
    assert stats.spearmanr(std[mask], errors).statistic > 0.25


@pytest.mark.parametrize("shape", [(5000,), (90, 90), (24, 24, 24)])
def test_on_perfectly_smooth_data_it_errs_on_the_safe_side(rng, shape):
    truth, mask = ndimage.gaussian_filter(rng.normal(size=shape), 4), rng.random(shape) < 0.5
    filled, std = refill(truth, mask, return_std=True)
    assert 0.08 < np.quantile(np.abs(filled - truth)[mask] / std[mask], 0.95) < 1.96


@pytest.mark.parametrize("part", [np.s_[...], np.s_[30]], ids=["image", "signal"])
@pytest.mark.parametrize(("dtype", "factor"), [("f8", -1e200), ("f8", 1e-200), ("f4", 1e30)])
def test_it_scales_with_the_data(photo, mask, part, dtype, factor):
    plain = refill(photo[part], mask[part], return_std=True)[1]
    std = refill(((photo[part] + 99) * factor).astype(dtype), mask[part], return_std=True)[1]
    assert std.dtype == dtype
    assert_allclose(std / abs(factor), plain, rtol=0.02, atol=0.02)


@pytest.mark.parametrize("part", [np.s_[...], np.s_[30]], ids=["image", "signal"])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_wild_values_leave_it_finite(photo, mask, part, dtype):
    wild = photo.astype(dtype)
    wild[:, 48:50], wild[:, 50:52] = np.finfo(dtype).max, np.finfo(dtype).min
    std = refill(wild[part], mask[part], return_std=True)[1]
    assert np.isfinite(std).all()
    assert not np.signbit(std).any()


def test_few_neighbours_do_not_make_it_overconfident(photo, mask):
    usual, few = (refill(photo, mask, min_neighbors=n, return_std=True)[1] for n in (5, 1))
    assert_array_equal(few, usual)


def test_integers_are_scaled_as_the_fill_is(photo, mask):
    scaled, kept = (
        refill(photo.astype("u1"), mask, preserve_range=keep, return_std=True)[1]
        for keep in (False, True)
    )
    assert_allclose(255 * scaled, kept)


@pytest.mark.parametrize("limit", [1, 4, 12])
def test_it_is_nan_where_the_fill_is_and_the_same_in_chunks(rng, limit):
    image, mask = waves((60, 500), rng), rng.random((60, 500)) > np.linspace(0, 1, 500) ** 6
    image[3, -1], image[9, -1], mask[:, -1] = np.nan, np.inf, False
    filled, std = refill(image, mask, max_distance=limit, return_std=True)
    assert_array_equal(np.isnan(std), ~np.isfinite(filled))
    lazy = refill(da.from_array(image, 100), mask, max_distance=limit, return_std=True)[1]
    assert_allclose(lazy, std)


def test_the_accessor_keeps_units_but_no_packing(photo, mask):
    attributes = {"units": "m", "_FillValue": -1, "valid_min": 5}
    data = xr.DataArray(np.where(mask, -1, photo).astype("i2"), dims=("y", "x"), attrs=attributes)
    filled, std = xr.Dataset({"z": data, "name": "hill"}).sph.inpaint(return_std=True)
    assert (list(filled), list(std), std.z.attrs) == (["z", "name"], ["z"], {"units": "m"})
    assert_allclose(std.z, refill(photo.astype("f4"), mask, return_std=True)[1])
    assert_allclose(data.chunk().sph.inpaint(return_std=True)[1], std.z)


@pytest.mark.parametrize("method", ["isotropic", "anisotropic", "nearest", "exemplar"])
def test_other_methods_refuse_it(photo, mask, method):
    with pytest.raises(ValueError, match="return_std, use method='steered'"):
        inpaint_sph(photo, mask, method=method, return_std=True)


@pytest.mark.parametrize("dead", [0.004, 0.04])
@pytest.mark.parametrize(("stars", "blur"), [(0, 1), (0.0004, 1.1), (0.001, 1.7)])
def test_it_covers_dead_pixels_in_noise(rng, dead, stars, blur):
    fluxes = (rng.random((800, 800)) < stars) * 10 ** rng.uniform(2, 5, (800, 800))
    sky = ndimage.gaussian_filter(fluxes, blur) + rng.normal(200, 6, fluxes.shape)
    mask = rng.random(sky.shape) < dead
    filled, std = refill(sky, mask, return_std=True)
    assert np.mean((np.abs(filled - sky) < 1.96 * std)[mask]) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize("shift", [0, 3, 10])
@pytest.mark.parametrize(("radius", "shore"), [(9, 12), (16, 30), (30, 50)])
def test_a_level_shore_promises_no_level_hole(rng, shift, radius, shore):
    """Only one channel is level there, as where red is saturated."""
    y, x = np.indices((200, 200)) - 95 - shift
    image, hole = rng.normal(size=(200, 200, 2)), np.hypot(y, x) < radius
    image[np.hypot(y, x) < radius + shore, 0] = 5
    std = refill(image, hole, channel_axis=-1, return_std=True)[1][..., 0]
    assert std[hole].min() > 0
    assert std[95 + shift, 95 + shift] > 0.003


@pytest.mark.parametrize("part", [np.s_[...], np.s_[30]], ids=["image", "signal"])
@pytest.mark.parametrize("options", [{"order": 0}, {"order": 1}, {"min_neighbors": 9}], ids=str)
def test_options_change_the_fill_alone(photo, mask, part, options):
    filled, std = refill(photo[part], mask[part], return_std=True, **options)
    assert_array_equal(filled, refill(photo[part], mask[part], **options))
    assert_allclose(std, refill(photo[part], mask[part], return_std=True)[1])
