"""The build's own script, and the check of an array against a build's precision."""

import os
import runpy
from pathlib import Path

import numpy as np
import pytest

from sphinpaint._methods.steered.sides import Sides
from sphinpaint._native.bitmap import Bitmap
from sphinpaint._native.builds import load_build

SCRIPT = Path(__file__).resolve().parents[2] / "sphinpaint/_native/translate.py"


@pytest.mark.skipif(not SCRIPT.is_file(), reason="not in a checkout")
def test_only_the_sources_that_read_a_changed_file_are_translated_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reads = {"one.pyx": ["one.pyx", "a b.pxd"], "two.pyx": ["two.pyx"]}
    runs = []

    def cython(command):
        runs.append([word for word in command if word in reads])
        for source in runs[-1]:
            output = Path(source).with_suffix(".c")
            lines = [f"{output}:", *(path.replace(" ", "\\ ") for path in reads[source])]
            Path(f"{output}.dep").write_text(" \\\n  ".join(lines) + "\n")
            output.touch()
        return 0

    monkeypatch.setattr("subprocess.call", cython)
    translate = runpy.run_path(str(SCRIPT))["translate"]
    for name in ("one.pyx", "two.pyx", "a b.pxd"):
        Path(name).touch()
        os.utime(name, (1e9, 1e9))
    translate("cython", ".", "all.dep", *reads)
    translate("cython", ".", "all.dep", *reads)
    Path("a b.pxd").touch()
    translate("cython", ".", "all.dep", *reads)
    assert runs == [["one.pyx", "two.pyx"], ["one.pyx"]]
    assert Path("all.dep").read_text().endswith(" a\\ b.pxd one.pyx two.pyx\n")


def test_a_build_refuses_an_array_of_another_precision():
    known = Bitmap.pack(np.ones((1, 4, 4), bool))
    build = load_build("sphinpaint._methods.steered", "cascade", 2, np.float64)
    image, sides = np.zeros((1, 4, 4, 1), np.float32), Sides(known.shape, (1, 1, 1))
    with pytest.raises(TypeError, match="8 bytes, got 4"):
        build.PyramidLevel.of_image(image, None, None, known, known, sides, 1)
