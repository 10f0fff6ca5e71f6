"""Filling a picture, or a part of one, as the command's flags ask."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._conventions.steps import within_limits
from .._fill.solve import fill
from .._holes import select_holes
from .._inputs.options import Options
from .._inputs.prepare import prepare
from .._methods.table import METHODS, check_accepted
from .._progress import Progress
from .._types import Array, Mask
from . import nodata
from .along import Along, wrapped_axes
from .formats.netcdf.grid import NetcdfGrid
from .formats.picture import Picture


class Part(NamedTuple):
    """A picture, with the planes of its mask, its region and its guide."""

    picture: Picture
    mask: Mask | None
    region: Mask | None
    guide: Array | None


class Outcome(NamedTuple):
    marks: Mask  # the missing pixels in the region
    filled: Mask
    is_empty: Mask  # by frame: whether it has marks, and nothing known
    typed: dict[float, Mask]  # what each value of --nodata marks
    std: Array | None


def options_of(args: Namespace) -> Options:
    options = Options.checked(
        args.kernel, args.min_neighbors, args.max_distance, args.guide_scale, order=args.order,
        clip=args.clip, preserve_range=True, progress=Progress(sys.stderr.isatty(), delay=1),
    )  # fmt: skip
    return replace(options, raise_if_no_samples=False)


def spacing_of(picture: Picture, args: Namespace, axes: int) -> Any:
    """Return the spacing of a picture that is filled along this many axes."""
    spacing = args.spacing[0] if args.spacing and len(args.spacing) == 1 else args.spacing
    return spacing or (picture.spacing if axes == 3 and not args.along else None)


def _absent(picture: Picture, args: Namespace) -> tuple[Mask, dict[float, Mask]]:
    """Flag what the file or --nodata marks as missing, and what each value of --nodata marks."""
    hidden = nodata.marked_missing(picture)
    typed = {value: nodata.equal_to(picture, value) for value in args.nodata or ()}
    for equal in typed.values():
        hidden |= equal
    return hidden, typed


def known_range(part: Part, args: Namespace) -> Array:
    """Return the lowest and the highest known value of each frame and channel."""
    planes = part.picture.planes
    missing = _absent(part.picture, args)[0] | nodata.out_of_range(part.picture)
    known = np.isfinite(planes) & ~(missing if part.mask is None else missing | part.mask)
    floats = planes.astype(np.result_type(planes, np.float32), copy=False)
    return np.array([
        reduce(floats, axis=(-3, -2), keepdims=True, where=known, initial=start)
        for reduce, start in ((np.min, np.inf), (np.max, -np.inf))
    ])  # fmt: skip


def _unfolded(picture: Picture, planes: Array) -> Array:
    """Give planes an axis for each dimension of a NetCDF variable's frames."""
    planes = planes[(None,) * (picture.planes.ndim - planes.ndim)]
    if not isinstance(picture.storage, NetcdfGrid):
        return planes
    counts = picture.storage.counts
    is_shared = planes.ndim == 3 or len(planes) == 1
    return planes.reshape(*([1] * len(counts) if is_shared else counts), *planes.shape[-3:])


def repair(
    part: Part, along: Along, args: Namespace, bounds: Array | None, finds_std: bool
) -> Outcome:
    """Fill a part in place. For a window, `bounds` is the range of the whole."""
    picture, method, options = part.picture, METHODS[args.method], options_of(args)
    hidden, typed = _absent(picture, args)
    marks = np.broadcast_to(hidden if part.mask is None else part.mask, hidden.shape)
    missing = _unfolded(picture, hidden | marks | nodata.out_of_range(picture))
    if part.region is not None:
        marks = marks & part.region
    wanted = _unfolded(picture, marks)
    is_empty = missing.all(along.axes, keepdims=True) & wanted.any(along.axes, keepdims=True)

    axes: dict[str, Any] = {
        "axes": along.axes,
        "channel_axis": along.channel,
        "wrap_axes": wrapped_axes(picture, along, args),
    }
    if along.channel == -1 and missing.ndim == len(along.axes) + 1 and not args.along:
        del axes["axes"]  # one frame needs no loop over frames, and no second copy
    if args.enclosed or args.max_hole_size is not None:
        wanted = select_holes(wanted, max_size=args.max_hole_size, enclosed=args.enclosed, **axes)
    spacing, in_reach = spacing_of(picture, args, len(along.axes)), wanted
    if along.coordinates is not None:  # --max-distance still counts steps
        spacing, steps = along.coordinates, options.max_distance
        options = replace(options, max_distance=math.inf)
        in_reach = wanted & within_limits(missing, along.axes[0], spacing, math.inf, steps)
    problem, restore = prepare(
        np.ma.MaskedArray(_unfolded(picture, picture.planes), missing), in_reach, spacing=spacing,
        guide=None if part.guide is None else _unfolded(picture, part.guide), workers=args.workers,
        **axes,
    )  # fmt: skip
    check_accepted(method, problem, options, len(along.axes))

    shape, wanted = marks.shape, wanted.reshape(marks.shape)
    options = replace(options, clip=args.clip and bounds is None, finds_std=finds_std)
    is_idle = missing.all() and not finds_std
    results = [problem.values] if is_idle else fill(problem, method, options)
    result = restore(results[0])
    std = restore(results[1]).filled(np.nan).reshape(shape) if finds_std else None
    exact, filled = result.data.reshape(shape), wanted & ~np.ma.getmaskarray(result).reshape(shape)
    if method.blends:
        exact = exact.astype(np.result_type(picture.planes, np.float32), copy=False)
    if bounds is not None and filled.any():
        np.clip(exact, *bounds, out=exact, where=filled)
    if picture.has_alpha and part.mask is None:
        _make_visible(picture, exact, filled)
    _store(picture, exact, filled, wanted & ~filled & ~hidden, args)
    if picture.colours != "bands":  # a colour's channels count as one frame
        is_empty = is_empty.all(axis=-1)
    return Outcome(marks, filled, np.asarray(is_empty), typed, std)


def _make_visible(picture: Picture, exact: Array, filled: Mask) -> None:
    """Give erased pixels the picture's full opacity, which the rim of a soft eraser lacks."""
    alpha = picture.planes[..., -1]
    erased, opaque = filled[..., -1] & (alpha == 0), np.nanmax(alpha)
    if picture.is_premultiplied:
        gains = opaque / exact[erased][:, -1:]
        exact[erased] = picture.representable(exact[erased] * gains)
    exact[erased, -1] = opaque


def _store(picture: Picture, exact: Array, filled: Mask, far: Mask, args: Namespace) -> None:
    """Write only the filled pixels, so that the known ones keep every bit."""
    if not METHODS[args.method].blends:
        picture.planes[filled] = exact[filled]
    else:
        precise = exact[filled].astype(np.promote_types(exact.dtype, float))
        picture.planes[filled] = picture.representable(precise)
        values = (picture.nodata, *picture.other_nodata, *(args.nodata or ()))
        nodata.avoid(picture, [value for value in values if value is not None], filled, exact)
    if picture.invalid is not None:
        picture.invalid &= ~filled.all(axis=-1)
    nodata.mark(picture, args.nodata[0] if args.nodata else picture.nodata, far)
