"""Rasters keep their place and their meaning."""

import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from pictures import PLACE, assert_identical, create_raster, expected, layered
from PIL import ExifTags, Image

from sphinpaint import inpaint_sph
from sphinpaint._cli import main
from sphinpaint._fill import planning

pytestmark = pytest.mark.usefixtures("mask_file")


@pytest.fixture
def dem(photo, mask):
    return np.where(mask, -9999, photo).astype("f4")


@pytest.fixture
def without_rasterio(monkeypatch):
    return lambda: monkeypatch.setitem(sys.modules, "rasterio", None)


def assert_same_raster(source, **options):
    with rasterio.open(source) as before, rasterio.open("out.tif") as after:
        for name in ("crs", "transform", "nodata", "dtypes", "scales", "offsets", "units"):
            assert getattr(after, name) == getattr(before, name)
        filled = inpaint_sph(
            before.read(masked=True), channel_axis=0, preserve_range=True, **options
        )
        assert_array_equal(after.read(), np.rint(filled).filled(before.nodata))


def test_real_geotiff(run, real_file):
    run("fill", real_file("elevation.tif"), "--spacing", 1, "--max-distance", 3, "-o", "out.tif")
    assert_same_raster(real_file("elevation.tif"), max_distance=3)


@pytest.mark.parametrize("interleave", ["band", "pixel"])
def test_geotiff_with_bands_and_overviews(run, photo, mask, interleave):
    bands = np.where([mask, mask[::-1]], -9999, photo).astype(np.int16)
    with rasterio.open(
        "in.tif", "w", driver="GTiff", width=90, height=70, count=2, dtype="int16", nodata=-9999,
        crs="EPSG:32632", transform=rasterio.Affine(30, 0, 5e5, 0, -30, 5e6), interleave=interleave,
    ) as raster:  # fmt: skip
        raster.write(bands)
        raster.scales, raster.units = (0.1, 2), ("m", "°C")
        raster.build_overviews([2])
    run("fill", "in.tif", "-o", "out.tif")
    assert_same_raster("in.tif")


@pytest.mark.parametrize("has_extra", [True, False])
def test_storage_and_tags_stay_and_statistics_go(run, dem, without_rasterio, has_extra):
    tiles = {"tiled": True, "blockxsize": 32, "blockysize": 16, "compress": "lzw", "predictor": 3}
    text = '<a href="x">R&D °</a>'
    with create_raster("in.tif", dem, nodata=-9999, **tiles) as raster:
        raster.descriptions = (text,)
        raster.update_tags(NOTE=text)
        raster.update_tags(1, ns="survey", YEAR="2019")
        raster.update_tags(1, STATISTICS_MEAN="3")
    for stale in ("out.tif.ovr", "out.tif.msk", "out.tif.aux.xml"):
        Path(stale).write_text("stale")
    if not has_extra:
        without_rasterio()
    run("fill", "in.tif", "-o", "out.tif")
    sys.modules["rasterio"] = rasterio
    assert [path.name for path in Path().glob("*out*")] == ["out.tif"]
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        assert (after.profile, after.descriptions, after.tags()["NOTE"]) == (
            before.profile,
            (text,),
            text,
        )
        assert after.tags(ns="IMAGE_STRUCTURE") == before.tags(ns="IMAGE_STRUCTURE")
        assert (after.tags(1), after.tags(1, "survey")) == ({}, {"YEAR": "2019"})


@pytest.mark.parametrize("internal", [True, False])
def test_a_mask_band_keeps_what_is_out_of_reach(run, photo, mask, internal):
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal),
        create_raster("in.tif", photo * ~mask) as raster,
    ):
        raster.write_mask(~mask)
    run("fill", "in.tif", "--max-distance", 3, "-o", "in.tif")
    filled = expected(photo, mask, max_distance=3)
    with rasterio.open("in.tif") as after:
        assert_array_equal(after.read(1, masked=True).filled(np.nan), filled)


