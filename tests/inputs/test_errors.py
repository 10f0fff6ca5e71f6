"""Bad input gets an error that names its cause."""

import numpy as np
import pytest

from sphinpaint import inpaint_sph
from sphinpaint._native import builds

GREY, RGB, EYE = np.ones((4, 5)), np.ones((4, 5, 3)), np.eye(4, 5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mask": np.ones((4, 5))}, "no pixel is known.*invert"),
        ({"image": GREY * np.nan}, "no pixel is known"),
        ({"image": RGB, "mask": RGB * [0, 1, 0], "channel_axis": 2}, "known in channel 1"),
        ({"mask": EYE.T}, r"mask has shape \(5, 4\).*must have shape \(4, 5\)"),
        ({"image": RGB}, "fits one channel.*channel_axis=-1"),
        ({"image": np.ones((3, 4, 5))}, "channel_axis=0"),
        ({"image": np.ones((2, 2, 2, 2)), "mask": None}, "1, 2 or 3 spatial axes.*channel_axis"),
        ({"image": 3.0, "mask": 1}, "1, 2 or 3 spatial axes"),
        ({"image": [[1, 2], [3]]}, "image must be a rectangular array"),
        ({"image": GREY.astype(np.uint8), "mask": None}, "uint8 has no NaNs"),
        ({"channel_axis": 2}, r"channel_axis is 2.*\(4, 5\)"),
        ({"kernel": "Gauss"}, "kernel must be one of 'gaussian'.*'Gauss'"),
        ({"method": None}, "method must be one of"),
        ({"order": 2}, "order must be.*got 2"),
        ({"order": "linear"}, "order must be.*got 'linear'"),
        ({"order": EYE}, "boolean map.*got float64"),
        ({"order": "mixed"}, "needs the ground truth"),
        ({"reference": GREY}, "only by order='mixed'"),
        ({"order": "mixed", "reference": RGB}, r"reference has shape \(4, 5, 3\)"),
        ({"min_neighbors": 0}, "min_neighbors must be at least 1"),
        ({"min_neighbors": 65}, "at most 64"),
        ({"max_distance": -1}, "max_distance must be 0 or more"),
        ({"max_distance": np.nan}, "max_distance must be 0 or more"),
        ({"spacing": (1, 2, 3)}, "each of the 2 spatial axes"),
        ({"spacing": (1, 0)}, "spacing must be a positive"),
        ({"spacing": "a"}, "spacing must be a positive"),
        ({"spacing": (1, 1e9)}, "differ by a factor"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"image": np.broadcast_to(0.0, (2**16, 2**15)), "mask": None}, "at most 2147483647"),
    ],
)
def test_value_errors(arguments, message):
    with pytest.raises(ValueError, match=message):
        inpaint_sph(**{"image": GREY, "mask": EYE, **arguments})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"image": GREY + 0j}, "complex128.*two channels"),
        ({"image": None}, "image must hold real numbers"),
        ({"mask": "mask.png"}, "mask must hold real numbers"),
        ({"min_neighbors": 2.5}, "min_neighbors must be a whole number"),
        ({"channel_axis": True}, "channel_axis must be a whole number"),
        ({"max_distance": "far"}, "max_distance must be a number"),
    ],
)
def test_type_errors(arguments, message):
    with pytest.raises(TypeError, match=message):
        inpaint_sph(**{"image": GREY, "mask": EYE, **arguments})


def test_unknown_instruction_set(monkeypatch):
    monkeypatch.setenv("SPHINPAINT_SIMD", "neon")
    builds.chosen_instruction_set.cache_clear()
    with pytest.raises(ValueError, match=r"SPHINPAINT_SIMD is 'neon'.*runs only"):
        inpaint_sph(GREY, EYE)
