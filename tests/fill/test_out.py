"""`out=`, into another array or in place."""

import numpy as np
import pytest
from damage import destroyed
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

from sphinpaint import inpaint_sph
from sphinpaint._cli import main
from sphinpaint._fill import crops, into, pipeline
from sphinpaint._methods.table import method_names

PHOTO = np.tile(data.astronaut(), (2, 3, 1))


@pytest.mark.parametrize("method", method_names())
@pytest.mark.parametrize("dtype", ["u1", ">i2", "f4"])
def test_in_place(photo, mask, method, dtype):
    image = destroyed(photo.astype(dtype), mask)
    right = inpaint_sph(image, mask, method=method, preserve_range=True)
    assert inpaint_sph(image, mask, method=method, out=image) is image
    assert_array_equal(image, right if dtype == "f4" else np.rint(right))


@pytest.mark.parametrize(
    ("dtype", "right"),
    [("u1", [0, 100, 255]), ("i8", [-100, 100, 300]), ("f2", [-100, 100, 300]), ("?", [0, 1, 1])],
)
def test_another_dtype_is_rounded_and_held(dtype, right):
    assert inpaint_sph([-99.99, np.nan, 300], out=np.empty(3, dtype)).tolist() == right


def test_a_picture_is_scaled_only_into_floats():
    picture = np.uint8([51, 9, 51])
    assert_allclose(inpaint_sph(picture, [0, 1, 0], out=np.empty(3)), 0.2)
    assert_array_equal(inpaint_sph(picture, [0, 1, 0], out=np.empty(3, "u2")), 51)


def test_wide_integers_keep_their_digits():
    image = np.array([2**62 + 1, 0, 2**62 + 3])
    assert_array_equal(inpaint_sph(image, [0, 1, 0], out=0 * image)[::2], image[::2])


@pytest.mark.parametrize("method", ["auto", "nearest"])
def test_what_is_not_reached_keeps_its_value(method):
    image, mask, options = np.int16([5, 1, 2, 3]), [0, 1, 1, 1], {"max_distance": 1}
    assert inpaint_sph(image, mask, method=method, out=np.full(4, 9), **options).tolist() == [
        5,
        5,
        9,
        9,
    ]
    assert inpaint_sph(image, mask, method=method, out=image, **options).tolist() == [5, 5, 2, 3]


def test_a_masked_array_is_unmasked_where_it_is_filled():
    image = np.ma.masked_equal([4, 0, 4, 0, 0], 0)
    inpaint_sph(image, max_distance=1, out=image)
    assert image.tolist() == [4, 4, 4, 4, None]


@pytest.mark.parametrize(
    ("out", "message"),
    [([0, 0], "list"), (np.ones(3), "shape"), (np.ones(2, complex), "complex"),
     (np.broadcast_to(1, 2), "read-only")],
)  # fmt: skip
def test_refusals(out, message):
    with pytest.raises((TypeError, ValueError), match=message):
        inpaint_sph([1, np.nan], out=out)


def test_an_interrupted_call_changes_nothing(monkeypatch):
    image, mask, calls = PHOTO.copy(), np.zeros(PHOTO.shape[:2], bool), []
    mask[50:55, 60:70] = mask[900:905, 1200:1400] = True

    def interrupted(*given, fill=crops.fill):
        if calls:
            raise KeyboardInterrupt
        calls.append(given)
        return fill(*given)

    monkeypatch.setattr(crops, "fill", interrupted)
    with pytest.raises(KeyboardInterrupt):
        inpaint_sph(image, mask, out=image)
    assert_array_equal(image, PHOTO)


