"""TIFF stacks and colour spaces, and FITS."""

import struct
import sys
import tracemalloc
from pathlib import Path
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from pictures import assert_identical, expected, layered
from PIL import Image, ImageOps

from sphinpaint import inpaint_sph
from sphinpaint._cli import main

pytestmark = pytest.mark.usefixtures("mask_file")


TEXT = 'DAPI <&> "µ"'
STACKS = {
    "a.ome.tif": {
        "metadata": {
            "PhysicalSizeZ": 0.001,
            "PhysicalSizeZUnit": "mm",
            "PhysicalSizeX": 0.5,
            "PhysicalSizeY": 0.5,
            "Name": "a &amp; b",
        }
    },
    "imagej.tif": {
        "imagej": True,
        "resolution": (2, 2),
        "metadata": {"spacing": 1, "unit": "um", "Info": TEXT, "finterval": 3},
    },
}


@pytest.mark.parametrize("name", STACKS)
@pytest.mark.parametrize("axes", ["TZCYX", "ZCYX", "TYX", "ZYX"])
def test_only_z_y_and_x_are_blended(run, rng, name, axes):
    sizes = {"T": 2, "Z": 5, "C": 3, "Y": 20, "X": 30}
    shape = [size if axis in axes else 1 for axis, size in sizes.items()]
    stack = np.where(rng.random(shape) < 0.3, np.nan, rng.random(shape)).astype("f4")
    options = STACKS[name] | {"metadata": {**STACKS[name]["metadata"], "axes": axes}}
    tifffile.imwrite(name, stack.squeeze(), photometric="minisblack", **options)
    run("fill", name, "--method", "steered", "-o", f"out_{name}")
    frames = [
        inpaint_sph(frame, method="steered", channel_axis=1, spacing=(2, 1, 1)) for frame in stack
    ]
    with tifffile.TiffFile(name) as before, tifffile.TiffFile(f"out_{name}") as after:
        assert after.series[0].axes == axes
        assert (after.ome_metadata, after.imagej_metadata) == (
            before.ome_metadata,
            before.imagej_metadata,
        )
        assert after.pages[0].resolution == before.pages[0].resolution
        assert_identical(after.asarray(), np.squeeze(frames))


def test_ome_names_its_new_file_as_text(run, photo):
    tifffile.imwrite("a.ome.tif", np.stack([photo, -photo]), metadata={"axes": "TYX"})
    xml = tifffile.tiffcomment("a.ome.tif")
    uuid = ElementTree.fromstring(xml).get("UUID")
    xml = xml.replace(
        'PlaneCount="2"/>', f'PlaneCount="2"><UUID FileName="a.ome.tif">{uuid}</UUID></TiffData>'
    )
    tifffile.tiffcomment("a.ome.tif", xml)
    run("fill", "a.ome.tif", "--mask", "mask.png", "-o", name := "R&D 'é'.ome.tif")
    assert (
        ElementTree.fromstring(tifffile.tiffcomment(name)).find(".//{*}UUID").get("FileName")
        == name
    )
    assert tifffile.imread(name).shape == (2, 70, 90)


def test_each_page_keeps_its_own_tags(run, photo):
    with tifffile.TiffWriter("in.tif") as file:
        for number in range(3):
            file.write(photo + number, description=f"page {number} µm".encode(), metadata=None)
    run("fill", "in.tif", "--mask", "mask.png", "-o", "out.tif")
    with tifffile.TiffFile("out.tif") as after:
        assert [page.description for page in after.pages] == [f"page {n} µm" for n in range(3)]


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation(run, photo, orientation):
    tifffile.imwrite(
        "in.tif", stored := layered(photo, "u1", 3), extratags=[(274, "H", 1, orientation)]
    )
    (image := Image.fromarray(stored)).getexif()[274] = orientation
    shown = np.asarray(ImageOps.exif_transpose(image))
    np.save("m.npy", mask := np.eye(*shown.shape[:2], dtype=bool))
    run("fill", "in.tif", "--mask", "m.npy", "-o", "out.tif")
    assert tifffile.imread("out.tif").shape == stored.shape
    run("fill", "out.tif", "--mask", "m.npy", "-o", "out.npy")
    assert_identical(np.load("out.npy"), expected(shown, mask))


