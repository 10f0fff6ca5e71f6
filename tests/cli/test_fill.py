"""Each kind of file comes back as it went in, with its missing pixels filled."""

from pathlib import Path

import imagecodecs
import netpbmfile
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from pictures import assert_identical, expected, expected_picture, layered
from PIL import Image, ImageOps

from sphinpaint import select_holes

pytestmark = pytest.mark.usefixtures("mask_file")


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_png(run, photo, mask, dtype, channels):
    image = layered(photo, dtype, channels)
    Path("café au lait.PNG").write_bytes(imagecodecs.png_encode(image))
    run("fill", "café au lait.PNG", "--mask", "mask.png", "-o", "été 2.PNG")
    assert_identical(
        imagecodecs.png_decode(Path("été 2.PNG").read_bytes()), expected_picture(image, mask)
    )


@pytest.mark.parametrize("suffix", [".png", ".pbm", ".tif"])
def test_one_bit(run, photo, mask, suffix):
    Image.fromarray(photo > 100).save(f"in{suffix}")
    run("fill", f"in{suffix}", "--mask", "mask.png", "-o", f"out{suffix}", says="nearest")
    with Image.open(f"out{suffix}") as result:
        assert result.mode == "1"
        assert_array_equal(np.asarray(result, np.uint8) > 0, expected(photo > 100, mask))


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_palette(run, photo, mask, suffix):
    indexed = Image.fromarray(layered(photo, np.uint8, 3)).quantize(40)
    indexed.save(f"in{suffix}")
    run("fill", f"in{suffix}", "--mask", "mask.png", "-o", "out.npy")
    assert_identical(np.load("out.npy"), expected(np.asarray(indexed.convert("RGB")), mask))


def test_transparency_marks_the_missing(run, photo, mask):
    rgb = layered(photo, np.uint8, 3)
    Image.fromarray(np.dstack([rgb * ~mask[..., None], 255 * ~mask]).astype(np.uint8)).save(
        "alpha.png"
    )
    run("fill", "alpha.png", "-o", "out.npy")
    assert_identical(
        np.load("out.npy"), np.dstack([expected(rgb, mask), np.full(mask.shape, 255, "u1")])
    )

    Image.fromarray(rgb * ~mask[..., None]).save("keyed.png", transparency=(0, 0, 0))
    run("fill", "keyed.png", "-o", "out.npy")
    assert_identical(np.load("out.npy"), expected(rgb, mask))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(("suffix", "dtype"), [(".JPG", np.uint8), (".png", np.uint16)])
def test_exif_rotation(run, photo, orientation, suffix, dtype):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(layered(photo, dtype, 1)).save(f"in{suffix}", exif=exif)
    with Image.open(f"in{suffix}") as file:
        upright = np.asarray(ImageOps.exif_transpose(file))
    np.save("mask.npy", mask := np.eye(*upright.shape, dtype=bool))
    run("fill", f"in{suffix}", "--mask", "mask.npy", "-o", "out.png")
    with Image.open("out.png") as result:
        assert_identical(np.asarray(ImageOps.exif_transpose(result)), expected(upright, mask))


def test_jpeg_output(run, photo, mask):
    Image.fromarray(image := layered(photo, np.uint8, 3)).save("in.png")
    run("fill", "in.png", "--mask", "mask.png", "-o", "out.jpeg")
    with Image.open("out.jpeg") as result:
        assert np.abs(np.asarray(result, float) - expected(image, mask)).mean() < 4


@pytest.mark.parametrize(("kind", "peak"), [("P5", 255), ("P5", 1023), ("P2", 100), ("P6", 65535)])
def test_netpbm_keeps_its_units(run, photo, mask, kind, peak):
    image = (layered(photo, np.uint8, 3 if kind == "P6" else 1) / 255 * peak).astype(
        "u2" if peak > 255 else "u1"
    )
    name = "a.ppm" if kind == "P6" else "a.pgm"
    netpbmfile.imwrite(name, image, magicnumber=kind, maxval=peak)
    run("fill", name, "--mask", "mask.png", "-o", f"out {name}")
    with netpbmfile.NetpbmFile(f"out {name}") as result:
        assert result.maxval == peak
        assert_identical(result.asarray(), expected(image, mask))