@pytest.mark.parametrize(
    "options",
    [
        {"compress": "lerc"},
        {"tiled": True, "blockxsize": 16, "blockysize": 16, "sparse_ok": True},
        {"profile": "baseline", "tfw": "yes"},
    ],
)
def test_what_only_gdal_reads(run, refused, without_rasterio, photo, mask, options):
    mask[16:32, 16:32] = True
    create_raster("in.tif", np.where(mask, np.nan, photo), nodata=np.nan, **options).close()
    run("fill", "in.tif", "-o", "out.tif")
    with rasterio.open("out.tif") as after:
        assert (after.crs, after.transform) == tuple(PLACE.values())
        assert_array_equal(after.read(1), expected(photo, mask))
    without_rasterio()
    assert "pip install" in refused("fill", "in.tif", "-o", "out.tif")


@pytest.mark.parametrize(
    ("name", "driver"), [("a.asc", "AAIGrid"), ("a.nc", "netCDF"), ("a.tif", "COG")]
)
@pytest.mark.parametrize("dtype", ["f4", "f8", "i2"])
def test_other_containers(run, refused, dem, mask, name, driver, dtype):
    image = np.where(mask, dem, dem.astype(float) * 1.0123456789012).astype(dtype)
    create_raster("source.tif", image, nodata=-9999).close()
    rasterio.shutil.copy("source.tif", name, driver=driver)
    run("fill", name, "-o", f"out{name}")
    with rasterio.Env(AAIGRID_DATATYPE="Float64"), rasterio.open(f"out{name}") as after:
        assert (after.crs.to_epsg(), after.transform, after.nodata) == (
            32632,
            PLACE["transform"],
            -9999,
        )
        assert (after.tags(ns="IMAGE_STRUCTURE").get("LAYOUT") == "COG") == (driver == "COG")
        assert_array_equal(after.read(1).astype(dtype)[~mask], image[~mask])
        rows = slice(None, None, -1 if driver == "netCDF" else 1)  # as they are stored
        assert_allclose(after.read(1)[rows], expected(image[rows], mask[rows]), atol=1)
    Path(name).write_bytes(Path(name).read_bytes()[:-300])
    assert "truncated" in refused("fill", name, "-o", "out.tif")


def test_control_points_and_fresh_overviews(run, dem):
    points = [
        rasterio.control.GroundControlPoint(y, x, x + 5, y + 40)
        for y, x in ((0, 0), (9, 0), (0, 9))
    ]
    with create_raster("in.tif", dem, nodata=-9999) as raster:
        raster.gcps = points, "EPSG:4326"
        raster.build_overviews([2])
    run("fill", "in.tif", "-o", "out.tif")
    with rasterio.open("out.tif") as after:
        assert [(point.x, point.y) for point in after.gcps[0]] == [(5, 40), (5, 49), (14, 40)]
        assert after.overviews(1) == [2]
        assert after.read(1, out_shape=(35, 45)).min() >= 0


def test_a_colour_table_holds_classes(warned, photo, mask):
    cover = np.where(photo > 100, 10, 90).astype("u1") * ~mask
    with create_raster("in.tif", cover, nodata=0) as raster:
        raster.write_colormap(1, {10: (0, 120, 0), 90: (0, 0, 200)})
    assert "nearest" in warned("fill", "in.tif", "-o", "out.tif")
    with rasterio.open("out.tif") as after:
        assert_array_equal(after.read(1), inpaint_sph(cover, mask, method="nearest"))
        assert after.colormap(1)[90] == (0, 0, 200, 255)


def test_lossy_pixels_are_not_compressed_again(warned, photo, mask):
    bands = np.moveaxis(layered(photo, "u1", 3), -1, 0)
    create_raster("in.tif", bands, compress="jpeg", photometric="ycbcr").close()
    assert "lossy compression" in warned("fill", "in.tif", "--mask", "mask.png", "-o", "out.tif")
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        assert_array_equal(after.read()[:, ~mask], before.read()[:, ~mask])
        assert after.colorinterp == before.colorinterp


def test_a_picture_keeps_its_world_file(run, warned, photo):
    create_raster("in.png", layered(photo, "u1", 1), "PNG", worldfile="yes").close()
    run("fill", "in.png", "--mask", "mask.png", "-o", "out.png")
    with rasterio.open("out.png") as after:
        assert (after.crs, after.transform) == tuple(PLACE.values())
    assert "georeferencing" in warned("fill", "in.png", "--mask", "mask.png", "-o", "out.npy")


