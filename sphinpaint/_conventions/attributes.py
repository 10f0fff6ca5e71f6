"""What the attributes of the CF conventions say of a variable's numbers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._types import Array
from .variable import Variable

MISSING_ATTRIBUTES = ("_FillValue", "missing_value", "nodata", "nodatavals")
# What the NetCDF library leaves in cells that were never written.
_UNWRITTEN = {
    "i1": -127, "u1": 255, "i2": 1 - 2**15, "u2": 2**16 - 1, "i4": 1 - 2**31, "u4": 2**32 - 1,
    "i8": 2 - 2**63, "u8": 2**64 - 2, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36,
}  # fmt: skip


def meant_dtype(variable: Variable) -> np.dtype[Any]:
    """Return the variable's dtype, or its unsigned twin if `_Unsigned` asks for that."""
    dtype = variable.dtype.newbyteorder("=")
    is_unsigned = dtype.kind == "i" and variable.text("_Unsigned").lower() == "true"
    return np.dtype(f"u{dtype.itemsize}") if is_unsigned else dtype


def scaling_of(variable: Variable) -> tuple[float, float] | None:
    """Return the factor and the offset that give packed numbers their real units."""
    factors, offsets = (variable.numbers(name).tolist() for name in ("scale_factor", "add_offset"))
    scaling = factors[0] if factors else 1, offsets[0] if offsets else 0
    return None if scaling == (1, 0) else scaling


def unpacked(variable: Variable) -> Array:
    """Read a variable whole, in its real units."""
    values, scaling = np.asarray(variable.values), scaling_of(variable)
    if scaling is None:
        return values
    return values.astype(meant_dtype(variable)).astype(float) * scaling[0] + scaling[1]


def declared_missing(variable: Variable) -> tuple[float, ...]:
    """List the values that attributes call missing, if the variable can hold them."""
    dtype = meant_dtype(variable)
    as_number = float if dtype.kind == "f" else int
    values = (value for name in MISSING_ATTRIBUTES for value in stored_numbers(variable, name))
    return tuple(dict.fromkeys(as_number(value) for value in values if can_hold(dtype, value)))


def missing_colour(variable: Variable) -> tuple[float, ...]:
    """Return the value of each channel that marks a pixel as missing, which GDAL has a tag for."""
    return tuple(variable.numbers("NODATA_VALUES").tolist())


def unwritten_value(variable: Variable) -> float | None:
    """Return what a cell holds that was never written, if the variable is from a NetCDF file."""
    dtype = variable.dtype
    is_netcdf = "source" in variable.encoding and "rasterio_dtype" not in variable.encoding
    is_plain_byte = dtype.itemsize == 1 and not variable.is_enum  # all its values are in use
    if not is_netcdf or is_plain_byte or "_FillValue" in variable.attrs:
        return None
    value = _UNWRITTEN.get(dtype.str[1:]) if dtype.kind == meant_dtype(variable).kind else None
    return None if value is None else np.array(value, dtype).item()


def valid_range(variable: Variable) -> tuple[float, float] | None:
    """Return the stored numbers beyond which a value is a marker, and no data."""
    lows, highs = (stored_numbers(variable, name) for name in ("valid_min", "valid_max"))
    if len(both := stored_numbers(variable, "valid_range")) == 2:
        lows, highs = both[:1], both[1:]
    if not (lows or highs):
        return None
    low, high = lows[0] if lows else -math.inf, highs[0] if highs else math.inf
    # The conventions give the range as it is stored, but some producers give it in real units.
    scaling = scaling_of(variable)
    if scaling and variable.dtype.kind != "f" and isinstance((lows or highs)[0], float):
        factor, offset = scaling
        low, high = sorted(np.rint((np.array([low, high]) - offset) / (factor or 1)).tolist())
    return (low, high) if low < high else None


def can_hold(dtype: np.dtype[Any], value: float) -> bool:
    if dtype.kind == "f":
        return not math.isfinite(value) or abs(value) <= float(np.finfo(dtype).max)
    low, high = dtype_range(dtype)
    return low <= value <= high and value % 1 == 0


def dtype_range(dtype: np.dtype[Any], peak: int | None = None) -> tuple[float, float]:
    """Return the lowest and the highest finite value of a dtype, or of its bits up to `peak`."""
    if dtype.kind == "b":
        return 0, 1
    if dtype.kind == "f":
        return -float(np.finfo(dtype).max), float(np.finfo(dtype).max)
    return np.iinfo(dtype).min, peak or np.iinfo(dtype).max


def stored_numbers(variable: Variable, attribute: str) -> list[float]:
    """Return an attribute's numbers, which are unsigned if the variable's are."""
    numbers, dtype = variable.numbers(attribute), meant_dtype(variable)
    if numbers.dtype.kind == "i" and dtype.kind != variable.dtype.kind:
        return [number % 256**dtype.itemsize for number in numbers.tolist()]
    return numbers.tolist()