@pytest.mark.parametrize("layout", ["last", "first", "grey", "floats"])
@pytest.mark.parametrize("gaps", [np.s_[300:306, 200:350], np.s_[-20:, -33:], np.s_[5::800, :90]])
def test_crops_give_what_the_whole_gives(monkeypatch, layout, gaps):
    mask = np.zeros(PHOTO.shape[:2], bool)
    mask[gaps] = True
    image = destroyed(PHOTO, mask, 2)
    image = {
        "last": image, "first": np.moveaxis(image, 2, 0), "grey": image[..., 1], "floats": image / 9
    }[layout]  # fmt: skip
    right = inpaint_sph(image, mask, preserve_range=True)
    monkeypatch.setattr(into, "run", None)  # the whole is never filled
    # The coarsest level, which a wide hole draws on, depends on the size of what is filled.
    assert_allclose(inpaint_sph(image, mask, out=image), right, atol=5 if mask[-1, -1] else 0.501)


@pytest.mark.parametrize("corner", [(333, 410), (470, 650), (290, 777)])
def test_a_crop_keeps_the_coarse_levels_of_a_wide_hole_in_place(monkeypatch, corner):
    image = PHOTO[..., 0].astype("f4")
    image[corner[0] :, corner[1] :][:30, :70] = np.nan
    right = inpaint_sph(image, method="steered")
    monkeypatch.setattr(into, "run", None)
    assert_allclose(inpaint_sph(image, method="steered", out=image), right, atol=1e-3)


@pytest.mark.parametrize("count", [20, 100, 400])
def test_scattered_dead_pixels_get_narrow_margins(rng, count):
    mask = np.zeros((3000, 4000), bool)
    mask.flat[rng.integers(mask.size, size=count)] = True
    assert sum(mask[box].size for box in crops._crops_round(mask)) < 1000 * count


def test_dead_pixels_are_filled_about_as_well_from_narrow_margins(monkeypatch, rng):
    mask = rng.random(PHOTO.shape[:2]) < 3e-4
    image = destroyed(PHOTO, mask, 2)
    whole = inpaint_sph(image, mask, preserve_range=True)
    monkeypatch.setattr(into, "run", None)
    inpaint_sph(image, mask, out=image)
    assert_array_equal(image[~mask], PHOTO[~mask])
    assert abs(image - 1.0 * PHOTO).sum() < 1.1 * abs(whole - PHOTO).sum()


@pytest.mark.parametrize("dtype", ["u1", "f4"])
@pytest.mark.parametrize("limit", [[], ["--max-distance", "2"]])
def test_the_command_fills_crops_too(monkeypatch, tmp_path, capsys, dtype, limit):
    mask = np.zeros(PHOTO.shape[:2], bool)
    mask[300:307, 200:350] = True
    image = destroyed(PHOTO.astype(dtype), mask, 2)
    np.save(tmp_path / "a.npy", image)
    np.save(tmp_path / "m.npy", mask)
    right = inpaint_sph(image, mask, preserve_range=True, max_distance=2 if limit else None)
    monkeypatch.setattr(pipeline, "_with_gaps", None)  # the whole is never decoded
    monkeypatch.chdir(tmp_path)
    assert main(["fill", "a.npy", "--mask", "m.npy", "-o", "b.npy", *limit]) == 0
    kept = np.where(np.isnan(right), image, right) if dtype == "u1" else right
    assert_allclose(np.load("b.npy"), kept, atol=0.501)
    filled = np.isfinite(right[mask, 0]).sum()
    assert f"filled {filled} of {mask.size} pixels" in capsys.readouterr().out


@pytest.mark.parametrize("has_classes", [True, False])
def test_classes_are_judged_from_the_whole_and_not_from_a_crop(rng, has_classes):
    y, x = np.indices((1024, 1024))
    blocks, noise = 90 * ((y // 40 + x // 52) % 3), 90 * rng.integers(0, 3, y.shape)
    mask = (abs(y - 50) < 9) & (abs(x - 50) < 9)
    image = np.where(((y < 224) & (x < 224)) == has_classes, noise, blocks).astype("u1")
    inpaint_sph(image, mask, out=image)
    assert (image[mask] % 90 == 0).all() == has_classes
