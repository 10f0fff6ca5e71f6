"""The isotropic and anisotropic methods, as fills and as matrices."""

from unittest.mock import Mock

import numpy as np
import pytest
from damage import refill
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import paper as oracle
from strategies import masks, plane, spacing_for

from sphinpaint import sph_matrix
from sphinpaint._native import builds
from sphinpaint._native.builds import instruction_sets

PAPER_METHODS = ["isotropic", "anisotropic"]
COMPACT = ("lucy", "cubic", "wendland")
PUBLISHED = {
    0: (83.28, 83.22, 82.03, 81.15, 78.64, 81.94),
    1: (85.01, 80.57, 80.99, 82.71, 80.94, 79.53),
    "mixed": (78.37, 67.03, 68.12, 78.86, 72.78, 62.08),
}


@pytest.mark.parametrize("order", PUBLISHED)
def test_published_errors(trui, order):
    mask = np.ones(trui.shape, bool)
    mask[1::4, 1::4] = False
    options = {"order": order, "reference": trui if order == "mixed" else None, "clip": False}
    errors = [
        np.mean((refill(trui * ~mask, mask, method="isotropic", kernel=k, **options) - trui) ** 2)
        for k in oracle.KERNELS
    ]
    assert_allclose(errors, PUBLISHED[order], rtol=0.003)


def test_spacing_is_not_rounded_to_float32(instruction_set, rng):
    mask, spacing = rng.random((12, 14)) > 0.2, (1, np.e)
    expected = oracle.matrices(mask, "matern0", "isotropic", spacing=spacing)[0]
    assert_allclose(sph_matrix(mask, spacing=spacing).toarray(), expected, rtol=0, atol=1e-12)


def check_against_oracle(mask, kernel, method, monkeypatch, max_distance=None, **options):
    image = np.random.default_rng(0).random(mask.shape, np.float32)
    limit = np.inf if max_distance is None else max_distance
    # In a volume whose samples lie in one plane, weights near 1e-12 blur that plane's normal.
    coplanar = np.squeeze(mask).ndim == 3 and oracle.span(np.argwhere(~mask)) == 2
    both = oracle.matrices(mask, kernel, method, limit=limit, **options)
    for order, rows in enumerate(both[: 1 if coplanar and kernel in COMPACT else 2]):
        expected = np.where(rows.any(axis=1), rows @ image[~mask], np.nan).reshape(mask.shape)
        # Extrapolating from a nearly flat set of neighbours magnifies every rounding error.
        gain = np.abs(rows).sum(axis=1).max() ** 2
        gain *= 100 if order and kernel in COMPACT else 1
        call = dict(options, kernel=kernel, method=method, order=order, max_distance=max_distance)
        for name in instruction_sets():
            monkeypatch.setattr(builds, "chosen_instruction_set", Mock(return_value=name))
            assert_allclose(sph_matrix(mask, **call).toarray(), rows, atol=1e-7 * gain)
            for dtype, tolerance in ((np.float64, 1e-7 * gain), (np.float32, 2e-4 + 5e-5 * gain)):
                result = refill(image.astype(dtype), mask, clip=False, **{"spacing": 1, **call})
                assert_allclose(result, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize("kernel", oracle.KERNELS)
@given(mask=masks(sides={1: 150, 2: 25, 3: 8}))
def test_matches_the_oracle(monkeypatch, method, kernel, mask):
    check_against_oracle(mask, kernel, method, monkeypatch)


@pytest.mark.parametrize("method", PAPER_METHODS)
@given(
    mask=masks(),
    min_neighbors=st.sampled_from([1, 2, 5, 6, 9, 30]),
    seed=st.integers(0, 99),
    max_distance=st.sampled_from([None, None, 0, 1, 2.5, 7]),
)
def test_options_match_the_oracle(monkeypatch, method, mask, min_neighbors, seed, max_distance):
    options = {"min_neighbors": min_neighbors, "spacing": spacing_for(mask, seed)}
    check_against_oracle(mask, "matern2", method, monkeypatch, max_distance, **options)


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize("min_neighbors", [3, 5, 9, 16])
def test_holes_deep_among_known_pixels_match_the_oracle(monkeypatch, method, min_neighbors):
    mask = np.zeros((30, 52), bool)
    mask[17:28, 20:34] = mask[0, 0] = mask[24:, 48] = True
    check_against_oracle(mask, "gaussian", method, monkeypatch, min_neighbors=min_neighbors)


def wide_gap(name):
    y, x = np.mgrid[:34, :68]
    if name == "ball":
        return np.linalg.norm(np.mgrid[-6:7, -6:7, -7:7], axis=0) < 5.5
    return {
        "disc": np.hypot(y - 18, x - 52) < 17,
        "straight shore": x > 5,
        "one line and a speck": (y != 0) & ((y != 9) | (x != 40)),
        "one line": y != 32,
    }[name]


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("disc", {}),
        ("disc", {"max_distance": 6}),
        ("straight shore", {"min_neighbors": 12}),
        ("straight shore", {"min_neighbors": 1, "max_distance": 20}),
        ("one line and a speck", {}),
        ("one line", {}),
        ("one line", {"max_distance": 9}),
        ("ball", {}),
    ],
)
def test_wide_gaps_match_the_oracle(monkeypatch, method, name, options):
    check_against_oracle(wide_gap(name), "matern0", method, monkeypatch, **options)


