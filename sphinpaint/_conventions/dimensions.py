"""Which variables of a dataset hold data, and along which of their dimensions to fill them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property

import numpy as np

from .._types import Array, Mask, Shape
from .variable import Variable

# What the CF conventions put in the attributes of each kind of coordinate.
_ATTRIBUTES = {
    "y": {
        "axis": "y",
        "units": r"degrees?_?n(orth)?",
        "standard_name": r"(grid_)?latitude|projection_y(_angular)?_coordinate",
    },
    "x": {
        "axis": "x",
        "units": r"degrees?_?e(ast)?",
        "standard_name": r"(grid_)?longitude|projection_x(_angular)?_coordinate",
    },
    "time": {"axis": "t", "units": r"\w+\s+since\s.*", "standard_name": "time"},
}
# The names that models and tools give dimensions, with a suffix such as _rho, _stag or 2.
_NAMES = {
    "y": "(n|r|x|nav_|geo|grid_?)?lat(itude)?|(n|grid_?)?y[chqtuv]?|n?j|eta|south_north|northing"
    "|rows?",
    "x": "(n|r|nav_|geo|grid_?)?lon(gitude)?|xlong?|(n|grid_?)?x[chqtuv]?|n?i|xi|west_east|easting"
    "|col(umn)?s?",
    "time": r"(\w+_|n|date)?times?|t|date|day|month|year",
    # These count things that need not lie side by side.
    "list": r"(\w*_|n|num)?(station|stn|site|gauge|buoy|location|point|obs|profile|trajectory"
    "|timeseries|feature|node|face|edge|cell|elem(ent)?|member|realization)s?|ncol|nele|rivid",
}
_COORDINATE_NAME = re.compile(
    r"((x|nav_|geo)?(lat|long?)|latitude|longitude)(_(rho|psi|[ctuvm]))?|.*_(bnds|bounds|vertices)",
    re.IGNORECASE,
)
# The attributes that name variables which describe places or a mesh.
_NAMING = re.compile(r"(\w+_)?(coordinates|connectivity)|bounds|climatology|grid_mapping")
_STRUCTURAL = ("cf_role", "sample_dimension", "instance_dimension")


class NoField(ValueError):
    """Says why a dataset has no such variable to fill."""


def _is_coordinate_of(role: str, variable: Variable | None) -> bool:
    if variable is None:
        return False
    if role == "time" and variable.dtype.kind in "mM":
        return True
    return any(
        re.fullmatch(pattern, variable.text(name), re.IGNORECASE)
        for name, pattern in _ATTRIBUTES[role].items()
    )


def _is_named(role: str, dim: Hashable) -> bool:
    return bool(re.fullmatch(rf"({_NAMES[role]})([_\d].*)?", str(dim), re.IGNORECASE))


class Contents:
    """The variables of a dataset. `coordinates` names any that it declares as such itself."""

    def __init__(self, variables: Iterable[Variable], coordinates: Iterable[str] = ()) -> None:
        self.variables = {variable.path: variable for variable in variables}
        self._described = {*coordinates} | {
            word.rpartition("/")[2]
            for variable in self.variables.values()
            for attribute in filter(_NAMING.fullmatch, map(str, variable.attrs))
            for word in variable.text(attribute).split()
        }
        self._lists = self._listing_dims()

    def _listing_dims(self) -> set[Hashable]:
        """Find the dimensions that attributes show to count stations, or the parts of a mesh."""
        lines = [variable for variable in self.variables.values() if len(variable.dims) == 1]
        along_y, along_x = ({v.dims[0] for v in lines if _is_coordinate_of(r, v)} for r in "yx")
        found = along_y & along_x
        for variable in self.variables.values():
            if set(_STRUCTURAL) & set(variable.attrs) or "mesh" in variable.attrs:
                found.update(variable.dims[-1:] if "mesh" in variable.attrs else variable.dims[:1])
                found.add(variable.text("sample_dimension"))
        return found

    def describes_others(self, variable: Variable) -> bool:
        """Tell whether a variable is declared as a coordinate, as bounds or as topology."""
        is_named = variable.name in {*self._described, *map(str, variable.dims)}
        return is_named or bool(set(_STRUCTURAL) & set(variable.attrs))

    def is_data(self, variable: Variable) -> bool:
        return (
            variable.dtype.kind in "iuf"
            and bool(variable.dims)
            and not self.describes_others(variable)
            and not any(_is_coordinate_of(role, variable) for role in _ATTRIBUTES)
            and not _COORDINATE_NAME.fullmatch(variable.name)
        )

    def _visible(self, variable: Variable, name: str) -> Variable | None:
        """Find the variable of this name in another's group, or in the nearest one above that."""
        groups = variable.path.split("/")[:-1]
        paths = ("/".join([*groups[:depth], name]) for depth in range(len(groups), -1, -1))
        return next((self.variables[path] for path in paths if path in self.variables), None)

    def coordinate(self, variable: Variable, axis: int) -> Variable | None:
        """Find the variable that labels one of this variable's dimensions."""
        dim = variable.dims[axis]
        for name in (str(dim), *variable.text("coordinates").split()):
            found = self._visible(variable, name)
            if found is not None and found.dims == (dim,) and found.dtype.kind in "iufmM":
                return found if found.shape == (variable.shape[axis],) else None
        return None

    def axes_of(self, role: str, variable: Variable) -> list[int]:
        """List a variable's axes that run along "y", "x" or "time", by convention or by name."""
        axes = [axis for axis, dim in enumerate(variable.dims) if dim not in self._lists]
        if role == "time":  # a single track has a position for each time
            axes = [a for a, dim in enumerate(variable.dims) if a in axes or _is_named(role, dim)]
        declared = [a for a in axes if _is_coordinate_of(role, self.coordinate(variable, a))]
        return declared or [axis for axis in axes if _is_named(role, variable.dims[axis])]

    def horizontal_axes(self, variable: Variable) -> Shape | None:
        """Find a variable's axes of y and x, if its labels say which they are."""
        y, x = (self.axes_of(role, variable) for role in "yx")
        found = (y[-1], x[-1]) if y and x and y[-1] != x[-1] else None
        if found and all(
            _is_coordinate_of(role, self.coordinate(variable, axis))
            for role, axis in zip("yx", found, strict=True)
        ):
            return found
        # On a curved grid, each cell has a latitude of its own.
        for name in variable.text("coordinates").split():
            latitude = self._visible(variable, name)
            dims = latitude.dims if latitude and _is_coordinate_of("y", latitude) else ()
            if len(dims) == 2 and set(dims) <= set(variable.dims):
                axes = tuple(map(variable.dims.index, dims))
                if not any(self._is_listing(dim) for dim in dims):
                    return found if found == axes[::-1] else axes
        return found

    def _is_listing(self, dim: Hashable) -> bool:
        return dim in self._lists or _is_named("list", dim)

    def natural_axes(self, variable: Variable) -> Shape | None:
        """Choose the axes to fill along: those that are or may be a map, or else that of time."""
        if horizontal := self.horizontal_axes(variable):
            return horizontal
        times = self.axes_of("time", variable)
        others = [axis for axis in range(len(variable.dims)) if axis not in times]
        if len(others) >= 2 and not any(self._is_listing(variable.dims[a]) for a in others[-2:]):
            return tuple(others[-2:])
        return (times[-1],) if times else None

    @cached_property
    def fields(self) -> dict[str, Shape]:
        """Choose the variables to fill, with their axes: the maps, or failing those the series."""
        data = [v for v in self.variables.values() if self.is_data(v) and all(v.shape)]
        if maps := {v.path: axes for v in data if (axes := self.horizontal_axes(v))}:
            return maps
        natural = {v.path: axes for v in data if (axes := self.natural_axes(v))}
        grids = [v for v in data if len(natural.get(v.path, ())) == 2]
        found = {}
        # A smaller variable that shares only some dimensions with its group's largest is no map.
        for variable in grids:
            siblings = (other for other in grids if other.group == variable.group)
            largest = max(siblings, key=lambda other: math.prod(other.shape))
            dims = [largest.dims[axis] for axis in natural[largest.path]]
            if set(dims) <= set(variable.dims):
                found[variable.path] = tuple(map(variable.dims.index, dims))
            elif not set(variable.dims) & set(largest.dims):
                found[variable.path] = natural[variable.path]
        return found or natural

    def choose(self, names: list[str] | None, dims: list[str] | None) -> dict[str, Shape]:
        """Choose the variables to fill, with their axes, where a user has named either or both."""
        data = {path: v for path, v in self.variables.items() if self.is_data(v)}
        if not data:
            raise NoField("it holds no grid or series of numbers")
        if names:
            data = {path: data[path] for path in (matching(name, list(data)) for name in names)}
        found = self.fields
        if dims:
            fitting = (v for v in data.values() if set(dims) <= set(v.dims))
            found = {v.path: tuple(map(v.dims.index, dims)) for v in fitting}
        elif names:
            found = {path: axes for path, v in data.items() if (axes := self.natural_axes(v))}
        if not found or (names and len(found) < len(data)):
            lacking = next(variable for path, variable in data.items() if path not in found)
            problem = f"do not include all of {dims}" if dims else "are no map or series"
            raise NoField(
                f"{lacking.path} has the dimensions {list(lacking.dims)}, which {problem}; name "
                "some of them with --along"
            )
        return found

    def flags_beside(self, name: str, like: Variable, read: Callable[[Variable], Array]) -> Mask:
        """Flag where a variable is nonzero, in the shape of another that has all its dimensions."""
        numeric = [path for path, v in self.variables.items() if v.dims and v.dtype.kind in "iuf"]
        variable = self.variables[matching(name, numeric)]
        own = [dim for dim, size in zip(variable.dims, variable.shape, strict=True) if size > 1]
        if not set(own) <= set(like.dims):
            raise NoField(
                f"{name} has the dimensions {own}, and {like.path} has {list(like.dims)}; choose "
                "the variables that it fits with --variable"
            )
        flags = np.asarray(np.nan_to_num(read(variable)).squeeze() != 0)
        flags = flags.transpose([own.index(dim) for dim in like.dims if dim in own])
        index = tuple(slice(None) if dim in own else None for dim in like.dims)
        return np.broadcast_to(flags[index], like.shape)


def matching(name: str, paths: list[str]) -> str:
    """Find the variable with this name, whose groups may be left out if it is unique."""
    found = [path for path in paths if path == name.lstrip("/")]
    found = found or [path for path in paths if path.rpartition("/")[2] == name]
    if len(found) != 1:
        raise NoField(f"{name} must name one of its grids: {', '.join(paths)}")
    return found[0]
