"""NetCDF from NetCDF: a copy to overwrite, or a twin with floats for the standard deviations."""

from __future__ import annotations

import filecmp
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...._conventions.variable import Variable
from ..picture import expect
from ..short_names import created_for_netcdf
from .fields import contents_of, described, groups
from .grid import NetcdfGrid, import_netcdf, open_netcdf

# The other attributes of a grid are about its stored numbers, or about the quantity itself.
_SHARED = ("units", "coordinates", "grid_mapping", "node_offset")


def _obstacles(variable: Variable, is_classic: bool) -> list[str]:
    """List the attributes under which the library would round the known values, or not write."""
    names = [n for n in variable.attrs if n.startswith(("_Quantize", "least_significant_digit"))]
    fill_type = np.asarray(variable.attrs.get("_FillValue", variable.dtype.type(0))).dtype
    is_mistyped = is_classic and fill_type.str[1:] != variable.dtype.str[1:]
    return [*names, "_FillValue"] if is_mistyped else names


@contextmanager
def opening_copy(source: Path, draft: Path, grids: list[NetcdfGrid]) -> Iterator[Any]:
    """Yield a copy of a file, in which these grids can be overwritten as they are stored."""
    shutil.copyfile(source, draft)
    expect("bytes", filecmp.cmp(source, draft, shallow=False))
    is_classic = grids[0].dataset.data_model.startswith("NETCDF3")
    hidden = [(g.name, name) for g in grids for name in _obstacles(g.field.variable, is_classic)]
    if hidden:  # the library reads them on opening
        with open_netcdf(draft, "r+") as dataset:
            for path, name in hidden:
                dataset[path].renameAttribute(name, f"{name[:-1]}-")
    with open_netcdf(draft, "r+") as dataset:
        yield dataset
        for path, name in hidden:
            dataset[path].renameAttribute(f"{name[:-1]}-", name)


def structure(dataset: Any) -> Iterator[object]:
    """Yield all that a dataset holds but its values."""
    for group in groups(dataset):
        for owner in (group, *group.variables.values()):
            yield {name: repr(np.asarray(owner.getncattr(name))) for name in owner.ncattrs()}
        yield [(name, v.dtype, v.dimensions, v.shape) for name, v in group.variables.items()]


@contextmanager
def creating_twin(path: Path, grids: list[NetcdfGrid]) -> Iterator[Any]:
    """Create a copy of a dataset with empty floats for these grids, and without its other ones."""
    source, dtypes = grids[0].dataset, {grid.name: grid.meaning.dtype for grid in grids}
    left_out = contents_of(source).fields
    with created_for_netcdf(path) as place, import_netcdf().Dataset(place, "w") as twin:
        for group in groups(source):
            own = twin if group.parent is None else twin.createGroup(group.path)
            own.setncatts({name: group.getncattr(name) for name in group.ncattrs()})
            for name, dimension in group.dimensions.items():
                own.createDimension(name, len(dimension))
            for original in group.variables.values():
                is_plain = isinstance(original.datatype, np.dtype) or original.dtype is str
                if (name := described(original).path) in dtypes:
                    _add_floats(own, original, np.result_type(dtypes[name], np.float32))
                elif is_plain and name not in left_out:
                    _add_copy(own, original)
        twin.set_auto_maskandscale(False)
        yield twin


def _add_floats(group: Any, like: Any, dtype: np.dtype[Any]) -> None:
    variable = group.createVariable(like.name, dtype, like.dimensions, fill_value=np.nan)
    variable.setncatts({name: like.getncattr(name) for name in _SHARED if name in like.ncattrs()})
    variable.long_name = f"standard deviation of the fill of {like.name}"


def _add_copy(group: Any, original: Any) -> None:
    dtype = str if original.dtype is str else original.dtype.newbyteorder("=")
    attrs = dict(described(original).attrs)
    fill_value = attrs.pop("_FillValue", None)
    if fill_value != fill_value and np.dtype(dtype).kind != "f":  # a NaN that cannot be stored
        fill_value = None
    copy = group.createVariable(original.name, dtype, original.dimensions, fill_value=fill_value)
    copy.setncatts(attrs)
    for each in (original, copy):
        each.set_auto_maskandscale(False)
        each.set_auto_chartostring(False)
    if original.size:
        copy[...] = original[...]