@pytest.mark.parametrize("kernel", ["gaussian", "lucy"])
@pytest.mark.parametrize(("least", "most"), [(0.05, 0.05), (0.004, 0.1), (0.1, 0.35)])
def test_scattered_samples_match_the_oracle(monkeypatch, rng, kernel, least, most):
    mask = rng.random((18, 90)) > np.geomspace(least, most, 90)
    mask[3, 20:50] = False
    check_against_oracle(mask, kernel, "isotropic", monkeypatch)


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_builds_agree_from_sparse_to_dense(monkeypatch, rng, method, order, dtype):
    sparse = rng.random((70, 150)) > np.geomspace(0.02, 0.2, 150)
    dense = rng.random((70, 150)) > np.linspace(0.4, 0.99, 150)
    dense[15:55, 90:135] = True
    image = rng.random(sparse.shape).astype(dtype)
    for mask in (sparse, dense):
        fills = []
        for name in instruction_sets():
            monkeypatch.setattr(builds, "chosen_instruction_set", Mock(return_value=name))
            fills.append(refill(image, mask, method=method, order=order))
        expected = np.broadcast_to(fills[0], np.shape(fills))
        assert_allclose(fills, expected, rtol=0, atol=1e-3 if dtype is np.float32 else 1e-9)


def test_both_precisions_find_the_same_ellipses(instruction_set, rng):
    """One step in one entry of a metric would change some value by far more than this."""
    mask = rng.random((300, 300)) < np.linspace(0.05, 0.6, 300)
    mask[100:140, 100:200] = True
    image = rng.random(mask.shape, np.float32)
    single, double = (
        refill(image.astype(dtype), mask, method="anisotropic")
        for dtype in (np.float32, np.float64)
    )
    assert_allclose(single, double, rtol=0, atol=3e-5)


def test_mixed_order_keeps_the_nearer_over_all_channels(photo, mask, method):
    image = np.dstack([photo, photo[::-1]])
    options = {"method": method, "clip": False, "channel_axis": -1}
    fills = [refill(image, mask, order=order, **options) for order in (0, 1)]
    errors = [np.square(fill - image).sum(axis=-1) for fill in fills]
    first = errors[1] <= errors[0]
    expected = np.where(first[..., None], fills[1], fills[0])
    assert 0.2 < first[mask].mean() < 0.8
    assert_array_equal(refill(image, mask, order="mixed", reference=image, **options), expected)
    assert_array_equal(refill(image, mask, order=first, **options), expected)


