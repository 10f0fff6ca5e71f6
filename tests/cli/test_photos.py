"""Pictures keep their metadata, and other formats are named."""

import re
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import assert_identical, expected, expected_picture, layered
from PIL import ExifTags, Image, ImageCms

from sphinpaint import inpaint_sph
from sphinpaint._cli import main

pytestmark = pytest.mark.usefixtures("mask_file")


PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
FILL = ("--mask", "mask.png", "-o")


@pytest.mark.parametrize("source", ["png", "jpg"])
@pytest.mark.parametrize("target", ["png", "jpg", "tif"])
def test_profile_resolution_and_exif_survive_two_fills(run, photo, source, target):
    exif = Image.Exif()
    exif.update(
        {
            271: "Maker",
            ExifTags.IFD.Exif: {36867: "2001:02:03 04:05:06"},
            ExifTags.IFD.GPSInfo: {1: "N"},
        }
    )
    Image.fromarray(layered(photo, "u1", 3)).save(
        f"in.{source}", icc_profile=PROFILE, dpi=(600, 300), exif=exif
    )
    run("fill", f"in.{source}", *FILL, f"a.{target}")
    run("fill", f"a.{target}", *FILL, f"b.{target}")
    run("fill", f"b.{target}", *FILL, "c.jpg")
    for name in (f"b.{target}", "c.jpg"):
        with Image.open(name) as result:
            assert result.info["icc_profile"] == PROFILE
            assert_allclose(np.array(result.info["dpi"], float), (600, 300), atol=0.1)
            found = result.getexif()
            assert found[271] == "Maker"
            assert found.get_ifd(ExifTags.IFD.Exif)[36867] == "2001:02:03 04:05:06"
            assert found.get_ifd(ExifTags.IFD.GPSInfo) == {1: "N"}


def test_one_line_says_what_was_dropped(warned, photo):
    Image.fromarray(layered(photo, "u1", 3)).save("in.png", icc_profile=PROFILE, dpi=(72, 72))
    assert "ICC profile or resolution" in warned("fill", "in.png", *FILL, "out.ppm")


def with_chunks(data, **chunks):
    parts = (
        struct.pack(">I", len(b)) + k.encode() + b + struct.pack(">I", zlib.crc32(k.encode() + b))
        for k, b in chunks.items()
    )
    return data[:33] + b"".join(parts) + data[33:]


def test_deep_png_keeps_its_chunks_and_transparent_colour(run, photo, mask):
    image = np.where(mask[..., None], (1, 2, 3), layered(photo, "u2", 3)).astype("u2")
    chunks = {
        "gAMA": struct.pack(">I", 100000),
        "tEXt": b"Title\0Bay",
        "tRNS": struct.pack(">3H", 1, 2, 3),
        "pHYs": struct.pack(">IIB", 4000, 4000, 1),
    }
    Path("in.png").write_bytes(with_chunks(imagecodecs.png_encode(image), **chunks))
    run("fill", "in.png", "-o", "out.png")
    assert_identical(imagecodecs.imread("out.png")[..., :3], expected(image, mask))
    assert all(
        kind.encode() + body in Path("out.png").read_bytes() for kind, body in chunks.items()
    )


