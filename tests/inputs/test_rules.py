"""What `inpaint_sph` promises about any input, for every method."""

import numpy as np
import pytest
from damage import destroyed, refill
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import img_as_float
from strategies import plane

from sphinpaint import inpaint_sph

pytestmark = pytest.mark.filterwarnings("ignore:an image of dtype")


@pytest.mark.parametrize("preserve_range", [False, True])
@pytest.mark.parametrize(
    "dtype", ["?", "g", "f2", "f4", "f8", *(k + n for k in "iu" for n in "1248")]
)
def test_dtypes(photo, mask, method, dtype, preserve_range):
    image = (photo > 100 if dtype == "?" else photo // 2).astype(dtype)
    is_kept = preserve_range or dtype == "g" or dtype[1:] in ("4", "8")
    floats = image.astype(float) if is_kept else img_as_float(image)
    result = refill(image, mask, method=method, preserve_range=preserve_range)
    assert result.dtype == (np.float32 if dtype in ("f2", "f4") else np.float64)
    assert_array_equal(result[~mask], floats[~mask])
    expected = refill(floats.astype(float), mask, method=method)
    assert_allclose(result, expected, atol=2e-3 * floats.max())


@pytest.mark.parametrize(
    ("dtype", "scale", "offset", "tolerance"),
    [
        *[(float, scale, 0, 1e-8) for scale in (1e-300, 1e-30, -3.7, 1e150, 7e305)],
        (float, 1, 1e9, 1e-4),
        (np.float32, 1e-30, 0, 0.1),
        (np.float32, 1e36, 0, 0.1),
    ],
)
@pytest.mark.parametrize("order", [None, 1])
def test_any_scale_and_offset(photo, mask, method, order, dtype, scale, offset, tolerance):
    result = refill((photo * scale + offset).astype(dtype), mask, method=method, order=order)
    expected = refill(photo, mask, method=method, order=order)
    assert_allclose((result.astype(float) - offset) / scale, expected, atol=tolerance)


def read_only(array, _):
    array = array.copy()
    array.flags.writeable = False
    return array


def mapped(array, folder):
    path = folder / f"{array.dtype}.npy"
    np.save(path, array)
    return np.load(path, mmap_mode="r")


def unaligned(array, _):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "store",
    [
        read_only,
        mapped,
        unaligned,
        lambda a, _: a.tolist(),
        lambda a, _: np.asfortranarray(a),
        lambda a, _: np.repeat(a[::-1], 2, axis=1)[::-1, ::2],
        lambda a, _: a.astype(a.dtype.newbyteorder(">")),
    ],
)
def test_storage_does_not_matter(photo, mask, method, store, tmp_path):
    result = inpaint_sph(
        store(destroyed(photo, mask), tmp_path), store(mask, tmp_path), method=method
    )
    assert type(result) is np.ndarray
    assert_array_equal(result, refill(photo, mask, method=method))


@pytest.mark.parametrize("dtype", [">u2", ">i2", ">f4"])
def test_big_endian(photo, mask, dtype):
    assert_array_equal(refill(photo.astype(dtype), mask), refill(photo.astype(dtype[1:]), mask))


def test_broadcast_arrays(photo, mask):
    image, full = (np.broadcast_to(a, (3, *a.shape)) for a in (destroyed(photo, mask), mask))
    assert_array_equal(
        inpaint_sph(image, full, channel_axis=0), refill(image.copy(), mask, channel_axis=0)
    )


@pytest.mark.parametrize("value", [np.uint8(255), -1, 0.25, np.nan, np.int64(256)])
def test_any_nonzero_mask_value_is_missing(photo, mask, value):
    assert_array_equal(refill(photo, np.where(mask, value, 0)), refill(photo, mask))


@pytest.mark.parametrize("junk", [np.nan, np.inf, -1e300])
@pytest.mark.parametrize("order", [None, 1])
def test_masked_values_are_never_read_and_inputs_never_written(photo, mask, method, order, junk):
    image, mask_before = np.where(mask, junk, photo), mask.copy()
    result = inpaint_sph(image, mask, method=method, order=order)
    assert_array_equal(result, refill(photo, mask, method=method, order=order))
    assert_array_equal(result[~mask], photo[~mask])
    assert_array_equal(image, np.where(mask, junk, photo))
    assert_array_equal(mask, mask_before)


@pytest.mark.parametrize("order", [None, 0, 1])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_constants(mask, method, order, dtype):
    result = refill(np.full(mask.shape, 0.3, dtype), mask, method=method, order=order, clip=False)
    assert_allclose(result, 0.3, rtol=300 * np.finfo(dtype).eps)


def test_planes(mask, method):
    image = plane(mask.shape)
    assert_allclose(refill(image, mask, method=method, order=1, clip=False), image, atol=1e-9)


def test_clip_is_by_channel(photo, mask, method):
    image = np.dstack([np.minimum(plane(mask.shape), 40), photo + 1000])
    options = {"method": method, "order": 1, "channel_axis": -1}
    free = refill(image, mask, clip=False, **options)
    expected = np.clip(free, image[~mask].min(axis=0), image[~mask].max(axis=0))
    assert (free != expected).any()
    assert_allclose(refill(image, mask, **options), expected)


def test_all_borders_behave_alike(method, rng):
    image = ndimage.gaussian_filter(rng.random((600, 96)), 4)
    mask = rng.random(image.shape) > 0.1
    mask[:, :4] = True
    errors = []
    for turns in range(4):
        turned = refill(np.rot90(image, turns), np.rot90(mask, turns), method=method)
        errors.append(np.abs(np.rot90(turned, -turns) - image)[:, :4].mean())
    assert max(errors) < 1.1 * min(errors) < image.std()