def test_integer_reference_is_scaled_like_the_image(photo, mask):
    options = {"method": "isotropic", "order": "mixed"}
    image = photo.astype(np.uint8)
    scaled = refill(image, mask, reference=image, **options)
    assert np.abs(255 * scaled - refill(photo, mask, reference=photo, **options)).mean() < 0.01


def test_matrix_takes_an_order_map(photo, mask, rng):
    order = rng.random(mask.shape) > 0.5
    matrix = sph_matrix(mask, order=order)
    assert matrix.format == "csr"
    assert matrix.has_canonical_format
    expected = refill(photo, mask, method="isotropic", order=order, clip=False)
    assert_allclose(matrix @ photo[~mask], expected.ravel(), atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"), [({"order": "mixed"}, "no matrix"), ({"method": "steered"}, "method")]
)
def test_matrix_refuses_what_depends_on_the_values(mask, options, message):
    with pytest.raises(ValueError, match=message):
        sph_matrix(mask, **options)


@pytest.mark.parametrize("kernel", oracle.KERNELS)
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-8), (np.float32, 0.02)])
def test_planes_cross_a_large_hole(kernel, dtype, tolerance):
    y, x = np.ogrid[-90:90, -90:90]
    image, mask = plane((180, 180)).astype(dtype), np.hypot(y, x) < 80
    result = refill(image, mask, method="isotropic", kernel=kernel, order=1, clip=False)
    assert_allclose(result, image, rtol=0, atol=tolerance)


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize("kernel", COMPACT)
def test_planes_survive_neighbours_that_nearly_lie_on_a_line(instruction_set, rng, method, kernel):
    """Often the only one off the line is at the rim, where these kernels all but vanish."""
    image = plane((150, 190))
    options = {"method": method, "kernel": kernel, "order": 1, "min_neighbors": 2}
    for mask in (np.indices(image.shape)[1] > 9, *(rng.random((8, *image.shape)) > 0.002)):
        assert_allclose(refill(image, mask, clip=False, **options), image, rtol=0, atol=1e-3)
        assert_allclose(sph_matrix(mask, **options).sum(axis=1), 1, atol=1e-6)


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize("kernel", ["matern0", "wendland"])
@pytest.mark.parametrize(("share", "min_neighbors"), [(0.05, 5), (0.5, 5), (0.75, 5), (0.55, 2)])
def test_dense_masks_match_the_matrix(instruction_set, rng, method, kernel, share, min_neighbors):
    """The fill takes short cuts there that the matrix does not."""
    mask = rng.random((61, 140)) < share
    mask[20:27, 10:130] = mask[:, 63:66] = mask[:9, :9] = mask[-5:, -12:] = True
    image = rng.random((61, 140, 2))
    options = {"method": method, "kernel": kernel, "min_neighbors": min_neighbors}
    result = refill(image, mask, channel_axis=-1, clip=False, **options)
    assert_allclose(result.reshape(-1, 2), sph_matrix(mask, **options) @ image[~mask], atol=1e-9)


@pytest.mark.parametrize("method", [*PAPER_METHODS, "nearest"])
@pytest.mark.parametrize("coast", [42, 50, 58, 70, 200])
@pytest.mark.parametrize("order", [0, 1])
def test_a_sea_counts_as_if_it_were_filled_too(rng, method, coast, order):
    image, mask = rng.random((70, 260)), np.zeros((70, 260), bool)
    mask[15:55, 5:42] = mask[3, 3] = True
    image[:, coast:] = np.nan
    options = {"method": method, "order": order * (method != "nearest"), "clip": False}
    expected = np.where(mask, refill(image, mask | np.isnan(image), **options), image)
    assert_allclose(refill(image, mask, **options), expected, atol=1e-9)
