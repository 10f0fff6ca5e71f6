import dask.array as da
import numpy as np
import pytest
from damage import refill
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data
from strategies import masks, plane

from sphinpaint import inpaint_sph

SIDES = {1: 300, 2: 140, 3: 24}


@pytest.fixture
def scene(rng):
    colour, _, depth = (array[100:400:2, 150:550:2] for array in data.stereo_motorcycle())
    return (
        colour,
        refill(depth, np.isinf(depth), method="nearest"),
        rng.random(depth.shape) > 0.04,
    )


def test_a_guide_helps_and_an_unrelated_one_does_little_harm(scene):
    colour, depth, mask = scene
    plain, helped, misled = (
        np.mean((refill(depth, mask, guide=guide) - depth) ** 2)
        for guide in (None, colour, data.astronaut()[:150, :200])
    )
    assert helped < 0.9 * plain
    assert misled < 1.25 * plain


@pytest.mark.parametrize("shape", [(2000,), (100, 130), (30, 31, 33)])
@pytest.mark.parametrize("known", [0.03, 0.3])
def test_edges_follow_the_guide(instruction_set, rng, shape, known):
    regions = np.sin(np.indices(shape) / (40, 9, 5)[len(shape) - 1]).sum(axis=0) > 0
    mask, image = rng.random(shape) > known, 1.0 * regions
    plain, guided = (np.mean((refill(image, mask, guide=g) - image) ** 2) for g in (None, regions))
    assert guided < 0.4 * plain


def test_dtype_units_and_storage_do_not_matter(scene):
    colour, depth, mask = scene
    expected = refill(depth, mask, guide=colour)
    for guide in (
        colour / 255,
        colour.astype(">u2") * 257,
        colour * [1e-30, 1, -1e30],
        colour.astype("i8") + 2**40,
        np.asfortranarray(colour).astype("f2"),
        np.dstack([colour, np.full(depth.shape, 255)]),
    ):
        assert np.abs(refill(depth, mask, guide=guide) - expected).mean() < 1e-3


def test_a_large_scale_ignores_the_guide(scene):
    colour, depth, mask = scene
    weak, flat, strong = (
        refill(depth, mask, guide=guide, guide_scale=scale)
        for guide, scale in ((colour, 1e7), (0 * colour, None), (colour, 50))
    )
    assert_allclose(weak, flat, atol=1e-2)
    assert np.abs(strong - flat).max() > 3


def test_what_is_unknown_in_the_guide_makes_no_edge(scene, rng):
    colour, depth, mask = scene
    holes = rng.random(colour.shape) < 0.05
    holes[40:90, 50:120] = True
    flat = refill(depth, mask, guide=np.zeros(depth.shape))
    assert_allclose(refill(depth, mask, guide=np.where(holes, np.nan, 3)), flat, atol=1e-4)
    results = [
        refill(depth, mask, guide=guide)
        for guide in (
            np.where(holes, np.nan, colour),
            np.where(holes, -np.inf, colour),
            np.ma.array(colour, mask=holes),
        )
    ]
    assert_allclose(results[1:], results[:1] * 2, atol=1e-2)
    assert np.mean((results[0] - depth) ** 2) < np.mean((flat - depth) ** 2)


@given(mask=masks(sides=SIDES))
def test_the_orders_keep_their_promises(mask):
    rng = np.random.default_rng(0)
    guide, image = rng.random((*mask.shape, 2)), rng.integers(2, size=mask.shape).astype("f4")
    assert np.abs(refill(image, mask, guide=guide, order=0, clip=False) - 0.5).max() < 0.50001
    assert_allclose(refill(0 * image + 3, mask, guide=guide, clip=False), 3, rtol=1e-6)
    plain, guided = (
        refill(plane(mask.shape), mask, guide=g, order=1, clip=False) for g in (None, guide)
    )
    if np.allclose(plain, plane(mask.shape)):
        assert_allclose(guided, plain, atol=1e-6)


@pytest.mark.parametrize("axis", [None, 0])
def test_chunks_and_threads_equal_the_whole(scene, axis):
    colour, depth, mask = (np.concatenate([array] * 3, axis=1) for array in scene)
    image = depth.astype(float) if axis is None else np.stack([depth, -depth]).astype(float)
    options = {"guide": colour, "guide_scale": 50, "max_distance": 8, "channel_axis": axis}
    expected = refill(image, mask, workers=1, **options)
    assert_array_equal(refill(image, mask, workers=3, **options), expected)
    assert_allclose(refill(da.from_array(image, chunks=200), mask, **options), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"guide": np.ones((3, 4, 5))}, r"\(3, 4, 5\).*\(4, 5\)"),
        ({"guide": np.ones((4, 5, 0))}, "guide has shape"),
        ({"guide_scale": 3}, "only with a guide"),
        ({"guide_scale": 0, "guide": np.ones((4, 5))}, "above 0"),
        ({"method": "isotropic", "guide": np.ones((4, 5))}, "method='steered'"),
        (
            {"image": da.ones((4, 5), chunks=3), "guide": np.ones((4, 5)), "max_distance": 2},
            "guide_scale",
        ),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        inpaint_sph(**{"image": np.ones((4, 5)), **options})
