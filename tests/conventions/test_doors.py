"""The same data gives the same result at the function, the accessor and the command."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from doors import DOORS, through
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from sphinpaint import inpaint_sph

pytestmark = pytest.mark.usefixtures("in_empty_folder")
DATES = pd.Timestamp("2020") + pd.to_timedelta([0, 1, 5, 6, 7, 30], "D")
# The dimensions, their coordinates, and the arguments that say the same of a plain array.
LAYOUTS = {
    "oblong": (("y", "x"), {"y": 90, "x": 30}, {"spacing": (3, 1)}),
    "transposed": (("x", "y"), {"x": -2, "y": 1}, {"spacing": (2, 1)}),
    "bands": (("band", "y", "x"), {}, {"channel_axis": 0}),
    "volume": (("z", "y", "x"), {"z": 2, "y": 1, "x": 1}, {"spacing": (2, 1, 1)}),
    "levels": (("y", "depth", "x"), {"depth": 9}, {"axes": (0, 2)}),
    "stations": (("time", "station"), {}, {"axes": 0, "spacing": (DATES - DATES[0]).days}),
}


@pytest.mark.parametrize("door", DOORS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_labels_say_what_the_arguments_would(rng, door, layout):
    dims, steps, arguments = LAYOUTS[layout]
    shape = [{"y": 30, "x": 40}.get(dim, 6) for dim in dims]
    values = np.where(rng.random(shape) < 0.3, np.nan, rng.random(shape))
    coords = {dim: step * np.arange(shape[dims.index(dim)]) for dim, step in steps.items()}
    data = xr.DataArray(values, coords | ({"time": DATES} if "time" in dims else {}), dims)
    right = inpaint_sph(values, method="steered", **arguments)
    assert_allclose(through(door, data, method="steered"), right, atol=1e-6)


@pytest.mark.parametrize("door", DOORS)
@pytest.mark.parametrize("method", ["steered", "nearest", "cokriging"])
def test_max_distance_counts_pixels_but_at_the_accessor(rng, door, method):
    gaps = rng.random((50, 60)) < 0.98
    coords = {"y": 3.0 * np.arange(50), "x": np.arange(60.0)}
    data = xr.DataArray(np.where(gaps, np.nan, rng.random(gaps.shape)), coords)
    distances = ndimage.distance_transform_edt(gaps, (3, 1) if door == "accessor" else 1)
    assert_array_equal(np.isnan(through(door, data, max_distance=4, method=method)), distances > 4)


@pytest.mark.parametrize("door", DOORS)
def test_labels_that_say_nothing_name_the_doors_own_remedy(door):
    remedy = {"function": "axes", "command": "--along"}.get(door, "dim")
    with pytest.raises(ValueError, match=f"name some of them with {remedy}$"):
        through(door, xr.DataArray(np.eye(3), dims=("station", "member")))
