"""Cutting a large raster into windows, whose fills equal the fill of the whole."""

from __future__ import annotations

import math
from argparse import Namespace

from .._inputs.grid import Grid
from .._methods.method import Halo
from .._methods.table import METHODS
from .._types import Window
from .along import MAP, Along
from .formats.windowed import Windowed
from .repair import options_of, spacing_of

VALUES_PER_WINDOW = 2**22
Plan = list[tuple[Window, Window]]  # each core, of whole blocks of the file, and it with its halo


def suits(values: int, along: Along, args: Namespace) -> bool:
    """Tell whether a raster is large, and each pixel is filled from its surroundings alone."""
    is_local = (
        set(along.axes) == set(MAP)
        and args.max_distance is not None
        and math.isfinite(args.max_distance)
        and "chunks" in METHODS[args.method].accepts
        and not args.wrap_axes
        and args.guide is None
        and not (args.enclosed and args.max_hole_size is None)
    )
    is_local = (is_local or along.is_by_pixel) and not METHODS[args.method].mixes_channels
    return values > VALUES_PER_WINDOW and is_local


def without_halos(source: Windowed) -> Plan:
    return _windows(source, [Halo(0, 1)] * 2, 0)


def with_halos(source: Windowed, along: Along, args: Namespace) -> Plan:
    if along.is_by_pixel:
        return without_halos(source)
    grid = Grid.checked((2, 2), spacing_of(source.template, args, 2), None)
    halos = METHODS[args.method].halos(grid, options_of(args).max_distance)[1:]
    holes = 0 if args.max_hole_size is None else args.max_hole_size + 1
    return _windows(source, halos if along.axes == MAP else halos[::-1], holes)


def _windows(source: Windowed, halos: list[Halo], more: int) -> Plan:
    shape, blocks = source.template.spatial[-2:], source.block_shape
    pixels = max(VALUES_PER_WINDOW * math.prod(shape) // source.template.pixels.size, 1)
    # A strip that was written in parts would be compressed, and stored, several times.
    width = shape[1] if blocks[1] == shape[1] else math.isqrt(pixels)
    sides = (max(pixels // width, 1), width)
    spans = [_spans(shape[a], sides[a], blocks[a], halos[a], more) for a in (0, 1)]
    return [((y, x), (ys, xs)) for y, ys in spans[0] for x, xs in spans[1]]


def _spans(size: int, side: int, block: int, halo: Halo, more: int) -> list[tuple[slice, slice]]:
    margin, spans = halo.width + more, []
    side = -(-max(side, margin) // block) * block
    for start in range(0, size, side):
        first = max(start - margin, 0) // halo.period * halo.period
        core = slice(start, min(start + side, size))
        spans.append((core, slice(first, min(core.stop + margin, size))))
    return spans
