"""Masks as people paint them."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from pictures import assert_identical, expected, layered
from PIL import Image

pytestmark = pytest.mark.usefixtures("mask_file")

MASK_STYLES = {
    "ones.png": lambda m: m,
    "grey.png": lambda m: 255 * m,
    "red.png": lambda m: np.dstack([255 * m, 0 * m, 0 * m]),
    "opaque.png": lambda m: np.dstack([255 * m] * 3 + [0 * m + 255]),
    "black strokes.png": lambda m: np.dstack([0 * m] * 3 + [255 * m]),
    "white strokes.png": lambda m: np.dstack([0 * m + 255] * 3 + [255 * m]),
    "ringing.jpg": lambda m: 255 * m,
    "colour.jpg": lambda m: np.dstack([255 * m] * 3),
    "rgb.tif": lambda m: np.dstack([m] * 3),
}


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("name", MASK_STYLES)
def test_masks_however_saved(run, photo, mask, name, invert):
    np.save("in.npy", photo)
    Image.fromarray(MASK_STYLES[name]((mask != invert).astype(np.uint8))).save(name)
    run("fill", "in.npy", "--mask", name, "-o", "out.npy", *["--invert-mask"] * invert)
    assert_identical(np.load("out.npy"), expected(photo, mask))


@pytest.fixture
def stroke(mask):
    marked = np.zeros_like(mask)
    marked[32:40, 16:64] = True
    return marked


def painted(image, stroke, colour):
    return np.where(stroke[..., None], colour, np.atleast_3d(image)).astype(np.uint8)


def soft(stroke):
    return np.where(stroke, np.arange(90) * 2, 255).astype(np.uint8)


PAINTINGS = {
    "red on a copy": lambda image, s: painted(image, s, (255, 0, 0)),
    "black on a copy with alpha": lambda image, s: np.dstack(
        [painted(image, s, (0, 0, 0)), 255 + 0 * s]
    ),
    "softly erased": lambda image, s: np.dstack([image, soft(s)]),
    "black and red on a layer": lambda _, s: np.dstack(
        [s * 255 * (np.arange(90) % 2), 0 * s, 0 * s, 255 * s]
    ),
    "inverted soft brush": lambda _, s: soft(s),
    "inverted red on white": lambda image, s: painted(255 + 0 * image, s, (255, 0, 0)),
}


@pytest.mark.parametrize("style", PAINTINGS)
@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize(("dtype", "channels"), [("u1", 1), ("u1", 3), ("u2", 3)])
def test_paintings(run, photo, stroke, style, suffix, dtype, channels):
    image = layered(photo, "u1", channels)
    Image.fromarray(PAINTINGS[style](image, stroke).astype(np.uint8)).save(f"m{suffix}")
    image = image.astype(dtype) * (257 if dtype == "u2" else 1)
    Path("in.png").write_bytes(imagecodecs.png_encode(image))
    run(
        "fill",
        "in.png",
        "--mask",
        f"m{suffix}",
        "-o",
        "out.npy",
        *["--invert-mask"] * ("inverted" in style),
    )
    assert_identical(np.load("out.npy"), expected(image, stroke))


def test_strokes_on_a_jpeg_copy(run, photo, stroke):
    Image.fromarray(image := layered(photo, "u1", 3)).save("in.png")
    Image.fromarray(painted(image, stroke, (255, 0, 255))).save("m.jpg", quality=92, subsampling=0)
    run("fill", "in.png", "--mask", "m.jpg", "-o", "out.npy")
    assert_identical(np.load("out.npy"), expected(image, stroke))


@pytest.mark.parametrize(
    ("dtype", "mark", "nodata"), [("f4", 1, np.nan), ("u1", 1, 255), ("i2", 7, -9999)]
)
def test_a_mark_and_nodata(run, photo, stroke, dtype, mark, nodata):
    np.save("in.npy", photo)
    tifffile.imwrite(
        "m.tif",
        np.where(stroke, mark, nodata).astype(dtype),
        extratags=[(42113, "s", 0, str(nodata))],
    )
    run("fill", "in.npy", "--mask", "m.tif", "-o", "out.npy")
    assert_identical(np.load("out.npy"), expected(photo, stroke))


def test_an_image_as_its_own_inverted_mask(run, photo, mask):
    Image.fromarray(image := layered(photo, "u1", 1) * ~mask).save("in.png")
    run("fill", "in.png", "--mask", "in.png", "--invert-mask", "-o", "out.npy")
    assert_identical(np.load("out.npy"), expected(image, mask))


def test_a_white_mask_is_obeyed_with_a_word(warned, photo, stroke):
    np.save("in.npy", photo)
    Image.fromarray(~stroke).save("m.png")
    assert "--invert-mask" in warned("fill", "in.npy", "--mask", "m.png", "-o", "out.npy")
    assert_identical(np.load("out.npy"), expected(photo, ~stroke))


def test_the_mask_is_not_overwritten_by_any_name(refused, photo):
    Image.fromarray(layered(photo, "u1", 1)).save("in.png")
    Path("link.png").hardlink_to("mask.png")
    assert "is the mask" in refused("fill", "in.png", "--mask", "mask.png", "-o", "link.png")