@pytest.mark.parametrize(
    ("dtype", "channels", "options"),
    [
        ("f4", 1, {}),
        ("f8", 1, {"byteorder": ">"}),
        ("u2", 3, {"compression": "lzw", "photometric": "rgb", "byteorder": ">"}),
        ("i4", 5, {"planarconfig": "contig", "tile": (32, 32), "compression": "zlib"}),
        ("u1", 4, {"photometric": "separated"}),
        ("u1", 1, {"photometric": "miniswhite", "resolution": (300, 300)}),
    ],
)
def test_tiff(run, photo, mask, dtype, channels, options):
    image = layered(photo, dtype, channels)
    tifffile.imwrite("in.TIF", image, **options)
    run("fill", "in.TIF", "--mask", "mask.png", "-o", "out.tiff")
    assert_identical(tifffile.imread("out.tiff"), expected(image, mask))
    with tifffile.TiffFile("in.TIF") as before, tifffile.TiffFile("out.tiff") as after:
        for name in ("photometric", "compression", "resolution"):
            assert getattr(after.pages[0], name) == getattr(before.pages[0], name)


@pytest.mark.parametrize("writer", ["whole", "by page", "imagej"])
def test_pages_are_a_volume_unless_told_otherwise(run, photo, mask, writer):
    volume = np.moveaxis(layered(photo, "f4", 3), -1, 0)
    holes = np.stack([mask, mask[::-1], mask[:, ::-1]])
    damaged = np.where(holes, np.nan, volume)
    if writer == "by page":
        for page in damaged:
            tifffile.imwrite("in.tif", page, append=True)
    else:
        tifffile.imwrite(
            "in.tif",
            damaged,
            photometric="minisblack",
            imagej=writer == "imagej",
            metadata={"axes": "ZYX"},
        )
    run("fill", "in.tif", "-o", "out.tif", "--spacing", 2, 1, 1)
    assert_identical(tifffile.imread("out.tif"), expected(volume, holes, spacing=(2, 1, 1)))
    with tifffile.TiffFile("out.tif") as result:
        assert len(result.pages) == 3
    run("fill", "in.tif", "-o", "out.tif", "--each-page")
    assert_identical(tifffile.imread("out.tif"), expected(volume, holes, axes=(1, 2)))


def test_one_mask_serves_every_page(run, photo, mask):
    np.save("in.npy", pages := np.moveaxis(layered(photo, "u2", 5), -1, 0))
    run("fill", "in.npy", "--mask", "mask.png", "-o", "out.tif")
    assert_identical(tifffile.imread("out.tif"), np.stack([expected(page, mask) for page in pages]))


def test_npy_channel_axis_and_64_bit_integers(run, photo, mask):
    image = np.moveaxis(layered(photo, "i8", 6), -1, 0) + (2**63 - 10**5)
    np.save("in.npy", np.asfortranarray(image.astype(">i8")))
    run("fill", "in.npy", "--mask", "mask.png", "--channel-axis", 0, "-o", "out.npy")
    result = np.load("out.npy")
    assert_identical(result[:, ~mask], image[:, ~mask])
    assert result.min() > 2**63 - 2 * 10**5


def test_overshoot_saturates(run):
    np.save("in.npy", np.array([200, 220, 240, 0, 0], np.uint8))
    run("fill", "in.npy", "--nodata", 0, "--order", 1, "--no-clip", "-o", "out.npy")
    assert np.load("out.npy").tolist() == [200, 220, 240, 255, 255]


def test_a_filled_pixel_never_reads_as_nodata(run):
    np.save("in.npy", np.array([-1, 0, 1], np.int8))
    run("fill", "in.npy", "--nodata", 0, "-o", "out.npy")
    assert abs(np.load("out.npy")[1]) == 1


def test_nodata_in_colour_means_all_channels(run):
    Image.fromarray(np.array([[[255, 0, 0], [0, 0, 0]]], np.uint8)).save("in.png")
    run("fill", "in.png", "--nodata", 0, "-o", "out.npy")
    assert np.load("out.npy").tolist() == [[[255, 0, 0]] * 2]


def test_depth_frame(run, real_file):
    run("fill", real_file("depth.png"), "--nodata", 0, "-o", "out.png")
    with Image.open(real_file("depth.png")) as before, Image.open("out.png") as after:
        depth = np.asarray(before)
        assert_identical(np.asarray(after), expected(depth, depth == 0))


