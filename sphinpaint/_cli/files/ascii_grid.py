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
from typing import IO, Any

import numpy as np

from ..._types import Array, Window
from . import conversions, gdal
from .format import CannotHold, Format, Write
from .layer import Layer, Place
from .sidecars import projection_file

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
        raise ValueError(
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
        raise ValueError(
            f"it is an ASCII grid of {width} columns, but row {odd[0] + 1} has "
            f"{lengths[odd[0]]} values; mend that row"
        )
    if sum(lengths) != height * width:
        problem = f"it has {sum(lengths)} values, where {height} rows of {width} are declared"
        raise EOFError(problem) if sum(lengths) < height * width else ValueError(problem)


def _waiting_room() -> IO[bytes]:
    """Return a buffer that moves to the disk if it is large, so that memory does not grow."""
    return tempfile.SpooledTemporaryFile(_MOST_HELD_BYTES)


class _Numbers:
    """A grid of float64 in a file."""

    def __init__(self, file: IO[bytes], width: int) -> None:
        self.file, self.width = file, width

    def read(self, window: Window) -> Array:
        rows, columns = window
        self.file.seek(rows.start * self.width * _BYTES)
        values = np.frombuffer(self.file.read((rows.stop - rows.start) * self.width * _BYTES))
        return values.reshape(-1, self.width)[:, columns]

    def write(self, layer: Layer, window: Window, values: Array) -> None:
        rows, columns = window
        for row, part in enumerate(np.ascontiguousarray(values, float), rows.start):
            self.file.seek((row * self.width + columns.start) * _BYTES)
            self.file.write(part.data)


class AsciiGrid(Format):
    name, suffixes = "an ASCII grid", (".asc",)
    signature = rb"(?i)(\xef\xbb\xbf)?\s*(ncols|nrows|[xy]llc\w+|cellsize)\s"

    def list_layers(self) -> list[Layer]:
        file = self.handles.enter_context(_waiting_room())
        with _open_text(self.path) as text:
            self._dtype = _parse(text, file)
        self._numbers, nodata = _Numbers(file, text.shape[1]), None
        is_whole = self._dtype.startswith("int")
        if "nodata_value" in text.header and not (is_whole and math.isnan(text.nodata)):
            nodata = int(text.nodata) if is_whole else text.nodata
        values = self.windowed("", text.shape, self._dtype, (1, text.shape[1]))
        with self._header_for_gdal(text) as dataset:
            layer = gdal.described(dataset, values, nodata)
        if projection := projection_file(self.path):
            layer = replace(layer, sidecars={"projection": projection.read_bytes()})
        return [layer]

    @contextmanager
    def _header_for_gdal(self, text: _Text) -> Iterator[Any]:
        """Have GDAL open a grid that has only this one's header and the files beside it."""
        with tempfile.TemporaryDirectory() as folder:
            stub = Path(folder, "grid.asc")
            keys = (f"{key} {word}\n" for key, word in text.header.items() if key != "nodata_value")
            stub.write_text("".join(keys) + "0 " * 20, "latin-1")
            beside = {
                "grid.prj": projection_file(self.path),
                "grid.clr": self.path.with_suffix(".clr"),
                "grid.asc.aux.xml": self.path.with_name(f"{self.path.name}.aux.xml"),
            }
            for name, found in beside.items():
                if found and found.is_file():
                    shutil.copyfile(found, Path(folder, name))
            with gdal.opened_by_gdal("AAIGrid", stub) as dataset:
                yield dataset

    def read(self, name: str, window: Window) -> Array:
        return self._numbers.read(window).astype(self._dtype)

    @classmethod
    def converted(cls, layer: Layer, source: Format | None) -> list[Layer]:
        if isinstance(source, cls):
            return [layer]
        layer = gdal.as_raster(conversions.in_real_units(layer))
        if layer.band_count > 1:
            raise CannotHold("several bands")
        gdal.check_is_upright(layer)
        place = layer.place or Place()
        if not place.transform:  # it must have one, and GDAL's own would flip it
            layer = replace(layer, place=replace(place, transform=(1, 0, 0, 0, -1, layer.shape[0])))
        # The header holds the transform.
        sidecars = {kind: data for kind, data in layer.sidecars.items() if kind != "world"}
        return [conversions.with_north_up(replace(layer, sidecars=sidecars))]

    @classmethod
    def comparable(cls, layer: Layer, values: Array, dtype: np.dtype[Any]) -> Array:
        return values.astype(dtype)  # text has none

    @classmethod
    @contextmanager
    def draft(cls, path: Path, layers: list[Layer], source: Format | None) -> Iterator[Write]:
        # GDAL writes this format only as a copy of a finished raster.
        (layer,), first = layers, path.with_name(f"{path.name}.first.tif").absolute()
        digits = {"float32": 9, "float64": 17}.get(layer.dtype.name)
        with gdal.gdal() as rasterio:
            with rasterio.open(first, "w", **gdal.fresh_profile(rasterio, layer)) as dataset:
                gdal.describe(dataset, layer)
                yield gdal.writer_into(dataset, writes_mask=False)
            options = {"significant_digits": digits} if digits else {}
            rasterio.shutil.copy(first, path.absolute(), driver="AAIGrid", **options)
            rasterio.shutil.delete(first, driver="GTiff")

    @contextmanager
    def copy(self, path: Path, layers: list[Layer]) -> Iterator[Write]:
        with _waiting_room() as file:
            yield _Numbers(file, self._numbers.width).write
            file.seek(0)
            self._copy_text(path, file)

    def _copy_text(self, path: Path, numbers: IO[bytes]) -> None:
        with _open_text(self.path) as text:
            mark = "," if text.comma == "." and any("," in block for block in text.blocks) else "."
        with (
            _open_text(self.path) as text,
            path.open("w", encoding="latin-1", newline="") as output,
        ):
            output.write(text.header_text)
            for block in text.blocks:
                old = text.values(block).astype(self._dtype)
                new = np.frombuffer(numbers.read(len(old) * _BYTES)).astype(self._dtype)
                output.write(_with_values(block, text.word, old, new, mark))


def _with_values(block: str, word: re.Pattern[str], old: Array, new: Array, mark: str) -> str:
    changed = np.flatnonzero((old != new) & ~(np.isnan(old) & np.isnan(new)))
    if not len(changed):
        return block
    pieces = re.split(f"({word.pattern})", block)
    for cell, number in zip(changed.tolist(), new[changed].astype(str).tolist(), strict=True):
        pieces[2 * cell + 1] = number.replace(".", mark)
    return "".join(pieces)
