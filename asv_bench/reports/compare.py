"""Rewrite the tables and the chart of doc/benchmarks.rst, from a folder of images.

    python -m reports.compare FOLDER [--only TABLE ...]

FOLDER holds photographs, at any depth, and smooth fields as fields/*.npy, and series of dates as
"values" in cubes/*.npz. The files in guided/ are no photographs. The files named trui.png,
depth.png (0 is missing) and elevation.tif (negative is missing) are set apart, for the
tables that name them.
"""

import argparse
import csv
import io
import re
import textwrap
from pathlib import Path

import numpy as np
from benchmarks.cases import grey, halved, motorcycle
from skimage import data, exposure
from skimage.io import imread

from sphinpaint._compress.compress import CODING_EFFORT

from . import coding, tables

SPECIAL = ("trui.png", "depth.png", "elevation.tif")
PAGE = Path(__file__).parents[2] / "doc/benchmarks.rst"


def load(folder: Path) -> tables.Images:
    paths = sorted(
        p
        for p in folder.rglob("*")
        if p.suffix.lower() in (".png", ".jpg", ".tif") and p.parent.name != "guided"
    )
    special = {path.stem: imread(path).astype(float) for path in paths if path.name in SPECIAL}
    photographs = [halved(grey(imread(path))) for path in paths if path.name not in SPECIAL]
    if not photographs:
        raise SystemExit(f"{folder} holds no photographs")
    fields = {
        path.stem: np.load(path).astype(float) for path in sorted(folder.glob("fields/*.npy"))
    }
    cubes = {path.stem: np.load(path)["values"] for path in sorted(folder.glob("cubes/*.npz"))}
    coded = {
        "smooth photograph": special.get("trui", photographs[-1]),
        "textured photograph": photographs[0][:256, :256],
        "disparity map": exposure.rescale_intensity(motorcycle()[1][::2, ::2], out_range=(0, 255)),
    }
    return tables.Images(
        photographs, special, fields, cubes, coded, side=512, effort=3, coding_effort=CODING_EFFORT
    )


def as_csv(rows: list[list[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def with_table(page: str, name: str, rows: list[list[object]]) -> str:
    """Replace a table's rows. They stand in the page itself, so that any viewer shows them."""
    (found,) = re.finditer(rf":name: table-{name}\n.*\n\n((?:   .*\n)+)", page)
    return page[: found.start(1)] + textwrap.indent(as_csv(rows), "   ") + page[found.end(1) :]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("folder", type=Path, nargs="?")
    source.add_argument("--quick", action="store_true", help="a smoke test, on one tiny image")
    parser.add_argument("--only", nargs="+", choices=tables.TABLES, default=list(tables.TABLES))
    parser.add_argument("--output", type=Path, default=PAGE.parent)
    args = parser.parse_args()

    if args.quick:
        tiny = grey(data.camera())[100:164, 200:264]
        named = {"trui": tiny, "depth": tiny}
        cubes = {"turning": np.array([tiny + turn * tiny.T for turn in np.linspace(0, 1, 9)])}
        images = tables.Images(
            [tiny], named, named, cubes, named, side=64, effort=0, coding_effort=0
        )
    else:
        images = load(args.folder)
    args.output.mkdir(parents=True, exist_ok=True)
    page = PAGE.read_text("utf-8")
    for name in args.only:
        if name.startswith("paper") and "trui" not in images.special:
            print(f"{name}: skipped, without trui.png")
            continue
        rows = list(tables.TABLES[name](images))
        if name == "storage":
            (args.output / "storage.csv").write_text(as_csv(rows), "utf-8")
            coding.plot(rows[1:], args.output / "storage.png")
        else:
            page = with_table(page, name, rows)
            (args.output / PAGE.name).write_text(page, "utf-8")
        print(f"{name}: {len(rows) - 1} rows", flush=True)


if __name__ == "__main__":
    main()
