"""How a labelled array's numbers in memory relate to those that a file stores.

xarray moves the attributes that it has decoded into the `encoding`, and leaves the others.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._conventions.values import meaning_of, step_off
from .._conventions.variable import Variable
from .._inputs.labels import variable_of
from .._types import Array, Mask

_DECODED = ("_FillValue", "missing_value", "_Unsigned", "scale_factor", "add_offset")
_REFERENCES = ("coordinates", "bounds", "grid_mapping")


def stored_variable(array: Any) -> Variable:
    """Describe a DataArray as a file would store it."""
    variable, encoding = variable_of(array), array.encoding
    decoded = {k: encoding[k] for k in _DECODED + _REFERENCES if encoding.get(k) is not None}
    dtype = variable.dtype
    is_index = array.dims == (array.name,) and array.size
    if dtype.kind == "O" and is_index and hasattr(array.to_index()[0], "timetuple"):
        dtype = np.dtype("M8[s]")  # dates with a zone, or of another calendar
    if variable.dtype.kind in "iuf" and "dtype" in encoding:
        dtype = np.dtype(encoding["dtype"])
    is_enum = "enum" in (dtype.metadata or {})
    return variable._replace(dtype=dtype, attrs={**decoded, **array.attrs}, is_enum=is_enum)


def unsigned_attributes(array: Any) -> dict[str, Any]:
    """Return the attributes of an array with `_Unsigned`, for values that are decoded so."""
    attrs = {name: value for name, value in array.attrs.items() if name != "_Unsigned"}
    for name in {"_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"} & {*attrs}:
        if np.asarray(attrs[name]).dtype.kind == "i":
            attrs[name] = np.asarray(attrs[name]).astype(f"u{array.dtype.itemsize}")[()]
    return attrs


class Coding:
    def __init__(self, array: Any) -> None:
        self.stored, in_memory = meaning_of(stored_variable(array)), meaning_of(variable_of(array))
        self.dtype = in_memory.dtype
        self.nodata = [value for value in in_memory.declared if value == value]
        self.scaling = None if in_memory.scaling else self.stored.scaling
        is_netcdf = "source" in array.encoding and "rasterio_dtype" not in array.encoding
        self.unwritten = self.stored.unwritten if is_netcdf else ()
        self.markers = [v for v in (*self.stored.declared, *self.unwritten) if v == v]
        self.valid_range = self.stored.valid_range

    @property
    def is_plain(self) -> bool:
        """Tell whether NaN is all that marks a value, in memory and in a file."""
        return self.dtype.kind == "f" and not (self.nodata or self.markers or self.valid_range)

    def _as_stored(self, values: Array, is_rounded: bool = True) -> Array:
        if self.scaling:
            values = (values.astype(float) - self.scaling[1]) / (self.scaling[0] or 1)
        if is_rounded and values.dtype.kind == "f" and self.stored.dtype.kind != "f":
            return np.rint(values)
        return values

    def is_missing(self, values: Array) -> Mask:
        missing = values != values
        for value in self.nodata:
            missing |= values == values.dtype.type(value)
        for value in self.unwritten:
            missing |= self._as_stored(values) == value
        return missing

    def is_invalid(self, values: Array) -> Mask:
        """Flag the values beyond the valid range, which are neither filled nor used."""
        if self.valid_range is None:
            return np.zeros(values.shape, bool)
        stored, (low, high) = self._as_stored(values), self.valid_range
        return ((stored < low) | (stored > high)) & ~self.is_missing(values)

    def restored(self, result: Array, values: Array) -> Array:
        """Turn a masked result into plain numbers, whose filled ones a file would hold as data."""
        is_left, numbers = np.ma.getmaskarray(result), np.array(np.ma.getdata(result))
        is_filled = ~is_left & (numbers != values)
        if numbers.dtype.kind == "f":
            numbers[is_filled] = self._storable(numbers[is_filled])
            numbers[is_left] = np.nan
        if self.nodata:
            numbers[is_left] = self.nodata[0]
        if self.valid_range:
            np.copyto(numbers, values, where=is_left & self.is_invalid(values))
        return numbers

    def _storable(self, numbers: Array) -> Array:
        """Move the numbers that a file would take as missing or invalid, by the least amount."""
        low, high = self.valid_range or (-math.inf, math.inf)
        if self.stored.dtype.kind == "f":
            dtype, info = self.stored.dtype, np.finfo(self.stored.dtype)
        else:
            dtype, info = np.dtype(np.int64), np.iinfo(self.stored.dtype)  # type: ignore[assignment]
        limits = max(low, float(info.min)), min(high, float(info.max))
        with np.errstate(all="ignore"):
            plain = self._as_stored(numbers).astype(dtype)
            stored = self._as_stored(numbers).clip(low, high).astype(dtype)
            markers = np.array(self.markers).astype(dtype)
        exact = self._as_stored(numbers, is_rounded=False)
        step_off(stored, exact, limits, len(markers), lambda: np.isin(stored, markers))
        factor, offset = self.scaling or (1, 0)
        return np.where(stored == plain, numbers, stored * factor + offset)
