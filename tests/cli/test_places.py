"""ASCII grids, world files and projections: a pixel stays where it is on the map."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pictures import PLACE, create_raster, expected
from PIL import Image

from sphinpaint._cli import main
from sphinpaint._fill import planning


def write_grid(*rows, name="in.asc", nodata=-9999):
    header = (
        f"ncols 3\nnrows {len(rows)}\nxllcorner 0\nyllcorner 0\ncellsize 2\nNODATA_value {nodata}\n"
    )
    Path(name).write_text(header + "\n".join(rows) + "\n")


@pytest.mark.parametrize(
    ("rows", "dtype", "right"),
    [
        (["NA 7.5 *", "NA -9999 null"], "float32", [[7.5] * 3] * 2),
        (["7,1 7,1 -9999"], "float32", [[np.float32(7.1)] * 3]),
        (["3000000000 -9999 3000000000"], "int64", [[3_000_000_000] * 3]),
        (["1 1 1"] * 99 + ["1 -9999 1"], "int32", [[1] * 3] * 100),
        (
            ["1.5 1.5 1.5"] * 99
            + ["1234.56789012 1.5 1.5", "1.5 1.5 1.5"]
            + ["1.5 1.5 1.5"] * 8
            + ["1.5 NA 1.5"],
            "float64",
            None,
        ),
    ],
)
def test_the_numbers_of_an_ascii_grid(run, rows, dtype, right):
    write_grid(*rows)
    run("fill", "in.asc", "-o", "out.tif")
    with rasterio.open("out.tif") as result:
        assert (result.dtypes[0], result.nodata, result.bounds) == (
            dtype,
            -9999,
            (0, 0, 6, 2 * len(rows)),
        )
        assert result.read(1).tolist() == right if right else result.read(1)[99, 0] == 1234.56789012


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["1 2 3", "4 -9999", "7 8 9 9"], "row 2 has 2 values"),
        (["1 2 3", "4 -9999"], "truncated"),
        (["1 2 3", "4 5 6 7"], "7 values, where 2 rows of 3"),
        (["1 2 3", "4 five 6"], "'five' for a value"),
    ],
)
def test_a_faulty_ascii_grid_is_refused(refused, rows, words):
    write_grid(*rows)
    assert words in refused("fill", "in.asc", "-o", "out.asc")


def test_an_ascii_grid_is_copied_by_windows(run, monkeypatch, rng):
    write_grid(*(" ".join(row) for row in rng.choice(["1.50", "2", "-9999"], (900, 3))))
    words = Path("in.asc").read_text().split()
    lines = [words[:12][at : at + 2] for at in range(0, 12, 2)] + np.array_split(words[12:], 391)
    Path("in.asc").write_text("\n".join(map(" ".join, lines)))
    run("fill", "in.asc", "--max-distance", 1, "--method", "nearest", "-o", "whole.asc")
    monkeypatch.setattr(planning, "VALUES_PER_CHUNK", 100)
    run("fill", "in.asc", "--max-distance", 1, "--method", "nearest", "-o", "in.asc")
    assert Path("in.asc").read_text() == Path("whole.asc").read_text()


@pytest.mark.parametrize("suffix", ["asc", "nc"])
def test_a_rotation_is_refused_and_a_flip_is_undone(run, refused, photo, mask, suffix):
    damaged = np.where(mask, np.nan, photo)
    create_raster("in.tif", damaged, transform=rasterio.Affine(20, 10, 0, 10, -20, 0)).close()
    assert "rotated" in refused("fill", "in.tif", "-o", f"out.{suffix}")
    create_raster("in.tif", damaged, transform=rasterio.Affine(20, 0, 0, 0, 20, 100)).close()
    run("fill", "in.tif", "-o", f"out.{suffix}")
    if suffix == "nc":
        grid = xr.load_dataset("out.nc").Band1.sortby("y")
        assert (grid.y[0], grid.x[0]) == (110, 10)
    else:
        assert "yllcorner    100.0" in Path("out.asc").read_text()
        grid = np.loadtxt("out.asc", skiprows=5)[::-1]
    assert_array_equal(grid, expected(photo, mask))


def test_a_projection_goes_with_its_own_file_alone(run, refused, photo, mask):
    create_raster("in.tif", np.where(mask, np.nan, photo)).close()
    write_grid("1 -9999 1", name="bare.asc")
    run("fill", "in.tif", "--max-distance", 1, "-o", "out.asc")
    projection = Path("out.prj").read_bytes()
    run("fill", "out.asc", "-o", "copy.asc")
    run("fill", "out.asc", "-o", "out.tif")
    assert Path("copy.prj").read_bytes() == Path("out.prj").read_bytes() == projection
    Path("out.shp").touch()
    assert "projection of out.shp" in refused("fill", "bare.asc", "-o", "out.asc")
    Path("out.shp").unlink()
    run("fill", "bare.asc", "-o", "out.asc")
    assert not Path("out.prj").exists()


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    ("sidecar", "output"),
    [("in.jgw", "out.jpg"), ("in.jgw", "out.asc"), ("in.jpg.aux.xml", "out.png")],
)
def test_a_world_file_turns_with_its_picture(orientation, sidecar, output):
    exif, stored = Image.Exif(), np.zeros((24, 40), "u1")
    exif[274], stored[2, 7] = orientation, 255
    Image.fromarray(stored).save("in.jpg", exif=exif, quality=100)
    a, b, c, d, e, f = PLACE["transform"][:6]
    Path(sidecar).write_text(
        f"{a}\n{d}\n{b}\n{e}\n{c + a / 2}\n{f + e / 2}\n" if sidecar == "in.jgw"
        else f"<PAMDataset><GeoTransform>{c},{a},{b},{f},{d},{e}</GeoTransform></PAMDataset>"
    )  # fmt: skip
    if main(["fill", "in.jpg", "-o", output]):
        assert (output, orientation in (1, 4)) == ("out.asc", False)
        return
    with rasterio.open(output) as result:
        brightest = np.unravel_index(result.read(1).argmax(), result.shape)
        assert_allclose(result.xy(*brightest), (c + 7.5 * a, f + 2.5 * e))
