import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import paper as oracle

from sphinpaint import optimize_values, sph_matrix
from sphinpaint._optimize import tonal


@pytest.fixture
def small(photo, rng):
    return photo[:30, :34], rng.random((30, 34)) > 0.12


@pytest.mark.parametrize("method", ["isotropic", "anisotropic"])
@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("kernel", oracle.KERNELS)
def test_matches_dense_least_squares(small, kernel, order, method):
    image, mask = small
    colour = np.stack([image, 1e6 - image[::-1]])
    matrix = oracle.matrix(mask, kernel, order, method)
    # By the normal equations. On some processors, LAPACK's least squares crash under Wine.
    normal = np.einsum("pi,pj->ij", matrix, matrix)
    expected = np.linalg.solve(normal, np.einsum("pi,cp->ic", matrix, colour.reshape(2, -1)))
    samples = optimize_values(
        colour, mask, kernel=kernel, order=order, method=method, channel_axis=0
    )
    assert_allclose(samples.values, expected, rtol=0, atol=5e-3)
    assert_allclose(
        samples.reconstruct(), (matrix @ expected).T.reshape(colour.shape), rtol=0, atol=5e-3
    )


def test_mixed_order_settles(small):
    image, mask = small
    samples = optimize_values(image, mask, order="mixed")
    matrices = [sph_matrix(mask, kernel=samples.kernel, order=o) for o in (0, 1, samples.order_map)]
    residuals = [image.ravel() - matrix @ samples.values for matrix in matrices]
    assert_allclose(np.abs(residuals[2]), np.minimum(*np.abs(residuals[:2])), atol=1e-9)
    norms = [np.linalg.norm(matrices[2].T @ x) for x in (residuals[2], image.ravel())]
    assert norms[0] <= 1e-8 * norms[1]
    given = optimize_values(image, mask, order=samples.order_map)
    assert_array_equal(given.order_map, samples.order_map)
    assert_allclose(given.values, samples.values, atol=1e-4)


def test_warns_and_returns_its_best_without_convergence(small, monkeypatch):
    image, mask = small
    best = np.mean((optimize_values(image, mask).reconstruct() - image) ** 2)
    monkeypatch.setattr(tonal, "MOST_ITERATIONS", 4)
    with pytest.warns(RuntimeWarning, match=r"residual is 0\.0") as caught:
        samples = optimize_values(image, mask)
    assert caught[0].filename == __file__
    assert best < np.mean((samples.reconstruct() - image) ** 2) < 1.1 * best


def test_bad_masks(photo):
    with pytest.raises(ValueError, match="no pixel is known"):
        optimize_values(photo, np.ones_like(photo))
    with pytest.raises(ValueError, match=r"spatial shape, \(70, 90\)"):
        optimize_values(photo, np.eye(3))
