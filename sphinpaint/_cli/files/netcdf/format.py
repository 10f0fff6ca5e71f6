"""NetCDF as a format. Its layers have their dimensions as the file stores them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...._conventions import dimensions
from ...._conventions.contents import Contents, Dims, matching
from ...._conventions.variable import Variable
from ...._types import Array, Window
from .. import conversions, gdal
from ..format import Format, Parts, Write
from ..layer import Layer, Layout, Notes, Place, present
from . import writing
from .dataset import (
    attributes_of,
    check_classic_is_complete,
    dtype_of,
    groups,
    is_old_gmt,
    open_netcdf,
    path_of,
)
from .place import flipped_dims, gmt_place, place_of

_CANNOT_WRITE = -103  # the library's error for plain HDF5, which it only reads
# These have places of their own in a raster, or name other variables.
_NO_TAGS = (
    "_FillValue", "_Unsigned", "missing_value", "scale_factor", "add_offset", "units",
    "coordinates", "grid_mapping",
)  # fmt: skip


class Netcdf(Format):
    name, signature = "NetCDF", rb"CDF[\1\2\5]|\x89HDF"
    suffixes, choices = (".nc", ".nc4", ".cdf", ".grd"), frozenset({"variables"})

    def list_layers(self) -> list[Layer]:
        self._dataset = dataset = self.handles.enter_context(open_netcdf(self.path))
        self._is_classic, self._is_plain_hdf = dataset.data_model.startswith("NETCDF3"), False
        if self._is_classic:
            check_classic_is_complete(self.path)
        variables = [v for group in groups(dataset) for v in group.variables.values()]
        if is_old_gmt(dataset):
            variables = [dataset["z"]]
        declared = " ".join(str(getattr(group, "coordinates", "")) for group in groups(dataset))
        self._contents = contents = Contents(map(self._described, variables), declared.split())
        if self.choice.takes_all:
            numeric = (v for v in contents.variables.values() if v.dtype.kind in "iuf" and v.dims)
            return [self._layer(contents.with_coordinates(variable), None) for variable in numeric]
        chosen = contents.choose(self.choice.variables, self.choice.along)
        return [self._layer(contents.data[path], along) for path, along in chosen.items()]

    def _described(self, stored: Any) -> Variable:
        path, dims, shape, dtype = (
            path_of(stored),
            stored.dimensions,
            stored.shape,
            dtype_of(stored),
        )
        chunks = stored.chunking()
        if is_old_gmt(self._dataset):
            dims, shape, chunks = ("y", "x"), tuple(self._dataset["dimension"][::-1].tolist()), None
        blocks = (
            tuple(chunks) if isinstance(chunks, list) else (*[1] * (len(shape) - 1), *shape[-1:])
        )
        values = self.windowed(path, shape, np.dtype(dtype.str), blocks)
        encoding = {"source": self.path, "dtype": dtype}
        return Variable(values, dims, path, attributes_of(stored), encoding)

    def _layer(self, variable: Variable, along: Dims | None) -> Layer:
        dims = variable.dims
        plane = dimensions.plane_axes(variable, dimensions.channel_axis(variable))
        if along:
            plane = tuple(map(dims.index, along))
        layout, place = Layout((dims[-2] if len(dims) > 1 else "", dims[-1]), along=along), Place()
        if plane:
            layout = Layout(
                (dims[plane[0]], dims[plane[1]]), flipped_dims(variable, plane), along=along
            )
            place = place_of(variable, plane, self._grid_mapping(variable))
        if is_old_gmt(self._dataset):
            place = gmt_place(self._dataset)
        tags = {
            name: _text(value) for name, value in variable.attrs.items() if name not in _NO_TAGS
        }
        of_file = {name: _text(value) for name, value in attributes_of(self._dataset).items()}
        count = math.prod(
            size
            for dim, size in zip(dims, variable.shape, strict=True)
            if dim not in layout.map_dims
        )
        notes = Notes(
            tags={0: of_file} | dict.fromkeys(range(1, count + 1), tags),
            units=(variable.text("units"),),
        )
        return Layer(
            variable.values, dims, variable.path, variable.attrs, variable.encoding,
            variable.coords, layout=layout, place=place, notes=notes,
        )  # fmt: skip

    def _grid_mapping(self, variable: Variable) -> Variable | None:
        name = variable.text("grid_mapping").partition(":")[0].rpartition("/")[2]
        return next((each for each in self._contents.variables.values() if each.name == name), None)

    def variable(self, name: str) -> Variable:
        numeric = {
            k: v for k, v in self._contents.variables.items() if v.dims and v.dtype.kind in "iuf"
        }
        return numeric[matching(name, list(numeric))]

    def read(self, name: str, window: Window) -> Array:
        stored = self._dataset[name]
        if stored.ndim < len(window):
            values = _rows(stored, window[0], self._contents.variables[name].shape[1])[1][
                :, window[1]
            ]
        else:
            values = np.asarray(stored[window])
        return values.astype(values.dtype.newbyteorder("="), copy=False)

    def parts(self) -> Parts:
        found: Parts = dict.fromkeys(present({"plain HDF5 layout": self._is_plain_hdf}))
        for group in groups(self._dataset):
            found[f"attributes of the group {group.path}"] = repr(
                sorted(attributes_of(group).items())
            )
            for v in group.variables.values():
                attrs = repr(sorted(attributes_of(v).items()))
                found[f"variable {path_of(v)}"] = dtype_of(v), v.dimensions, v.shape, attrs
        return found

    def extras(self) -> list[str]:
        contents, layer = self._contents, self.layers[0]
        others = [
            v for v in contents.variables.values() if v.dims and not contents.describes_others(v)
        ]
        has_place = layer.place and layer.place.transform
        has_labels = layer.coords or {"grid_mapping", "coordinates"} & set(layer.attrs)
        return present({
            "coordinates": has_labels and not has_place,
            "labels of its frames": math.prod(layer.shape) > math.prod(layer.map_shape),
            "other variables": len(others) > 1 and not self.choice.variables,
        })  # fmt: skip

    @classmethod
    def converted(cls, layer: Layer, source: Format | None) -> list[Layer]:
        if isinstance(source, cls):
            return [layer]
        layer = gdal.as_raster(layer)
        gdal.check_is_upright(layer)
        # Without coordinates, nothing would tell a reader that the rows were reversed.
        if layer.place and layer.place.transform:
            layer = conversions.with_rows_reversed(conversions.with_north_up(layer))
        return [_band(layer, number) for number in range(layer.band_count)]

    @classmethod
    @contextmanager
    def draft(cls, path: Path, layers: list[Layer], source: Format | None) -> Iterator[Write]:
        if isinstance(source, cls):
            creating = writing.creating_twin(path, source._dataset, layers, source._contents.fields)
        else:
            creating = writing.creating_raster(path, layers)
        with creating as dataset:
            yield partial(_write, dataset)

    @contextmanager
    def copy(self, path: Path, layers: list[Layer]) -> Iterator[Write]:
        with ExitStack() as files:
            try:
                copying = writing.opening_copy(self.path, path, layers, self._is_classic)
                dataset = files.enter_context(copying)
            except OSError as error:
                if error.errno != _CANNOT_WRITE:
                    raise
                self._is_plain_hdf = True
                dataset = files.enter_context(writing.creating_twin(path, self._dataset, [], ()))
            yield partial(_write, dataset)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else ", ".join(map(str, np.atleast_1d(value)))


def _band(raster: Layer, number: int) -> Layer:
    """Take one band of a raster, with its own notes, as the variable that GDAL would make of it."""
    notes, attrs = raster.notes, dict(raster.attrs)
    for name, values in zip(("scale_factor", "add_offset"), raster.scaling or (), strict=False):
        attrs[name] = values[number % len(values)]
    own = replace(
        notes, tags={0: notes.tags.get(0, {}), 1: notes.tags.get(number + 1, {})},
        units=notes.units[number : number + 1],
        descriptions=notes.descriptions[number : number + 1],
    )  # fmt: skip
    sidecars = {k: data for k, data in raster.sidecars.items() if k not in ("world", "projection")}
    return replace(
        raster, values=raster.values[number] if raster.band_count > 1 else raster.values,
        dims=("y", "x"), path=f"Band{number + 1}", attrs=attrs, sidecars=sidecars, notes=own,
    )  # fmt: skip


def _rows(stored: Any, rows: slice, width: int) -> tuple[slice, Array]:
    """Return where some rows lie in a variable that has them end to end, and their values."""
    span = slice(rows.start * width, rows.stop * width)
    return span, stored[span].reshape(-1, width)


def _write(dataset: Any, layer: Layer, window: Window, values: Array) -> None:
    stored = dataset[layer.path]
    values = np.ma.getdata(values).astype(stored.dtype, order="C")
    if stored.ndim < len(window):
        span, rows = _rows(stored, window[0], layer.shape[1])
        rows[:, window[1]] = values
        window, values = (span,), rows.ravel()
    members = getattr(stored.datatype, "enum_dict", None)
    if members is None or np.isin(values, list(members.values())).all():
        stored[window] = values
        return
    # The library refuses to write an enum's unwritten cells, so only the changed ones are.
    corner = [span.start for span in window]
    for cell in np.argwhere(values != stored[window]):
        stored[tuple(cell + corner)] = values[tuple(cell)]
