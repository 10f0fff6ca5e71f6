import numpy as np
import pytest
from damage import refill
from numpy.testing import assert_allclose, assert_array_equal

from sphinpaint import optimize_mask, optimize_samples, optimize_values
from sphinpaint._optimize.moving import Mover, Samples
from sphinpaint._optimize.objective import Objective


def error(samples, image):
    return np.mean((samples.reconstruct() - image) ** 2)


def test_effort_0_is_the_papers_pipeline(photo):
    samples = optimize_samples(photo, 0.05, effort=0, rng=3)
    expected = optimize_values(photo, optimize_mask(photo, 0.05, rng=3))
    assert_array_equal(samples.mask, expected.mask)
    assert_array_equal(samples.values, expected.values)
    assert samples.order_map is None


@pytest.mark.parametrize("method", ["isotropic", "anisotropic"])
@pytest.mark.parametrize(("kernel", "order"), [(None, None), ("wendland", 1), ("lucy", "mixed")])
def test_effort_pays(photo, method, kernel, order):
    options = {"method": method, "kernel": kernel, "order": order, "rng": 0}
    found = [optimize_samples(photo, 0.04, effort=effort, **options) for effort in (0, 1, 3)]
    assert {len(samples.values) for samples in found} == {252}
    errors = [error(samples, photo) for samples in found]
    assert errors[2] < errors[1] < 0.85 * errors[0]


@pytest.mark.parametrize("method", ["isotropic", "anisotropic"])
@pytest.mark.parametrize("order", [0, 1, "mixed"])
@pytest.mark.parametrize("density", [0.004, 0.06, 0.7])
def test_moves_keep_the_running_error_true(instruction_set, photo, rng, method, order, density):
    image = np.dstack([photo, photo[::-1]])[:43, :57]
    objective = Objective.checked(image, "matern2", method, order, 5, -1, True, 1)
    missing = optimize_mask(image, density, channel_axis=-1, rng=0)[None]
    samples = Samples(missing, objective.target[~missing])
    moves = Mover(objective, samples, np.s_[0:43, 0:57], lambda: None, np.float64)
    heat = moves.leniency = 3 * moves.error_per_sample
    moves.exchange(*moves.draw_exchanges(0.3, rng), heat, rng)
    for reach in (1, 1, 4, 9):
        moves.hop(moves.places() + rng.integers(-reach, reach + 1, moves.places().shape), heat, rng)

    after = moves.canvas.missing()[0]
    assert (after != missing[0]).sum() > 5
    rebuilt = refill(
        moves.canvas.values[0], after, kernel="matern2", method=method, order=order, clip=False,
        reference=objective.target[0] if order == "mixed" else None, channel_axis=-1,
    )  # fmt: skip
    assert_allclose(moves.leaf_errors.sum(), np.square(rebuilt - objective.target[0]).sum())


def test_the_same_seed_repeats_on_any_number_of_threads(photo):
    image = np.tile(photo, (3, 3))  # four zones
    runs = [
        optimize_samples(image, 0.02, effort=1, rng=s, workers=n)
        for s, n in ((5, 1), (5, 3), (6, 1))
    ]
    assert_array_equal(runs[0].mask, runs[1].mask)
    assert_array_equal(runs[0].values, runs[1].values)
    assert (runs[0].mask != runs[2].mask).any()


def test_units_follow_the_input_rules(photo):
    options = {"effort": 0, "rng": 0}
    plain = optimize_samples(photo, 0.05, **options)
    assert_allclose(
        optimize_samples(photo.astype("u1"), 0.05, **options).values * 255, plain.values, atol=1e-4
    )
    assert_allclose(
        optimize_samples(photo * 2.0**900, 0.05, **options).values / 2.0**900, plain.values
    )
    assert optimize_samples(photo.astype("f4"), 0.05, **options).reconstruct().dtype == np.float32


@pytest.mark.parametrize("method", ["isotropic", "anisotropic"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (1, 40), (40, 1), (2, 2), (3, 5), (9, 6)])
@pytest.mark.parametrize("density", [0.51, 0.9, 1])
def test_tiny_images(rng, method, shape, density):
    image = rng.random(shape)
    samples = optimize_samples(image, density, method=method, order="mixed", effort=2, rng=0)
    assert len(samples.values) == round(density * image.size)
    assert error(samples, image) <= (image.var() * (1 + 1e-12) if density < 1 else 1e-20)


@pytest.mark.parametrize("count", [1, 2, 5, 6])
def test_very_few_samples(photo, count):
    assert error(optimize_samples(photo, count / photo.size, rng=0), photo) <= photo.var() * 1.0001


def test_constant_image():
    assert_allclose(optimize_samples(np.full((20, 20), 7.5), 0.1).reconstruct(), 7.5)


@pytest.mark.parametrize("progress", [False, True])
def test_progress_only_on_request(photo, capsys, progress):
    optimize_samples(photo, 0.02, effort=1, progress=progress)
    shown = capsys.readouterr().err
    assert (
        ("choosing pixels: 100%" in shown and "refining: 100%" in shown) if progress else not shown
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"density": 0}, "density is the share"),
        ({"density": 5}, "0.05 keeps 5 %"),
        ({"density": np.nan}, "density is the share"),
        ({"density": 0.001}, "keeps none of the 64 pixels"),
        ({"image": np.where(np.eye(8), np.nan, 1)}, "8 entries that are NaN"),
        ({"image": np.ma.masked_equal(np.eye(8), 1)}, "8 entries"),
        ({"image": np.ones((8, 8, 3))}, "2-D image.*channel_axis"),
        ({"image": np.ones((0, 8))}, "not empty"),
        ({"method": "steered"}, "method must be one of 'isotropic', 'anisotropic'"),
        ({"order": np.eye(8, dtype=bool)}, "cannot be a map"),
        ({"effort": 13}, "effort must be from 0 to 12"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises(ValueError, match=message):
        optimize_samples(**{"image": np.eye(8), "density": 0.5, **arguments})


def test_a_samples_use_is_about_what_its_removal_costs(photo):
    objective = Objective.checked(photo, "gaussian", "isotropic", 0, 5, None, True, 1)
    missing = optimize_samples(photo, 0.03, kernel="gaussian", rng=0).mask
    samples = Samples(missing[None], objective.target[0][~missing])
    uses = Mover.start(objective, samples, np.s_[0:70, 0:90], lambda: None).uses
    whole, shifts = refill(photo, missing, method="isotropic", kernel="gaussian"), []
    for pixel in np.flatnonzero(~missing):
        fewer = missing.copy()
        fewer.flat[pixel] = True
        without = refill(photo, fewer, method="isotropic", kernel="gaussian")
        shifts.append(np.square(without - whole).sum())
    assert np.corrcoef(np.log(uses), np.log(shifts))[0, 1] > 0.7


def test_values_that_overshoot_the_largest_float_saturate(photo):
    image = np.where(photo > 150, np.finfo("f4").min, photo).astype("f4")
    assert optimize_samples(image, 0.02, effort=0, rng=0).values.min() == np.finfo("f4").min
