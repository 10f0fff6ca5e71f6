"""Importing this gives xarray's DataArray and Dataset the method ``.sph.inpaint``."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import xarray as xr

from ._conventions.dimensions import Contents
from ._labelled.coding import stored_variable
from ._labelled.filling import Request, filled

__all__ = ["SphAccessor"]

Dims = Hashable | Iterable[Hashable] | None
_BY_NAME = {"axes": "dim", "channel_axis": "channel_dim", "wrap_axes": "wrap"}


@xr.register_dataarray_accessor("sph")
@xr.register_dataset_accessor("sph")
class SphAccessor:
    """``data.sph``, for a DataArray or a Dataset."""

    def __init__(self, data: xr.DataArray | xr.Dataset) -> None:
        self._data = data

    def inpaint(
        self,
        dim: Dims = None,
        *,
        mask: Any = None,
        channel_dim: Hashable | None = None,
        wrap: Dims = None,
        spacing: float | Mapping[Hashable, float] | None = None,
        max_gap: Any = None,
        return_std: bool = False,
        **options: Any,
    ) -> Any:
        """Fill the missing values along some dimensions, and keep the labels.

        Parameters
        ----------
        dim : str or sequence of str, optional
            One to three dimensions to fill along. The data is cut along its other dimensions, and
            each slice is filled on its own. `dim` may be left out if the data has at most two
            dimensions besides `channel_dim`. Two are then filled together if they may be a map.
            Otherwise, as for series at stations, the fill is along time.
        mask : DataArray, optional
            Nonzero is missing. By default the NaNs are missing, and so are the values that the
            attributes ``_FillValue``, ``missing_value`` and ``nodata`` name. Values beyond the
            ``valid_range`` stay as they are, and are not used.
        channel_dim : str, optional
            A dimension whose layers share their edges, such as the bands of a raster.
        wrap : str or sequence of str, optional
            Dimensions whose ends meet, such as longitude.
        spacing : float or dict, optional
            The step along each dimension, by name. By default it is that of the coordinates if they
            are all evenly spaced and have the same unit, and otherwise 1. A fill along one
            dimension follows its coordinates, even or not, and they may be dates.
        max_gap : float, str or timedelta, optional
            Along one dimension, leave longer gaps wholly empty. As in xarray's ``interpolate_na``,
            a gap's length is the distance between the known values on its two sides. Along dates
            it is a duration, such as ``"3h"``, or a number of steps.
        return_std : bool, optional
            Also return the standard deviation of each value's error.
        **options
            For `sphinpaint.inpaint_sph`, such as `method`, `max_distance` and `guide`. Along
            dates, `max_distance` is a duration or a number of steps. Flags and directions get
            ``method="nearest"`` by default.

        Returns
        -------
        filled : DataArray or Dataset
            With the same coordinates, attributes, encoding and chunks. Integers become floats of
            the same values, except under ``method="nearest"``, with ``_Unsigned``, and if they have
            64 bits and no gaps. In a Dataset, bounds and the topology of a mesh stay as they are.
            So does a variable that lacks one of the dimensions or holds no numbers.
        std : DataArray or Dataset
            Only with `return_std`. It has the same coordinates and units, and only the variables
            that were blended.
        """
        data = self._data
        for name in set(options) & set(_BY_NAME):
            raise TypeError(f"the accessor goes by names, so pass {_BY_NAME[name]} for {name}")
        _names("channel_dim", channel_dim, data.dims)
        arrays = {data.name: data} if isinstance(data, xr.DataArray) else dict(data.data_vars)
        labels = [*data.coords.values(), *arrays.values()]
        contents = Contents(map(stored_variable, labels), map(str, data.coords))
        if isinstance(data, xr.Dataset):
            arrays = {k: a for k, a in arrays.items() if contents.is_data(stored_variable(a))}
        dims = _names("dim", dim, data.dims)
        if dim is None:
            dims = _natural_dims(contents, list(arrays.values()) or [data], channel_dim)
        if not 1 <= len(dims) <= 3 or channel_dim in dims:
            raise ValueError(
                f"dim must name one to three dimensions other than channel_dim, got {dims}"
            )
        _names("spacing", list(spacing) if isinstance(spacing, Mapping) else None, dims)
        request = Request(
            dims, channel_dim, _names("wrap", wrap, dims), spacing, max_gap, return_std,
            {"mask": mask, **options},
        )  # fmt: skip

        if isinstance(data, xr.DataArray):
            results = filled(data, request)
            return tuple(results) if return_std else results[0]
        found = {
            name: [result.variable for result in filled(array, request, is_in_dataset=True)]
            for name, array in arrays.items()
            if set(dims) <= set(array.dims)
        }
        whole = data.assign({name: results[0] for name, results in found.items()})
        deviations = {name: results[1] for name, results in found.items() if len(results) > 1}
        return (whole, xr.Dataset(deviations, data.coords)) if return_std else whole


def _natural_dims(contents: Contents, arrays: list[Any], channel_dim: Hashable) -> list[Hashable]:
    """Choose the dimensions to fill along, if the labels leave no doubt."""
    dims = list(dict.fromkeys(d for array in arrays for d in array.dims if d != channel_dim))
    if len(dims) < 2:
        return dims
    whole = next((array for array in arrays if set(dims) <= set(array.dims)), None)
    if len(dims) == 2 and isinstance(whole, xr.DataArray):
        variable = stored_variable(whole)._replace(
            dims=tuple(dims), shape=tuple(whole.sizes[dim] for dim in dims)
        )
        if axes := contents.natural_axes(variable):
            return [dims[axis] for axis in sorted(axes)]
    raise ValueError(f"the data has the dimensions {dims}; name those to fill in dim")


def _names(argument: str, value: Dims, known: Iterable[Hashable]) -> list[Hashable]:
    if value is None:
        return []
    names = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    for name in names:
        if name not in known:
            raise ValueError(f"{argument} names {name!r}, which is not among {list(known)}")
        if names.count(name) > 1:
            raise ValueError(f"{argument} names {name!r} twice")
    return names
