"""The compiled default against its plain version in NumPy, and that against PyKrige."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pykrige import OrdinaryKriging
from reference import steered as reference
from reference.kriging import krige
from scipy import ndimage
from skimage import data

from sphinpaint import inpaint_sph
from sphinpaint._methods.steered.driver import PyramidFill

TOLERANCE = 1e-4  # of 255; the compiled code holds its constants in float32
SHAPE = (45, 70)
Y, X = np.indices(SHAPE)
CHANCE = np.random.default_rng(0).random(SHAPE)
MASKS = {
    "sparse": CHANCE > 0.04,
    "denser to the right": CHANCE > X / 65,
    "scratches": (np.abs(Y - 0.4 * X - 8) < 3) | (np.abs(X + 0.2 * Y - 50) < 1.6),
    "holes": (np.hypot(Y - 22, X - 28) < 17) | (np.hypot(Y, X - 69) < 11),
    "specks": CHANCE < 0.07,
    "lines": (Y + X // 5) % 13 != 0,
}


def picture(kind):
    colour = data.astronaut()[100:145, 180:250] + np.random.default_rng(1).random((*SHAPE, 3))
    smooth = ndimage.gaussian_filter(colour, (1.2, 1.2, 0))
    stars = CHANCE + 999 * np.exp(-((Y - 20) ** 2 + (X - 49) ** 2) / 4)
    return {
        "grey": colour[..., 1], "colour": colour, "smooth": smooth[..., 0], "smooth colour": smooth,
        "stars": stars,
    }[kind]  # fmt: skip


def both(image, mask, order=None):
    damaged = np.where(mask if image.ndim == 2 else mask[..., None], -999, image)
    axis = -1 if image.ndim == 3 else None
    ours = inpaint_sph(damaged, mask, method="steered", channel_axis=axis, order=order)
    return ours, reference.inpaint(damaged, mask, order)


def record(monkeypatch, owner, stages, read):
    """After each of these stages: its number, and the values of its level."""
    records = []

    def recording(number, function):
        def recorded(*arguments):
            function(*arguments)
            records.append((number, read(*arguments)))

        return recorded

    for number, name in enumerate(stages):
        monkeypatch.setattr(owner, name, recording(number, getattr(owner, name)))
    return records


@pytest.mark.parametrize("kind", MASKS)
def test_each_stage(monkeypatch, kind):
    ours = record(
        monkeypatch, PyramidFill, ["_upsample", "_solve", "_relax"], lambda _, c, *__: c.values()[0]
    )
    theirs = record(
        monkeypatch, reference, ["upsample", "solve", "relax"], lambda c, *_: c.values.copy()
    )
    results = both(picture("grey"), MASKS[kind])
    assert [stage for stage, _ in ours] == [stage for stage, _ in theirs]
    for (stage, found), (_, wanted) in zip(ours, theirs, strict=True):
        is_used = found[..., 0] != 0  # the top level is not merged far from its gaps
        assert_allclose(
            found[is_used],
            wanted[is_used],
            atol=TOLERANCE,
            err_msg=f"stage {stage} on {wanted.shape}",
        )
    assert_allclose(*results, atol=TOLERANCE)


@pytest.mark.parametrize(
    ("image", "kind", "order"),
    [
        ("colour", "denser to the right", None),
        ("colour", "holes", None),
        ("smooth", "scratches", None),
        ("smooth", "sparse", None),
        ("smooth", "specks", None),
        ("smooth colour", "specks", None),
        ("stars", "holes", None),
        ("grey", "sparse", 0),
    ],
)
def test_the_whole(image, kind, order):
    assert_allclose(*both(picture(image), MASKS[kind], order), atol=TOLERANCE)


def test_one_system_against_pykrige(rng):
    model = {"smoothing_radius": 0.4, "drift_variance": 0.1, "nugget": 0.02}
    positions, values, targets = rng.normal(size=(15, 2)), rng.random(15), rng.normal(size=(4, 2))
    theirs = OrdinaryKriging(
        *positions.T, values, variogram_model="custom", variogram_parameters=[0.4, 0.1, 0.02],
        variogram_function=lambda p, d: np.hypot(d, p[0]) - p[0] + p[1] * d**2 + p[2],
    ).execute("points", *targets.T)[0]  # fmt: skip
    assert_allclose(krige(model, positions, values, targets), theirs, atol=1e-10)
