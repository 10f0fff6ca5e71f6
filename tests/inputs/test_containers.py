"""No mask is lost, and likely slips get a word."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy import units
from astropy.nddata import CCDData, NDData
from astropy.utils.masked import Masked
from damage import refill
from numpy.testing import assert_array_equal

from sphinpaint import inpaint_sph, optimize_mask

CONTAINERS = {
    "Masked": Masked,
    "Masked quantity": lambda data, mask: Masked(data * units.m, mask),
    "CCDData": lambda data, mask: CCDData(data, mask=mask, unit="adu"),
    "NDData": lambda data, mask: NDData(data, mask=mask),
    "rows": lambda data, mask: list(np.ma.array(data, mask=mask)),
    "rows of Masked": lambda data, mask: tuple(Masked(data, mask)),
    "entries": lambda data, mask: [list(row) for row in np.ma.array(data, mask=mask)],
    "Float64": lambda data, mask: pd.DataFrame(data).astype("Float64").mask(mask),
    "Int32": lambda data, mask: pd.DataFrame(data).astype("Int32").mask(mask),
}


@pytest.fixture(params=CONTAINERS)
def container(request, photo, mask):
    return CONTAINERS[request.param](np.where(mask, -9999, photo), mask)


@pytest.mark.parametrize("method", ["steered", "nearest"])
def test_masked_entries_are_filled(container, photo, mask, method):
    result = inpaint_sph(container, method=method)
    assert type(result) is np.ndarray
    assert_array_equal(result, refill(photo, mask, method=method))


def test_masked_entries_outside_the_mask_are_nan_and_no_source(container, photo, mask):
    targets = np.eye(*mask.shape, dtype=bool)
    assert_array_equal(
        inpaint_sph(container, targets), inpaint_sph(np.where(mask, np.nan, photo), targets)
    )


def test_the_optimisers_see_the_mask(container):
    with pytest.raises(ValueError, match="masked"):
        optimize_mask(container, 0.1)


def test_what_only_looks_like_a_mask_is_none(photo, mask):
    expected = refill(photo, mask)
    labelled = xr.DataArray(photo, dims=("y", "x"), coords={"mask": (("y", "x"), ~mask)})
    for image in (labelled, pd.DataFrame(photo), CCDData(photo, unit="adu")):
        assert_array_equal(inpaint_sph(image, mask), expected)


@pytest.mark.parametrize("options", [{}, {"wrap_axes": 1}, {"method": "nearest"}])
@pytest.mark.parametrize("dtype", ["f4", "i2"])
def test_fill_value_survives(photo, mask, dtype, options):
    raster = np.ma.masked_equal(np.where(mask, -9999, photo).astype(dtype), -9999)
    assert inpaint_sph(raster, max_distance=1, **options).fill_value == -9999
    lazy = da.from_array(raster, chunks=40)
    assert inpaint_sph(lazy, max_distance=1, **options).compute().fill_value == -9999


@pytest.mark.parametrize("dtype", ["f2", "u1", "f8"])
def test_a_default_fill_value_follows_the_dtype(photo, mask, dtype):
    assert inpaint_sph(np.ma.array(photo.astype(dtype), mask=mask)).fill_value == pytest.approx(
        1e20
    )


def test_an_empty_frame_can_pass_through(method):
    frames = np.full((2, 9, 9), np.nan)
    frames[1, 4, 4] = 7
    for image, axis in ((frames[0], None), (frames, 0)):
        with pytest.raises(ValueError, match=r"max_distance=np\.inf"):
            inpaint_sph(image, method=method, channel_axis=axis)
    result = inpaint_sph(frames, method=method, channel_axis=0, max_distance=np.inf)
    assert_array_equal(result.reshape(2, -1), [[np.nan] * 81, [7] * 81])
    assert np.isnan(inpaint_sph([1.0, 2], [1, 1], method=method, max_distance=np.inf)).all()
