import io
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from skimage import data

from sphinpaint import SparseImage, compress


@pytest.fixture
def colour():
    return data.astronaut()[60:124, 180:244]


@pytest.fixture
def stored(tmp_path):
    """Compress, check the file's size, and load it."""

    def stored(image, budget, **options):
        samples = compress(
            image, budget, **{"effort": 2, "preserve_range": True, "rng": 0, **options}
        )
        path = tmp_path / "image.sph"
        assert samples.save(path) == path.stat().st_size == samples.nbytes <= budget
        loaded = SparseImage.load(path)
        assert_array_equal(loaded.values, samples.values)
        return loaded

    return stored


def error(samples, image):
    return np.mean(np.square(samples.reconstruct() - image.astype(float)))


def test_beats_jpeg_2000_at_60_to_1(stored):
    image, stream = data.camera()[40:232, 140:332], io.BytesIO()
    Image.fromarray(image).save(
        stream, "JPEG2000", no_jp2=True, irreversible=True, quality_layers=[60]
    )
    theirs = np.mean(np.square(np.asarray(Image.open(stream), float) - image))
    assert error(stored(image, stream.tell(), effort=3), image) < 0.7 * theirs


def test_more_bytes_give_less_error_and_are_used(stored, photo):
    budgets = [25, 60, 200, 700, 2000, 3000]
    found = [stored(photo.astype("u1"), budget) for budget in budgets]
    assert np.all(np.diff([error(samples, photo) for samples in found]) < 0)
    assert all(s.nbytes > 0.9 * budget - 5 for s, budget in zip(found, budgets, strict=True))


def test_the_least_budget_is_named_and_works(stored, colour):
    with pytest.raises(ValueError, match="max_bytes is 3, but the smallest file") as refusal:
        compress(colour, 3, channel_axis=-1, preserve_range=True)
    least = int(re.search(r"takes (\d+) bytes", str(refusal.value))[1])
    assert stored(colour, least, channel_axis=-1).shape == colour.shape
    with pytest.raises(ValueError, match=f"at least {least}"):
        stored(colour, least - 1, channel_axis=-1)


@pytest.mark.parametrize("preserve_range", [False, True])
@pytest.mark.parametrize("channel_axis", [None, -1])
def test_an_ample_budget_loses_nothing_of_8_bits(stored, colour, channel_axis, preserve_range):
    image = colour if channel_axis else colour[..., 0]
    samples = stored(image, 10**30, channel_axis=channel_axis, preserve_range=preserve_range)
    assert_array_equal((samples.reconstruct() * (1 if preserve_range else 255)).round(), image)
    assert samples.nbytes < image.size


def test_equal_channels_cost_little_more_than_one(stored, photo):
    grey = error(stored(photo, 400), photo)
    triple = np.dstack([photo] * 3)
    assert error(stored(triple, 400, channel_axis=-1), triple) < 1.25 * grey


@pytest.mark.parametrize(
    ("dtype", "factor", "offset"),
    [("u2", 257, 0), ("i2", 100, -9000), ("f4", 1 / 255, 0), ("f8", 1e-300, 0), ("f8", 1e300, 0),
     ("f8", 1, 1e12)],
)  # fmt: skip
def test_units_do_not_matter(stored, photo, dtype, factor, offset):
    samples = stored((photo * factor + offset).astype(dtype), 400)
    assert samples.source_dtype == dtype
    found = np.mean(np.square((samples.reconstruct() - offset) / factor - photo))
    assert found < 1.25 * error(stored(photo, 400), photo)


@pytest.mark.parametrize("channels", [1, 2, 4, 5])
def test_any_channels_on_any_axis(stored, colour, channels):
    image = np.moveaxis(colour, -1, 0)[np.arange(channels) % 3]
    assert error(stored(image, 500, channel_axis=0), image) < 0.1 * image.var()


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (1, 900), (900, 1), (2, 450)])
def test_thin_images(stored, photo, shape):
    image = photo.ravel()[: shape[0] * shape[1]].reshape(shape)
    assert error(stored(image, 100), image) <= 0.3 * image.var() + 1e-9


@pytest.mark.parametrize("value", [0, 77, 0.1234567, -3e-200])
def test_a_constant_takes_one_sample(stored, value):
    samples = stored(np.full((40, 50), value), 1000)
    assert len(samples.values) == 1
    assert_allclose(samples.reconstruct(), value, rtol=1e-7)


def test_the_same_seed_repeats_on_any_number_of_threads():
    image = data.camera()[:200, 100:300]
    one, three = (compress(image, 400, effort=1, rng=1, workers=n) for n in (1, 3))
    assert_array_equal(one.mask, three.mask)
    assert_array_equal(one.values, three.values)


def test_progress_on_request(photo, capsys):
    compress(photo, 100, effort=1, progress=True)
    assert "refining: 100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"max_bytes": -1}, "max_bytes"),
        ({"max_bytes": 99.5}, "max_bytes"),
        ({"effort": 13}, "effort must be from 0 to 12"),
        ({"image": np.where(np.eye(8), np.nan, 1)}, "8 entries that are NaN"),
        ({"image": np.ones((8, 8, 3))}, "2-D image.*channel_axis"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        compress(**{"image": np.eye(8), "max_bytes": 100, **arguments})
