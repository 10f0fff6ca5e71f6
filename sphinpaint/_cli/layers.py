"""The input of `fill` as layers: its one picture, or each of its NetCDF variables."""

from __future__ import annotations

import copy
from argparse import Namespace
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple

from .._methods.table import METHODS
from .._storage.container import MAX_SIZE
from . import windows
from .along import Along, along_of
from .beside import Beside, open_beside
from .formats.catalogue import format_for
from .formats.conversions import with_colours
from .formats.netcdf.fields import find_fields
from .formats.netcdf.grid import NetcdfGrid, only_grid, open_netcdf
from .formats.picture import Picture, check_size, warn
from .formats.reading import open_grid, read_picture, reporting
from .formats.sidecars import read_sidecars
from .formats.windowed import InMemory, Windowed


class Layer(NamedTuple):
    name: str
    template: Picture
    batches: Iterable[Windowed]  # of frames
    is_by_windows: bool
    along: Along
    beside: Beside
    args: Namespace  # with this layer's method


def open_layers(
    files: ExitStack, driver: str | None, by_frames: bool, args: Namespace
) -> list[Layer]:
    """Open the input. Only if it is `by_frames` may it have several variables, or batches."""
    if driver is None:
        picture = read_picture(args.input, args.max_size, args.channel_axis, args.variable)
        return [_layer(files, InMemory(picture), False, args)]
    with reporting(args.input):
        if driver != "netCDF":
            grids: list[Any] = [files.enter_context(open_grid(driver, args.input))]
        else:
            dataset = files.enter_context(open_netcdf(args.input))
            fields = find_fields(dataset, args.variable, args.along)
            others = [f for f in fields if str(args.region) != f.variable.name]
            grids = [NetcdfGrid(dataset, field, args.input) for field in others or fields]
            grids = grids if by_frames else [only_grid(grids, bool(args.variable))]
    return [_layer(files, grid, by_frames, copy.copy(args)) for grid in grids]


def _layer(files: ExitStack, grid: Windowed, by_frames: bool, args: Namespace) -> Layer:
    picture = grid.template
    picture.sidecars |= read_sidecars(args.input)
    name = grid.name if isinstance(grid, NetcdfGrid) else str(args.input)
    if picture.indices == "classes":
        kind = grid.meaning.kind if isinstance(grid, NetcdfGrid) else None
        _choose_for_classes(f"{name} holds {kind}" if kind else f"{name} has a colour table", args)
    has_colours = picture.palette is not None and picture.indices == "colours"
    if has_colours and METHODS[args.method].blends:
        grid = InMemory(picture := replace(with_colours(picture), former_palette=picture.palette))

    along, batches = along_of(picture, args), [grid]
    if by_frames and isinstance(grid, NetcdfGrid):
        batches = list(grid.batches(windows.VALUES_PER_WINDOW, (*along.axes, along.channel or -1)))
    part = batches[0].template
    is_by_windows = not isinstance(grid, InMemory) and windows.suits(part.pixels.size, along, args)
    if is_by_windows and not by_frames:
        outputs = filter(None, (args.output, args.std))
        is_by_windows = all(format_for(path, picture).driver for path in outputs)
    with reporting(args.input):
        # The usual limit guards memory, which windows spare.
        if args.max_size != MAX_SIZE or not is_by_windows:
            check_size(part.pixels.shape, args.max_size)
        if not (by_frames or is_by_windows):
            batches = [grid := InMemory(grid.read(picture.whole))]
    beside = open_beside(files, grid.template, is_by_windows, args)
    if beside.has_flat_mask and not picture.storage:
        along = along_of(picture, args, has_flat_mask=True)
    return Layer(name, grid.template, batches, is_by_windows, along, beside, args)


def _choose_for_classes(reason: str, args: Namespace) -> None:
    if not METHODS[args.method].blends:
        return
    if args.names_method or args.guide or args.order:
        warn(f"{reason}, and blending invents classes; try --method nearest")
    else:
        args.method = "nearest"
        warn(f"{reason}, so it is filled with --method nearest")
