"""The image of a call as a `Variable`, whichever container holds it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._conventions.variable import Colours, Variable
from .._messages import Argument, Message
from .._types import Array
from . import arrays
from .containers import is_table_with_gaps
from .labels import index_values, is_labelled, variable_of
from .lazy import is_dask_array, loaded

_MOST_COLUMNS, _ROWS_PER_COLUMN = 16, 10  # of a table whose columns are only numbered


def _is_pillow(image: Any) -> bool:
    return hasattr(image, "getbands") and hasattr(image, "getpalette")


def is_scaled(image: Any, dtype: np.dtype[Any]) -> bool:
    """Tell whether an image is a plain picture of 8 or 16 bits, which scikit-image would scale."""
    is_array = isinstance(image, np.ndarray) or is_dask_array(image)
    is_plain = is_array and not (arrays.carries_mask(image) or hasattr(image, "unit"))
    return dtype.kind in "iu" and dtype.itemsize <= 2 and (is_plain or _is_pillow(image))


def as_variable(image: Any, may_blend: bool) -> Variable:
    """Describe an image. Only a Dask array stays lazy."""
    if is_dask_array(image):
        return Variable(arrays.lazy_array("image", image))
    if is_labelled(image):
        variable = variable_of(image)
        return replace(variable, values=arrays.eager_array("image", loaded(variable.values)))
    values = arrays.eager_array("image", image)
    if _is_pillow(image):
        return _of_pillow(image, values, may_blend)
    if hasattr(type(image), "iloc"):
        has_gaps = may_blend and values.dtype.kind != "f" and is_table_with_gaps(image)
        return _of_pandas(image, values.astype(float) if has_gaps else values)
    return Variable(values)


def _of_pillow(image: Any, values: Array, may_blend: bool) -> Variable:
    if image.mode in ("P", "PA") and may_blend:
        complaint = "the image has a palette, and blending its indices gives unrelated colours"
        remedy = "; pass image.convert('RGB'), or "
        raise ValueError(Message(complaint, remedy, Argument("method", "'nearest'")))
    alpha = image.getbands()[-1] if image.mode != "LAB" else ""
    colours = Colours("rgb", alpha in ("A", "a"), is_premultiplied=alpha == "a")
    return Variable(values, ("y", "x", "band")[: values.ndim], colours=colours)


def _of_pandas(table: Any, values: Array) -> Variable:
    """Describe a series along its index. A table's columns are channels, unless it is a grid."""
    index = index_values(table.index)
    if values.ndim == 2 and _is_grid(index, index_values(table.columns)):
        return Variable(values, ("dim_0", "dim_1"))
    dim = "time" if index.dtype.kind in "mM" else "index"
    coords = {dim: Variable(index, (dim,), dim)} if index.dtype.kind in "iufmM" else {}
    return Variable(values, (dim, "channel")[: values.ndim], coords=coords)


def _is_grid(index: Array, columns: Array) -> bool:
    is_narrow = len(columns) <= _MOST_COLUMNS and len(index) >= _ROWS_PER_COLUMN * len(columns)
    return index.dtype.kind in "iuf" and columns.dtype.kind in "iuf" and not is_narrow
