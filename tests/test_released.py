"""What a release has offered keeps working: its interface and its files.

The releases are the commits 9373847, 3c97510 and 34e3a7b, and the versions 0.2.0 and 0.3.0.
"""

import pickle
from pathlib import Path

import interface
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import sphinpaint
from sphinpaint import SparseImage, Voronoi
from sphinpaint.xarray import SphAccessor

DATA = Path(__file__).parent / "data"


def lost():
    return set(interface.PINNED.read_text("utf-8").splitlines()) - set(interface.describe())


def test_nothing_released_is_gone():
    assert not lost()


@pytest.mark.parametrize(
    ("changed", "is_a_break"),
    [
        (lambda mask, *, spacing=None, workers=None, new=1: None, False),
        (lambda mask, *, spacing=None, workers=None, new: None, True),
        (lambda mask, *, spacing=None: None, True),
        (lambda mask, *, spacing=1, workers=None: None, True),
        (lambda gaps, *, spacing=None, workers=None: None, True),
    ],
)
def test_the_pin_tells_a_break_from_an_addition(changed, is_a_break):
    released = {line for line in interface.describe() if line.startswith("voronoi:")}
    released &= set(interface.PINNED.read_text("utf-8").splitlines())
    assert bool(released - set(interface.parameters("voronoi", changed))) == is_a_break


def test_the_pin_misses_a_name(monkeypatch):
    monkeypatch.setattr(sphinpaint, "__all__", set(sphinpaint.__all__) - {"sph_matrix"})
    assert "sph_matrix: argument 0 is mask" in lost()


def test_the_pin_misses_an_argument_of_the_accessor(monkeypatch):
    monkeypatch.setattr(SphAccessor, "inpaint", lambda self, dim=None, **options: None)
    assert "SphAccessor.inpaint: takes wrap=None" in lost()


def test_a_program_for_the_accessor_of_34e3a7b():
    """The accessor passes most options on, so its signature does not show them."""
    ramp = xr.DataArray(np.add.outer(np.arange(9.0), np.arange(9.0)), dims=("y", "x"))
    gappy, options = ramp.where(ramp % 5 != 2), {"clip": False, "workers": 1, "max_distance": 3}
    filled, std = gappy.sph.inpaint(("y", "x"), order=1, guide=ramp, return_std=True, **options)
    assert_allclose(filled, ramp, atol=1e-6)
    assert_array_equal(std > 0, gappy.isnull())
    nearest = gappy.to_dataset(name="z").sph.inpaint("x", method="nearest", spacing={"x": 2})
    assert nearest.z[0, 2] == 1


@pytest.mark.parametrize("name", ["version1_mixed.npz", "version2_colour.sph"])
def test_samples_pickle_within_a_release(name):
    samples = SparseImage.load(DATA / name)
    copy = pickle.loads(pickle.dumps(samples))
    assert_array_equal(copy.reconstruct(), samples.reconstruct())
    assert copy.nbytes == samples.nbytes


def test_cells_and_functions_pickle_within_a_release():
    cells = pickle.loads(pickle.dumps(sphinpaint.voronoi([[0, 1, 1, 1, 0]])))
    assert type(cells) is Voronoi
    assert (cells.labels.tolist(), cells.areas.tolist()) == ([[0, 0, 0, 1, 1]], [3, 2])
    public = [getattr(sphinpaint, name) for name in sphinpaint.__all__]
    assert pickle.loads(pickle.dumps(public)) == public