def test_bad_values_outside_the_mask_stay_and_spread_nowhere(photo, mask, method):
    spots = np.zeros_like(mask)
    spots.flat[np.flatnonzero(~mask)[::97]] = True
    image = photo.copy()
    image[spots] = np.resize([np.nan, np.inf, -np.inf], spots.sum())
    expected = np.where(spots, image, refill(photo, mask | spots, method=method))
    assert_array_equal(refill(image, mask, method=method), expected)

    result = refill(np.ma.MaskedArray(photo, spots), mask, method=method)
    assert_array_equal(result.mask, spots)
    assert_array_equal(result.data, np.where(spots, photo, expected))


def test_a_nan_in_one_channel_leaves_the_others_alone(photo, mask):
    image = np.dstack([photo, photo])
    image[tuple(np.argwhere(~mask)[50])][1] = np.nan
    result = refill(image, mask, channel_axis=-1)
    assert_array_equal(result[..., 0], refill(photo, mask))
    assert np.isnan(result).sum() == 1


def test_mask_defaults_to_nans_or_masked_entries(photo, mask):
    expected = refill(photo, mask)
    assert_array_equal(refill(np.where(mask, np.nan, photo)), expected)
    result = refill(np.ma.MaskedArray(photo.astype(np.int32) * ~mask, mask), preserve_range=True)
    assert not result.mask.any()
    assert_array_equal(result.data, expected)


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_each_channel_can_have_its_own_mask(photo, mask, method, axis):
    images, masks = [photo, photo[::-1], 2 * photo], [mask, mask[::-1], np.zeros_like(mask)]
    result = refill(np.stack(images, axis), np.stack(masks, axis), method=method, channel_axis=axis)
    expected = [refill(i, m, method=method) for i, m in zip(images, masks, strict=True)]
    assert_array_equal(result, np.stack(expected, axis))


@pytest.mark.parametrize("channels", [1, 3, 17])
def test_channels_are_filled_alike(photo, mask, method, channels):
    image = photo[..., None] + 300 * np.arange(channels)
    result = refill(image, mask, method=method, channel_axis=-1)
    assert_allclose(
        result,
        refill(photo, mask, method=method)[..., None] + image - photo[..., None],
        atol=1e-8,
    )


@pytest.mark.parametrize("order", [None, 1])
@pytest.mark.parametrize(
    "known", [np.s_[7, 9], np.s_[7, :], np.s_[:, 0], np.s_[0, :2], np.s_[:3, :3]]
)
def test_few_samples_fill_everything(photo, method, order, known):
    mask = np.ones(photo.shape, bool)
    mask[known] = False
    result = refill(np.where(mask, np.nan, photo), method=method, order=order)
    assert photo[known].min() <= result.min()
    assert result.max() <= photo[known].max()


@pytest.mark.parametrize("shape", [(0,), (0, 5), (4, 0, 3), (1, 1), (5, 6)])
def test_nothing_missing_gives_a_copy(method, shape):
    image = np.ones(shape)
    result = inpaint_sph(image, np.zeros(shape), method=method)
    assert_array_equal(result, image)
    assert not np.shares_memory(result, image)


@pytest.mark.parametrize("shape", [(1, 200_000), (200_000, 1), (3, 70_000), (70_000, 2, 2)])
@pytest.mark.parametrize("order", [0, 1])
def test_long_thin_arrays(method, shape, order):
    ramp = np.broadcast_to(np.linspace(0, 1, max(shape), dtype=np.float32), (*sorted(shape),))
    ramp = np.moveaxis(ramp, -1, np.argmax(shape))
    result = refill(ramp, (ramp > 0) & (ramp < 1), method=method, order=order)
    assert_allclose(result, ramp, atol=1e-3 if order else 0.5)


@pytest.mark.parametrize("spacing", [None, (2, 0.5)])
@pytest.mark.parametrize("max_distance", [0, 1, 3.5, 9])
def test_max_distance(photo, mask, method, max_distance, spacing):
    result = refill(photo, mask, method=method, max_distance=max_distance, spacing=spacing)
    assert_array_equal(
        np.isnan(result), ndimage.distance_transform_edt(mask, spacing) > max_distance
    )


def test_an_ample_max_distance_changes_nothing(photo, mask, method):
    assert_array_equal(
        refill(photo, mask, method=method, max_distance=1e300),
        refill(photo, mask, method=method),
    )


def test_nothing_known_under_max_distance_is_all_nan(method):
    assert np.isnan(refill(np.ones((4, 4)), np.ones((4, 4)), method=method, max_distance=2)).all()


def test_far_entries_of_a_masked_array_stay_masked():
    result = refill(np.ma.masked_equal([5.0, 0, 0, 0], 0), max_distance=1)
    assert result.tolist() == [5, 5, None, None]


def test_spacing_has_no_unit(photo, mask, method):
    assert_allclose(
        refill(photo, mask, method=method, spacing=(0.002, 0.001)),
        refill(photo, mask, method=method, spacing=(2, 1)),
    )


def test_takes_the_arguments_of_inpaint_biharmonic(photo, mask):
    result = inpaint_sph(image=photo * ~mask, mask=mask, split_into_regions=True, channel_axis=None)
    assert_array_equal(result, refill(photo, mask))
