"""Which variables of a NetCDF file are grids, and which of their dimensions are horizontal."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...._types import Array
from ..picture import Unreadable

# For y, then for x: what the CF conventions put in each attribute.
_CF = (
    {
        "axis": "y",
        "units": r"degrees?_?n(orth)?",
        "standard_name": r"(grid_)?latitude|projection_y(_angular)?_coordinate",
    },
    {
        "axis": "x",
        "units": r"degrees?_?e(ast)?",
        "standard_name": r"(grid_)?longitude|projection_x(_angular)?_coordinate",
    },
)
# The names that models and tools use, with a suffix such as _rho, _stag or 2.
_NAMES = tuple(
    re.compile(rf"({names})([_\d].*)?", re.IGNORECASE)
    for names in (
        "(n|r|x|nav_|geo|grid_?)?lat(itude)?|(n|grid_?)?y[chqtuv]?|n?j|eta|south_north|northing|rows?",
        "(n|r|nav_|geo|grid_?)?lon(gitude)?|xlong?|(n|grid_?)?x[chqtuv]?|n?i|xi|west_east|easting"
        "|col(umn)?s?",
    )
)
_COORDINATE_NAME = re.compile(
    r"((x|nav_|geo)?(lat|long?)|latitude|longitude)(_(rho|psi|[ctuvm]))?|.*_(bnds|bounds|vertices)",
    re.IGNORECASE,
)
_NAMING_COORDINATES = ("coordinates", "bounds", "climatology", "grid_mapping")


class Field(NamedTuple):
    """How one variable lies on its grid."""

    name: str  # with its groups
    y: int  # the numbers of its horizontal axes
    x: int


def attribute(owner: Any, name: str) -> Any:
    return owner.getncattr(name) if name in owner.ncattrs() else None


def numbers_in(owner: Any, name: str) -> Array:
    """Return an attribute's numbers, also if it spells them as text."""
    try:
        value = attribute(owner, name)
        value = [] if value is None else float(value) if isinstance(value, str) else value
        numbers = np.atleast_1d(value)
    except ValueError:
        return np.empty(0)
    return numbers if numbers.dtype.kind in "iuf" else np.empty(0)


