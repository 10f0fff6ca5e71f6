"""Importing this gives xarray's DataArray and Dataset the method ``.sph.inpaint``."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ._conventions.coding import Coding
from ._conventions.contents import Contents
from ._conventions.variable import Variable
from ._fill.pipeline import plan_fill, run
from ._fill.request import Request
from ._inpaint import inpaint_sph
from ._inputs.arrays import check_dtype
from ._inputs.labels import label_of, variable_of, variables_beside
from ._inputs.lazy import is_dask_array
from ._messages import Argument, Message

__all__ = ["SphAccessor"]

Dims = Hashable | Iterable[Hashable] | None
_BY_NAME = {"axes": "dim", "channel_axis": "channel_dim", "wrap_axes": "wrap"}
_SHARED_WITH_STD = ("units", "grid_mapping", "coordinates")
_IN_STORED_NUMBERS = ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max")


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
            each slice is filled on its own. By default the labels decide: the fill is along a map,
            a volume or a mesh, or else along time or the levels.
        mask : DataArray, optional
            Nonzero is missing. By default the NaNs are missing, and so are the values that the
            attributes ``_FillValue``, ``missing_value`` and ``nodata`` name. Values beyond the
            ``valid_range`` stay as they are, and are not used.
        channel_dim : str, optional
            A dimension whose layers share their edges, such as the bands of a raster.
        wrap : str or sequence of str, optional
            Dimensions whose ends meet. By default, that is a whole turn of longitude.
        spacing : float or dict, optional
            The step along each dimension, by name. By default it is that of the coordinates if they
            measure alike, and otherwise 1. A fill along one
            dimension follows its coordinates, even or not, and they may be dates.
        max_gap : float, str or timedelta, optional
            Along one dimension, leave longer gaps wholly empty. As in xarray's ``interpolate_na``,
            a gap's length is the distance between the known values on its two sides. Along dates
            it is a duration, such as ``"3h"``, or a number of steps.
        return_std : bool, optional
            Also return the standard deviation of each value's error.
        **options
            For `sphinpaint.inpaint_sph`, such as `method`, `max_distance` and `guide`. Along
            dates, `max_distance` is a duration or a number of steps.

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
        dims, wrapped = _names("dim", dim, data.dims), _names("wrap", wrap, data.dims)
        _names("channel_dim", channel_dim, data.dims)
        if dim is not None and (not 1 <= len(dims) <= 3 or channel_dim in dims):
            raise ValueError(
                f"dim must name one to three dimensions other than channel_dim, got {dims}"
            )
        _names("wrap", wrap, dims or data.dims)
        _names(
            "spacing", list(spacing) if isinstance(spacing, Mapping) else None, dims or data.dims
        )
        request = replace(
            _request(mask, options), spacing=spacing, max_gap=max_gap, return_std=return_std
        )

        def by_position(array: xr.DataArray, along: Iterable[Hashable]) -> Request:
            return replace(
                request,
                axes=array.get_axis_num(along) or None,
                channel_axis=array.get_axis_num(channel_dim) if channel_dim in array.dims else None,
                wrap_axes=None
                if wrap is None
                else array.get_axis_num([d for d in wrapped if d in array.dims]),
            )

        with _naming_dimensions():
            if isinstance(data, xr.DataArray):
                results = _filled(data, variable_of(data), by_position(data, dims))
                return tuple(results) if return_std else results[0]
            found = {
                name: _filled(
                    data[name], variable, by_position(data[name], along), is_one_of_many=True
                )
                for name, variable, along in _chosen(data, dims)
            }
        whole = data.assign({name: results[0].variable for name, results in found.items()})
        stds = {name: results[1].variable for name, results in found.items() if len(results) > 1}
        return (whole, xr.Dataset(stds, data.coords)) if return_std else whole


def _request(mask: Any, options: dict[str, Any]) -> Request:
    """Make a request of the arguments that `inpaint_sph` takes too."""
    if "out" in options:
        raise TypeError("the accessor returns a new object; for out, call inpaint_sph")
    inspect.signature(inpaint_sph).bind(None, **options)
    options.pop("split_into_regions", None)
    names = ["guide", "reference", *(["order"] if np.ndim(options.get("order", 0)) else [])]
    beside = variables_beside(mask=mask, **{name: options.pop(name, None) for name in names})
    return Request(beside=beside, measures_coordinates=True, **options)


def _chosen(
    data: xr.Dataset, dims: list[Hashable]
) -> Iterator[tuple[Hashable, Variable, Iterable[Hashable]]]:
    """Yield the variables of a Dataset that are to be filled, with any dimensions to fill along."""
    contents = Contents((label_of(data, name) for name in data.variables), map(str, data.coords))
    chosen: Mapping[str, Iterable[Hashable] | None]
    if dims:
        chosen = {path: dims for path, each in contents.data.items() if set(dims) <= set(each.dims)}
    else:
        chosen = contents.choose(None, None) if contents.data else {}
    for name in data.data_vars:
        if (path := str(name)) in chosen:
            variable = replace(variable_of(data[name]), coords=contents.data[path].coords)
            yield name, variable, chosen[path] or ()


@contextmanager
def _naming_dimensions() -> Iterator[None]:
    """Make an error name the accessor's arguments, in place of those of `inpaint_sph`."""
    try:
        yield
    except ValueError as error:
        if error.args and isinstance(message := error.args[0], Message):
            error.args = (message.spelt(_by_name),)
        raise


