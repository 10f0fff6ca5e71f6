"""Filling NetCDF into NetCDF: a copy of the file, in which the filled cells are overwritten."""

from __future__ import annotations

import copy
import filecmp
import math
import shutil
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._progress import Progress
from .._types import Array, Window
from . import windows
from .formats import checking
from .formats.catalogue import check_writable
from .formats.checking import Written
from .formats.netcdf.axes import find_grids, groups
from .formats.netcdf.grid import Frames, NetcdfGrid, open_netcdf
from .formats.picture import Picture, check_size
from .formats.reading import reporting
from .formats.sidecars import read_sidecars, write_sidecars
from .formats.writing import drafting
from .masks import read_guide, read_mask
from .repair import Tally, check_something_known, choose_for_classes, repair, warn_of_empty_frames

PutFrames = Callable[[Frames, Picture, Window], None]


def fill_variables(args: Namespace, progress: Progress) -> Tally:
    check_writable(args.output)
    written: Written = []
    # The input is closed first, since it may be the file that is replaced.
    with ExitStack() as output, ExitStack() as inputs:
        with reporting(args.input):
            source = inputs.enter_context(open_netcdf(args.input))
            fields = find_grids(source, args.variable)
            grids = [NetcdfGrid(source, field, args.input) for field in fields]
        draft = output.enter_context(drafting(args.output))
        shutil.copyfile(args.input, draft)
        checking.expect("bytes", filecmp.cmp(args.input, draft, shallow=False))
        with open_netcdf(draft, "r+") as target:
            tallies = [
                _fill_variable(grid, NetcdfGrid(target, grid.field, draft), args, progress, written)
                for grid in grids
            ]
        check_something_known(total := Tally.total(tallies), args)
        write_sidecars(draft, read_sidecars(args.input))
        _check_copy(draft, source, written)
        dimensions = [grid.dimensions[-2:] for grid in grids]
    for field, (y, x), tally in zip(fields, dimensions, tallies, strict=True):
        print(f"{field.name}: filled {tally.filled} cells along {y} and {x}")
        if tally.empty:
            warn_of_empty_frames(field.name, tally)
    return total._replace(empty=0)


def _fill_variable(
    grid: NetcdfGrid, target: NetcdfGrid, args: Namespace, progress: Progress, written: Written
) -> Tally:
    if grid.template.indices == "classes":
        choose_for_classes(f"{grid.field.name} holds flags", args := copy.copy(args))

    fill = _fill_by_windows if windows.suits(math.prod(grid.shape), args) else _fill_whole_frames
    return Tally.total(fill(grid, partial(put_frames, target, written), args, progress))


def put_frames(
    target: NetcdfGrid, written: Written, frames: Frames, part: Picture, window: Window
) -> None:
    target.of_frames(frames).write(part, window)
    written.append((target.field, frames, window, checking.digest(part.pixels)))


def frame_reader(
    grid: NetcdfGrid, args: Namespace
) -> Callable[[Frames], tuple[Picture, Array | None, Array | None]]:
    """Return a function that reads some frames, with their parts of the mask and the guide."""
    template = grid.template
    with reporting(args.input):
        check_size(grid.shape, args.max_size)
    marks = args.mask and read_mask(args.mask, template, args.invert_mask, args.max_size)
    guide = args.guide and read_guide(args.guide, template, args)

    def read(frames: Frames) -> tuple[Picture, Array | None, Array | None]:
        with reporting(args.input):
            picture = grid.of_frames(frames).read(template.whole)
        return picture, _of_frames(grid, frames, marks), _of_frames(grid, frames, guide)

    return read


def _fill_whole_frames(
    grid: NetcdfGrid, put: PutFrames, args: Namespace, progress: Progress
) -> Iterator[Tally]:
    read, batches = frame_reader(grid, args), list(grid.batches(windows.VALUES_PER_WINDOW))
    with Progress(progress.shown and len(batches) > 1)(grid.field.name, len(batches)) as advance:
        for frames in batches:
            picture, marks, guide = read(frames)
            tally = repair(picture, marks, guide, args)
            if tally.marked:
                put(frames, picture, picture.whole)
            advance(1)
            yield tally


def _fill_by_windows(
    grid: NetcdfGrid, put: PutFrames, args: Namespace, progress: Progress
) -> Iterator[Tally]:
    windows.check_size_limit(grid.shape, args)
    with ExitStack() as stack:
        read_marks = windows.mask_reader(stack, grid.template, args)

        def marks_in(frames: Frames, window: Window) -> Array | None:
            return _of_frames(grid, frames, read_marks(window))

        for frames in grid.batches(1):
            yield windows.fill_by_windows(
                grid.of_frames(frames), partial(marks_in, frames), partial(put, frames), args,
                progress,
            )  # fmt: skip


def _of_frames(grid: NetcdfGrid, frames: Frames, planes: Array | None) -> Array | None:
    """Cut out some frames of a mask or a guide, which may have one plane for all."""
    if planes is None or planes.ndim == 3:
        return planes
    sides = planes.shape[1:]
    return planes.reshape(*grid.frame_shape, *sides)[frames].reshape(-1, *sides)


def _structure(dataset: Any) -> Iterator[object]:
    """Yield all that a dataset holds but its values."""
    for group in groups(dataset):
        for owner in (group, *group.variables.values()):
            yield [(name, repr(np.asarray(owner.getncattr(name)))) for name in owner.ncattrs()]
        yield [(name, v.dtype, v.dimensions, v.shape) for name, v in group.variables.items()]


def _check_copy(draft: Path, source: Any, written: Written) -> None:
    with checking.reading_back(), open_netcdf(draft) as found:
        checking.expect("variables", list(_structure(found)) == list(_structure(source)))
        checking.check_variables(found, draft, written)
