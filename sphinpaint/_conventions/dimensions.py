"""The role of each of a variable's dimensions: a map, a volume, time, channels, or a list."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable

from .._types import Shape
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
    "level": {"axis": "z", "positive": "up|down"},
}
# The names that models and tools give dimensions, with a suffix such as _rho, _stag or 2.
_NAMES = {
    "y": "(n|r|x|nav_|geo|grid_?)?lat(itude)?|(n|grid_?)?y[chqtuv]?|n?j|eta|south_north|northing"
    "|rows?",
    "x": "(n|r|nav_|geo|grid_?)?lon(gitude)?|xlong?|(n|grid_?)?x[chqtuv]?|n?i|xi|west_east|easting"
    "|col(umn)?s?",
    "z": "z|k|pln|plane|slice|page",
    "level": r"(\w*_|n|num)?(lev(el)?|depth|height|alt(itude)?|pres(sure)?|plev|layer|sigma)s?"
    "|z_?t",
    "time": r"(\w+_|n|date)?times?|t|date|day|month|year",
    "channel": "(band|channel|colou?r)s?|rgba?",
    "mesh": r"(\w*_|n|num)?(node|face|edge|cell|elem(ent)?|vertex|vertice)s?|ncol|nele",
    # These count things that need not lie side by side.
    "list": r"(\w*_|n|num)?(station|stn|site|gauge|buoy|location|point|obs|profile|trajectory"
    "|prof|cast|timeseries|feature|member|realization)s?|rivid",
}
_GEOGRAPHIC_NAMES = {
    "y": r"(\w*_|[cxrn]|geo)?lat(itude)?(_\w+|cell|vertex|edge)?",
    "x": r"(\w*_|[cxrn]|geo)?lon(g|gitude)?(_\w+|cell|vertex|edge)?",
}
_LEAST_MESH = 100  # cells; fewer, with a series each, are taken to be stations
STRUCTURAL_ATTRIBUTES = frozenset({"cf_role", "sample_dimension", "instance_dimension"})


def is_coordinate_of(role: str, variable: Variable | None) -> bool:
    """Tell whether a variable's attributes or dtype make it a coordinate of this kind."""
    if variable is None:
        return False
    if role == "time" and variable.dtype.kind in "mMO":
        return variable.dtype.kind != "O" or all(
            hasattr(v, "timetuple") for v in variable.values.flat[:1]
        )
    return any(
        re.fullmatch(pattern, variable.text(name), re.IGNORECASE)
        for name, pattern in _ATTRIBUTES.get(role, {}).items()
    )


def is_named(role: str, dim: Hashable) -> bool:
    return bool(re.fullmatch(rf"({_NAMES[role]})([_\d].*)?", str(dim), re.IGNORECASE))


def geographic_role(labels: Variable) -> str | None:
    """Return "y" for a latitude and "x" for a longitude, by its attributes or else by its name."""
    units = labels.text("units").lower()
    for role, word in (("y", "latitude"), ("x", "longitude")):
        is_declared = re.fullmatch(_ATTRIBUTES[role]["units"], units)
        if is_declared or labels.text("standard_name") in (word, f"grid_{word}"):
            return role
    for role, pattern in _GEOGRAPHIC_NAMES.items():
        if re.fullmatch(pattern, labels.name, re.IGNORECASE) and re.match("deg|rad|°|$", units):
            return role if labels.dtype.kind in "iuf" else None
    return None


def mesh_coordinates(variable: Variable, axis: int) -> tuple[Variable, Variable] | None:
    """Find the y and the x of each entry along one dimension, if it has both."""
    own = [each for each in variable.coords.values() if each.dims == (variable.dims[axis],)]
    own = [each for each in own if each.dtype.kind in "iuf"]
    indexed = [each for each in own if "point_index" in each.encoding]
    for test in (
        lambda role, each: geographic_role(each) == role,
        is_coordinate_of,
        lambda role, each: re.fullmatch(
            rf"(\w*_)?{role}+|{_NAMES[role]}", each.name, re.IGNORECASE
        ),
    ):
        y, x = (next((each for each in indexed or own if test(role, each)), None) for role in "yx")
        if y and x and y is not x:
            return y, x
    return (indexed[0], indexed[1]) if len(indexed) == 2 else None


def mesh_axis(variable: Variable, channel: int | None = None) -> int | None:
    """Find the axis of a mesh's cells. Stations and profiles are filled along their series."""
    has_series = bool(axes_of("time", variable) or level_axes(variable))
    for axis, dim in enumerate(variable.dims):
        if axis == channel or axis in axes_of("time", variable):
            continue
        if mesh_coordinates(variable, axis):
            is_declared = is_named("mesh", dim) or "mesh" in variable.attrs
            is_large = variable.shape[axis] >= _LEAST_MESH and not is_named("list", dim)
            if is_declared or is_large or not has_series:
                return axis
    return None


def level_axes(variable: Variable) -> list[int]:
    """List the axes that run up or down, by convention or by name."""
    return [
        axis
        for axis, dim in enumerate(variable.dims)
        if is_named("level", dim) or is_coordinate_of("level", coordinate(variable, axis))
    ]


def coordinate(variable: Variable, axis: int) -> Variable | None:
    """Find the coordinate that labels one of a variable's dimensions."""
    dim = variable.dims[axis]
    dates = [name for name, each in variable.coords.items() if is_coordinate_of("time", each)]
    for name in (str(dim), *dates, *variable.as_stored().text("coordinates").split()):
        found = variable.coords.get(name)
        if found is not None and found.dims == (dim,) and found.dtype.kind in "iufmMO":
            return found if found.shape == (variable.shape[axis],) and all(found.shape) else None
    return None


