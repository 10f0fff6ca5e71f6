"""Esri's ASCII grids. GDAL reads the header, but not the numbers, which it would garble silently.

An ASCII grid made from another is a copy of its text, with new words in the filled cells alone.
"""

from __future__ import annotations

import itertools
import math
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from ...._types import Array, Window
from ..picture import Picture, Unreadable
from ..sidecars import projection_file
from ..windowed import Put
from .reading import Raster, opened_by_gdal

_MISSING_WORDS = ("na", "n/a", "#n/a", "*", "null", "nan", "-nan", "nodata", "none", "1.#qnan")
_HEADER_LINE = re.compile(r"(?:\xef\xbb\xbf)?\s*(?:([a-z_]{2,})\s+(\S+)\s*)?", re.IGNORECASE)
# A comma that cannot be a decimal mark lies between two values.
_SEPARATING_COMMA = re.compile(r",(\s|$|-|\S*[,.])|\s,|\.\S*,")
_BLOCK = 2**18  # characters; whole lines of about this many are parsed at once
_BYTES, _MOST_HELD_BYTES = np.dtype(float).itemsize, 2**26


class _Text:
    """The file's header, and then blocks of its other lines, with their ends as they are."""

    def __init__(self, file: IO[str]) -> None:
        self.header_text, self.header, line = "", {}, ""
        for line in file:
            match = _HEADER_LINE.fullmatch(line)
            key = match and match[1] and match[1].lower()
            if not match or key in ("inf", *_MISSING_WORDS):
                break
            self.header_text, line = self.header_text + line, ""
            if key:
                self.header[key] = match[2].replace(",", ".")
        first = line + "".join(file.readlines(_BLOCK))
        self.blocks = itertools.chain([first], iter(lambda: "".join(file.readlines(_BLOCK)), ""))
        self.comma = " " if _SEPARATING_COMMA.search(first) else "."  # what one stands for
        self.word = re.compile(r"[^\s\0\x1a,]+" if self.comma == " " else r"[^\s\0\x1a]+")
        if not all(self.header.get(key, "").isdigit() for key in ("nrows", "ncols")):
            raise EOFError("its header lacks nrows or ncols")
        self.shape = int(self.header["nrows"]), int(self.header["ncols"])
        self.nodata = _number(self.header.get("nodata_value", "nan"), math.nan)

    def values(self, block: str) -> Array:
        words = block.replace(",", self.comma).split()
        try:
            return np.array(words, float)
        except ValueError:
            return np.array([_number(word, self.nodata) for word in self.word.findall(block)])


def _number(word: str, nodata: float) -> float:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        if word.lower().strip('"') in _MISSING_WORDS:
            return nodata
        raise Unreadable(
            f"it is an ASCII grid with {word[:20]!r} for a value; cells must be numbers or NA, "
            "with spaces or commas between them"
        ) from None


@contextmanager
def _open_text(path: Path) -> Iterator[_Text]:
    with path.open(encoding="latin-1", newline="") as file:
        yield _Text(file)


def _fits_float32(values: Array) -> bool:
    """Tell whether each number is a float32, or is one that was printed with up to 8 digits."""
    values = values[np.isfinite(values) & (values != 0)]
    with np.errstate(all="ignore"):
        short = values.astype(np.float32).astype(float)
        fits = short == values
        for digits in (6, 7, 8):
            scale = 10 ** (digits - 1 - np.floor(np.log10(np.abs(values))))
            fits |= np.abs(np.rint(short * scale) / scale / values - 1) < 1e-14
    return bool(fits.all())


def _parse(text: _Text, numbers: IO[bytes]) -> str:
    """Write the values as float64, and return the narrowest dtype that holds them all."""
    is_whole = not re.search(r"\d[.e]|\.\d", text.header.get("nodata_value", "").lower())
    is_short, largest = True, np.nan_to_num(abs(text.nodata))
    lengths: list[int] = []
    for block in text.blocks:
        values, plain = text.values(block), block.replace(",", text.comma)
        lines = re.sub(r"[\0\x1a]", " ", plain).splitlines()
        lengths += filter(None, map(len, map(str.split, lines)))
        numbers.write(values.tobytes())
        is_whole &= not re.search(r"[.eE]", plain) and bool(np.isfinite(values).all())
        is_short = is_short and _fits_float32(values)
        largest = max(largest, np.abs(values).max(initial=0))
    _check_lengths(lengths, *text.shape)
    if is_whole and largest <= 2**53:
        return "int32" if largest < 2**31 or text.nodata == -largest == -(2**31) else "int64"
    return "float32" if is_short and _fits_float32(np.array([text.nodata])) else "float64"


