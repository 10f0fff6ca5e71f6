"""The command `fill`."""

from __future__ import annotations

import os
import sys
import warnings
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from .._methods.table import METHODS, require
from .._progress import Progress
from .._types import Array
from . import windows
from .deviations import writing_deviations
from .formats.catalogue import NETCDF_SUFFIXES, check_output, format_for
from .formats.conversions import with_colours
from .formats.netcdf.grid import PlainHdf
from .formats.picture import Picture
from .formats.reading import check_choices, open_grid, raster_driver, read_picture, reporting
from .formats.sidecars import read_sidecars
from .formats.writing import write_picture, writing_windows
from .masks import read_guide, read_mask
from .repair import Tally, check_something_known, choose_for_classes, repair, warn_of_empty_frames
from .variables import fill_variables

_MOSTLY = 2 / 3


def fill(args: Namespace) -> None:
    """Fill the missing pixels of an image: by default its NaNs, nodata and transparency."""
    _check_flags(args)
    with reporting(args.input):
        driver = raster_driver(args.input)
    progress = Progress(sys.stderr.isatty())
    with writing_deviations(args, driver):
        tally = _fill_netcdf(args, progress) if driver == "netCDF" else None
        tally = tally or (driver and _fill_large(driver, args, progress)) or _fill_whole(args)
    _report(tally, args)


def _fill_netcdf(args: Namespace, progress: Progress) -> Tally | None:
    """Fill a copy of a NetCDF file, unless it is to be converted."""
    try:
        is_copy = args.output.suffix.lower() in NETCDF_SUFFIXES
        return fill_variables(args, progress) if is_copy else None
    except PlainHdf:
        if args.output.exists() and args.output.samefile(args.input):
            raise
        return None


def _check_flags(args: Namespace) -> None:
    if args.invert_mask and args.mask is None:
        raise ValueError("--invert-mask needs --mask")
    if args.guide_scale is not None and args.guide is None:
        raise ValueError("--guide-scale needs --guide")
    if args.std:
        require(METHODS[args.method], "return_std")
    for name in ("mask", "guide"):
        if _is_same_file(getattr(args, name), args.output):
            raise ValueError(f"the output {args.output} is the {name}; choose another name")
    for name in ("input", "output", "mask", "guide"):
        if _is_same_file(args.std, getattr(args, name)):
            raise ValueError(f"--std {args.std} is the {name}; choose another name")
    check_choices(args.input, args.channel_axis, args.variable)


def _is_same_file(one: Path | None, other: Path | None) -> bool:
    if one is None or other is None:
        return False
    if one.exists() and other.exists():
        return one.samefile(other)
    return len({os.path.normcase(os.path.realpath(path)) for path in (one, other)}) == 1


def _report(tally: Tally, args: Namespace) -> None:
    unmatched = [value for value in args.nodata or () if value not in tally.matched]
    for value in unmatched:
        _warn(f"no pixel of {args.input} has the value {value} that --nodata gives")
    if not (tally.marked or unmatched):
        remedy = "" if args.mask else "; pass --mask or --nodata"
        _warn(f"no pixel of {args.input} is marked as missing{remedy}")
    if args.mask and not args.invert_mask and tally.marked > _MOSTLY * tally.pixels:
        _warn(
            f"the mask marks {tally.marked / tally.pixels:.0%} of the pixels as missing; if it is "
            "white where they are known, pass --invert-mask"
        )
    if tally.empty and args.max_distance is None:
        warn_of_empty_frames(str(args.input), tally)
    left = f", and left {tally.marked - tally.filled}" if tally.marked > tally.filled else ""
    print(f"{args.output}: filled {tally.filled} of {tally.pixels} pixels{left}")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)


def _fill_large(driver: str, args: Namespace, progress: Progress) -> Tally | None:
    """Fill a raster by windows, if it is large and the flags allow it."""
    if not windows.is_local(args):
        return None
    with ExitStack() as inputs:
        with reporting(args.input):
            source = inputs.enter_context(open_grid(driver, args.input, args.variable))
        picture = source.template
        if not (
            windows.suits(picture.pixels.size, args) and format_for(args.output, picture).driver
        ):
            return None
        windows.check_size_limit(picture.pixels.shape, args)
        picture.sidecars |= read_sidecars(args.input)
        kind = check_output(args.output, picture)
        _choose_for_classes(picture, args)
        marks_in = windows.mask_reader(inputs, picture, args)
        with writing_windows(args.output, kind, picture, inputs) as put:
            return windows.fill_by_windows(source, marks_in, put, args, progress)


def _fill_whole(args: Namespace) -> Tally:
    picture = read_picture(args.input, args.max_size, args.channel_axis, args.variable)
    _choose_for_classes(picture, args)
    palette = picture.palette if picture.indices == "colours" else None
    if palette is not None and METHODS[args.method].blends:
        picture = with_colours(picture)
    kind = check_output(args.output, picture)
    marks = args.mask and read_mask(args.mask, picture, args.invert_mask, args.max_size)
    tally = repair(picture, marks, args.guide and read_guide(args.guide, picture, args), args)
    check_something_known(tally, args)
    if kind.family == "GIF" and palette is not None and picture.palette is None:
        _snap(picture, palette)
    write_picture(args.output, picture)
    return tally


def _choose_for_classes(picture: Picture, args: Namespace) -> None:
    if picture.indices == "classes":
        what = "holds flags" if picture.palette is None else "has a colour table"
        choose_for_classes(f"{args.input} {what}", args)


def _snap(picture: Picture, palette: Array) -> None:
    """Move each pixel to the nearest of the colours that the input had."""
    from scipy.spatial import KDTree

    picture.pixels = palette[KDTree(palette).query(picture.pixels)[1]]
