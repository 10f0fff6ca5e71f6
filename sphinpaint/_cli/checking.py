"""Reading a draft back, to see that it holds what was meant before it replaces anything."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._conventions.coding import Coding
from .._inputs.windowed import Windowed, shape_of, whole_window
from .._types import Array, Shape, Window
from .files.format import CannotHold, Format
from .files.layer import Layer

_ENTRIES_AT_ONCE = 2**16  # which stay in the cache


class Mismatch(Exception):
    def __init__(self, what: str) -> None:
        super().__init__(f"the new file did not read back as it was written: its {what} differed")


class Digest(NamedTuple):
    """What is kept of a window, so that a large raster need not be held to be compared."""

    shape: Shape  # without the axes of length 1
    dtype: np.dtype[Any]
    pixels: int


def _digest(values: Array) -> Digest:
    numbers, checksum = np.ma.getdata(values), 0
    flags: Any = ["external_loop", "buffered", "zerosize_ok"]
    for run in np.nditer(numbers, flags, order="C", buffersize=_ENTRIES_AT_ONCE):
        checksum = zlib.crc32(_normalised(np.asarray(run)).view("u1").data, checksum)
    return Digest(tuple(size for size in numbers.shape if size != 1), numbers.dtype, checksum)


def _normalised(numbers: Array) -> Array:
    """Drop what formats may not keep: a NaN's bits, the sign of 0 and a long double's padding."""
    if numbers.dtype.kind != "f":
        return np.ascontiguousarray(numbers)
    numbers = (numbers.astype(float) if numbers.itemsize > 8 else numbers) + 0
    np.copyto(numbers, np.nan, where=numbers != numbers)
    return numbers


def _share(flags: Array) -> float:
    return np.count_nonzero(flags) / max(flags.size, 1)


@dataclass
class Written:
    """The windows of one layer that a draft has been given."""

    kind: type[Format]
    meant: Layer
    # For each: its digest, and its shares of entries that are nodata, and that are missing at all.
    windows: list[tuple[Window, Digest, float, float]] = field(default_factory=list)

    def add(self, window: Window, values: Array) -> None:
        self.windows.append((window, *self._summary(self.meant, values)))

    def _summary(self, layer: Layer, values: Array) -> tuple[Digest, float, float]:
        coding, planes = Coding.of(layer), layer.planes(values)
        nodata = _share(coding.is_nodata(planes))
        may_be_clear = layer.colours.has_alpha or layer.colours.palette is not None
        missing = _share(coding.is_missing(planes)) if may_be_clear else nodata
        return _digest(self.kind.comparable(layer, values, self.meant.dtype)), nodata, missing

    def check(self, found: Layer) -> None:
        """Compare the layer that was read back with what was written."""
        _check_place(found, self.meant)
        for window, meant, nodata, missing in self.windows:
            if shape_of(window) == self.meant.shape:
                window = whole_window(found.shape)
            elif found.shape != self.meant.shape:
                raise Mismatch("shape")
            values = Windowed.of(found.values).read(window)
            digest, found_nodata, found_missing = self._summary(found, values)
            for what, ours, theirs in zip(Digest._fields, meant, digest, strict=True):
                if ours != theirs:
                    raise Mismatch(what)
            if _exceeds(nodata, found_missing):
                raise CannotHold("a mark for the pixels that stay missing")
            if _exceeds(found_nodata, missing):
                raise CannotHold("values that it would take as missing")


def _exceeds(share: float, other: float) -> bool:
    return share > other and not math.isclose(share, other, rel_tol=1e-12)


def _check_place(found: Layer, meant: Layer) -> None:
    """Check that a raster lies where it should. One coordinate gives no step."""
    if found.place and meant.place and meant.place.transform and min(meant.map_shape) > 1:
        # GDAL takes the identity for no transform.
        transform = found.place.transform or (1, 0, 0, 0, 1, 0)
        if not meant.place.has_grid_of(transform, meant.map_shape):
            raise Mismatch("place")
