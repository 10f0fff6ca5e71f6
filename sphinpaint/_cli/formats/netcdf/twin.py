"""A new NetCDF file with another's coordinates, and with floats in place of its grids."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..short_names import created_for_netcdf
from .axes import Field, attribute, find_grids, full_name, groups
from .grid import import_netcdf
from .values import meant_dtype

# The other attributes of a grid are about its stored numbers, or about the quantity itself.
_SHARED = ("units", "coordinates", "grid_mapping", "node_offset")


@contextmanager
def creating_twin(path: Path, source: Any, fields: list[Field]) -> Iterator[Any]:
    """Create a copy of a dataset with empty floats for these fields, and no other grids."""
    names = {field.name for field in fields}
    left_out = {field.name for field in find_grids(source)} - names
    with created_for_netcdf(path) as place, import_netcdf().Dataset(place, "w") as twin:
        for group in groups(source):
            own = twin if group.parent is None else twin.createGroup(group.path)
            own.setncatts({name: group.getncattr(name) for name in group.ncattrs()})
            for name, dimension in group.dimensions.items():
                own.createDimension(name, len(dimension))
            for variable in group.variables.values():
                is_plain = isinstance(variable.datatype, np.dtype) or variable.dtype is str
                if full_name(variable) in names:
                    _add_floats(own, variable)
                elif is_plain and full_name(variable) not in left_out:
                    _add_copy(own, variable)
        twin.set_auto_maskandscale(False)
        yield twin


def _add_floats(group: Any, like: Any) -> None:
    dtype = np.result_type(meant_dtype(like), np.float32)
    variable = group.createVariable(like.name, dtype, like.dimensions, fill_value=np.nan)
    variable.setncatts({name: like.getncattr(name) for name in _SHARED if name in like.ncattrs()})
    variable.long_name = f"standard deviation of the fill of {like.name}"


def _add_copy(group: Any, original: Any) -> None:
    dtype = str if original.dtype is str else original.dtype.newbyteorder("=")
    fill_value = attribute(original, "_FillValue")
    variable = group.createVariable(
        original.name, dtype, original.dimensions, fill_value=fill_value
    )
    variable.setncatts({n: original.getncattr(n) for n in original.ncattrs() if n != "_FillValue"})
    for each in (original, variable):
        each.set_auto_maskandscale(False)
        each.set_auto_chartostring(False)
    if original.size:
        variable[...] = original[...]
