"""An output that replaces its input loses nothing, and a conversion keeps the meaning."""

import os
import signal
import struct
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
import xarray as xr
from astropy.io import fits
from astropy.nddata import CCDData, StdDevUncertainty
from numpy.testing import assert_allclose, assert_array_equal
from pictures import assert_identical, create_netcdf, create_raster, expected, layered
from PIL import Image, JpegImagePlugin, PngImagePlugin

from sphinpaint._cli import main


@pytest.fixture
def hole(in_empty_folder):
    marked = np.zeros((70, 90), bool)
    marked[40:52, 33:60] = True
    np.save("hole.npy", marked)
    return marked


@pytest.fixture
def colour(photo):
    return layered(photo, "u1", 3)


def folder():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def in_place(name, *flags):
    return "fill", name, "--mask", "hole.npy", "-o", name, *flags


def with_overviews(colour):
    with tifffile.TiffWriter("a.tif") as file:
        file.write(colour, metadata=None)
        file.write(colour[::2, ::2], subfiletype=1, metadata=None)


LOSSES = {
    "a.jpg": ("compressed anew", lambda image: Image.fromarray(image).save("a.jpg")),
    "a.png": ("no colour table", lambda image: Image.fromarray(image).quantize(30).save("a.png")),
    "a.tif": ("no overviews", with_overviews),
    "a.ppm": (
        "no comment",
        lambda i: Path("a.ppm").write_bytes(b"P6\n#\n90 70\n255\n" + i.tobytes()),
    ),
    "a.fits": (
        "no tile compression",
        lambda image: fits.CompImageHDU(image[..., 0]).writeto("a.fits"),
    ),
}


@pytest.mark.parametrize("name", LOSSES)
def test_a_loss_in_place_is_refused(refused, hole, colour, name):
    LOSSES[name][1](colour)
    before = folder()
    line = refused(*in_place(name))
    assert LOSSES[name][0] in line
    assert line.endswith("name another output")
    assert folder() == before


@pytest.mark.parametrize("name", LOSSES)
def test_a_file_without_gaps_keeps_its_bytes(warned, colour, name):
    LOSSES[name][1](colour)
    before, modified = Path(name).read_bytes(), Path(name).stat().st_mtime_ns
    for output in (name, f"copy of {name}"):
        assert "is marked as missing" in warned("fill", name, "-o", output)
        assert Path(output).read_bytes() == before
    assert Path(name).stat().st_mtime_ns == modified


