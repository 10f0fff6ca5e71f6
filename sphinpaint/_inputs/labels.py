"""Arrays whose axes have names. xarray's are known by their attributes, not imported."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._conventions.variable import Variable

_SAME_PLACE = 0.01  # of a step


def is_labelled(value: Any) -> bool:
    return all(hasattr(type(value), name) for name in ("dims", "attrs", "indexes"))


def variable_of(labelled: Any) -> Variable:
    """Describe a labelled array by its dtype and attributes in memory."""
    dtype = labelled.dtype if isinstance(labelled.dtype, np.dtype) else np.dtype(object)
    dtype = getattr(labelled.dtype, "numpy_dtype", dtype)  # pandas' nullable types have one
    return Variable(
        str(getattr(labelled, "name", "")), labelled.dims, labelled.shape, dtype, labelled.attrs
    )


def _are_same_places(ours: Any, theirs: Any) -> bool:
    if len(ours) != len(theirs) or ours.equals(theirs):
        return len(ours) == len(theirs)
    if ours.dtype.kind not in "iuf" or theirs.dtype.kind not in "iuf":
        return False
    # Coordinates that were stored as float32 differ a little.
    places = np.asarray(ours, float)
    step = np.abs(np.diff(places)).min() if len(places) > 1 else 0
    return bool(np.allclose(places, theirs, 1e-7, _SAME_PLACE * step))


def matched(name: str, value: Any, image: Any, channel_axis: int | None, expands: bool) -> Any:
    """Order a labelled array's dimensions as the image's. A guide's channels go last.

    If it `expands`, it also gets the dimensions that it lacks, with a length of 1.
    """
    if not (is_labelled(value) and is_labelled(image)):
        return value
    dims = list(image.dims)
    if channel_axis is not None and (name == "guide" or dims[channel_axis] not in value.dims):
        del dims[channel_axis]
    own = [dim for dim in value.dims if dim not in dims]
    lacking = [dim for dim in dims if dim not in value.dims]
    if len(own) > (name == "guide") or (lacking and (not expands or len(lacking) == len(dims))):
        return value
    for dim in set(dims) & set(value.indexes) & set(image.indexes):
        if not _are_same_places(image.indexes[dim], value.indexes[dim]):
            raise ValueError(
                f"the coordinates of {name} along {dim!r} differ from the data's; align it first, "
                "as with .reindex_like(data), or pass its .values to go by position"
            )
    value = value.drop_vars(lacking, errors="ignore").expand_dims(lacking)
    return value.transpose(*dims, *own)
