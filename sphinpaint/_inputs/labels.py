"""Arrays whose axes have names. xarray's are known by their attributes, not imported."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._conventions.attributes import unpacked
from .._conventions.variable import Variable
from .._types import Array
from .arrays import carries_mask
from .lazy import mapped

_SAME_PLACE = 0.01  # of a step


def is_labelled(value: Any) -> bool:
    return all(hasattr(type(value), name) for name in ("dims", "attrs", "indexes"))


def variable_of(labelled: Any) -> Variable:
    """Describe a DataArray, with its coordinates. Dask's arrays stay lazy."""
    coords = {str(name): label_of(labelled, name) for name in labelled.coords}
    return replace(_described(labelled.variable, labelled.name, _numbers(labelled)), coords=coords)


def variables_beside(**arrays: Any) -> dict[str, Variable]:
    """Describe those arguments that were given, which may be labelled or not yet arrays at all."""
    found = {
        name: variable_of(array) if is_labelled(array) else Variable(array)
        for name, array in arrays.items()
        if array is not None
    }
    if (mask := found.get("mask")) and carries_mask(mask.values):
        # As after `raster == nodata`, its masked entries count only where the image lacks them too.
        for name, part in (("mask", _unmasked_marks), ("if_missing", np.ma.getmaskarray)):
            found[name] = replace(mask, values=mapped(part, [mask.values], bool))
    return found


def _unmasked_marks(mask: Array) -> Array:
    return np.ma.filled(mask != 0, False)


def label_of(labelled: Any, name: Any) -> Variable:
    """Describe one variable of a DataArray or a Dataset, without reading any but an index."""
    values = found = labelled.coords.variables.get(name)
    if found is None:
        values = found = labelled.variables[name]
    if found.dims == (name,):
        values = index_values(found.to_index())
    elif not isinstance(found.dtype, np.dtype) or found.dtype.kind == "O":
        # pandas' nullable types have a NumPy dtype, and other objects are no numbers.
        blank = np.zeros((), getattr(found.dtype, "numpy_dtype", str))
        values = np.broadcast_to(blank, found.shape)
    label = _described(found, name, values)
    if type(labelled.xindexes.get(name)).__name__ == "NDPointIndex":
        return replace(label, encoding={**label.encoding, "point_index": True})
    return label


def index_values(index: Any) -> Array:
    """Return an index as NumPy's array. Dates lose their zone, and periods are their starts."""
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    return np.asarray(index.tz_convert(None) if getattr(index, "tz", None) else index)


def _described(variable: Any, name: Any, values: Any) -> Variable:
    path = "" if name is None else str(name)
    return Variable(values, variable.dims, path, variable.attrs, variable.encoding)


def _numbers(labelled: Any) -> Any:
    """Return a DataArray's values as NumPy's or Dask's array, without pint's units."""
    values = getattr(labelled.data, "magnitude", labelled.data)
    if hasattr(values, "isna") or values.dtype.kind == "O":  # pandas' nullable types
        import pandas as pd

        flat = pd.array(np.asarray(values, object).ravel(), "Float64")
        return flat.to_numpy(float, na_value=np.nan).reshape(labelled.shape)
    return values


def are_same_places(ours: Array, theirs: Array) -> bool:
    if ours.shape != theirs.shape:
        return False
    if ours.dtype.kind not in "iuf" or theirs.dtype.kind not in "iuf":
        return bool(np.array_equal(ours, theirs))
    # Coordinates that were stored as float32 differ a little.
    places = np.asarray(ours, float)
    step = np.nanmin(np.abs(np.diff(places)), initial=np.inf) if len(places) > 1 else 0
    return bool(np.allclose(places, theirs, 1e-7, _SAME_PLACE * step, equal_nan=True))


def matched(
    name: str, other: Variable, image: Variable, channel_axis: int | None, is_stack: bool
) -> Any:
    """Order the values of a mask, a guide or the like as the image's. A guide's channels go last.

    For a stack they also get the dimensions that they lack, with a length of 1. Otherwise, and if
    either has no names, dimensions that do not match go by position.
    """
    if not (other.dims and image.dims):
        return other.values
    dims = list(image.dims)
    if channel_axis is not None and (name == "guide" or dims[channel_axis] not in other.dims):
        del dims[channel_axis]
    own = [dim for dim in other.dims if dim not in dims]
    lacking = [dim for dim in dims if dim not in other.dims]
    has_foreign = len(own) > (1 if name == "guide" else 0)
    if has_foreign and is_stack:
        raise ValueError(f"{name} has the dimensions {own}, which {image.path or 'the data'} lacks")
    if has_foreign or (lacking and not is_stack):
        return other.values
    for dim in dims:
        ours, theirs = (variable.coords.get(str(dim)) for variable in (image, other))
        if dim in other.dims and ours and theirs:
            _check_same_places(name, ours, theirs)
    values, present = other.values[(..., *[None] * len(lacking))], [*other.dims, *lacking]
    return values.transpose([present.index(dim) for dim in (*dims, *own)])


def _check_same_places(name: str, ours: Variable, theirs: Variable) -> None:
    if not are_same_places(unpacked(ours), unpacked(theirs)):
        raise ValueError(
            f"the coordinates of {name} along {ours.name!r} differ from the data's; align it "
            "first, as with .reindex_like(data), or pass its .values to go by position"
        )