def test_lab_is_not_blended_across_its_wrap(run, refused):
    lab = np.array([[[90, -4, 6], [0, 0, 0], [110, 4, -2]]]).astype("u1")
    tifffile.imwrite("in.tif", lab, photometric="cielab")
    run(
        "fill",
        "in.tif",
        "--mask",
        np.save("m.npy", [[0, 1, 0]]) or "m.npy",
        "--order",
        1,
        "-o",
        "out.tif",
    )
    assert tifffile.imread("out.tif").view("i1").tolist() == [
        [[90, -4, 6], [100, 0, 2], [110, 4, -2]]
    ]
    assert "Lab" in refused("fill", "in.tif", "--mask", "m.npy", "-o", "out.png")


@pytest.mark.parametrize("mode", ["YCbCr", "white is zero", "4 bits", "premultiplied", "JPEG"])
def test_a_picture_looks_as_the_tiff_did(photo, mask, mode):
    image = layered(photo, "u1", 1 if mode in ("white is zero", "4 bits") else 3)
    if mode == "YCbCr":
        Image.fromarray(image).convert("YCbCr").save("in.tif")
    elif mode == "white is zero":
        tifffile.imwrite("in.tif", 255 - image, photometric="miniswhite")
    elif mode == "4 bits":
        tifffile.imwrite("in.tif", (image / 17).round().astype("u1"), bitspersample=4)
    elif mode == "JPEG":
        tifffile.imwrite("in.tif", image, compression="jpeg", subsampling=(1, 1))
    else:
        tifffile.imwrite(
            "in.tif", np.dstack([image // 3, 85 + 0 * mask]).astype("u1"), extrasamples=[1]
        )
    for source, target in (("in.tif", "out.tif"), ("out.tif", "out.png")):
        assert main(["fill", source, "--mask", "mask.png", "-o", target]) == 0
    result = np.atleast_3d(imagecodecs.imread("out.png"))[..., :3].squeeze()
    assert np.abs(result - image.astype(float))[~mask].mean() < 5


def test_twelve_bits_stay_twelve(run, photo, mask):
    tifffile.imwrite("in.tif", image := (16 * photo).astype("u2"), bitspersample=12)
    run("fill", "in.tif", "--mask", "mask.png", "-o", "out.tif")
    with tifffile.TiffFile("out.tif") as after:
        assert after.pages[0].bitspersample == 12
        assert_identical(after.asarray(), expected(image, mask))


@pytest.mark.parametrize("dtype", ["f4", "f8", "u2", "i2", "u1", "scaled", "compressed"])
def test_fits_keeps_its_header_and_other_units(run, warned, photo, mask, dtype):
    kind = fits.CompImageHDU if dtype == "compressed" else fits.ImageHDU
    image = kind(photo.astype({"scaled": "f8", "compressed": "i2"}.get(dtype, dtype)), name="SCI")
    if dtype == "scaled":
        image.scale("int16", bscale=0.25, bzero=100)
    image.header.update(OBJECT=("M 31", "the target"), CRVAL1=10.68, HISTORY="flat")
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.5, 2])])
    fits.HDUList([fits.PrimaryHDU(), image, table]).writeto("in.fits.gz", checksum=True)
    (warned if dtype == "compressed" else run)(
        "fill", "in.fits.gz", "--mask", "mask.png", "-o", "out.fits"
    )
    with fits.open("in.fits.gz") as before, fits.open("out.fits", checksum=True) as after:
        assert fits.HeaderDiff(
            before[1].header,
            after[1].header,
            ignore_keywords=["CHECKSUM", "DATASUM"],
            ignore_comments=["*"],
        ).identical
        assert after[1].data.dtype.name == before[1].data.dtype.name
        assert_array_equal(after[1].data[~mask], photo[~mask])
        assert_allclose(after[1].data, expected(photo, mask), atol=0.6)
        assert after[2].data["flux"].tolist() == [1.5, 2]


