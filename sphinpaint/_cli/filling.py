"""The command `fill`: one loop from the layers of its input to its outputs."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from .._methods.table import METHODS, require
from .._progress import Progress
from .._types import Array, Window
from . import windows
from .formats.catalogue import NETCDF_SUFFIXES
from .formats.netcdf.grid import PlainHdf
from .formats.reading import check_choices, raster_driver, reporting
from .formats.windowed import Put, Windowed
from .formats.writing import Outputs
from .layers import Layer, open_layers
from .outputs import deviations_like, has_deviations, writer_for
from .repair import Part, known_range, repair
from .report import Tally, check_something_known, report


def fill(args: Namespace) -> None:
    """Fill the missing pixels of an image: by default its NaNs, nodata and transparency."""
    _check_flags(args)
    try:
        tallies = _fill_file(args, may_copy=True)
    except PlainHdf:
        if _is_same_file(args.input, args.output):
            raise
        tallies = _fill_file(args, may_copy=False)
    report(tallies, args)


def _fill_file(args: Namespace, may_copy: bool) -> list[Tally]:
    with reporting(args.input):
        driver = raster_driver(args.input)
    is_copy, is_twin = (
        driver == "netCDF" and path is not None and path.suffix.lower() in NETCDF_SUFFIXES
        for path in (args.output if may_copy else None, args.std)
    )
    # The files are closed before any is replaced, since Windows replaces no open file.
    with Outputs() as outputs, ExitStack() as files:
        layers = open_layers(files, driver, is_copy and (is_twin or not args.std), args)
        writers = {args.output: writer_for(args.output, layers, is_copy, is_std=False)}
        if args.std:
            if not (measured := [layer for layer in layers if has_deviations(layer)]):
                raise ValueError(
                    f"{args.input} holds classes or directions, which get no standard deviation; "
                    "drop --std"
                )
            writers[args.std] = writer_for(args.std, measured, is_twin, is_std=True)
        puts = [files.enter_context(outputs.writing(*output)) for output in writers.items()]
        tallies = [_fill_layer(layer, *puts) for layer in layers]
        check_something_known(tallies, args)
    return tallies


def _fill_layer(layer: Layer, put: Put, put_std: Put | None = None) -> Tally:
    tally = Tally(layer)
    for part, core, inside, bounds in _parts(layer):
        outcome = repair(part, layer.along, layer.args, bounds, has_deviations(layer))
        tally.add(part.picture, outcome, core, inside)
        pictures = [(put, part.picture)]
        if put_std and outcome.std is not None:
            pictures.append((put_std, deviations_like(part.picture, outcome.std)))
        for write, picture in pictures:
            write(picture.cropped(inside) if layer.is_by_windows else picture, core)
    return tally


def _parts(layer: Layer) -> Iterator[tuple[Part, Window, Window, Array | None]]:
    """Yield each part with its core, that core's place inside it, and the range to clip to."""
    args, plans = layer.args, []
    for batch in layer.batches:
        whole = [(batch.template.whole,) * 2]
        plans.append(windows.with_halos(batch, layer.along, args) if layer.is_by_windows else whole)
    needs_range = layer.is_by_windows and not layer.along.is_by_pixel
    needs_range &= args.clip and METHODS[args.method].blends
    count = sum(map(len, plans)) * (2 if needs_range else 1)
    with Progress(sys.stderr.isatty() and count > 1)(f"filling {layer.name}", count) as advance:
        for batch, plan in zip(layer.batches, plans, strict=True):
            bounds, ranges = None, []
            for core, _ in plan if needs_range else ():
                ranges.append(known_range(_read(layer, batch, core), args))
                advance(1)
            if ranges:
                bounds = np.array([np.min(ranges, axis=0)[0], np.max(ranges, axis=0)[1]])
            for core, padded in plan:
                rows, columns = (
                    slice(own.start - all_of.start, own.stop - all_of.start)
                    for own, all_of in zip(core, padded, strict=True)
                )
                yield _read(layer, batch, padded), core, (rows, columns), bounds
                advance(1)


def _read(layer: Layer, batch: Windowed, window: Window) -> Part:
    with reporting(layer.args.input):
        picture = batch.read(window)
    return Part(picture, *(read(picture, window) for read in layer.beside[:3]))


def _check_flags(args: Namespace) -> None:
    if args.invert_mask and args.mask is None:
        raise ValueError("--invert-mask needs --mask")
    if args.guide_scale is not None and args.guide is None:
        raise ValueError("--guide-scale needs --guide")
    if args.std:
        require(METHODS[args.method], "return_std")
    for name in ("mask", "guide", "region"):
        if _is_same_file(getattr(args, name), args.output):
            raise ValueError(f"the output {args.output} is the {name}; choose another name")
    for name in ("input", "output", "mask", "guide", "region"):
        if _is_same_file(args.std, getattr(args, name)):
            raise ValueError(f"--std {args.std} is the {name}; choose another name")
    check_choices(args.input, args.channel_axis, args.variable)


def _is_same_file(one: Path | None, other: Path | None) -> bool:
    if one is None or other is None:
        return False
    if one.exists() and other.exists():
        return one.samefile(other)
    return len({os.path.normcase(os.path.realpath(path)) for path in (one, other)}) == 1
