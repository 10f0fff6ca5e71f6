"""The command `fill`."""

from __future__ import annotations

import math
import warnings
from argparse import Namespace
from contextlib import ExitStack

import numpy as np

from .._optimize.container import MAX_SIZE
from .._types import Array
from . import windows
from .formats.conversions import with_colours
from .formats.picture import Picture, check_size
from .formats.raster import open_raster
from .formats.reading import raster_driver, read_picture, reporting
from .formats.writing import check_output, format_for, write_picture
from .masks import read_mask, shown
from .nodata import marked_missing
from .repair import Tally, repair

_MOSTLY = 2 / 3


def fill(args: Namespace) -> None:
    """Fill the missing pixels of an image: by default its NaNs, nodata and transparency."""
    if args.invert_mask and args.mask is None:
        raise ValueError("--invert-mask needs --mask")
    if args.guide_scale is not None and args.guide is None:
        raise ValueError("--guide-scale needs --guide")
    for name in ("mask", "guide"):
        path = getattr(args, name)
        if path and path.exists() and args.output.exists() and path.samefile(args.output):
            raise ValueError(f"the output {args.output} is the {name}; choose another name")
    tally, pixels = _fill_large(args) or _fill_whole(args)

    if args.nodata is not None and not tally.typed:
        _warn(f"no pixel of {args.input} has the value {args.nodata} that --nodata gives")
    elif not tally.marked:
        remedy = "" if args.mask else "; pass --mask or --nodata"
        _warn(f"no pixel of {args.input} is marked as missing{remedy}")
    if args.mask and not args.invert_mask and tally.marked > _MOSTLY * pixels:
        _warn(
            f"the mask marks {tally.marked / pixels:.0%} of the pixels as missing; if it is "
            "white where they are known, pass --invert-mask"
        )
    left = f", and left {tally.marked - tally.filled}" * (tally.marked > tally.filled)
    print(f"{args.output}: filled {tally.filled} of {pixels} pixels{left}")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)


def _fill_large(args: Namespace) -> tuple[Tally, int] | None:
    """By windows, if the raster is large and the flags allow it."""
    if not windows.is_local(args) or args.channel_axis != "auto":
        return None
    with ExitStack() as stack:
        with reporting(args.input):
            if not (driver := raster_driver(args.input)):
                return None
            source = stack.enter_context(open_raster(driver, args.input))
            picture = source.template
            # The usual limit guards the memory, which windows do not need.
            if args.max_size != MAX_SIZE:
                check_size(picture.pixels.shape, args.max_size)
        if (
            picture.pixels.size <= windows.VALUES_PER_WINDOW
            or not format_for(args.output, picture).driver
        ):
            return None
        kind = check_output(args.output, picture)
        _choose_for_classes(picture, args)
        return windows.fill_by_windows(source, kind, args), math.prod(picture.spatial)


def _fill_whole(args: Namespace) -> tuple[Tally, int]:
    picture = read_picture(args.input, args.max_size, args.channel_axis)
    _choose_for_classes(picture, args)
    palette = picture.palette if picture.indices == "colours" else None
    if palette is not None and args.method != "nearest":
        picture = with_colours(picture)
    kind = check_output(args.output, picture)
    marks = args.mask and read_mask(args.mask, picture, args.invert_mask, args.max_size)
    tally = repair(picture, marks, args.guide and _read_guide(picture, args), args)
    if kind.family == "GIF" and palette is not None and picture.palette is None:
        _snap(picture, palette)
    write_picture(args.output, picture)
    return tally, math.prod(picture.spatial)


def _choose_for_classes(picture: Picture, args: Namespace) -> None:
    if picture.palette is None or picture.indices != "classes" or args.method == "nearest":
        return
    if args.names_method or args.guide or args.order:
        _warn(
            f"{args.input} has a colour table, and blending invents classes; try --method nearest"
        )
    else:
        args.method = "nearest"
        _warn(f"{args.input} has a colour table, so it is filled with --method nearest")


def _snap(picture: Picture, palette: Array) -> None:
    """To the nearest of the colours that the input had."""
    from scipy.spatial import KDTree

    picture.pixels = palette[KDTree(palette).query(picture.pixels)[1]]


def _read_guide(picture: Picture, args: Namespace) -> Array:
    guide = shown(read_picture(args.guide, args.max_size))
    if guide.family == ".npy" and picture.spatial in (guide.pixels.shape, guide.pixels.shape[:-1]):
        guide.channel_axis = None if guide.pixels.shape == picture.spatial else -1
    shapes = {picture.spatial, picture.spatial[len(picture.frame_axes) :]}
    if guide.spatial not in shapes | ({picture.spatial[-2:]} if args.each_page else set()):
        raise ValueError(
            f"the guide {args.guide} has shape {guide.spatial}, but the image has shape "
            f"{picture.spatial}; they must be the same size"
        )
    planes = guide.colour_planes
    return np.ma.MaskedArray(planes, marked_missing(guide)[..., : planes.shape[-1]])