def declared_lists(variables: Iterable[Variable]) -> set[Hashable]:
    """Find the dimensions that attributes show to count stations, or the parts of a mesh."""
    variables = list(variables)
    lines = [variable for variable in variables if len(variable.dims) == 1]
    along_y, along_x = ({v.dims[0] for v in lines if is_coordinate_of(r, v)} for r in "yx")
    found = along_y & along_x
    for variable in variables:
        if "mesh" in variable.attrs:
            found.update(variable.dims[-1:])
        elif STRUCTURAL_ATTRIBUTES & set(variable.attrs):
            found.update([*variable.dims[:1], variable.text("sample_dimension")])
    return found


def is_list(variable: Variable, axis: int) -> bool:
    dim = variable.dims[axis]
    is_declared = dim in declared_lists([variable, *variable.coords.values()])
    return is_declared or is_named("list", dim) or is_named("mesh", dim)


def axes_of(role: str, variable: Variable) -> list[int]:
    """List a variable's axes that have a role, by convention or else by name."""
    dims, lists = variable.dims, declared_lists([variable, *variable.coords.values()])
    named = [axis for axis, dim in enumerate(dims) if is_named(role, dim)]
    # A single track has a position for each time.
    is_track = role == "time" and len(dims) == 1
    axes = [
        a
        for a, dim in enumerate(dims)
        if dim not in lists or is_track or (role == "time" and a in named)
    ]
    declared = [axis for axis in axes if is_coordinate_of(role, coordinate(variable, axis))]
    return declared or [axis for axis in axes if axis in named]


def curved_map_axes(variable: Variable) -> Shape | None:
    """Find the axes of a map in which each cell has a latitude of its own."""
    for latitude in variable.coords.values():
        dims = latitude.dims
        is_latitude = is_coordinate_of("y", latitude) or geographic_role(latitude) == "y"
        if len(dims) == 2 and is_latitude and set(dims) <= set(variable.dims):
            axes = tuple(map(variable.dims.index, dims))
            if not any(is_list(variable, axis) for axis in axes):
                return axes
    return None


def map_axes(variable: Variable) -> Shape | None:
    """Find a variable's axes of y and x, if its labels say which they are."""
    y, x = (axes_of(role, variable) for role in "yx")
    found = (y[-1], x[-1]) if y and x and y[-1] != x[-1] else None
    if found and all(
        is_coordinate_of(role, coordinate(variable, axis))
        for role, axis in zip("yx", found, strict=True)
    ):
        return found
    curved = curved_map_axes(variable)
    return found if curved is None or found == curved[::-1] else curved


def channel_axis(variable: Variable) -> int | None:
    """Find the dimension that is named as one of bands or colours."""
    named = [axis for axis, dim in enumerate(variable.dims) if is_named("channel", dim)]
    return named[-1] if named and len(variable.dims) > 1 else None


def third_axis(variable: Variable, plane: Shape) -> int | None:
    """Find an axis that makes a volume of a plane. The levels of a model or an ocean make none."""
    for axis, dim in enumerate(variable.dims):
        if axis not in plane and is_named("z", dim):
            is_level = is_coordinate_of("level", coordinate(variable, axis))
            is_on_earth = any(map(geographic_role, variable.coords.values()))
            return None if is_level or is_on_earth else axis
    return None


def colour_axis(shape: Shape) -> int | None:
    """Find the short last or first axis that holds the colours of an array without names."""
    for axis in (2, 0) if len(shape) == 3 else ():
        others = shape[:axis] + shape[axis + 1 :]
        if shape[axis] in (2, 3, 4) and min(others) >= 3 * shape[axis]:
            return axis
    return None


def has_default_names(variable: Variable) -> bool:
    """Tell whether the dimensions have only the names that xarray makes up."""
    return all(re.fullmatch(r"dim_\d+", str(dim)) for dim in variable.dims)


def plane_axes(variable: Variable, channel: int | None = None) -> Shape | None:
    """Choose the axes that are or may be a map: those labelled so, or else the last two."""
    found = map_axes(variable)
    if found and channel not in found:
        return found
    times = axes_of("time", variable)
    others = [axis for axis in range(len(variable.dims)) if axis not in (*times, channel)]
    if len(others) < 2 or any(is_list(variable, axis) for axis in others[-2:]):
        return None
    return tuple(others[-2:])


def natural_axes(variable: Variable, channel: int | None = None) -> Shape | None:
    """Choose the axes to fill along: a volume, a map or a mesh, or else a series or a profile."""
    others = tuple(axis for axis in range(len(variable.dims)) if axis != channel)
    if has_default_names(variable):
        return others
    if not map_axes(variable) and (cells := mesh_axis(variable, channel)) is not None:
        return (cells,)
    if plane := plane_axes(variable, channel):
        third = third_axis(variable, plane)
        return plane if third in (None, channel) else (third, *plane)
    depths = [axis for axis, dim in enumerate(variable.dims) if is_named("z", dim)]
    for axes in (axes_of("time", variable), level_axes(variable), depths):
        if found := [axis for axis in axes if axis != channel]:
            return (found[-1],)
    # The neighbours in a list need not be neighbours on the map.
    return others if len(others) == 1 and not is_named("mesh", variable.dims[others[0]]) else None
