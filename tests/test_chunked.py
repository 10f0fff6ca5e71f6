import ctypes
import os
import subprocess
import sys

import numpy as np
import pytest
from damage import destroyed, refill
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import data

from sphinpaint import inpaint_sph

da = pytest.importorskip("dask.array")

IS_WINE = os.name == "nt" and hasattr(ctypes.CDLL("ntdll"), "wine_get_version")


@pytest.fixture
def scene(rng):
    """A photograph whose mask has every density from none to all, and an empty corner."""
    image = data.camera()[:430, :500].astype(float)
    density = ndimage.gaussian_filter(rng.normal(size=image.shape), 12)
    mask = rng.random(image.shape) > np.exp(2.5 * density / density.std() - 3)
    mask[:170, :180] = True
    return image, mask


def assert_same(lazy, expected):
    assert isinstance(lazy, da.Array)
    assert (lazy.dtype, lazy.shape) == (expected.dtype, expected.shape)
    assert_allclose(lazy.compute(), expected, rtol=0, atol=1e-3 if lazy.dtype == "f4" else 1e-8)


@pytest.mark.parametrize(
    ("chunks", "max_distance"),
    [((17, 250), 10), (150, 1.5), (150, 19), (((1, 0, 300, 129), (250, 249, 1)), 10)],
)
def test_equals_the_whole(scene, method, chunks, max_distance):
    image, mask = scene
    options = {"method": method, "max_distance": max_distance}
    chunked = da.from_array(image, chunks)
    lazy = refill(chunked, mask, **options)
    assert_same(lazy, refill(image, mask, **options))
    assert [size for size in lazy.chunks[0] if size] == [size for size in chunked.chunks[0] if size]


@pytest.mark.parametrize("method", ["steered", "isotropic", "anisotropic", "nearest"])
@pytest.mark.parametrize("max_distance", [14, 39])
def test_the_halo_serves_samples_that_are_barely_in_reach(rng, method, max_distance):
    image = rng.random((130, 1500))
    mask = rng.random(image.shape) > 0.5 / max_distance**2
    options = {"method": method, "max_distance": max_distance}
    lazy = refill(da.from_array(image, (130, 64)), mask, **options)
    assert_same(lazy, refill(image, mask, **options))


