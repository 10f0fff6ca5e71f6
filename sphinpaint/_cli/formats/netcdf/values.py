"""What the attributes of a NetCDF variable say about its stored numbers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..picture import Picture
from .axes import attribute, numbers_in


def meant_dtype(variable: Any) -> np.dtype[Any]:
    """Return a variable's dtype, which is unsigned if its `_Unsigned` attribute says so."""
    dtype = variable.dtype.newbyteorder("=")
    is_unsigned = str(attribute(variable, "_Unsigned")).lower() == "true" and dtype.kind == "i"
    return np.dtype(f"u{dtype.itemsize}") if is_unsigned else dtype


def describe_values(picture: Picture, variable: Any) -> None:
    """Set the picture's scaling, nodata values and valid range, and whether it holds classes."""
    (factor, *_), (offset, *_) = (
        [*numbers_in(variable, name).tolist(), neutral]
        for name, neutral in (("scale_factor", 1), ("add_offset", 0))
    )
    picture.scaling = None if (factor, offset) == (1, 0) else (factor, offset)

    has_flags = {"flag_values", "flag_masks", "flag_meanings"} & set(variable.ncattrs())
    # A float with flags is a measurement, a few of whose values are special.
    if (has_flags and not picture.scaling and picture.pixels.dtype.kind != "f") or (
        type(variable.datatype).__name__ == "EnumType"
    ):
        picture.indices = "classes"

    dtype = picture.pixels.dtype
    declared = [*_stored(variable, "_FillValue"), *_stored(variable, "missing_value")]
    missing = [value for value in declared if _is_storable(value, dtype)]
    # Cells that were never written hold the library's own fill value, except in bytes.
    if attribute(variable, "_FillValue") is None and dtype.itemsize > 1:
        from netCDF4 import default_fillvals

        default = np.array(default_fillvals[variable.dtype.str[1:]], variable.dtype).item()
        if dtype.kind == variable.dtype.kind:
            missing.append(default)
    missing = list(dict.fromkeys(value if dtype.kind == "f" else int(value) for value in missing))
    # Few readers know that value, so NaN is the better mark for a float.
    has_nodata = bool(missing and (declared or dtype.kind != "f"))
    picture.nodata = missing[0] if has_nodata else None
    picture.other_nodata = tuple(missing[has_nodata:])
    picture.valid_range = _valid_range(picture, variable)


def _is_storable(value: float, dtype: np.dtype[Any]) -> bool:
    if dtype.kind == "f":
        return not math.isfinite(value) or abs(value) <= float(np.finfo(dtype).max)
    return np.iinfo(dtype).min <= value <= np.iinfo(dtype).max and value % 1 == 0


def _stored(variable: Any, name: str) -> list[float]:
    numbers = numbers_in(variable, name)
    is_like_the_values = numbers.dtype.str[1:] == variable.dtype.str[1:]
    return (numbers.astype(meant_dtype(variable)) if is_like_the_values else numbers).tolist()


def _valid_range(picture: Picture, variable: Any) -> tuple[float, float] | None:
    lows, highs = (_stored(variable, name) for name in ("valid_min", "valid_max"))
    if len(both := _stored(variable, "valid_range")) == 2:
        lows, highs = both[:1], both[1:]
    if not (lows or highs):
        return None
    low, high = [*lows, -math.inf][0], [*highs, math.inf][0]
    dtype = picture.pixels.dtype
    # The conventions give the range as it is stored, but some producers give it in real units.
    if picture.scaling and dtype.kind != "f" and isinstance([*lows, *highs][0], float):
        factor, offset = picture.scaling
        low, high = sorted(np.rint((np.array([low, high]) - offset) / (factor or 1)).tolist())
    return (low, high) if low < high else None
