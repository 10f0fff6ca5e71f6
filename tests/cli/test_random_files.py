"""Files that each family's usual library writes with random settings, read back by another."""

import io
import warnings
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
import xarray as xr
from astropy.io import fits
from numpy.testing import assert_array_equal
from pictures import assert_identical, expected, expected_picture, netCDF4
from PIL import Image, TiffImagePlugin

from sphinpaint import inpaint_sph
from sphinpaint._cli import main

NUMBERS = ["u1", "i1", "u2", "i2", "u4", "i4", "i8", "f4", "f8"]
pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


class Case:
    """Random choices, a mask in mask.npy, and images that are noise under it."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.mask = self.rng.random(self.rng.integers(17, 50, 2)) < 0.2
        np.save("mask.npy", self.mask)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def some(self, choices):
        return {key: value for key, value in choices.items() if self.rng.random() < 0.5}

    def image(self, dtype, channels=1):
        values = 1 + 99 * self.rng.random((*self.mask.shape, channels))
        return values.squeeze().astype(dtype)

    def fill(self, name, *flags):
        output = self.pick(name, f"out{Path(name).suffix}")
        assert main(["fill", name, "-o", output, *flags]) == 0
        return output

    def fill_masked(self, name):
        return self.fill(name, "--mask", "mask.npy")


@pytest.fixture(params=range(16))
def case(request, in_empty_folder):
    return Case(request.param)


def random_tags(case):
    """For tifffile: of each type, short enough to lie in their entry and too long for it."""
    return case.some({
        318: (5, 2, (3127, 10000, 3290, 10000)), 315: (2, 0, "Zoë".encode()), 700: (1, 4, b"<x/>"),
        65000: (10, 1, (-1, 3)), 65001: (12, 2, (0.1, -2.5)), 65002: (3, 1, 7),
        65003: (7, 9, bytes(range(9))), 65004: (8, 3, (-1, 0, 1)), 65005: (11, 1, 0.5),
    })  # fmt: skip


def tags_by_pillow(name, codes):
    with Path(name).open("rb") as file:
        header = file.read(8)
        directory = TiffImagePlugin.ImageFileDirectory_v2(header)
        file.seek(directory.next)
        directory.load(file)
    return {code: (directory.tagtype[code], directory[code]) for code in codes}


def test_tiff_by_tifffile(case, capsys):
    channels, dtype, tags = case.pick(1, 1, 3, 5), case.pick(*NUMBERS), random_tags(case)
    image, is_planar = case.image(dtype, channels), channels > 1 and case.pick(True, False)
    if case.pick(False, True):  # which makes it a raster
        tags[42113] = (2, 0, b"111")
    tifffile.imwrite(
        "in.tif", np.moveaxis(image, -1, 0) if is_planar else image, byteorder=case.pick("<", ">"),
        photometric="rgb" if channels == 3 else "minisblack",
        planarconfig=None if channels == 1 else "separate" if is_planar else "contig",
        extratags=[(code, *tag) for code, tag in tags.items()], resolution=((7, 3), 300),
        compression=case.pick(None, None, "zlib", "lzw"), metadata=case.pick(None, {}),
        **case.pick({}, {"tile": (16, 32)}, {"rowsperstrip": 3}),
    )  # fmt: skip
    before = tags_by_pillow("in.tif", [*tags, 282, 283])
    output = case.fill_masked("in.tif")
    with rasterio.open(output) as result:
        assert_identical(np.moveaxis(result.read(), 0, -1).squeeze(), expected(image, case.mask))
    assert tags_by_pillow(output, before) == before
    assert not capsys.readouterr().err


def test_pictures_by_pillow(case):
    suffix, mode = case.pick(
        *((".tif", mode) for mode in ("L", "P", "P", "RGB", "RGBA", "I;16", "F")),
        *((".png", mode) for mode in ("L", "LA", "P", "RGB", "I;16")),
        (".bmp", "P"), (".bmp", "RGB"), (".webp", "RGB"), (".tga", "P"), (".pgm", "L"),
    )  # fmt: skip
    dtype, channels = (
        {"I;16": "u2", "F": "f4"}.get(mode, "u1"),
        len(Image.new(mode, (1, 1)).getbands()),
    )
    image = Image.fromarray(case.image(dtype, 3 if mode == "P" else channels))
    image = image.quantize(case.pick(5, 200)) if mode == "P" else image
    options = {"compression": case.pick(None, "tiff_lzw", "packbits")} if suffix == ".tif" else {}
    image.save(f"in{suffix}", lossless=True, **options, **case.some({"dpi": (254, 508)}))
    right = expected(np.asarray(image.convert("RGB") if mode == "P" else image), case.mask)
    output = case.fill_masked(f"in{suffix}")
    if suffix == ".tga":  # no other reader is at hand
        with Image.open(output) as result:
            assert_identical(np.asarray(result), right)
    else:
        with rasterio.open(output) as result:
            assert_identical(np.moveaxis(result.read(), 0, -1).squeeze(), right)


def test_geotiff_by_rasterio(case):
    dtype, count, (height, width) = case.pick(*NUMBERS), case.pick(1, 2, 4), case.mask.shape
    nodata = case.pick(np.nan, -9999, float(np.finfo("f4").min)) if "f" in dtype else 0
    image = case.image(dtype, count)
    image[case.mask] = nodata
    place = rasterio.Affine(30, case.pick(0, 5), 5e5, 0, case.pick(30, -30), 5e6)
    options = case.some({
        "compress": case.pick("lzw", "zstd"), "interleave": "band", "bigtiff": "yes",
        "endianness": "big",
    }) | case.pick({}, {"tiled": True, "blockxsize": 16, "blockysize": 32})  # fmt: skip
    with rasterio.open(
        "in.tif", "w", "GTiff", width, height, count, case.pick("EPSG:32632", None), place,
        image.dtype, nodata, photometric="minisblack", alpha="unspecified", **options,
    ) as raster:  # fmt: skip
        raster.write(np.moveaxis(np.atleast_3d(image), -1, 0))
        raster.update_tags(**case.some({"SURVEY": "2019", "TIFFTAG_ARTIST": "us"}))

    def read(name):
        with tifffile.TiffFile(name) as file:
            page = file.pages.first
            pixels = np.moveaxis(page.asarray(), 0, -1) if page.axes[0] == "S" else page.asarray()
            tags = {
                tag.code: repr(tag.value)
                for tag in page.tags
                if "Offsets" not in tag.name and "Counts" not in tag.name
            }
            if count == 1:
                del tags[284]  # how the bands are interleaved
            return pixels, (tags, file.byteorder, file.is_bigtiff)

    _, before = read("in.tif")
    pixels, after = read(case.fill("in.tif"))
    assert_identical(pixels, expected(image, case.mask, spacing=(np.hypot(30, place.b), 30)))
    assert after == before


def test_ascii_grids_by_numpy(case):
    style, word = case.pick("%d", "%.2f", "%.9g", "%.17g", "%.4e"), case.pick("-9999", "NA")
    end, space = case.pick("\n", "\r\n"), case.pick(" ", "\t", "  ")
    words = np.char.mod(style, case.image("f8") * case.pick(1, 1e9)).astype(object)
    known, (height, width) = words.astype(float), case.mask.shape
    words[case.mask] = word
    header = [
        f"ncols {width}",
        f"NROWS\t{height}",
        "xllcenter 5",
        "yllcenter 7",
        "cellsize 2",
        f"NODATA_value {case.pick('-9999', word)}",
    ]
    rows = np.array_split(words.ravel(), case.pick(height, height, 3 * height + 1))
    Path("in.asc").write_bytes(end.join([*header, *map(space.join, rows), ""]).encode())
    text = Path(case.fill("in.asc")).read_bytes().decode()
    assert text.startswith(end.join(header))
    found = np.reshape(text.split()[12:], case.mask.shape)
    assert_array_equal(found[~case.mask], words[~case.mask])
    # Integers are rounded, and short numbers are filled in float32.
    error = np.abs(found.astype(float) - expected(known, case.mask))
    assert np.median(error[case.mask]) < 0.005 * known.max()


def test_netcdf_by_xarray(case):
    kind = case.pick("NETCDF4", "NETCDF4", "NETCDF4_CLASSIC", "NETCDF3_CLASSIC", "NETCDF3_64BIT")
    frames = case.some({"time": 2, "depth": 3})
    order = list(case.rng.permutation([*frames, "lat", "lon"]))
    shown = np.where(
        case.mask, np.nan, case.rng.integers(1, 99, (*frames.values(), *case.mask.shape))
    )
    labels = {
        "lat": -np.arange(len(case.mask)) / 8, "lon": np.arange(case.mask.shape[1]) / 8,
        **({"time": np.array(["2020-01-01", "2020-01-02"], "M8[ns]")} if "time" in frames else {}),
    }  # fmt: skip
    field = xr.DataArray(
        shown, labels, [*frames, "lat", "lon"], attrs={"station": "007", "level": np.int16(3)}
    )
    flips = {name: slice(None, None, case.pick(1, -1)) for name in ("lat", "lon")}
    encoding = case.pick(
        {"dtype": "f4"},
        {"dtype": "f8", "_FillValue": -9.0},
        {"dtype": "i2", "_FillValue": -999, "add_offset": 64.0},
    )
    encoding |= case.some({"zlib": True, "chunksizes": (2,) * len(order)}) if "4" in kind[6] else {}
    data = xr.Dataset({"z": field.transpose(*order).isel(flips), "name": "bay"}, attrs={"n": 1.5})
    data.to_netcdf(
        "in.nc", format=kind, encoding={"z": encoding}, unlimited_dims=case.pick([], order[:1])
    )
    before = xr.load_dataset("in.nc")
    after = xr.load_dataset(output := case.fill("in.nc"))
    axes = [order.index(name) for name in ("lat", "lon")]
    right = inpaint_sph(before.z.values.astype(encoding["dtype"].replace("i2", "f8")), axes=axes)
    error = after.z - right
    assert np.abs(error.values).max() <= 0.501 * (encoding["dtype"] == "i2")
    xr.testing.assert_identical(after.assign(z=after.z.where(before.z.notnull())), before)
    with netCDF4.Dataset(output) as file:
        assert (file["z"].dtype, file.file_format[:13]) == (encoding["dtype"], kind[:13])


def test_fits_by_astropy(case):
    image = case.image(case.pick(*NUMBERS))
    cards = case.some(
        {"OBJECT": "M 31", "HIERARCH A LONG KEY": 1.5, "NOTE": "long " * 30, "HISTORY": "flat"}
    )
    units = (
        [fits.PrimaryHDU(image)]
        if case.pick(True, False)
        else [fits.PrimaryHDU(), fits.ImageHDU(image)]
    )
    units[-1].header.update(cards)
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "PE()", array=[[1.5], [2, 3]])])
    fits.HDUList([*units, table]).writeto("in.fits", checksum=(has_sums := case.pick(True, False)))
    before = np.fromfile("in.fits", "u1")
    with fits.open("in.fits") as file:
        start = file[-2].fileinfo()["datLoc"]
    after = np.fromfile(output := case.fill_masked("in.fits"), "u1")
    with (
        warnings.catch_warnings(action="error"),
        fits.open(io.BytesIO(after), checksum=True) as file,
    ):
        assert_identical(file[-2].data, expected(image, case.mask))
    cells = (np.flatnonzero(before != after) - start) // image.itemsize
    assert case.mask.ravel()[cells[cells >= 0]].all()
    assert has_sums or cells.min() >= 0, output


def test_png_by_libpng(case):
    image = case.image(case.pick("u1", "u2"), case.pick(1, 2, 3, 4))
    if image.shape[2:] in ((2,), (4,)):
        image[..., -1] |= np.iinfo(image.dtype).max // 2 + 1  # at least half opaque
    Path("in.png").write_bytes(imagecodecs.png_encode(image))
    with rasterio.open(case.fill_masked("in.png")) as result:
        assert_identical(
            np.moveaxis(result.read(), 0, -1).squeeze(), expected_picture(image, case.mask)
        )