def test_nodata_outside_a_mask_stays_and_is_no_source(run):
    tifffile.imwrite(
        "in.tif", np.array([[-9, 4, 7, -9]], "i2"), extratags=[(42113, "s", 0, "-9", True)]
    )
    np.save("mask.npy", [[0, 0, 1, 0]])
    run("fill", "in.tif", "--mask", "mask.npy", "-o", "out.tif")
    assert tifffile.imread("out.tif").tolist() == [[-9, 4, 4, -9]]


def test_library_options_are_passed_on(run, photo, mask):
    np.save("in.npy", photo)
    run("fill", "in.npy", "--mask", "mask.png", "-o", "out.npy", "--method", "isotropic",
        "--kernel", "lucy", "--min-neighbors", 7, "--max-distance", 4, "--workers", 1)  # fmt: skip
    options = {"method": "isotropic", "kernel": "lucy", "min_neighbors": 7, "max_distance": 4}
    assert_identical(np.load("out.npy"), expected(photo, mask, **options))


def test_guide_nearest_wrap_and_holes(run, photo, mask):
    np.save("in.npy", np.where(mask, np.nan, photo))
    Image.fromarray(colour := layered(photo, "u1", 3)).save("guide.png")
    for flags, options in {
        "--guide guide.png --guide-scale 40": {"guide": colour, "guide_scale": 40},
        "--method nearest": {"method": "nearest"},
        "--method exemplar": {"method": "exemplar"},
        "--wrap-axes x": {"wrap_axes": 1},
        "--wrap-axes 0 -1": {"wrap_axes": (0, 1)},
    }.items():
        run("fill", "in.npy", "-o", "out.npy", *flags.split())
        assert_identical(np.load("out.npy"), expected(photo, mask, **options))
    for flags, options in {
        "--enclosed": {"enclosed": True},
        "--max-hole-size 9": {"max_size": 9},
    }.items():
        report, holes = (
            run("fill", "in.npy", "-o", "out.npy", *flags.split()),
            select_holes(mask, **options),
        )
        assert_identical(np.load("out.npy"), expected(np.load("in.npy"), holes))
        assert f"filled {holes.sum()} of 6300 pixels, and left {(mask & ~holes).sum()}" in report


@pytest.mark.parametrize(
    "typed", ["-3.4e38", "-3.40282E+38", "-3.4028234663852886e+38", "-3.403e38"]
)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_lowest_float32_as_typed(run, typed, dtype):
    np.save("in.npy", np.array([2, np.finfo("f4").min, 2], dtype))
    run("fill", "in.npy", "--nodata", typed, "-o", "out.npy")
    assert np.load("out.npy").tolist() == [2, 2, 2]


@pytest.mark.parametrize("typed", [-9999, 0.5, "-inf", "nan", 10**30])
def test_nodata_that_matches_nothing_warns(warned, typed):
    np.save("in.npy", np.zeros(3, np.uint8))
    assert "no pixel of in.npy has the value" in warned(
        "fill", "in.npy", "--nodata", typed, "-o", "out.npy"
    )


def test_a_filled_colour_or_float_never_reads_as_nodata(run):
    Image.fromarray(np.uint8([[[8, 12, 9], [10, 10, 10], [12, 8, 11]]])).save("in.png")
    run("fill", "in.png", "--nodata", 10, "--order", 1, "-o", "out.npy")
    assert np.abs(np.load("out.npy")[0, 1] - 10.0).sum() == 1
    np.save("in.npy", [-1.0, 0, 1])
    run(
        "fill",
        "in.npy",
        "--nodata",
        0,
        "--method",
        "isotropic",
        "--min-neighbors",
        2,
        "-o",
        "out.npy",
    )
    assert 0 < abs(np.load("out.npy")[1]) < 0.5


def test_several_nodata_values(run, warned):
    np.save("in.npy", np.array([-1, 0, 1, 2], np.int8))
    run("fill", "in.npy", "--nodata", 0, "--nodata", 1, "--order", 1, "-o", "out.npy")
    assert set(np.load("out.npy")) == {-1, 2}
    assert "value 9 " in warned("fill", "in.npy", "--nodata", 9, "--nodata", 0, "-o", "out.npy")


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--min-neighbors 99", "--min-neighbors is 99, but --method steered takes"),
        ("--max-distance -1", "--max-distance must be 0 or more, got"),
        ("--method nearest --order 1", "--method nearest takes no order"),
    ],
)
def test_advice_is_spelt_as_flags(refused, flags, advice):
    np.save("in.npy", np.full((5, 5, 2), [1, np.nan]))
    assert advice in refused("fill", "in.npy", "-o", "out.npy", *flags.split())
