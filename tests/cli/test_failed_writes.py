"""Whatever goes wrong in writing: one line, a nonzero status, and the old files as they were."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pictures import create_raster

from sphinpaint import SparseImage
from sphinpaint._cli import main
from sphinpaint._cli.files import gdal
from sphinpaint._cli.files.netcdf import format as netcdf
from sphinpaint._cli.files.npy import Npy
from sphinpaint._cli.files.table import FORMATS
from sphinpaint._fill import planning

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
    # libtiff prints lines of its own.
    ours = [line for line in done.stderr.splitlines() if not line.startswith("_tiff")]
    assert len(ours) == 3
    assert all(
        re.match(rf"sphinpaint: error: (cannot write )?a.{target}: \S", line) for line in ours
    )
    assert folder() == before


FAULTS = {
    "pixels": lambda layer: replace(layer, values=layer.values[::-1]),
    "shape": lambda layer: replace(layer, values=layer.values[1:]),
    "dtype": lambda layer: replace(layer, values=layer.values.astype("u2")),
    "nodata": lambda layer: replace(layer, attrs={"_FillValue": 30}),
    "shift": lambda layer: moved(layer, (0, 0, 0.2, 0, 0, 0)),
    "stretch": lambda layer: moved(layer, (0, 0, 0, 0, 0.01, 0)),
}
COMPLAINTS = {"nodata": "take as missing", "shift": "its place", "stretch": "its place"}


def moved(layer, error):
    transform = np.add(layer.place.transform, np.multiply(error, layer.place.transform[0]))
    return replace(layer, place=replace(layer.place, transform=tuple(transform)))


def garbling(monkeypatch, suffix, fault, last_row=None):
    """Make a format's drafts get a faulty layer, or one faulty window."""
    kind = next(kind for kind in FORMATS if suffix in kind.suffixes)
    draft = kind.draft

    @contextmanager
    def faulty(path, layers, source):
        is_described = fault in COMPLAINTS
        with draft(
            path, [*map(FAULTS[fault], layers)] if is_described else layers, source
        ) as write:

            def garble(layer, window, values):
                layer = replace(layer, values=values)
                if last_row in (None, window[0].stop):
                    layer = FAULTS[fault](layer)
                write(layer, window, layer.values)

            yield garble

    monkeypatch.setattr(kind, "draft", faulty)
    return COMPLAINTS.get(fault, f"its {fault} differed")


@pytest.mark.parametrize(
    ("suffix", "fault"),
    [
        *((".png", fault) for fault in ("pixels", "shape", "dtype", "nodata")),
        *((suffix, "pixels") for suffix in (".npy", ".fits", ".gif", ".webp", ".jp2", ".pgm")),
        (".jpg", "shape"),
        *((suffix, fault) for suffix in (".asc", ".nc") for fault in ("shift", "stretch")),
    ],
)
def test_a_writer_that_garbles(refused, monkeypatch, suffix, fault):
    complaint = garbling(monkeypatch, suffix, fault)
    Path(f"out{suffix}").write_bytes(b"precious")
    before = folder()
    assert complaint in refused("fill", "in.tif", "-o", f"out{suffix}")
    assert folder() == before


@pytest.mark.parametrize(
    ("suffix", "fault"),
    [(".tif", "pixels"), (".asc", "pixels"), (".nc", "pixels"), (".nc", "nodata")],
)
def test_a_raster_is_compared_window_by_window(refused, monkeypatch, suffix, fault):
    pixels = np.tile(np.uint8([[0, 30], [5, 7]]), (400, 20))
    create_raster("in.tif", pixels, nodata=0, blockysize=8).close()
    monkeypatch.setattr(planning, "VALUES_PER_CHUNK", 1000)
    monkeypatch.setattr(planning, "loaded", None)
    complaint, writer_into = "its pixels differed", gdal.writer_into
    if suffix == ".tif":

        def faulty(dataset):
            write = writer_into(dataset)
            return lambda layer, at, values: write(
                layer, at, values[:: -1 if at[0].stop == 800 else 1]
            )

        monkeypatch.setattr(gdal, "writer_into", faulty)
    else:
        complaint = garbling(monkeypatch, suffix, fault, last_row=800)
    before = folder()
    assert complaint in refused("fill", "in.tif", "--max-distance", 1, "-o", f"out{suffix}")
    assert folder() == before


def test_netcdf_is_compared_too(capsys, refused, monkeypatch):
    fill(capsys, "in.tif", "--max-distance", "1", "-o", "in.nc")
    monkeypatch.setattr(netcdf, "_write", lambda *_: None)
    before = folder()
    assert "its pixels differed" in refused("fill", "in.nc", "-o", "in.nc")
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
        monkeypatch.setattr(Npy, "encode", fail)
    else:
        monkeypatch.setattr("shutil.move", fail)
    before = folder()
    assert "No space left" in refused("fill", "in.tif", "-o", "in.tif", "--std", "std.npy")
    assert folder() == before
