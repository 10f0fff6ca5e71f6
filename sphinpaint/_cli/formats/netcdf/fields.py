"""The variables of a NetCDF file that are to be filled, as `_conventions` reads them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...._conventions.dimensions import Contents
from ...._conventions.variable import Variable
from ...._types import Shape


class Field(NamedTuple):
    """How a variable lies in a picture. One with a single axis gets another before that."""

    variable: Variable
    coordinates: list[Variable | None]  # by axis
    y: int  # the axes of the picture's rows and columns, and whether they are a map
    x: int
    is_map: bool
    along: Shape  # the axes to fill along
    times: list[int]


def groups(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from groups(child)


def described(variable: Any) -> Variable:
    kind = type(variable.datatype).__name__
    return Variable(
        f"{variable.group().path}/{variable.name}".lstrip("/"), variable.dimensions, variable.shape,
        np.dtype(object) if kind == "VLType" else variable.dtype,
        {name: variable.getncattr(name) for name in variable.ncattrs()}, kind == "EnumType",
    )  # fmt: skip


def contents_of(dataset: Any) -> Contents:
    declared = " ".join(str(getattr(group, "coordinates", "")) for group in groups(dataset))
    variables = (v for group in groups(dataset) for v in group.variables.values())
    return Contents(map(described, variables), declared.split())


def is_old_gmt(dataset: Any) -> bool:
    """Tell whether a file is from GMT 3, which kept a grid's rows end to end, from the north."""
    names = {"x_range", "y_range", "spacing", "dimension", "z"}
    return names <= set(dataset.variables) and dataset["z"].ndim == 1


def find_fields(
    dataset: Any, chosen: list[str] | None = None, along: list[str] | None = None
) -> list[Field]:
    """List the chosen variables, or else those with the dimensions `along`, or else the maps."""
    contents = contents_of(dataset)
    if is_old_gmt(dataset) and set(chosen or "z") == {"z"}:
        shape = tuple(dataset["dimension"][::-1].tolist())
        contents = Contents([contents.variables["z"]._replace(dims=("y", "x"), shape=shape)])
    found = contents.choose(chosen, along)
    return [_field(contents, contents.variables[path], axes) for path, axes in found.items()]


def _field(contents: Contents, variable: Variable, along: Shape) -> Field:
    ndim = len(variable.dims)
    labels = [contents.coordinate(variable, axis) for axis in range(ndim)]
    if ndim == 1:
        row = variable._replace(dims=("", *variable.dims), shape=(1, *variable.shape))
        return Field(row, [None, *labels], 0, 1, False, (1,), [])
    natural = contents.fields.get(variable.path) or contents.natural_axes(variable) or ()
    y, x = natural if len(natural) == 2 else (ndim - 2, ndim - 1)
    return Field(
        variable, labels, y, x, len(natural) == 2, along, contents.axes_of("time", variable)
    )