def _check_lengths(lengths: list[int], height: int, width: int) -> None:
    """Check the number of values in a grid's lines, of which a row may take several."""
    odd = [row for row, length in enumerate(lengths) if length != width]
    if odd and len(lengths) == height and odd[0] < height - 1:
        raise Unreadable(
            f"it is an ASCII grid of {width} columns, but row {odd[0] + 1} has "
            f"{lengths[odd[0]]} values; mend that row"
        )
    if sum(lengths) != height * width:
        problem = f"it has {sum(lengths)} values, where {height} rows of {width} are declared"
        raise EOFError(problem) if sum(lengths) < height * width else Unreadable(problem)


class AsciiGrid:
    def __init__(self, template: Picture, numbers: IO[bytes]) -> None:
        self.template, self.block_shape, self._numbers = template, (1, template.spatial[1]), numbers

    def read(self, window: Window) -> Picture:
        (rows, columns), width = window, self.block_shape[1]
        self._numbers.seek(rows.start * width * _BYTES)
        values = np.frombuffer(self._numbers.read((rows.stop - rows.start) * width * _BYTES))
        pixels = values.reshape(-1, width)[:, columns].astype(self.template.pixels.dtype)
        return replace(self.template, pixels=pixels)


def _described(path: Path, text: _Text, dtype: str) -> Picture:
    """Have GDAL describe a grid from its header and the files beside it."""
    with tempfile.TemporaryDirectory() as folder:
        stub = Path(folder, "grid.asc")
        keys = (f"{key} {word}\n" for key, word in text.header.items() if key != "nodata_value")
        stub.write_text("".join(keys) + "0 " * 20, "latin-1")
        beside = {
            "grid.prj": projection_file(path),
            "grid.clr": path.with_suffix(".clr"),
            "grid.asc.aux.xml": path.with_name(f"{path.name}.aux.xml"),
        }
        for name, found in beside.items():
            if found and found.is_file():
                shutil.copyfile(found, Path(folder, name))
        with opened_by_gdal("AAIGrid", stub) as dataset:
            template = Raster(dataset, path).template
    template.pixels = np.broadcast_to(np.zeros((), dtype), text.shape)
    if "nodata_value" in text.header and not (dtype.startswith("int") and math.isnan(text.nodata)):
        template.nodata = int(text.nodata) if dtype.startswith("int") else text.nodata
    template.native.profile["dtype"] = dtype
    if projection := beside["grid.prj"]:
        template.sidecars["projection"] = projection.read_bytes()
    return template


@contextmanager
def open_ascii_grid(path: Path) -> Iterator[AsciiGrid]:
    # Many numbers wait in a file, so that memory does not grow with the grid.
    with tempfile.SpooledTemporaryFile(_MOST_HELD_BYTES) as numbers:
        with _open_text(path) as text:
            dtype = _parse(text, numbers)
        yield AsciiGrid(_described(path, text, dtype), numbers)


@contextmanager
def copying_ascii_grid(source: Path, path: Path) -> Iterator[Put]:
    """Yield a function that writes windows of whole rows, in order, into a copy of the text."""
    with _open_text(source) as text:
        mark = "," if text.comma == "." and any("," in block for block in text.blocks) else "."
    with _open_text(source) as text, path.open("w", encoding="latin-1", newline="") as output:
        output.write(text.header_text)
        waiting: list[Array] = []  # the start of a block that the last window ended in

        def put(part: Picture, _: Window) -> None:
            new = np.concatenate([*waiting, part.pixels.ravel()])
            for block in text.blocks:
                if len(old := text.values(block)) > len(new):
                    text.blocks = itertools.chain([block], text.blocks)
                    break
                cells = old.astype(new.dtype), new[: len(old)]
                output.write(_with_values(block, text.word, *cells, mark))
                new = new[len(old) :]
            waiting[:] = [new]

        yield put


def _with_values(block: str, word: re.Pattern[str], old: Array, new: Array, mark: str) -> str:
    changed = np.flatnonzero((old != new) & ~(np.isnan(old) & np.isnan(new)))
    if not len(changed):
        return block
    pieces = re.split(f"({word.pattern})", block)
    for cell, number in zip(changed.tolist(), new[changed].astype(str).tolist(), strict=True):
        pieces[2 * cell + 1] = number.replace(".", mark)
    return "".join(pieces)