def test_fits_blank_scaling_truncation_and_the_extra(warned, refused, monkeypatch):
    unit = fits.PrimaryHDU(np.tile(np.int16([4, -32768, 8]), (2000, 1)))
    unit.header.update(BLANK=-32768, BSCALE=0.5, BZERO=10)
    unit.writeto("in.fits")
    assert "header" in warned("fill", "in.fits", "--order", 1, "-o", "out.npy")
    assert np.load("out.npy")[0].tolist() == [12, 13, 14]
    Path("cut.fits").write_bytes(Path("in.fits").read_bytes()[:14000])
    assert "truncated" in refused("fill", "cut.fits", "-o", "out.npy")
    monkeypatch.setitem(sys.modules, "astropy.io", None)
    assert "[fits]" in refused("fill", "in.fits", "-o", "out.npy")


def test_tags_that_are_left_out_have_their_defaults(run, photo, mask):
    Image.fromarray(image := layered(photo, "u1", 1)).save("in.tif", dpi=(300, 300))
    data = Path("in.tif").read_bytes()
    for old, new in ((259, 263), (296, 297)):  # the compression, and the resolution's unit
        data = data.replace(struct.pack("<HH", old, 3), struct.pack("<HH", new, 3), 1)
    Path("in.tif").write_bytes(data)
    run("fill", "in.tif", "--mask", "mask.png", "-o", "out.png")
    with Image.open("out.png") as result:
        assert round(result.info["dpi"][0]) == 300
        assert_identical(np.asarray(result), expected(image, mask))


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_stack_with_a_palette(run, photo, mask, compression):
    table = np.arange(256, dtype="u2") * np.uint16([[257], [0], [257]])
    pages = np.moveaxis(layered(photo, "u1", 2), -1, 0)
    tifffile.imwrite("in.tif", pages, colormap=table, compression=compression, metadata=None)
    run("fill", "in.tif", "--mask", "mask.png", "-o", "out.tif", says="no colour table")
    colours = pages[..., None] * np.uint8([1, 0, 1])
    assert_identical(tifffile.imread("out.tif"), np.stack([expected(c, mask) for c in colours]))


def test_metamorphs_tags_stay_or_are_named(run, warned, photo, mask):
    """They hold offsets, so only a copy of the file keeps them."""
    image, tags = layered(photo, "u2", 1), [(33628, "I", 2, (0, 1))]
    tifffile.imwrite("in.tif", image, extratags=tags, metadata=None)
    run("fill", "in.tif", "--mask", "mask.png", "-o", "out.tif")
    before, after = (Path(name).read_bytes() for name in ("in.tif", "out.tif"))
    assert after == before.replace(image.tobytes(), expected(image, mask).tobytes())
    tifffile.imwrite("in.tif", image, extratags=tags, metadata=None, compression="zlib")
    assert "UIC1" in warned("fill", "in.tif", "--mask", "mask.png", "-o", "out.tif")


def test_an_empty_page_stays_empty(warned, photo, mask):
    np.save("in.npy", [np.where(mask, np.nan, photo), np.nan * photo])
    assert "1 of its 2 frames" in warned("fill", "in.npy", "--each-page", "-o", "out.npy")
    assert_array_equal(np.load("out.npy"), [expected(photo, mask), np.nan * photo])


def test_a_small_fits_file_takes_little_memory(run, photo):
    fits.writeto("in.fits", photo)
    tracemalloc.start()
    run("fill", "in.fits", "--mask", "mask.png", "-o", "out.fits")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2**25
