"""The axes that a picture is filled along. They count from the end of its planes: x is -2."""

from __future__ import annotations

from argparse import Namespace
from typing import NamedTuple

from .._conventions.steps import Positions
from .._methods.table import METHODS
from .._types import Array, Shape
from .formats.netcdf.grid import NetcdfGrid
from .formats.picture import Picture, warn

MAP = (-3, -2)
_AXES = {"band": -1, "x": -2, "y": -3, "z": -4, "page": -4}


class Along(NamedTuple):
    axes: Shape
    names: list[str]
    coordinates: Array | None = None  # of a series whose steps are uneven
    channel: int | None = -1

    @property
    def is_by_pixel(self) -> bool:
        """Tell whether no pixel depends on another in its row or column."""
        return not set(MAP) & {*self.axes, self.channel}


def along_of(picture: Picture, args: Namespace, has_flat_mask: bool = False) -> Along:
    mixes_channels, grid = METHODS[args.method].mixes_channels, picture.storage
    along = _spatial_axes(picture, args, has_flat_mask or (mixes_channels and not picture.spacing))
    axes = list(range(-len(picture.spatial) - 1, -1))
    if isinstance(grid, NetcdfGrid):  # time goes first
        axes = [grid.order.index(a) - len(grid.order) - 1 for a in (*grid.field.times, *grid.order)]
    others = [axis for axis in axes if axis not in along.axes]
    if mixes_channels and others and picture.planes.shape[-1] == 1:
        return along._replace(channel=others[0])  # the dates or the pages fill one another
    return along._replace(channel=None) if -1 in along.axes else along


def _spatial_axes(picture: Picture, args: Namespace, is_flat: bool) -> Along:
    if args.along and (len(set(args.along)) < len(args.along) or len(args.along) > 3):
        raise ValueError("--along takes one to three different dimensions")
    if isinstance(grid := picture.storage, NetcdfGrid):
        return _along_variable(grid, args)
    ndim = len(picture.spatial)
    if args.along:
        names = [n for n, a in _AXES.items() if -a <= ndim + 1 and picture.planes.shape[a] > 1]
        if not set(args.along) <= set(names):
            raise ValueError(f"--along must name axes of {args.input}: {', '.join(names)}")
        return Along(tuple(_AXES[name] for name in args.along), args.along)
    count = 2 if ndim > 2 and (args.each_page or is_flat) else ndim - len(picture.frame_axes)
    return Along(tuple(range(-count - 1, -1)), [])


def _along_variable(grid: NetcdfGrid, args: Namespace) -> Along:
    places = [grid.order.index(axis) for axis in grid.field.along]
    names = [str(grid.field.variable.dims[axis]) for axis in grid.field.along]
    along = Along(tuple(place - len(grid.order) - 1 for place in places), names)
    labels = grid.positions[places[0]]
    series = Positions.of(labels) if labels is not None and len(labels) > 1 else None
    if len(places) > 1 or args.spacing or series is None or series.even_step:
        return along
    if series.are_sorted and "coordinates" in METHODS[args.method].accepts and not args.wrap_axes:
        return along._replace(coordinates=labels)
    warn(f"the steps along {names[0]} are uneven but count as equal here; --spacing 1 accepts that")
    return along


def wrapped_axes(picture: Picture, along: Along, args: Namespace) -> list[int]:
    """Renumber --wrap-axes, which counts the picture's axes without its channels."""
    count = len(picture.spatial)
    axes = [a % count - count - 1 if -count <= a < count else 0 for a in args.wrap_axes or ()]
    if not set(axes) <= set(along.axes):
        numbers = sorted(axis + count + 1 for axis in along.axes)
        raise ValueError(
            f"--wrap-axes must name axes from {numbers[0]} to {numbers[-1]} of shape "
            f"{picture.spatial}, or x, y or z"
        )
    return axes