@pytest.mark.parametrize("orientation", [1, 6])
@pytest.mark.parametrize(("quality", "subsampling"), [(60, 2), (85, 1), (92, 0)])
def test_a_jpeg_keeps_its_tables_and_its_video(
    run, hole, colour, quality, subsampling, orientation
):
    exif = Image.Exif()
    exif[274] = orientation
    stored = np.rot90(colour, orientation // 6)
    Image.fromarray(stored).save("a.jpg", quality=quality, subsampling=subsampling, exif=exif)
    video = b"\0\0\0\x18ftypmp42\xff\xd9" + bytes(range(256))
    Path("a.jpg").write_bytes(Path("a.jpg").read_bytes() + video)
    run("fill", "a.jpg", "--mask", "hole.npy", "-o", "b.jpg")
    assert Path("b.jpg").read_bytes().endswith(b"\xff\xd9" + video)
    with Image.open("a.jpg") as before, Image.open("b.jpg") as after:
        assert (after.quantization, after.info) == (before.quantization, before.info)
        assert JpegImagePlugin.get_sampling(after) == subsampling
        change = np.rot90(np.asarray(after, float) - before, -(orientation // 6))
    assert np.abs(change[:24]).mean() < 2


@pytest.mark.parametrize("mode", ["L", "RGB", "P", "1"])
def test_a_png_in_place_differs_in_its_pixels_alone(run, hole, colour, mode):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"prIv", b"before")
    chunks.add(b"laTe", b"after", after_idat=True)
    image = Image.fromarray(colour)
    image = image.quantize(9) if mode == "P" else image.convert(mode)
    image.save("a.png", pnginfo=chunks, dpi=(96, 96))
    Path("a.png").write_bytes(before := Path("a.png").read_bytes() + b"tail")
    run(*in_place("a.png", "--method", "nearest"))
    after = Path("a.png").read_bytes()
    assert after != before
    assert after.startswith(before[: before.index(b"IDAT") - 4])
    assert after.endswith(before[before.index(b"laTe") :])


@pytest.mark.parametrize("flags", [(), ("--invert-mask",)])
def test_a_mask_of_most_valid_pixels_is_refused_in_place(run, refused, hole, photo, flags):
    np.save("hole.npy", hole if flags else ~hole)
    photo[0, 0] = np.nan
    np.save("a.npy", photo)
    assert "95% of its valid pixels" in refused(*in_place("a.npy", *flags))
    assert_array_equal(np.load("a.npy"), photo)
    np.save("a.npy", np.where(hole, photo, np.nan))
    run(*in_place("a.npy", *flags), says=None if flags else "--invert-mask")
    assert np.isfinite(np.load("a.npy")).all()


@pytest.mark.skipif(not hasattr(os, "setxattr"), reason="only Linux has these calls")
@pytest.mark.parametrize("is_inherited", [False, True])
def test_an_access_list_stays_as_it_was(run, hole, photo, is_inherited):
    np.save("a.npy", photo)
    rules = [(1, 6, -1), (2, 4, 4321), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    rights = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *rule) for rule in rules)
    try:
        os.setxattr("a.npy", "user.comment", b"mine")
        owner, kind = (".", "default") if is_inherited else ("a.npy", "access")
        os.setxattr(owner, f"system.posix_acl_{kind}", rights)
    except OSError:
        pytest.skip("this file system has no access lists")
    before = {name: os.getxattr("a.npy", name) for name in os.listxattr("a.npy")}
    run(*in_place("a.npy"))
    assert {name: os.getxattr("a.npy", name) for name in os.listxattr("a.npy")} == before


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such signals")
@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM"])
def test_a_signal_leaves_no_draft(rng, name):
    np.save("a.npy", np.where(rng.random((1500, 1500)) < 0.5, np.nan, rng.random((1500, 1500))))
    before, number = folder(), getattr(signal, name)
    words = ["fill", "a.npy", "-o", "a.npy", "--method", "meshfree"]
    command = [sys.executable, "-m", "sphinpaint", *words]
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as process:
        while len(os.listdir()) == 1 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(number)
        process.send_signal(number)
    assert (process.returncode, folder()) == (130, before)


def test_an_uncompressed_geotiff_differs_in_its_filled_cells_alone(run, photo, hole):
    with create_raster("a.tif", np.where(hole, -9, photo).astype("i2"), nodata=-9) as raster:
        raster.update_tags(**{"time:zone": "007"})
    before = np.fromfile("a.tif", "u1")
    run("fill", "a.tif", "-o", "a.tif")
    assert hole.sum() <= np.count_nonzero(np.fromfile("a.tif", "u1") != before) <= 2 * hole.sum()


def test_a_compressed_geotiff_keeps_its_size_and_its_tags(run, photo, hole):
    with create_raster("a.tif", np.where(hole, -9, photo), nodata=-9, compress="deflate") as raster:
        raster.update_tags(**{"time:zone": "007"})
        raster.scales = [0.5]
    with tifffile.TiffFile("a.tif") as file:
        tags, size = file.gdal_metadata, file.filehandle.size
    run("fill", "a.tif", "--method", "nearest", "-o", "a.tif")
    with tifffile.TiffFile("a.tif") as file:
        assert file.gdal_metadata == tags
        assert file.filehandle.size < 1.2 * size


def read_back(name):
    """Read a file's real values with its usual library. What is missing is NaN."""
    if name.endswith(".npy"):
        return np.load(name)
    if name.endswith(".fits"):
        with fits.open(name, uint=False) as file:
            return np.array(file[0].data, float)
    if name.endswith(".nc"):
        return xr.load_dataset(name).Band1.values[::-1]
    with rasterio.open(name) as file:
        return (
            file.read(1, masked=True).astype(float).filled(np.nan) * file.scales[0]
            + file.offsets[0]
        )


@pytest.mark.parametrize("suffix", ["npy", "fits", "nc", "asc", "tif"])
@pytest.mark.parametrize(("dtype", "nodata"), [("i2", -9), ("u2", 65535), ("f4", -9999)])
@pytest.mark.parametrize("scale", [1, 0.25])
def test_a_conversion_keeps_units_and_gaps(refused, photo, hole, suffix, dtype, nodata, scale):
    with create_raster(
        "a.tif", np.where(hole, nodata, photo).astype(dtype), nodata=nodata
    ) as raster:
        raster.scales, raster.offsets = [scale], [800 * (1 - scale)]
    command = ["fill", "a.tif", "--max-distance", "2", "-o", f"b.{suffix}"]
    if suffix == "npy" and scale == 1 and dtype != "f4":
        assert "cannot hold a mark for the pixels that stay missing" in refused(*command)
        return
    assert main(command) == 0
    right = expected(photo, hole, max_distance=2) * scale + 800 * (1 - scale)
    assert_allclose(read_back(f"b.{suffix}"), right, atol=0.51 * scale)


def test_tags_stay_text_in_netcdf(run, photo, hole):
    tags = {"station": "007", "list": "{1,2}", "a/b": "1e3"}
    with create_raster("a.tif", np.where(hole, np.nan, photo)) as raster:
        raster.update_tags(**tags)
        raster.update_tags(1, year="2019", scale_factor="5", coordinates="none")
    run("fill", "a.tif", "-o", "b.nc")
    data = xr.load_dataset("b.nc")
    assert set(tags.values()) <= set(data.attrs.values())
    assert data.Band1.attrs["year"] == "2019"
    assert_array_equal(data.Band1[::-1], expected(photo, hole))
    with rasterio.open("b.nc") as result:
        assert result.crs.to_epsg() == 32632


@pytest.mark.parametrize("name", ["a:b", 'say "x"', "NETCDF:é"])
def test_a_variables_name_is_not_parsed(run, photo, hole, name):
    create_netcdf({
        "y": ("y", -np.arange(70.0), {}), "x": ("x", np.arange(90.0), {}),
        "crs": ("", 0, {"crs_wkt": rasterio.CRS.from_epsg(32632).to_wkt()}),
        name: ("y x", np.where(hole, np.nan, photo), {"grid_mapping": "crs", "a:b": "007"}),
    })  # fmt: skip
    run("fill", "in.nc", "-o", "b.tif")
    with rasterio.open("b.tif") as result:
        assert (result.crs.to_epsg(), result.tags(1)["a_b"]) == (32632, "007")


@pytest.mark.parametrize("command", [("optimize",), ("compress", "--bytes", 900)])
@pytest.mark.parametrize("name", ["a.tif", "a.jpg"])
def test_samples_refuse_cmyk(refused, colour, command, name):
    Image.fromarray(colour).convert("CMYK").save(name)
    assert "CMYK colours" in refused(*command, name, "-o", "a.sph")


def test_every_chip_is_filled_but_not_what_describes_it(run, refused, photo, hole):
    damaged = np.where(hole, np.nan, photo)
    names = [("SCI", 1), ("ERR", 1), ("SCI", 2), ("VAR_POISSON", 1), ("CCD3", 1)]
    chips = [fits.ImageHDU(damaged + n, name=name, ver=ver) for n, (name, ver) in enumerate(names)]
    fits.HDUList([fits.PrimaryHDU(), *chips]).writeto("a.fits")
    assert "several grids" in refused("fill", "a.fits", "-o", "b.npy")
    run("fill", "a.fits", "-o", "a.fits", "--std", "std.fits")
    with fits.open("a.fits") as file, fits.open("std.fits") as stds:
        assert [np.isnan(unit.data).any() for unit in file[1:]] == [False, True, False, True, False]
        assert_allclose(file[3].data, expected(photo + 2, hole))
        assert [np.array_equal(unit.data > 0, hole) for unit in stds] == [True] * 3


def test_astropys_mask_is_the_mask_and_keeps_what_is_left(run, photo, hole):
    errors = StdDevUncertainty(np.ones(photo.shape))
    CCDData(np.where(hole, 6e4, photo), errors, hole, unit="adu").write("a.fits")
    run("fill", "a.fits", "--max-distance", 2, "-o", "a.fits")
    frame, right = CCDData.read("a.fits", memmap=False), expected(photo, hole, max_distance=2)
    assert_array_equal(np.where(frame.mask, np.nan, frame.data), right)
    assert (frame.uncertainty.array == 1).all()


def test_a_mask_of_bit_planes_marks_nothing(warned, photo, hole):
    planes = fits.ImageHDU(32 * hole.astype("i4"), name="MASK")
    fits.HDUList([fits.PrimaryHDU(photo), planes]).writeto("a.fits")
    assert "is marked as missing" in warned("fill", "a.fits", "-o", "b.fits")


@pytest.mark.parametrize("suffix", ["png", "tif", "bmp"])
@pytest.mark.parametrize("step", [1, -1])
def test_a_ramp_of_greys_is_filled_in_place_and_stays_one_band(run, photo, hole, suffix, step):
    ramp, indices = np.arange(256, dtype="u1")[::step], photo.astype("u1")
    (image := Image.fromarray(indices)).putpalette(ramp.repeat(3).tobytes())
    image.save(f"a.{suffix}")
    run(*in_place(f"a.{suffix}"))
    assert main(["fill", f"a.{suffix}", "--mask", "hole.npy", "-o", "b.npy"]) == 0
    with Image.open(f"a.{suffix}") as result:
        assert_identical(np.asarray(result.convert("L")), ramp[expected(indices, hole)])
    assert_identical(np.load("b.npy"), ramp[expected(indices, hole)])


@pytest.mark.parametrize("photometric", ["rgb", "minisblack"])
def test_gdals_nodata_colour(run, colour, hole, photometric):
    colour[0, 0] = 255, 0, 7  # only some of its channels match
    bands = np.moveaxis(np.where(hole[..., None], np.uint8([255, 0, 255]), colour), -1, 0)
    with create_raster("a.tif", bands, photometric=photometric, compress="lzw") as raster:
        raster.update_tags(NODATA_VALUES="255 0 255")
    run("fill", "a.tif", "-o", "a.tif")
    assert_identical(tifffile.imread("a.tif"), expected(colour, hole))
