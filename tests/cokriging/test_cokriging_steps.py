"""The compiled steps of `method="cokriging"`, and the whole of it, against plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import cokriging as reference
from scipy import ndimage

from sphinpaint import inpaint_sph
from sphinpaint._inputs.grid import Grid
from sphinpaint._methods.cokriging import joint
from sphinpaint._methods.cokriging.covariance import Model, covariance, load_moments, padded


def some_covariance(rng, channels):
    factors = rng.normal(size=(channels, 3))
    return factors @ factors.T + 0.3 * np.eye(channels)


def gappy_rows(rng, truth, count):
    rows = rng.multivariate_normal(np.zeros(len(truth)), truth, count)
    rows[:, 1:][rng.random((count, len(truth) - 1)) < rng.random((count, 1))] = np.nan
    return rows


@pytest.mark.parametrize(("channels", "count"), [(2, 1), (5, 300), (17, 261), (127, 11)])
def test_a_round_of_em(instruction_set, rng, channels, count):
    truth = some_covariance(rng, channels)
    rows, precision = gappy_rows(rng, truth, count), padded(np.linalg.inv(truth), float)
    found = load_moments().expected_covariance(rows, precision, 8, 2)
    assert_allclose(np.tril(found), np.tril(reference.em_round(truth, rows)), atol=1e-9)
    variances = [np.diag(reference.conditional(truth, row)[1]) for row in rows]
    assert_allclose(load_moments().conditional_variances(rows, precision, 2), variances, atol=1e-9)


def test_the_accelerated_rounds_end_where_plain_ones_do(rng):
    rows = gappy_rows(rng, some_covariance(rng, 6), 500)
    ratios = np.linalg.eigvals(np.linalg.solve(reference.covariance_of(rows), covariance(rows, 1)))
    assert_allclose(ratios, 1, atol=0.1)


@pytest.mark.parametrize(
    ("channels", "shape", "spacing"),
    [(2, (1, 1, 1500), (1, 1, 1)), (19, (1, 21, 18), (1, 1, 2)), (3, (7, 13, 15), (3, 1, 1))],
)
def test_the_joint_problem(instruction_set, monkeypatch, rng, channels, shape, spacing):
    monkeypatch.setattr(joint, "_TOLERANCE", 1e-6)
    cube = rng.normal(size=(channels, *shape))
    cube[(rng.random(cube.shape) < 0.3) | (rng.random(shape) < 0.1)] = np.nan
    of_steps, of_values = (np.linalg.inv(some_covariance(rng, channels)) / k for k in (1, 10))
    grid, model = Grid(shape, spacing), Model([], None, None, of_steps, of_values, None)
    planes = joint.new_planes(channels, grid)

    def restore():
        planes[...] = np.nan_to_num(cube)

    restore()
    joint.solve(planes, np.isnan(cube), model, grid, 2, restore)
    expected = np.nan_to_num(reference.joint_solution(cube, of_steps, of_values, spacing))
    assert_allclose(planes, expected, atol=1e-3)
    joint.load_gradients().mix(padded(of_steps, np.float32), planes, 2)
    assert_allclose(planes, np.tensordot(of_steps, expected, 1), atol=1e-2)


def test_the_whole_method(rng):
    grounds = ndimage.gaussian_filter(rng.normal(size=(6, 26, 28)), (0, 1, 1))
    truth = np.tensordot(rng.normal(size=(4, 2)), grounds[:2], 1) + 0.2 * grounds[2:]
    cube = truth.copy()
    for channel in range(4):
        cube[channel, 6 * channel : 6 * channel + 7, 3 * channel : 3 * channel + 14] = np.nan
    ours = inpaint_sph(cube, method="cokriging", channel_axis=0, clip=False)
    expected = reference.cokrige(cube)
    assert np.std(ours - expected) < 0.15 * np.std(expected - truth)
