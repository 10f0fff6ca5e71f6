"""Writing NetCDF: a copy to overwrite, a twin with empty grids, or a new file for a raster."""

from __future__ import annotations

import filecmp
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...._conventions.variable import Variable
from ..layer import Layer, Place
from .dataset import attributes_of, groups, import_netcdf, open_netcdf, path_of
from .place import cf_description
from .short_names import created_for_netcdf

# The other attributes of a grid are about its stored numbers, or about the quantity itself.
_SHARED = ("units", "coordinates", "grid_mapping", "node_offset")
# A tag of one of these names would change what a variable's numbers mean.
_RESERVED = re.compile(
    "_.*|scale_factor|add_offset|missing_value|valid_m(in|ax)|coordinates|grid_mapping|bounds"
)
_NUMERIC_TAGS = ("valid_range", "flag_values")


def _obstacles(variable: Variable, is_classic: bool) -> list[str]:
    """List the attributes under which the library would round the known values, or not write."""
    names = [n for n in variable.attrs if n.startswith(("_Quantize", "least_significant_digit"))]
    fill_type = np.asarray(variable.attrs.get("_FillValue", variable.dtype.type(0))).dtype
    is_mistyped = is_classic and fill_type.str[1:] != variable.dtype.str[1:]
    return [*names, "_FillValue"] if is_mistyped else names


@contextmanager
def opening_copy(source: Path, draft: Path, layers: list[Layer], is_classic: bool) -> Iterator[Any]:
    """Yield a copy of a file, in which these layers can be overwritten as they are stored."""
    shutil.copyfile(source, draft)
    if not filecmp.cmp(source, draft, shallow=False):
        raise OSError("its copy of the input differs from that")
    hidden = [(layer.path, name) for layer in layers for name in _obstacles(layer, is_classic)]
    if hidden:  # the library reads them on opening
        with open_netcdf(draft, "r+") as dataset:
            for path, name in hidden:
                dataset[path].renameAttribute(name, f"{name[:-1]}-")
    with open_netcdf(draft, "r+") as dataset:
        yield dataset
        for path, name in hidden:
            dataset[path].renameAttribute(f"{name[:-1]}-", name)


@contextmanager
def _creating(path: Path) -> Iterator[Any]:
    with created_for_netcdf(path) as place, import_netcdf().Dataset(place, "w") as dataset:
        yield dataset


@contextmanager
def creating_twin(
    path: Path, source: Any, floats: list[Layer], left_out: Collection[str]
) -> Iterator[Any]:
    """Create a copy of a dataset, with empty floats for some variables, and without others."""
    dtypes = {layer.path: layer.dtype for layer in floats}
    with _creating(path) as twin:
        for group in groups(source):
            own = twin if group.parent is None else twin.createGroup(group.path)
            own.setncatts(attributes_of(group))
            for name, dimension in group.dimensions.items():
                own.createDimension(name, len(dimension))
            for original in group.variables.values():
                is_plain = isinstance(original.datatype, np.dtype) or original.dtype is str
                if (name := path_of(original)) in dtypes:
                    _add_floats(own, original, dtypes[name])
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
    attrs = attributes_of(original)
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


@contextmanager
def creating_raster(path: Path, bands: list[Layer]) -> Iterator[Any]:
    """Create a dataset as GDAL lays one out, with a variable for each band and y ascending."""
    place, shape = bands[0].place or Place(), bands[0].shape
    y, x, mapping = cf_description(place if place.transform else Place())
    with _creating(path) as dataset:
        tags = bands[0].notes.tags.get(0, {})
        dataset.setncatts({f"GDAL_{_legal(key)}": text for key, text in tags.items()})
        dataset.Conventions = "CF-1.5"
        for (name, _), size in zip((y, x), shape, strict=True):
            dataset.createDimension(name, size)
        if place.transform:
            width, _, left, _, height, top = place.transform
            rows, columns = (np.arange(size) + 0.5 for size in shape)
            for (name, attrs), centres in (
                (y, top + height * rows[::-1]),
                (x, left + width * columns),
            ):
                axis = dataset.createVariable(name, float, (name,))
                axis.setncatts(attrs)
                axis[:] = centres
        if mapping:
            dataset.createVariable(mapping[0], "S1").setncatts(mapping[1])
        for band in bands:
            fill_value = np.nan if band.nodata is None and band.dtype.kind == "f" else band.nodata
            variable = dataset.createVariable(
                band.path, band.dtype, (y[0], x[0]), fill_value=fill_value
            )
            variable.setncatts(
                _attributes(band) | ({"grid_mapping": mapping[0]} if mapping else {})
            )
        dataset.set_auto_maskandscale(False)
        yield dataset


def _legal(key: str) -> str:
    return re.sub(r"[/\x00-\x1f\x7f]", "_", key).rstrip()


def _attributes(band: Layer) -> dict[str, Any]:
    """Turn one band's notes into attributes. Its tags stay text."""
    attrs: dict[str, Any] = {}
    for key, text in band.notes.tags.get(1, {}).items():
        is_plain = key[:1].isalnum() and not _RESERVED.fullmatch(key)
        attrs[_legal(key if is_plain else f"GDAL_{key}")] = text
    for name in _NUMERIC_TAGS:
        if (numbers := band.numbers(name)).size:
            attrs[name] = numbers
    for name, texts in (("units", band.notes.units), ("long_name", band.notes.descriptions)):
        if any(texts):
            attrs[name] = texts[0]
    if band.scaling:
        attrs |= {
            "scale_factor": float(band.scaling[0][0]),
            "add_offset": float(band.scaling[1][0]),
        }
    return attrs