@pytest.mark.parametrize("depth", [2, 4])
def test_a_transparent_value_in_a_shallow_png(run, depth):
    row = int(f"{3:0{depth}b}{1:0{depth}b}".ljust(8, "0"), 2).to_bytes()
    head = struct.pack(">IIBBBBB", 2, 1, depth, 0, 0, 0, 0)
    body = with_chunks(b"", IHDR=head, tRNS=b"\0\1", IDAT=zlib.compress(b"\0" + row), IEND=b"")
    Path("in.png").write_bytes(b"\x89PNG\r\n\x1a\n" + body)
    run("fill", "in.png", "-o", "out.npy")
    assert np.load("out.npy").tolist() == [[3 * 255 // (2**depth - 1)] * 2]


@pytest.mark.parametrize("suffix", ["bmp", "webp", "tga", "jp2", "j2k"])
@pytest.mark.parametrize("channels", [3, 4])
def test_what_is_read_is_written_exactly(run, refused, photo, mask, suffix, channels):
    np.save("in.npy", image := layered(photo, "u1", channels))
    run("fill", "in.npy", *FILL, f"a.{suffix}")
    assert main(["fill", f"a.{suffix}", *FILL, f"b.{suffix}"]) == 0
    right = expected if suffix == "jp2" else expected_picture  # only that can say it has no alpha
    with Image.open(f"b.{suffix}") as result:
        assert_identical(np.asarray(result), right(image, mask))
    Path(f"cut.{suffix}").write_bytes(Path(f"a.{suffix}").read_bytes()[:-200])
    assert "truncated" in refused("fill", f"cut.{suffix}", *FILL, "out.png")


@pytest.mark.parametrize("channels", [2, 4])
def test_jpeg_2000_declares_its_opacity(run, photo, mask, channels):
    Image.fromarray(image := layered(photo, "u1", channels)).save("in.png")
    run("fill", "in.png", *FILL, "a.jp2")
    assert b"cdef" in Path("a.jp2").read_bytes()[:200]
    with Image.open("a.jp2") as result:
        assert_identical(np.asarray(result), expected_picture(image, mask))


@pytest.mark.parametrize("bits", [12, 16])
def test_deep_jpeg_2000(run, photo, mask, bits):
    image = layered(photo, "u2", 3) >> 16 - bits
    Path("in.jp2").write_bytes(
        imagecodecs.jpeg2k_encode(image, reversible=True, bitspersample=bits)
    )
    run("fill", "in.jp2", *FILL, "out.jp2")
    assert_identical(imagecodecs.imread("out.jp2"), expected(image, mask))


@pytest.mark.parametrize("suffix", ["png", "gif", "bmp", "tif"])
def test_nearest_keeps_a_palette(run, photo, mask, suffix):
    (indexed := Image.fromarray(layered(photo, "u1", 3)).quantize(20)).save(f"in.{suffix}")
    run("fill", f"in.{suffix}", "--method", "nearest", *FILL, f"out.{suffix}")
    with Image.open(f"out.{suffix}") as result:
        assert (result.mode, result.getpalette()[:60]) == ("P", indexed.getpalette()[:60])
        assert_array_equal(result, inpaint_sph(np.asarray(indexed), mask, method="nearest"))


def test_a_gif_keeps_its_colours(run, photo, mask):
    (indexed := Image.fromarray(layered(photo, "u1", 3)).quantize(200)).save("in.gif")
    run("fill", "in.gif", *FILL, "out.gif")
    with Image.open("out.gif") as result:
        before, after = (np.asarray(image.convert("RGB")) for image in (indexed, result))
    assert_array_equal(after[~mask], before[~mask])
    assert np.abs(after - expected(before, mask).astype(float)).mean() < 6


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (b"x,y\r\n1.5,nan\r\n-2e3,4\r\n", "CSV.*npy"),
        ("1;2,5\n3;4\n".encode("utf-16"), "CSV"),
        (bytes(344) + b"n+1\0", "NIfTI.*nibabel"),
        (zlib.compress(bytes(344) + b"n+1\0", wbits=31), "NIfTI"),
        (bytes(128) + b"DICM", "DICOM"),
        (b"<VRTDataset/>", "VRT.*gdal_translate"),
        (b"qoif" + struct.pack(">IIBB", 1, 1, 3, 0) + bytes(12), "QOI"),
    ],
)
def test_other_formats_are_named(refused, contents, words):
    Path("in.dat").write_bytes(contents)
    line = refused("fill", "in.dat", "-o", "out.npy")
    assert re.search(words, line)
    assert "damaged" not in line


def test_pixel_aspect_stays_or_is_named(run, warned, photo):
    data = imagecodecs.png_encode(layered(photo, "u1", 1))
    Path("in.png").write_bytes(with_chunks(data, pHYs=struct.pack(">IIB", 2, 1, 0)))
    run("fill", "in.png", *FILL, "out.png")
    with Image.open("out.png") as result:
        assert result.info["aspect"] == (2, 1)
    assert "pixel aspect" in warned("fill", "in.png", *FILL, "out.jpg")
    data = Path("out.jpg").read_bytes()
    Path("in.jpg").write_bytes(data[:13] + struct.pack(">BHH", 0, 4, 3) + data[18:])
    run("fill", "in.jpg", *FILL, "out.jpg")
    with Image.open("out.jpg") as result:
        assert result.info["jfif_density"] == (4, 3)


@pytest.mark.parametrize(("is_interlaced", "size"), [(0, 9 * 6), (1, 45 + 19)])
def test_a_png_with_too_few_rows_is_refused(warned, refused, is_interlaced, size):
    head = struct.pack(">IIBBBBB", 5, 9, 8, 0, 0, 0, is_interlaced)
    for name, length in (("whole.png", size), ("short.png", size - 6)):
        body = with_chunks(b"", IHDR=head, IDAT=zlib.compress(bytes(length)), IEND=b"")
        Path(name).write_bytes(b"\x89PNG\r\n\x1a\n" + body)
    warned("fill", "whole.png", "-o", "out.npy")
    assert "Not enough image data" in refused("fill", "short.png", "-o", "out.npy")


@pytest.mark.parametrize("suffix", ["png", "jpg", "webp", "tif"])
def test_xmp_survives(run, photo, suffix):
    Image.fromarray(layered(photo, "u1", 3)).save("in.jpg", xmp=(xmp := b"<x:xmpmeta/>"))
    run("fill", "in.jpg", *FILL, f"a.{suffix}")
    run("fill", f"a.{suffix}", *FILL, "b.jpg")
    assert xmp in Path("b.jpg").read_bytes()


def test_a_sound_file_is_not_called_damaged(refused, photo):
    np.save("objects.npy", np.array([{}]))
    Path("deep.jpg").write_bytes(imagecodecs.jpeg8_encode(photo.astype("u2"), bitspersample=12))
    Path("surfer.grd").write_text("DSAA\n2 2\n")
    Path("tile.hgt").write_bytes(photo.astype(">i2").tobytes())
    for name in ("objects.npy", "deep.jpg", "surfer.grd", "tile.hgt"):
        assert "damaged" not in refused("fill", name, "-o", "out.npy")
