"""Filling a large raster a window at a time, with the result that it has in one piece."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._fill.halos import Halo, halos
from .._inputs.options import Options
from .._optimize.progress import Progress
from .._types import Array, Mask
from .formats import raster, writing
from .formats.picture import Picture
from .formats.raster import Raster, Window
from .formats.reading import raster_driver, reporting
from .formats.sidecars import read_sidecars
from .masks import read_mask
from .nodata import marked_missing
from .repair import Tally, absent, library_options, repair

VALUES_PER_WINDOW = 2**22


def is_local(args: Namespace) -> bool:
    """Whether the flags let each pixel be filled from its surroundings alone."""
    return (
        args.max_distance is not None
        and math.isfinite(args.max_distance)
        and not args.wrap_axes
        and args.guide is None
        and not (args.enclosed and args.max_hole_size is None)
    )


def fill_by_windows(source: Raster, kind: writing.Format, args: Namespace) -> Tally:
    template, progress = source.template, Progress(sys.stderr.isatty())
    template.sidecars = read_sidecars(args.input)
    windows = _plan(source, args)
    with ExitStack() as stack:
        marks_in = _mask_reader(stack, template, args)

        def read(window: Window) -> tuple[Picture, Mask | None]:
            with reporting(args.input):
                return source.read(window), marks_in(window)

        bounds = None
        if args.clip and args.method != "nearest":
            with progress("surveying", len(windows)) as advance:
                ranges = [(_known_range(*read(core), args), advance(1))[0] for core, _ in windows]
            bounds = np.array([np.min(ranges, axis=0)[0], np.max(ranges, axis=0)[1]])

        assert kind.driver is not None
        draft = stack.enter_context(writing.drafting(args.output, kind, template))
        put = stack.enter_context(raster.creating(kind.driver, draft, template))
        advance, tally = stack.enter_context(progress("filling", len(windows))), Tally()
        for core, padded in windows:
            inner = tuple(
                slice(c.start - p.start, c.stop - p.start)
                for c, p in zip(core, padded, strict=True)
            )
            part, marks = read(padded)
            tally = tally.plus(repair(part, marks, None, args, bounds, inner))
            invalid = None if part.invalid is None else part.invalid[inner]
            planes = part.planes[..., inner[0], inner[1], :]
            put(replace(part, pixels=planes, channel_axis=-1, invalid=invalid), core)
            advance(1)
    writing.say_dropped(args.output, template.losses)
    return tally


def _known_range(part: Picture, marks: Mask | None, args: Namespace) -> Array:
    """The lows and highs, for each frame and channel."""
    planes, unusable = part.planes, absent(part, args)[0]
    known = np.isfinite(planes) & ~(unusable if marks is None else unusable | marks)
    floats = planes.astype(np.result_type(planes, np.float32), copy=False)
    return np.array([
        reduce(floats, axis=(-3, -2), keepdims=True, where=known, initial=start)
        for reduce, start in ((np.min, np.inf), (np.max, -np.inf))
    ])  # fmt: skip


def _plan(source: Raster, args: Namespace) -> list[tuple[Window, Window]]:
    """Each window's core, which is whole blocks of the file, and the same with its halo."""
    shape, blocks = source.dataset.shape, source.dataset.block_shapes[0]
    given = library_options(source.template, args, 2)
    options = Options.checked(
        args.method, args.kernel, args.min_neighbors, args.max_distance, spacing=given["spacing"]
    )
    found = halos(shape, options)
    pixels = VALUES_PER_WINDOW // source.dataset.count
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


def _mask_reader(
    stack: ExitStack, template: Picture, args: Namespace
) -> Callable[[Window], Mask | None]:
    """A raster's windows are read as they are needed. Any other mask is held whole."""
    path: Path | None = args.mask
    if path is None:
        return lambda _: None
    with reporting(path):
        driver = raster_driver(path)
        mask = stack.enter_context(raster.open_raster(driver, path)) if driver else None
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