@pytest.mark.parametrize(
    "options",
    [
        {"order": 1},
        {"order": 1, "clip": False, "spacing": (1.3, 0.7)},
        {"order": "mixed"},
        {"order": "map"},
        {"min_neighbors": 12, "kernel": "lucy"},
    ],
)
def test_options(scene, method, options):
    image, mask = scene
    colour = np.stack([image, 255 - image // 2]).astype(np.uint8)
    options = {**options, "method": method, "max_distance": 5, "channel_axis": 0}
    if options.get("order") == "mixed":
        options["reference"] = colour
    elif options.get("order") == "map":
        options["order"] = image > 100
    lazy = refill(da.from_array(colour, (1, 128, 128)), da.from_array(mask, 99), **options)
    assert_allclose(lazy.compute(), refill(colour, mask, **options), atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "chunks"), [((5000,), 300), ((200, 24, 180), 40), ((1, 900), 100)]
)
def test_signals_and_volumes(rng, method, shape, chunks):
    image = ndimage.gaussian_filter(rng.random(shape, np.float32), 2)
    image[rng.random(shape) > 0.02] = np.nan
    options = {"method": method, "max_distance": 3}
    assert_same(refill(da.from_array(image, chunks), **options), refill(image, **options))


def test_bands_whose_gaps_differ_in_one_corner(scene, method):
    bands = np.dstack([scene[0], scene[0][::-1]])
    bands[scene[1]] = bands[-9:, -9:, 1] = np.nan
    options = {"method": method, "max_distance": 4, "channel_axis": -1}
    whole = refill(bands, **options)
    assert np.isnan(whole).sum() < 0.7 * np.isnan(bands).sum()
    assert_same(refill(da.from_array(bands, 128), **options), whole)


@pytest.mark.parametrize("column", [128 - 75, 128 + 74])
def test_a_gap_in_one_band_counts_from_the_far_side_of_the_halo(rng, column):
    bands = rng.random((30, 400, 2))
    bands[rng.random((30, 400)) < 0.5] = bands[15, column, 1] = np.nan
    bands[15, column, 0] = 0.5
    options = {"max_distance": 3, "channel_axis": -1}
    assert_same(refill(da.from_array(bands, 128), **options), refill(bands, **options))


def test_the_default_is_clipped_to_the_range_of_the_whole():
    waves = np.cos(np.arange(600) / 4) * np.linspace(1, 2, 600)
    gaps = np.cos(np.arange(600) / 4) > 0.8
    expected = refill(waves, gaps, max_distance=5, clip=True)
    assert expected[:100].max() > waves[:200][~gaps[:200]].max()
    assert expected.max() == waves[~gaps].max()
    assert_same(refill(da.from_array(waves, 100), gaps, max_distance=5, clip=True), expected)


def test_masked_arrays(scene):
    image = np.ma.MaskedArray(destroyed(*scene), scene[1])
    result = refill(da.from_array(image, 128, asarray=False), max_distance=4, order=1).compute()
    expected = refill(image, max_distance=4, order=1)
    assert_array_equal(result.mask, expected.mask)
    assert_allclose(result.compressed(), expected.compressed())


def test_nothing_is_computed_early():
    def explode(block):
        raise AssertionError("computed")

    image = da.ones((300, 300), chunks=100).map_blocks(explode, meta=np.empty((0, 0)))
    assert inpaint_sph(image, max_distance=3, order=1).shape == (300, 300)
    with pytest.raises(ValueError, match="needs max_distance: without it a pixel can depend"):
        inpaint_sph(image)
    with pytest.raises(ValueError, match="mask has shape"):
        inpaint_sph(image, np.eye(3), max_distance=3)
    with pytest.raises(ValueError, match="unknown size"):
        inpaint_sph(image[image > 0], max_distance=3)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.skipif(IS_WINE, reason="Dask's cluster hangs under Wine")
def test_on_a_cluster_of_processes(scene):
    distributed = pytest.importorskip("distributed")
    image, mask = scene
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        lazy = refill(da.from_array(image, 128), mask, max_distance=6, order=1)
        assert_allclose(client.compute(lazy).result(), refill(image, mask, max_distance=6, order=1))


def test_chunks_take_one_thread_each(scene, monkeypatch):
    from sphinpaint._inputs import grid

    asked = set()
    monkeypatch.setattr(grid, "thread_count", lambda workers, _: asked.add(workers) or 1)
    refill(da.from_array(scene[0], 250), scene[1], max_distance=2).compute()
    assert asked == {1}


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.skipif(IS_WINE, reason="Dask's cluster hangs under Wine")
@pytest.mark.parametrize("options", [{"max_distance": 3}, {"method": "cokriging"}], ids=str)
def test_after_a_shuffle_and_a_scatter(scene, options):
    distributed = pytest.importorskip("distributed")
    image = np.where(scene[1], np.nan, scene[0])[200:]
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    right = inpaint_sph(da.from_array(image, (230, 250)), **options).compute()
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        shuffled = da.from_array(image, (5, 500)).rechunk((230, 250), method="p2p")
        halves = client.scatter(np.hsplit(image, 2))
        scattered = da.hstack([da.from_delayed(half, (230, 250), float) for half in halves])
        for lazy in (shuffled, scattered):
            assert_allclose(inpaint_sph(lazy, **options).compute(), right, atol=1e-6)


def test_under_query_planning(tmp_path):
    code = """if True:
        import dask.array as da, numpy as np
        from sphinpaint import inpaint_sph
        image = np.random.default_rng(0).random((40, 420))
        for options in ({}, {"wrap_axes": 1}, {"method": "nearest"}):
            lazy, whole = (
                inpaint_sph(each, image < 0.3, max_distance=3, **options)
                for each in (da.from_array(image, (40, 140)), image)
            )
            assert np.allclose(lazy.compute(), whole)
    """
    environment = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    subprocess.run([sys.executable, "-c", code], env=environment, cwd=tmp_path, check=True)


@pytest.mark.parametrize("options", [{"max_distance": 3}, {"method": "cokriging"}], ids=str)
def test_the_first_pass_does_not_keep_the_chunks_for_the_fill(options):
    reads = []

    def read(block_id=None):
        reads.append(block_id)
        return np.random.default_rng(block_id).random((1, 200, 200))

    source = da.map_blocks(read, chunks=((1, 1), (200, 200), (200, 200)), meta=np.empty((0,) * 3))
    inpaint_sph(da.where(source < 0.2, np.nan, source), channel_axis=0, **options).compute()
    assert len(reads) == 2 * len(set(reads)) == 16


def test_a_large_cube_in_chunks_of_one_date_is_cut_into_tiles():
    cube = da.ones((40, 4000, 4000), chunks=(1, -1, -1))
    filled = inpaint_sph(cube, method="cokriging", channel_axis=0)
    tiles = [name for name in filled.dask.layers if "fill_chunk" in name]
    assert filled.chunks == cube.chunks
    assert len(filled.dask.layers[tiles[0]]) > 30
