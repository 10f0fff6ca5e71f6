"""The examples in the docstrings, the README and the manual."""

import doctest
from pathlib import Path

import pytest

import sphinpaint
from sphinpaint._inputs.grid import Grid
from sphinpaint._methods.table import METHODS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    path
    for path in (*ROOT.glob("README.md"), *sorted(ROOT.glob("doc/*.rst")))
    if ">>>" in path.read_text("utf-8")
]


def check(text, name):
    test = doctest.DocTestParser().get_doctest(text, {}, name, name, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("name", [name for name in sphinpaint.__all__ if name.islower()])
def test_docstring(name):
    check(getattr(sphinpaint, name).__doc__, name)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_page(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check(path.read_text("utf-8"), path.name)


def test_the_halos_are_those_that_chunks_get():
    table = (ROOT / "doc/pipelines.rst").read_text("utf-8").partition(":name: halos")[2]
    header, *rows = (line.split(",") for line in table.split("\n\n")[1].splitlines())
    exact = [m for m in METHODS.values() if "chunks" in m.accepts and not m.mixes_channels]
    assert len(rows) == len(exact)
    for name, *widths in rows:
        method = METHODS[name.strip(" `")]
        for limit, width in zip(header[1:], widths, strict=True):
            grids = (Grid.checked((9,) * ndim, None, 1) for ndim in (1, 2, 3))
            distance = float(limit.split()[-1])
            assert max(method.halos(grid, distance)[2].width for grid in grids) == int(width)