def _by_name(argument: Argument) -> str:
    return str(argument._replace(name=_BY_NAME.get(argument.name, argument.name)))


def _filled(
    array: xr.DataArray, variable: Variable, request: Request, is_one_of_many: bool = False
) -> list[xr.DataArray]:
    """Return a DataArray's fill, and its deviation if that is asked for and exists."""
    check_dtype(variable.path or "the data", variable.dtype)
    if "mask" not in request.beside and _holds_only_identifiers(variable):
        return [array, _as_std(array, np.zeros(array.shape))] if request.return_std else [array]
    plan = plan_fill(variable, request)
    filled = run(plan if plan.has_std or not is_one_of_many else plan.without_std())
    labelled = _holding(array, filled.values)
    if variable.dtype.kind != plan.reading.coding.dtype.kind:
        labelled.attrs = _unsigned_attributes(array)
        labelled.encoding = {**array.encoding, "dtype": plan.reading.coding.dtype}
    return [labelled] if filled.std is None else [labelled, _as_std(array, filled.std)]


def _holds_only_identifiers(variable: Variable) -> bool:
    """Tell whether these are integers without gaps, whose digits a float may not hold."""
    if variable.dtype.kind not in "iu" or variable.dtype.itemsize < 8:
        return False
    coding = Coding.of(variable)
    if is_dask_array(variable.values):
        return not coding.nodata
    return not coding.is_missing(variable.values).any()


def _unsigned_attributes(array: xr.DataArray) -> dict[str, Any]:
    """Return the attributes of an array with `_Unsigned`, for values that are decoded so."""
    attrs = {name: value for name, value in array.attrs.items() if name != "_Unsigned"}
    for name in set(_IN_STORED_NUMBERS) & set(attrs):
        if np.asarray(attrs[name]).dtype.kind == "i":
            attrs[name] = np.asarray(attrs[name]).astype(f"u{array.dtype.itemsize}")[()]
    return attrs


def _holding(array: xr.DataArray, values: Any) -> xr.DataArray:
    if hasattr(array.data, "magnitude"):
        values = type(array.data)(values, array.data.units)
    return array.copy(deep=False, data=values)


def _as_std(array: xr.DataArray, values: Any) -> xr.DataArray:
    if hasattr(array.data, "magnitude"):  # a deviation of degrees Celsius is a difference
        zero = type(array.data)(0, array.data.units)
        values = type(array.data)(values, (zero - zero).units)
    std = array.copy(deep=False, data=values)
    # A packing or a valid range of the values would spoil their deviations in a file.
    std.attrs, std.encoding = (
        {name: labels[name] for name in _SHARED_WITH_STD if name in labels}
        for labels in (array.attrs, array.encoding)
    )
    if "scale_factor" in array.attrs:  # the values are still packed
        std.attrs["scale_factor"] = abs(array.attrs["scale_factor"])
    return std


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