@pytest.mark.parametrize("tiled", [True, False])
@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--method isotropic --order 1",
        "--method nearest",
        "--max-hole-size 40 --enclosed",
        "--mask m.tif",
        "--wrap-axes x",
        "--guide m.tif --guide-scale 1",
        "--mask m.png --invert-mask",
    ],
)
def test_windows_equal_the_whole(run, monkeypatch, dem, mask, tiled, flags):
    bands = np.tile([dem, dem[::-1]], (1, 6, 5)) * np.linspace(1, 2, 450).round(1)
    bands[bands < 0] = -9999
    create_raster("in.tif", bands, nodata=-9999, tiled=tiled, blockxsize=48, blockysize=48).close()
    create_raster("m.tif", np.tile(mask, (6, 5)).astype("u1"), nodata=0).close()
    Image.fromarray(~np.tile(mask, (6, 5))).save("m.png")
    command = ["fill", "in.tif", "--max-distance", 4, *flags.split(), "-o", "out.tif"]
    report, whole = run(*command), tifffile.imread("out.tif")
    monkeypatch.setattr(planning, "VALUES_PER_CHUNK", 20_000)
    monkeypatch.setattr(planning, "loaded", None)
    assert run(*command) == report
    assert_allclose(tifffile.imread("out.tif"), whole, atol=1e-8)


def test_windows_show_their_progress(monkeypatch, capsys, dem):
    create_raster("in.tif", np.tile(dem, (6, 1)), nodata=-9999).close()
    monkeypatch.setattr(planning, "VALUES_PER_CHUNK", 1000)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["fill", "in.tif", "--max-distance", "2", "-o", "out.tif"]) == 0
    assert "filling in.tif: 100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("dtype", "nodata"), [("i8", -(2**63)), ("i8", 2**63 - 1), ("u8", 2**64 - 1), ("u1", -9999)]
)
def test_nodata_keeps_all_its_digits(run, mask, dtype, nodata):
    image = np.full(mask.shape, 7, dtype)
    image[mask] = max(nodata, np.iinfo(dtype).min)
    tifffile.imwrite("in.tif", image, extratags=[(42113, "s", 0, str(nodata))])
    run("fill", "in.tif", "-o", "out.tif", *["--nodata", 0] * (dtype == "u1"))
    with tifffile.TiffFile("out.tif") as after:
        assert after.pages[0].tags[42113].value == str(nodata)
        assert (after.asarray() == 7).all()


def test_premultiplied_alpha_stays_so(run, photo):
    bands = np.moveaxis(layered(photo, "u1", 4), -1, 0)
    create_raster("in.tif", bands, photometric="rgb", alpha="premultiplied").close()
    run("fill", "in.tif", "--mask", "mask.png", "-o", "out.tif")
    with tifffile.TiffFile("out.tif") as after:
        assert after.pages[0].extrasamples == (tifffile.EXTRASAMPLE.ASSOCALPHA,)


def test_a_drones_raster_keeps_its_exif(run, photo):
    exif = Image.Exif()
    exif.update({42113: "0", ExifTags.IFD.GPSInfo: {1: "N"}})
    Image.fromarray(layered(photo, "u1", 1)).save("in.tif", exif=exif.tobytes())
    run("fill", "in.tif", "--mask", "mask.png", "-o", "out.tif")
    with Image.open("out.tif") as after:
        assert after.getexif().get_ifd(ExifTags.IFD.GPSInfo) == {1: "N"}


def test_half_floats_stay_so(run, dem, mask):
    create_raster("in.tif", dem, nbits=16).close()
    run("fill", "in.tif", "--mask", "mask.png", "-o", "out.tif")
    assert_identical(tifffile.imread("out.tif"), expected(dem.astype("f2"), mask))


def test_a_bilevel_raster_becomes_a_bitmap(photo, mask):
    create_raster("in.tif", bits := (photo > 100).astype("u1"), nbits=1).close()
    assert main(["fill", "in.tif", "--mask", "mask.png", "-o", "out.bmp"]) == 0
    with Image.open("out.bmp") as result:
        assert_array_equal(result.convert("L"), 255 * inpaint_sph(bits, mask, method="nearest"))
