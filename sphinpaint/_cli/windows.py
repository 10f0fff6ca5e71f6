"""Filling a large raster a window at a time, with the result that it has in one piece."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from .._inputs.grid import Grid
from .._methods.method import Halo
from .._methods.table import METHODS
from .._progress import Progress
from .._storage.container import MAX_SIZE
from .._types import Array, Mask, Shape, Window
from .formats.picture import Picture, check_size
from .formats.reading import open_grid, raster_driver, reporting
from .formats.windowed import Put, Windowed
from .masks import read_mask
from .nodata import marked_missing, out_of_range
from .repair import Tally, absent, options_of, repair, spacing_of

VALUES_PER_WINDOW = 2**22
MarksIn = Callable[[Window], Mask | None]


def is_local(args: Namespace) -> bool:
    """Tell whether the flags let each pixel be filled from its surroundings alone."""
    return (
        args.max_distance is not None
        and math.isfinite(args.max_distance)
        and "chunks" in METHODS[args.method].accepts
        and not args.wrap_axes
        and args.guide is None
        and not (args.enclosed and args.max_hole_size is None)
    )


def suits(values: int, args: Namespace) -> bool:
    return values > VALUES_PER_WINDOW and is_local(args)


def check_size_limit(shape: Shape, args: Namespace) -> None:
    """Check a --max-size that was given. The usual one guards memory, which windows spare."""
    if args.max_size != MAX_SIZE:
        with reporting(args.input):
            check_size(shape, args.max_size)


def fill_by_windows(
    source: Windowed, marks_in: MarksIn, put: Put, args: Namespace, progress: Progress
) -> Tally:
    def read(window: Window) -> tuple[Picture, Mask | None]:
        with reporting(args.input):
            return source.read(window), marks_in(window)

    windows, bounds, tallies = _plan(source, args), None, []
    if args.clip and METHODS[args.method].blends:
        with progress("surveying", len(windows)) as advance:
            ranges = [(_known_range(*read(core), args), advance(1))[0] for core, _ in windows]
        bounds = np.array([np.min(ranges, axis=0)[0], np.max(ranges, axis=0)[1]])

    with progress("filling", len(windows)) as advance:
        for core, padded in windows:
            rows, columns = (
                slice(c.start - p.start, c.stop - p.start)
                for c, p in zip(core, padded, strict=True)
            )
            part, marks = read(padded)
            tallies.append(repair(part, marks, None, args, bounds, (rows, columns)))
            put(part.cropped((rows, columns)), core)
            advance(1)
    return Tally.total(tallies)


def _known_range(part: Picture, marks: Mask | None, args: Namespace) -> Array:
    """Return the lowest and the highest known value of each frame and channel."""
    planes, missing = part.planes, absent(part, args)[0] | out_of_range(part)
    known = np.isfinite(planes) & ~(missing if marks is None else missing | marks)
    floats = planes.astype(np.result_type(planes, np.float32), copy=False)
    return np.array([
        reduce(floats, axis=(-3, -2), keepdims=True, where=known, initial=start)
        for reduce, start in ((np.min, np.inf), (np.max, -np.inf))
    ])  # fmt: skip


def _plan(source: Windowed, args: Namespace) -> list[tuple[Window, Window]]:
    """List each window's core, which is whole blocks of the file, and the same with its halo."""
    shape, blocks = source.template.spatial[-2:], source.block_shape
    grid = Grid.checked((2, 2), spacing_of(source.template, args, 2), None)
    found = METHODS[args.method].halos(grid, options_of(args).max_distance)[1:]
    pixels = max(VALUES_PER_WINDOW * math.prod(shape) // source.template.pixels.size, 1)
    # A strip that was written in parts would be compressed, and stored, several times.
    width = shape[1] if blocks[1] == shape[1] else math.isqrt(pixels)
    sides = (pixels // width, width)
    holes = 0 if args.max_hole_size is None else args.max_hole_size + 1
    spans = [_spans(shape[a], sides[a], blocks[a], found[a], holes) for a in (0, 1)]
    return [((y, x), (ys, xs)) for y, ys in spans[0] for x, xs in spans[1]]


def _spans(size: int, side: int, block: int, halo: Halo, more: int) -> list[tuple[slice, slice]]:
    margin = halo.width + more
    side = -(-max(side, margin) // block) * block
    return [
        (
            slice(start, min(start + side, size)),
            slice(
                max(start - margin, 0) // halo.period * halo.period,
                min(start + side + margin, size),
            ),
        )
        for start in range(0, size, side)
    ]


def mask_reader(stack: ExitStack, template: Picture, args: Namespace) -> MarksIn:
    """Return a function that reads a window of the mask. Only a raster is not held whole."""
    path: Path | None = args.mask
    if path is None:
        return lambda _: None
    with reporting(path):
        driver = raster_driver(path)
        mask = stack.enter_context(open_grid(driver, path)) if driver else None
    if mask is None or mask.template.planes.shape != (*template.spatial[-2:], 1):
        marks = read_mask(path, template, args.invert_mask, args.max_size)
        return lambda window: marks[..., *window, :]

    def valid_marks(window: Window) -> tuple[Mask, Mask]:
        with reporting(path):
            part = mask.read(window)
        return (part.planes != 0) & ~marked_missing(part), part.planes != 0

    # As `numeric_marks` decides for a whole mask.
    has_valid = any(valid_marks(core)[0].any() for core, _ in _plan(mask, args))
    return lambda window: valid_marks(window)[not has_valid] != args.invert_mask
