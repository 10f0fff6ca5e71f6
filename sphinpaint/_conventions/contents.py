"""Which variables of a dataset hold data, and which are the coordinates of each."""

from __future__ import annotations

import math
import posixpath
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from .._messages import Argument, Message
from .dimensions import (
    STRUCTURAL_ATTRIBUTES,
    axes_of,
    channel_axis,
    declared_lists,
    geographic_role,
    is_coordinate_of,
    is_named,
    level_axes,
    map_axes,
    mesh_axis,
    natural_axes,
    plane_axes,
)
from .variable import Variable

_COORDINATE_NAME = re.compile(
    r"((x|nav_|geo)?(lat|long?)|latitude|longitude)(_(rho|psi|[ctuvm]))?|(lat|lon)(cell|vertex|edge)|.*_(bnds|bounds|vertices)",
    re.IGNORECASE,
)
# The attributes that name variables which describe places or a mesh.
_NAMING = re.compile(r"(\w+_)?(coordinates|connectivity)|bounds|climatology|grid_mapping")

Dims = tuple[Hashable, ...]


def unknown_axes(variable: Variable, problem: str = "are no map or series") -> ValueError:
    """Return the error for a variable whose dimensions do not say along what to fill it."""
    name = variable.path or "the data"
    start = f"{name} has the dimensions {list(variable.dims)}, which {problem}"
    return ValueError(Message(f"{start}; name some of them with ", Argument("axes")))


class Contents:
    """The variables of a dataset. `coordinates` names any that it declares as such itself."""

    def __init__(self, variables: Iterable[Variable], coordinates: Iterable[str] = ()) -> None:
        self.variables = {variable.path: variable for variable in variables}
        self._described = {*coordinates} | {
            word.rpartition("/")[2]
            for variable in map(Variable.as_stored, self.variables.values())
            for attribute in filter(_NAMING.fullmatch, map(str, variable.attrs))
            for word in variable.text(attribute).split()
        }

    def describes_others(self, variable: Variable) -> bool:
        """Tell whether a variable is declared as a coordinate, as bounds or as topology."""
        is_named = variable.name in {*self._described, *map(str, variable.dims)}
        return is_named or bool(STRUCTURAL_ATTRIBUTES & set(variable.attrs))

    def is_data(self, variable: Variable) -> bool:
        return (
            variable.dtype.kind in "iuf"
            and bool(variable.dims)
            and not self.describes_others(variable)
            and not any(is_coordinate_of(role, variable) for role in ("y", "x", "time"))
            and not _COORDINATE_NAME.fullmatch(variable.name)
        )

    @cached_property
    def data(self) -> dict[str, Variable]:
        """Return the variables that hold data, each with its coordinates."""
        found = filter(self.is_data, self.variables.values())
        return {variable.path: self.with_coordinates(variable) for variable in found}

    @cached_property
    def _labels(self) -> list[Variable]:
        return [variable for variable in self.variables.values() if not self.is_data(variable)]

    def with_coordinates(self, variable: Variable) -> Variable:
        """Give a variable all that describes its dimensions, in its group and in those above."""
        groups, coords = variable.path.split("/")[:-1], {}
        for depth in range(len(groups) + 1):  # the nearest group comes last, and wins
            for label in self._labels:
                is_about = {*label.dims, *declared_lists([label])} & set(variable.dims)
                if is_about and label.group == "/".join(groups[:depth]):
                    coords[label.name] = label
        for path in variable.as_stored().text("coordinates").split():
            if named := self.variables.get(_resolved(variable, path)):
                coords[named.name] = named
        if not any(map(geographic_role, coords.values())):  # a swath may keep them in any group
            for label in filter(geographic_role, self._labels):
                if set(zip(label.dims, label.shape, strict=True)) <= set(
                    zip(variable.dims, variable.shape, strict=True)
                ):
                    coords.setdefault(label.name, label)
        return replace(variable, coords=coords)

    @cached_property
    def fields(self) -> dict[str, Dims | None]:
        """Choose the variables to fill: maps, or else other planes, or else series and meshes.

        Each has the dimensions to fill along, if only its neighbours in the dataset show those.
        """
        data = {path: variable for path, variable in self.data.items() if all(variable.shape)}
        if maps := [path for path, variable in data.items() if map_axes(variable)]:
            return dict.fromkeys(maps)
        if planes := _planes_in_common(list(data.values())):
            return planes
        dims = {dim for variable in data.values() for dim in variable.dims}
        # A variable with one dimension is a series only if that is labelled so, or is the only one.
        return {
            path: None
            for path, variable in data.items()
            if natural_axes(variable)
            and (len(variable.dims) > 1 or len(dims) == 1 or _has_role(variable))
        }

    def choose(
        self, names: Sequence[str] | None, dims: Sequence[Hashable] | None
    ) -> dict[str, Dims | None]:
        """Choose the `fields`, unless a user has named variables, or dimensions that they have."""
        if not self.data:
            raise ValueError("it holds no grid or series of numbers")
        paths = [matching(name, list(self.data)) for name in names] if names else list(self.data)
        found = dict.fromkeys(paths) if names else self.fields
        if dims:
            found = {path: None for path in paths if set(dims) <= set(self.data[path].dims)}
        if found and (not names or len(found) == len(set(paths))):
            return found
        lacking = self.data[next(path for path in paths if path not in found)]
        if dims:
            raise unknown_axes(lacking, f"do not include all of {list(dims)}")
        raise unknown_axes(lacking)


def _resolved(variable: Variable, path: str) -> str:
    """Follow a path from a variable's group, as the CF conventions allow it."""
    return posixpath.normpath(posixpath.join("/", variable.group, path)).lstrip("/")


def _planes_in_common(variables: list[Variable]) -> dict[str, Dims | None]:
    """Find the planes. One that shares only some dimensions with its group's largest is none."""
    planes = {
        variable: tuple(variable.dims[axis] for axis in axes)
        for variable in variables
        if (axes := plane_axes(variable, channel_axis(variable)))
    }
    found: dict[str, Dims | None] = {}
    for variable, own in planes.items():
        siblings = (other for other in planes if other.group == variable.group)
        largest = max(siblings, key=lambda other: math.prod(other.shape))
        if set(planes[largest]) <= set(variable.dims):
            found[variable.path] = None if own == planes[largest] else planes[largest]
        elif not set(variable.dims) & set(largest.dims):
            found[variable.path] = None
    return found


def _has_role(line: Variable) -> bool:
    return bool(axes_of("time", line) or level_axes(line)) or (
        mesh_axis(line) is not None and not is_named("list", line.dims[0])
    )


def matching(name: str, paths: list[str]) -> str:
    """Find the variable with this name, whose groups may be left out if it is unique."""
    found = [path for path in paths if path == name.lstrip("/")]
    found = found or [path for path in paths if path.rpartition("/")[2] == name]
    if len(found) != 1:
        raise ValueError(f"{name} must name one of its grids: {', '.join(paths)}")
    return found[0]
