"""Whatever goes wrong in writing: one line, a nonzero status, and the old files as they were."""

import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pictures import create_raster

from sphinpaint import SparseImage
from sphinpaint._cli import main, windows
from sphinpaint._cli.formats import catalogue, writing
from sphinpaint._cli.formats.netcdf.grid import NetcdfGrid
from sphinpaint._cli.formats.raster import writing as raster_writing

LIMITED = """
import resource, sys
from sphinpaint._cli import main
for limit in sys.argv[1].split():
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(limit), resource.RLIM_INFINITY))
    print(main(sys.argv[2:]))
"""


def folder():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.fixture(autouse=True)
def rasters(in_empty_folder, photo, mask):
    create_raster("in.tif", np.where(mask, 0, photo + 1).astype("u1"), nodata=0).close()


def fill(capsys, *arguments):
    assert main(["fill", *arguments]) == 0
    capsys.readouterr()


@pytest.mark.parametrize(
    ("source", "target"),
    [
        *(("tif", suffix) for suffix in ("tif", "npy", "asc", "nc", "fits", "png")),
        ("nc", "nc"),
        ("asc", "asc"),
    ],
)
def test_a_disk_that_fills_up(capsys, source, target):
    pytest.importorskip("resource")
    fill(capsys, "in.tif", "--max-distance", "1", "-o", f"a.{source}")
    fill(capsys, f"a.{source}", "-o", f"a.{target}")
    fill(capsys, "in.tif", "--max-distance", "1", "-o", f"a.{source}")
    before, size = folder(), Path(f"a.{target}").stat().st_size
    limits = f"{size // 3} {size * 9 // 10} {size - 1}"
    command = [sys.executable, "-c", LIMITED, limits, "fill", f"a.{source}", "-o", f"a.{target}"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.split() == ["1"] * 3
    assert done.stderr.splitlines() == [f"sphinpaint: error: a.{target}: File too large"] * 3
    assert folder() == before


FAULTS = {
    "pixels": lambda picture: replace(picture, pixels=picture.pixels[::-1]),
    "shape": lambda picture: replace(picture, pixels=picture.pixels[1:]),
    "dtype": lambda picture: replace(picture, pixels=picture.pixels.astype("u2")),
    "nodata value": lambda picture: replace(picture, nodata=7),
}


@pytest.mark.parametrize(
    ("suffix", "fault"),
    [
        *((".png", fault) for fault in FAULTS),
        *((suffix, "pixels") for suffix in (".npy", ".fits", ".gif", ".webp", ".jp2", ".pgm")),
        (".jpg", "shape"),
    ],
)
def test_a_writer_that_garbles(refused, monkeypatch, suffix, fault):
    kind = catalogue._FORMATS[suffix]
    faulty = kind._replace(write=lambda path, picture: kind.write(path, FAULTS[fault](picture)))
    monkeypatch.setitem(catalogue._FORMATS, suffix, faulty)
    Path(f"out{suffix}").write_bytes(b"precious")
    before = folder()
    assert f"its {fault} differed" in refused("fill", "in.tif", "-o", f"out{suffix}")
    assert folder() == before


@pytest.mark.parametrize(
    ("suffix", "fault"),
    [(".tif", "pixels"), (".asc", "pixels"), (".nc", "pixels"), (".nc", "nodata value")],
)
def test_a_raster_is_compared_window_by_window(refused, monkeypatch, suffix, fault):
    create_raster("in.tif", np.tile(np.uint8([[0, 9], [5, 7]]), (400, 20)), nodata=0).close()
    monkeypatch.setattr(windows, "VALUES_PER_WINDOW", 1000)
    creating = writing.creating

    @contextmanager
    def faulty(driver, path, template):
        with creating(driver, path, FAULTS[fault](template)) as put:
            yield lambda part, window: put(
                FAULTS[fault](part) if window[0].stop == 800 else part, window
            )

    monkeypatch.setattr(writing, "creating", faulty)
    before = folder()
    assert f"its {fault} differed" in refused(
        "fill", "in.tif", "--max-distance", 1, "-o", f"out{suffix}"
    )
    assert folder() == before


@pytest.mark.parametrize("suffix", [".asc", ".nc"])
@pytest.mark.parametrize("error", [(0, 0, 0.2, 0, 0, 0), (0, 0, 0, 0, 0.01, 0)])
def test_a_raster_that_lands_elsewhere(refused, monkeypatch, suffix, error):
    place_of = raster_writing.place_of

    def faulty(driver, picture):
        crs, transform = place_of(driver, picture)
        return crs, tuple(np.add(transform, np.multiply(error, transform[0])))

    monkeypatch.setattr(raster_writing, "place_of", faulty)
    before = folder()
    assert "its place differed" in refused("fill", "in.tif", "-o", f"out{suffix}")
    assert folder() == before


def test_netcdf_is_compared_too(capsys, refused, monkeypatch):
    fill(capsys, "in.tif", "--max-distance", "1", "-o", "in.nc")
    monkeypatch.setattr(NetcdfGrid, "write", lambda *_: None)
    before = folder()
    assert "its values differed" in refused("fill", "in.nc", "-o", "in.nc")
    assert folder() == before


@pytest.mark.parametrize("failure", [PermissionError(13, "Permission denied"), KeyboardInterrupt])
def test_companions_come_back_if_the_file_is_not_replaced(refused, monkeypatch, failure):
    for name in ("out.asc", "out.prj", "out.asc.ovr"):
        Path(name).write_text(f"old {name}")
    before, move = folder(), Path.replace

    def failing(path, target):
        if target.name == "out.asc":
            raise failure
        return move(path, target)

    monkeypatch.setattr(Path, "replace", failing)
    refused("fill", "in.tif", "-o", "out.asc")
    assert folder() == before


@pytest.mark.parametrize("name", ["samples.npz", "samples.sph"])
@pytest.mark.parametrize("fault", ["cut short", "other samples"])
def test_samples_are_read_back(monkeypatch, name, fault):
    old, new = (
        SparseImage([[0, 1]], [v], kernel="lucy", method="isotropic", order=0) for v in (1, 2)
    )
    old.save(name)
    before, write = folder(), Path.write_bytes
    monkeypatch.setattr(
        Path, "write_bytes",
        lambda path, data: write(path, data[:-5] if fault == "cut short" else before[name]),
    )  # fmt: skip
    with pytest.raises(OSError, match="did not read back") as raised:
        new.save(name)
    assert (raised.value.filename, folder()) == (os.fspath(name), before)


@pytest.mark.parametrize("step", ["writing", "moving"])
def test_the_input_stays_if_its_deviations_fail(refused, monkeypatch, step):
    def fail(*_):
        raise OSError(28, "No space left on device")

    Path("std.npy").write_bytes(b"precious")
    if step == "writing":
        monkeypatch.setitem(catalogue._FORMATS, ".npy", catalogue.Format(".npy", ".npy", fail))
    else:
        monkeypatch.setattr("shutil.move", fail)
    before = folder()
    assert "No space left" in refused("fill", "in.tif", "-o", "in.tif", "--std", "std.npy")
    assert folder() == before
