"""A method is one object and one entry in the table. All else follows from those."""

import dask.array as da
import numpy as np
import pytest
from damage import refill
from numpy.testing import assert_array_equal

from sphinpaint import inpaint_sph
from sphinpaint._cli import main
from sphinpaint._methods.method import Halo, Method
from sphinpaint._methods.table import METHODS


class FromTheLeft(Method):
    name = "left"
    accepts = frozenset({"chunks"})
    ndims = range(1, 3)

    def halo(self, grid, limit, step):
        return Halo(1, 1)

    def fill(self, frame, options):
        np.copyto(frame.values, np.roll(frame.values, 1, axis=2), where=frame.wanted)
        return frame.values


@pytest.fixture(autouse=True)
def with_a_new_method(monkeypatch):
    monkeypatch.setitem(METHODS, "left", FromTheLeft())


@pytest.mark.parametrize(
    "container", [np.asarray, lambda array: da.from_array(array, (1, 90, 100))]
)
def test_a_new_method_gets_frames_chunks_and_wrapped_axes(rng, container):
    stack, mask = rng.random((2, 250, 300)), np.indices((2, 250, 300))[1] % 5 == 0
    options = {"method": "left", "axes": (0, 1), "wrap_axes": 1, "max_distance": 1}
    expected = np.where(mask, np.roll(stack, 1, axis=1), stack)
    assert_array_equal(refill(container(stack), mask, **options), expected)


def test_the_command_offers_a_new_method(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", [1, np.nan, 5, np.nan])
    assert main(["fill", "in.npy", "-o", "out.npy", "--method", "left"]) == 0
    assert np.load("out.npy").tolist() == [1, 1, 5, 5]


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((4, 4), {"order": 0}, "takes no order"),
        ((4, 4), {"order": 1}, "takes no order"),
        ((4, 4), {"order": np.eye(4, dtype=bool)}, "takes no order"),
        ((4, 4), {"guide": np.eye(4)}, "cannot follow a guide"),
        ((4, 4), {"return_std": True}, "no estimate of its error"),
        ((5, 5, 5), {}, "needs one or two spatial axes, got 3"),
    ],
)
def test_a_new_method_refuses_what_it_does_not_list(shape, options, message):
    with pytest.raises(ValueError, match=f"^method='left' .*{message}.* method='steered'"):
        inpaint_sph(np.ones(shape), method="left", **options)


def test_too_large_a_frame_is_refused_before_it_is_copied():
    with pytest.raises(ValueError, match="one call takes at most"):
        inpaint_sph(np.broadcast_to(np.nan, (10**4, 50000, 50000)), axes=(1, 2))
