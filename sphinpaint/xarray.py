"""Importing this gives xarray's DataArray and Dataset the method ``.sph.inpaint``."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from ._inpaint import inpaint_sph
from ._inputs.advice import warn
from ._inputs.arrays import is_dask_array
from ._inputs.labels import fill_values, is_labelled, matched

__all__ = ["SphAccessor"]

Dims = Hashable | Iterable[Hashable] | None
_EVEN, _EVEN_IN_TIME = 0.01, 0.15  # how far steps may differ; months do by a tenth
_SHARED_WITH_STD = ("units", "grid_mapping", "coordinates")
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
        return_std: bool = False,
        **options: Any,
    ) -> Any:
        """Fill the missing values along some dimensions, and keep the labels.

        Parameters
        ----------
        dim : str or sequence of str, optional
            One to three dimensions to fill along. The data is cut along its other dimensions, and
            each slice is filled on its own. `dim` may be left out if the data has at most two
            dimensions besides `channel_dim`.
        mask : DataArray, optional
            Nonzero is missing. By default the NaNs are missing, and so are the values that the
            attributes ``_FillValue``, ``missing_value`` and ``nodata`` name.
        channel_dim : str, optional
            A dimension whose layers share their edges, such as the bands of a raster.
        wrap : str or sequence of str, optional
            Dimensions whose ends meet, such as longitude.
        spacing : float or dict, optional
            The step along each dimension, by name. By default it is that of the coordinates if they
            are all evenly spaced and have the same unit, and otherwise 1.
        return_std : bool, optional
            Also return the standard deviation of each value's error.
        **options
            For `sphinpaint.inpaint_sph`, such as `method`, `max_distance` and `guide`.

        Returns
        -------
        filled : DataArray or Dataset
            With the same coordinates, attributes, encoding and chunks. Integers become floats of
            the same values, except under ``method="nearest"``. In a Dataset, a variable that lacks
            one of the dimensions or holds no numbers stays as it is.
        std : DataArray or Dataset
            Only with `return_std`. It has the same coordinates and units, and only the variables
            that were filled.
        """
        data = self._data
        for name in set(options) & set(_BY_NAME):
            raise TypeError(f"the accessor goes by names, so pass {_BY_NAME[name]} for {name}")
        _names("channel_dim", channel_dim, data.dims)
        dims = _names("dim", dim, data.dims)
        if dim is None:
            dims = [name for name in data.dims if name != channel_dim]
            if len(dims) > 2:
                raise ValueError(f"the data has the dimensions {dims}; name those to fill in dim")
        if not 1 <= len(dims) <= 3 or channel_dim in dims:
            raise ValueError(
                f"dim must name one to three dimensions other than channel_dim, got {dims}"
            )
        wrapped, steps = _names("wrap", wrap, dims), _steps(data, dims, spacing)

        def filled(array: xr.DataArray) -> list[xr.DataArray]:
            return _filled(
                array, dims, channel_dim, wrapped, mask=mask, spacing=steps, return_std=return_std,
                **options,
            )  # fmt: skip

        if isinstance(data, xr.DataArray):
            return tuple(filled(data)) if return_std else filled(data)[0]
        found = {
            name: [result.variable for result in filled(array)]
            for name, array in data.data_vars.items()
            if set(dims) <= set(array.dims) and array.dtype.kind in "iuf"
        }
        whole = data.assign({name: results[0] for name, results in found.items()})
        if not return_std:
            return whole
        return whole, xr.Dataset({name: results[1] for name, results in found.items()}, data.coords)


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


def _even_step(data: xr.DataArray | xr.Dataset, dim: Hashable) -> float | None:
    if dim not in data.coords or (kind := data[dim].dtype.kind) not in "iufmM":
        return None
    steps = np.diff(data[dim].values.astype(float))
    if not np.ptp(steps) <= (_EVEN if kind in "iuf" else _EVEN_IN_TIME) * abs(steps.mean()):
        warn(
            f"the coordinates along {dim!r} are uneven, but the fill takes their steps as equal; "
            "reindex to even ones first, or pass spacing for it"
        )
        return None
    return abs(float(steps.mean())) or None if kind in "iuf" else None


def _steps(
    data: xr.DataArray | xr.Dataset,
    dims: list[Hashable],
    spacing: float | Mapping[Hashable, float] | None,
) -> Any:
    if spacing is not None and not isinstance(spacing, Mapping):
        return spacing
    given = dict(spacing or {})
    _names("spacing", list(given), dims)
    found = {dim: _even_step(data, dim) for dim in dims if dim not in given and data.sizes[dim] > 1}
    units = {str(data[dim].attrs.get("units", "")) for dim in found}
    units = {"degree" if unit.startswith("degree") else unit for unit in units}
    steps = given if None in found.values() or len(units) > 1 else found | given
    return [steps.get(dim, 1) for dim in dims]


def _magnitudes(array: Any) -> Any:
    """Return an array's numbers without labels, or pint's units."""
    values = array.data if is_labelled(array) else array
    return getattr(values, "magnitude", values)


def _filled(
    array: xr.DataArray,
    dims: list[Hashable],
    channel_dim: Hashable | None,
    wrapped: list[Hashable],
    **options: Any,
) -> list[xr.DataArray]:
    """Return the fill, and its deviation if that is asked for."""
    channel_axis = array.dims.index(channel_dim) if channel_dim in array.dims else None
    for name in {"mask", "guide", "order", "reference"} & set(options):
        if is_labelled(value := options[name]):
            if len(foreign := set(value.dims) - set(array.dims)) > (name == "guide"):
                raise ValueError(f"{name} has the dimensions {foreign}, which {array.name!r} lacks")
            options[name] = _magnitudes(matched(name, value, array, channel_axis, expands=True))

    values = _magnitudes(array)
    masking: Any = np.ma
    if is_dask_array(values):
        from dask.array import ma as masking  # type: ignore[no-redef]
    nodata = [value for found in fill_values(array).values() for value in found]
    if is_masked := bool(nodata) or values.dtype.kind != "f":
        equal = (values == value for value in nodata)
        values = masking.masked_array(values, reduce(np.logical_or, equal, values != values))
    result = inpaint_sph(
        values, axes=array.get_axis_num(dims), channel_axis=channel_axis,
        wrap_axes=array.get_axis_num(wrapped), **{"preserve_range": True, **options},
    )  # fmt: skip
    result, std = result if options["return_std"] else (result, None)
    if is_masked:
        result = masking.filled(result, nodata[0]) if nodata else masking.getdata(result)
    results = [_holding(array, result)]
    if std is not None:
        results.append(_holding(array, masking.filled(std, np.nan) if is_masked else std))
        # A packing or a valid range of the values would spoil their deviations in a file.
        for labels in "attrs", "encoding":
            given = getattr(array, labels)
            setattr(results[1], labels, {k: given[k] for k in _SHARED_WITH_STD if k in given})
        if "scale_factor" in array.attrs:  # the values are still packed
            results[1].attrs["scale_factor"] = abs(array.attrs["scale_factor"])
    return results


def _holding(array: xr.DataArray, values: Any) -> xr.DataArray:
    if hasattr(array.data, "magnitude"):
        values = type(array.data)(values, array.data.units)
    return array.copy(deep=False, data=values)
