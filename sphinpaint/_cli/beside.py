"""The arrays that go with a layer: its mask, its region and its guide, read for one part of it."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

from .._types import Array, Mask, Window
from . import windows
from .formats.netcdf.fields import contents_of
from .formats.netcdf.grid import NetcdfGrid, real_values
from .formats.picture import Picture
from .formats.reading import open_grid, raster_driver, reporting
from .masks import read_guide, read_mask
from .nodata import marked_missing

Reader = Callable[[Picture, Window], Array | None]  # for this part of the layer, in this window


class Beside(NamedTuple):
    mask: Reader
    region: Reader
    guide: Reader
    has_flat_mask: bool  # whether one page of the mask serves all


def open_beside(files: ExitStack, template: Picture, by_windows: bool, args: Namespace) -> Beside:
    def marks(path: Path, invert: bool) -> tuple[Reader, bool]:
        if by_windows and (reader := _raster_reader(files, path, template, invert)):
            return reader, True
        planes = read_mask(path, template, invert, args.max_size)
        return _array_reader(planes), planes.ndim == 3

    mask = region = guide = _array_reader(None)
    is_flat = False
    if args.mask:
        mask, is_flat = marks(args.mask, args.invert_mask)
    if args.region and isinstance(template.storage, NetcdfGrid) and not args.region.is_file():
        with reporting(args.input):
            region = _variable_reader(template.storage, args.region.as_posix())
    elif args.region:
        region = marks(args.region, False)[0]
    if args.guide:
        guide = _array_reader(read_guide(args.guide, template, args))
    return Beside(mask, region, guide, is_flat)


def _array_reader(planes: Array | None) -> Reader:
    def read(part: Picture, window: Window) -> Array | None:
        if planes is None or planes.ndim < 3:
            return planes
        found, grid = planes[..., *window, :], part.storage
        if planes.ndim == 3 or not isinstance(grid, NetcdfGrid):
            return found
        sides = found.shape[1:]
        return found.reshape(*grid.frame_shape, *sides)[grid.frames].reshape(-1, *sides)

    return read


def _raster_reader(files: ExitStack, path: Path, template: Picture, invert: bool) -> Reader | None:
    """Read a mask by windows, if it is a raster of one band."""
    with reporting(path):
        driver = raster_driver(path)
        mask = files.enter_context(open_grid(driver, path)) if driver else None
    if mask is None or mask.template.planes.shape != (*template.spatial[-2:], 1):
        return None

    def marks(window: Window, only_valid: bool) -> Mask:
        with reporting(path):
            part = mask.read(window)
        return (part.planes != 0) & ~marked_missing(part) if only_valid else part.planes != 0

    # As `numeric_marks` decides for a whole mask.
    has_valid = any(marks(core, True).any() for core, _ in windows.without_halos(mask))
    return lambda _, window: marks(window, has_valid) != invert


def _variable_reader(grid: NetcdfGrid, name: str) -> Reader:
    """Read where a variable of the input is nonzero. It may lack some of the grid's dimensions."""
    read = partial(real_values, grid.dataset)
    inside = contents_of(grid.dataset).flags_beside(name, grid.field.variable, read)
    return lambda part, window: cast(NetcdfGrid, part.storage).values(inside, window)[..., None]
