"""What differs between systems: files that are still open, their names, and the console."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pictures import create_raster

from sphinpaint._cli import main
from sphinpaint._cli.files.format import Choice
from sphinpaint._cli.files.table import opened
from sphinpaint._fill import planning

NAME = "höhe 高さ"


def pixels_of(path):
    with opened(path, Choice()) as file:
        return np.asarray(file.layers[0].values)


@pytest.mark.usefixtures("mask_file")
@pytest.mark.parametrize("window", [2000, 10**6], ids=["in windows", "whole"])
@pytest.mark.parametrize("suffix", ["tif", "asc", "nc", "fits", "png", "jp2", "pgm", "bmp", "npy"])
def test_in_place_under_a_name_beyond_ascii(photo, mask, suffix, window, monkeypatch):
    create_raster("source.tif", np.where(mask, photo, 0).astype("u1")).close()
    assert main(["fill", "source.tif", "-o", f"plain.{suffix}"]) == 0
    Path(NAME).mkdir()
    named = Path(NAME, f"{NAME}.{suffix}")
    assert main(["fill", "source.tif", "-o", str(named)]) == 0
    shutil.copy("mask.png", f"{NAME}.png")
    monkeypatch.setattr(planning, "VALUES_PER_CHUNK", window)
    flags = "--mask", f"{NAME}.png", "--invert-mask", "--max-distance", "20"
    assert main(["fill", f"plain.{suffix}", *flags, "-o", f"expected.{suffix}"]) == 0
    assert main(["fill", str(named), *flags, "-o", str(named)]) == 0
    found, expected = (pixels_of(p) for p in (named, Path(f"expected.{suffix}")))
    assert found.all()
    np.testing.assert_array_equal(found, expected)
    assert all(path.name.startswith(NAME) for path in Path(NAME).iterdir())  # no draft is left
    if suffix == "nc":
        std = named.with_stem(f"{NAME} std")
        assert main(["fill", str(named), *flags, "-o", "out.tif", "--std", str(std)]) == 0
        assert pixels_of(std)[::-1][~mask].all()


@pytest.mark.parametrize(("encoding", "shown"), [("cp1252", rb"\u9ad8"), ("utf-8", "高".encode())])
def test_a_console_that_cannot_spell_the_name(encoding, shown):
    np.save("in.npy", [1, np.nan, 3])
    done = subprocess.run(
        [sys.executable, "-m", "sphinpaint", "fill", "in.npy", "-o", f"{NAME}.npy"],
        env=os.environ | {"PYTHONIOENCODING": encoding}, capture_output=True, timeout=100,
    )  # fmt: skip
    assert (done.returncode, done.stderr) == (0, b"")
    assert shown in done.stdout
