"""Arrays that carry a mask. Other libraries' are known by their attributes, not imported."""

from __future__ import annotations

from numbers import Number
from typing import Any

import numpy as np

from .._types import Array


def unwrapped(value: Any) -> Array:
    """Return a value as a plain array, or as a masked one if it carries a mask."""
    if type(value) is np.ndarray or np.ma.isMaskedArray(value):
        return value
    if isinstance(value, list | tuple):
        return _from_items(value)
    if hasattr(type(value), "isna") and hasattr(type(value), "to_numpy"):
        return _from_pandas(value)
    if hasattr(type(value), "unmasked"):  # astropy's Masked
        return _masked(value.unmasked, value.mask)
    if isinstance(getattr(type(value), "mask", None), property) and hasattr(value, "data"):
        return _masked(value.data, value.mask)  # astropy's NDData and CCDData
    array = np.asanyarray(value)
    return array if np.ma.isMaskedArray(array) else np.asarray(array)


def is_table_with_gaps(value: Any) -> bool:
    """Tell whether pandas would itself turn these integers into floats."""
    return hasattr(type(value), "isna") and bool(np.any(value.isna()))


def _masked(data: Any, mask: Any) -> Array:
    array = unwrapped(data)
    if mask is None:
        return array
    return np.ma.MaskedArray(array, np.broadcast_to(np.asarray(mask, bool), array.shape).copy())


def _from_items(items: list[Any] | tuple[Any, ...]) -> Array:
    if all(issubclass(kind, Number | np.generic) for kind in set(map(type, items))):
        return np.asarray(items)
    parts = [unwrapped(item) for item in items]
    values = np.asarray([np.ma.getdata(part) for part in parts])
    if not any(map(np.ma.isMaskedArray, parts)):
        return values
    return np.ma.MaskedArray(values, [np.ma.getmaskarray(part) for part in parts])


def _from_pandas(table: Any) -> Array:
    columns = list(table.dtypes) if table.ndim == 2 else [table.dtype]
    dtypes = [getattr(column, "numpy_dtype", column) for column in columns]
    is_numeric = all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in dtypes)
    if not is_numeric or not any(hasattr(column, "numpy_dtype") for column in columns):
        return np.asarray(table)
    dtype = np.result_type(*dtypes)
    values = table.to_numpy(dtype, na_value=np.nan if dtype.kind == "f" else dtype.type(0))
    return values if dtype.kind == "f" else np.ma.MaskedArray(values, np.asarray(table.isna()))


def with_mask_of(image: Any, values: Array, hidden: Array) -> Array:
    """Return a masked result, with the image's `fill_value` unless that is its dtype's default."""
    with np.errstate(over="ignore"):
        default = np.ma.MaskedArray(np.empty(0, image.dtype)).fill_value
        is_own = image.fill_value != default
        return np.ma.MaskedArray(values, hidden, fill_value=image.fill_value if is_own else None)


def nan_for_masked(array: Array) -> Array:
    """Return a plain array with NaN for the masked floats. Masked integers keep their values."""
    if not np.ma.isMaskedArray(array):
        return array
    return np.ma.filled(array, np.nan) if array.dtype.kind == "f" else np.ma.getdata(array)