def groups(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from groups(child)


def full_name(variable: Any) -> str:
    return f"{variable.group().path}/{variable.name}".lstrip("/")


def _visible(group: Any, name: str) -> Any:
    """Find the variable of this name in a group, or in the nearest one above it."""
    while group is not None and name not in group.variables:
        group = group.parent
    return None if group is None else group.variables[name]


def coordinate(variable: Any, axis: int) -> Any:
    """Find the variable that labels one of this variable's dimensions, or return None."""
    dimension = variable.dimensions[axis]
    for name in (dimension, *str(attribute(variable, "coordinates")).split()):
        found = _visible(variable.group(), name)
        if found is not None and found.dimensions == (dimension,) and _holds_numbers(found):
            return found if found.shape == (variable.shape[axis],) else None
    return None


def _holds_numbers(variable: Any) -> bool:
    is_ragged = type(variable.datatype).__name__ == "VLType"
    return not is_ragged and variable.dtype.kind in "iuf"


def _is_along(direction: int, variable: Any) -> bool:
    """Tell whether the CF conventions make a variable a coordinate along y (0) or x (1)."""
    return variable is not None and any(
        re.fullmatch(pattern, str(attribute(variable, name)).strip(), re.IGNORECASE)
        for name, pattern in _CF[direction].items()
    )


def _horizontal_axes(variable: Any) -> tuple[int, int] | None:
    """Find a variable's y and x axes by the CF conventions, or else by their names."""
    axes, names = range(variable.ndim), variable.dimensions
    by_convention = [[a for a in axes if _is_along(d, coordinate(variable, a))] for d in (0, 1)]
    by_name = [[a for a in axes if pattern.fullmatch(names[a])] for pattern in _NAMES]
    y, x = (found or named for found, named in zip(by_convention, by_name, strict=True))
    found = (y[-1], x[-1]) if y and x and y[-1] != x[-1] else None
    if not all(by_convention):
        # On a curved grid, each cell has a latitude of its own.
        for name in str(attribute(variable, "coordinates")).split():
            latitude = _visible(variable.group(), name)
            if _is_along(0, latitude) and latitude.ndim == 2 and {*latitude.dimensions} <= {*names}:
                first, second = map(names.index, latitude.dimensions)
                return found if found == (second, first) else (first, second)
    return found


def _coordinate_names(dataset: Any) -> set[str]:
    """Collect the names of the variables that others give as their coordinates or bounds."""
    owners = (owner for group in groups(dataset) for owner in (group, *group.variables.values()))
    texts = (attribute(owner, name) for owner in owners for name in _NAMING_COORDINATES)
    return {
        word.rpartition("/")[2] for text in texts if text is not None for word in str(text).split()
    }


def _is_field(variable: Any, coordinates: set[str]) -> bool:
    return (
        variable.ndim >= 2
        and _holds_numbers(variable)
        and variable.name not in {*coordinates, *variable.dimensions}
        and not (_is_along(0, variable) or _is_along(1, variable))
        and not _COORDINATE_NAME.fullmatch(variable.name)
    )


def is_old_gmt(dataset: Any) -> bool:
    """Tell whether a file is from GMT 3, which kept a grid's rows end to end, from the north."""
    names = {"x_range", "y_range", "spacing", "dimension", "z"}
    return names <= set(dataset.variables) and dataset["z"].ndim == 1


def find_grids(dataset: Any, chosen: list[str] | None = None) -> list[Field]:
    """List the chosen variables, or all those that lie on a horizontal grid."""
    if is_old_gmt(dataset) and set(chosen or "z") == {"z"}:
        return [Field("z", 0, 1)]
    coordinates = _coordinate_names(dataset)
    variables = [variable for group in groups(dataset) for variable in group.variables.values()]
    fields = {full_name(v): v for v in variables if _is_field(v, coordinates) and v.size}
    if not fields:
        raise Unreadable("it is NetCDF or HDF without a grid of numbers")
    axes = {name: _horizontal_axes(variable) for name, variable in fields.items()}
    if chosen:
        names = dict.fromkeys(_matching(name, list(fields)) for name in chosen)
        return [Field(n, *(axes[n] or range(fields[n].ndim)[-2:])) for n in names]
    if not any(axes.values()):
        axes = _last_two_axes(fields)
    return [Field(name, *pair) for name, pair in axes.items() if pair]


def has_other_data(dataset: Any, field: Field) -> bool:
    """Tell whether the file has more than this grid and its coordinates."""
    coordinates = _coordinate_names(dataset)
    return not is_old_gmt(dataset) and any(
        variable.ndim and variable.name not in {*coordinates, *variable.dimensions}
        for group in groups(dataset)
        for variable in group.variables.values()
        if full_name(variable) != field.name
    )


def _matching(name: str, fields: list[str]) -> str:
    """Find the variable with this name, whose groups may be left out if it is unique."""
    found = [field for field in fields if field == name.lstrip("/")]
    found = found or [field for field in fields if field.rpartition("/")[2] == name]
    if len(found) != 1:
        raise Unreadable(f"--variable {name} must name one of its grids: {', '.join(fields)}")
    return found[0]


def _last_two_axes(fields: dict[str, Any]) -> dict[str, tuple[int, int] | None]:
    """Take the last two axes of each group's largest variable, in every variable that has both."""
    axes: dict[str, tuple[int, int] | None] = {}
    for name, variable in fields.items():
        siblings = (other for other in fields.values() if other.group() is variable.group())
        largest = max(siblings, key=lambda other: other.size).dimensions
        own = variable.dimensions
        if own[-2:] == largest[-2:] or not {*own} & {*largest}:
            axes[name] = variable.ndim - 2, variable.ndim - 1
        elif {*largest[-2:]} <= {*own}:
            axes[name] = own.index(largest[-2]), own.index(largest[-1])
    return axes
