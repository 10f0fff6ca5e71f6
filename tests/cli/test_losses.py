"""Whatever a file loses is named in one line, and what it can keep is kept."""

import os
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_array_equal
from pictures import assert_identical, create_raster, expected_picture
from PIL import Image, PngImagePlugin

pytestmark = pytest.mark.usefixtures("mask_file")
HEADER = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n"


@pytest.fixture
def grey(photo):
    return Image.fromarray(photo.astype("u1"))


def command(suffix, output=None):
    return "fill", f"in.{suffix}", "--mask", "mask.png", "-o", f"out.{output or suffix}"


@pytest.mark.parametrize(("chunk", "body"), [(b"sBIT", b"\5"), (b"bKGD", b"\0\1"), (b"prIv", b"x")])
def test_a_png_chunk_stays_or_is_named(run, grey, chunk, body):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(chunk, body)
    grey.save("in.png", pnginfo=chunks)
    run(*command("png"))
    assert chunk + body in Path("out.png").read_bytes()
    run(*command("png", "tif"), says=f"no {chunk.decode()} chunk")


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif"])
def test_a_palette(run, grey, suffix):
    grey.convert("RGB").quantize(9).save(f"in.{suffix}")
    run(*command(suffix), says="no colour table")
    run(*command(suffix), "--method", "nearest")


def test_comments_and_segments(run, grey):
    grey.save("in.gif", comment=b"mine")
    run(*command("gif"))
    assert b"mine" in Path("out.gif").read_bytes()
    Path("in.pgm").write_bytes(b"P5\n# mine\n90 70\n255\n" + grey.tobytes())
    run(*command("pgm"), says="no comment")
    grey.save("in.jpg", comment=b"mine", extra=b"\xff\xec\x00\x08Ducky\0")
    run(*command("jpg"))
    assert all(text in Path("out.jpg").read_bytes() for text in (b"mine", b"Ducky"))
    run(*command("jpg", "png"), says="has no Ducky segment or comment,")


def test_overviews_inside_and_beside(run, photo):
    with tifffile.TiffWriter("in.tif") as file:
        file.write(photo, metadata=None)
        file.write(photo[::2, ::2], subfiletype=1, metadata=None)
    run(*command("tif"), says="no overviews")
    create_raster("in.tif", photo).close()
    Path("in.tif.vat.dbf").write_bytes(b"table")
    run(*command("tif"), says="no .vat.dbf file")
    run(*command("tif")[:-1], "in.tif", "--invert-mask")


@pytest.mark.parametrize("option", ["RPB", "RPCTXT"])
@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_rpcs_beside_a_tiff_are_kept(run, photo, option):
    one = [1.0] + [0.0] * 19
    rpcs = rasterio.rpc.RPC(0, 1, 45, 1, one, one, 10, 10, 7, 1, one, one, 12, 12)
    options = {"rpcs": rpcs, "crs": None, "transform": None, "PROFILE": "BASELINE", option: "YES"}
    create_raster("in.tif", photo, **options).close()
    Path("in.tif.aux.xml").unlink(missing_ok=True)
    run(*command("tif"))
    with rasterio.open("out.tif") as result:
        assert result.rpcs.lat_off == 45


@pytest.mark.parametrize("output", ["tif", "png"])
def test_a_palette_with_alpha(capsys, run, grey, mask, output):
    indexed = grey.convert("RGB").quantize(9).convert("PA")
    indexed.putalpha(grey)
    indexed.save("in.tif")
    run(*command("tif", output), says="no colour table" if output == "tif" else None)
    with Image.open(f"out.{output}") as result:
        assert_identical(
            np.asarray(result),
            expected_picture(np.asarray(indexed.convert("RGBA").convert("LA")), mask),
        )


@pytest.mark.parametrize("opaque", [255, 180])
def test_a_softly_erased_hole_gets_the_pictures_opacity(run, opaque):
    picture = np.full((50, 50, 4), 90, "u1")
    picture[..., 3] = opaque * np.clip((np.hypot(*np.indices((50, 50)) - 20) - 9) / 5, 0, 1)
    Image.fromarray(picture).save("in.png")
    run("fill", "in.png", "-o", "out.npy")
    picture[..., 3] = opaque
    assert_array_equal(np.load("out.npy"), picture)


@pytest.mark.parametrize(
    "cells",
    ["5, 5, 5\n5, {}, 5\n", "5,5,5\r\n5,{},5", "5\n5\n5\n5\n{}\n5\n", "5,\n5,\n5,\n5,\n{},\n5"],
)
def test_ascii_grids_keep_their_separators(run, cells):
    Path("in.asc").write_bytes((HEADER + cells.format(-9)).encode())
    run("fill", "in.asc", "-o", "out.asc")
    assert Path("out.asc").read_bytes().decode() == HEADER + cells.format(5)


def test_an_ascii_grid_keeps_its_decimal_mark(run):
    Path("in.asc").write_text(HEADER + "-9 -9 -9\n1,5 1,5 1,5\n")
    run("fill", "in.asc", "-o", "out.asc")
    assert Path("out.asc").read_text() == HEADER + "1,5 1,5 1,5\n" * 2


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes or groups")
def test_a_file_and_its_companion_keep_their_mode_and_group(run, grey):
    grey.save("in.png")
    Path("in.pgw").write_text("1\n0\n0\n-1\n10\n20\n")
    group = 4321 if os.getuid() == 0 else os.getgroups()[-1]
    for name, mode in (("in.png", 0o640), ("in.pgw", 0o604)):
        os.chown(name, -1, group)
        os.chmod(name, mode)
    run(*command("png")[:-1], "in.png", "--invert-mask")
    found = [(os.stat(name).st_mode & 0o777, os.stat(name).st_gid) for name in ("in.png", "in.pgw")]
    assert found == [(0o640, group), (0o604, group)]


@pytest.mark.parametrize("protected", ["out.png", "out.pgw"])
def test_a_write_protected_file_is_refused(refused, grey, protected):
    grey.save("in.png")
    Path("in.pgw").write_text("1\n0\n0\n-1\n10\n20\n")
    Path(protected).write_text("precious")
    os.chmod(protected, 0o444)
    assert f"{protected}: it is write-protected" in refused(*command("png"))
    assert [path.read_text() for path in Path().glob("*out*")] == ["precious"]
