"""Filling a picture, or a window of one, as the command's flags ask."""

from __future__ import annotations

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._fill.solve import deviations, fill
from .._holes import select_holes
from .._inputs.arrays import in_any_channel
from .._inputs.options import Options
from .._inputs.prepare import Restore, prepare
from .._inputs.problem import Problem
from .._methods.table import METHODS, check_accepted
from .._progress import Progress
from .._types import Array, Mask, Shape
from . import nodata
from .formats.picture import Picture


class Tally(NamedTuple):
    pixels: int = 0
    marked: int = 0
    filled: int = 0
    frames: int = 0
    empty: int = 0  # frames in which nothing is known
    matched: frozenset[float] = frozenset()  # the values of --nodata that some pixel has

    @classmethod
    def total(cls, tallies: Iterable[Tally]) -> Tally:
        total = cls()
        for tally in tallies:
            counts: Any = (a + b for a, b in zip(total[:-1], tally[:-1], strict=True))
            total = cls._make([*counts, total.matched | tally.matched])
        return total


def absent(picture: Picture, args: Namespace) -> tuple[Mask, dict[float, Mask]]:
    """Flag what the file or --nodata marks as missing, and what each value of --nodata marks."""
    hidden = nodata.marked_missing(picture)
    typed = {value: nodata.equal_to(picture, value) for value in args.nodata or ()}
    for equal in typed.values():
        hidden |= equal
    return hidden, typed


def choose_for_classes(reason: str, args: Namespace) -> None:
    if not METHODS[args.method].blends:
        return
    if args.names_method or args.guide or args.order:
        warnings.warn(f"{reason}, and blending invents classes; try --method nearest", stacklevel=1)
    else:
        args.method = "nearest"
        warnings.warn(f"{reason}, so it is filled with --method nearest", stacklevel=1)


def check_something_known(tally: Tally, args: Namespace) -> None:
    if args.max_distance is None and tally.marked and tally.empty == tally.frames:
        remedy = "; if the mask marks the known pixels, pass --invert-mask" if args.mask else ""
        raise ValueError(f"no pixel of {args.input} is known{remedy}")


def warn_of_empty_frames(name: str, tally: Tally) -> None:
    warnings.warn(
        f"{name} has no known value in {tally.empty} of its {tally.frames} frames (time steps, "
        "levels or pages), which stay empty",
        stacklevel=1,
    )


def options_of(args: Namespace) -> Options:
    return Options.checked(
        args.kernel, args.min_neighbors, args.max_distance, args.guide_scale, order=args.order,
        clip=args.clip, preserve_range=True, progress=Progress(sys.stderr.isatty(), delay=1),
    )  # fmt: skip


def spacing_of(picture: Picture, args: Namespace, axes: int) -> Any:
    """Return the spacing of a picture that is filled along this many axes."""
    spacing = args.spacing[0] if args.spacing and len(args.spacing) == 1 else args.spacing
    return spacing or (picture.spacing if axes == 3 else None)


def _wrapped(picture: Picture, args: Namespace, axes: int) -> list[int] | None:
    """Renumber --wrap-axes from the picture's spatial axes to those of a frame."""
    count = len(picture.spatial)
    if not all(
        -count <= axis < count and axis % count >= count - axes for axis in args.wrap_axes or ()
    ):
        raise ValueError(
            f"--wrap-axes must name axes from {count - axes} to {count - 1} of shape "
            f"{picture.spatial}, or x, y or z"
        )
    return args.wrap_axes and [axis % count - (count - axes) for axis in args.wrap_axes]


class _Task(NamedTuple):
    """What the flags make of a picture."""

    hidden: Mask
    typed: dict[float, Mask]  # these two as `absent` gives them
    marks: Mask
    wanted: Mask  # the marks in the holes that are chosen
    is_empty: Mask  # by frame
    problem: Problem
    restore: Restore


def _task(picture: Picture, marks: Mask | None, guide: Array | None, args: Namespace) -> _Task:
    hidden, typed = absent(picture, args)
    frames = _frames(picture, hidden if marks is None else marks, args)
    marks = np.broadcast_to(hidden if marks is None else marks, hidden.shape)
    missing = hidden | marks | nodata.out_of_range(picture)
    is_empty = np.asarray(missing.all(axis=tuple(range(len(frames), missing.ndim))))

    ndim = len(picture.spatial) - len(frames)
    planes, wanted = picture.planes, marks
    layout: dict[str, Any] = {
        "channel_axis": -1,
        "wrap_axes": [len(frames) + a for a in _wrapped(picture, args, ndim) or ()],
    }
    if frames:
        layout["axes"] = list(range(len(frames), planes.ndim - 1))
    if args.enclosed or args.max_hole_size is not None:
        wanted = select_holes(marks, max_size=args.max_hole_size, enclosed=args.enclosed, **layout)
    if guide is not None:  # one may serve every frame
        guide = guide[(None,) * (planes.ndim - guide.ndim)]
    image = np.ma.MaskedArray(planes, missing)
    problem, restore = prepare(
        image, wanted, guide=guide, spacing=spacing_of(picture, args, ndim), workers=args.workers,
        **layout,
    )  # fmt: skip
    check_accepted(METHODS[args.method], problem, options_of(args), ndim)
    return _Task(hidden, typed, marks, wanted, is_empty, problem, restore)


def standard_deviations(
    picture: Picture, marks: Mask | None, guide: Array | None, args: Namespace
) -> Array:
    """Return the deviations of a picture's planes, with NaN where they stay missing."""
    task = _task(picture, marks, guide, args)
    if task.is_empty.all():
        return np.full(task.marks.shape, np.nan)
    found = deviations(task.problem, METHODS[args.method], options_of(args))
    return task.restore(found).filled(np.nan)


def repair(
    picture: Picture,
    marks: Mask | None,
    guide: Array | None,
    args: Namespace,
    bounds: Array | None = None,
    counted: tuple[Any, ...] = (),
) -> Tally:
    """Fill in place. For a window, `bounds` is the whole file's range, and `counted` its core."""
    hidden, typed, marks, wanted, is_empty, problem, restore = _task(picture, marks, guide, args)
    exact, reached = picture.planes, np.zeros(marks.shape, bool)
    if not is_empty.all():
        options = replace(options_of(args), clip=args.clip and bounds is None)
        result = restore(fill(problem, METHODS[args.method], options))
        exact, reached = result.data, wanted & ~result.mask
        if METHODS[args.method].blends:
            exact = exact.astype(np.result_type(picture.planes, np.float32), copy=False)
    if bounds is not None and reached.any():
        np.clip(exact, *bounds, out=exact, where=reached)
    _store(picture, exact, reached, wanted & ~reached & ~hidden, args)

    def count(mask: Mask) -> int:
        return int(np.count_nonzero(in_any_channel(mask)[(..., *counted)]))

    return Tally(
        in_any_channel(marks)[(..., *counted)].size, count(marks), count(reached), is_empty.size,
        0 if counted else int(is_empty.sum()),
        frozenset(value for value, equal in typed.items() if count(equal)),
    )  # fmt: skip


def _frames(picture: Picture, marks: Mask, args: Namespace) -> Shape:
    """Return the shape of the leading axes, along which each part is filled on its own."""
    spatial = picture.spatial
    is_flat = len(spatial) > 2 and (args.each_page or marks.ndim == 3)
    return spatial[: len(spatial) - 2 if is_flat else len(picture.frame_axes)]


def _store(picture: Picture, exact: Array, reached: Mask, far: Mask, args: Namespace) -> None:
    """Write only the filled pixels, so that the known ones keep every bit."""
    if not METHODS[args.method].blends:
        picture.planes[reached] = exact[reached]
    else:
        picture.planes[reached] = picture.representable(
            exact[reached].astype(np.promote_types(exact.dtype, float))
        )
        values = (picture.nodata, *picture.other_nodata, *(args.nodata or ()))
        nodata.step_off(picture, [value for value in values if value is not None], reached, exact)
    if picture.invalid is not None:
        picture.invalid &= ~reached.all(axis=-1)
    nodata.mark(picture, args.nodata[0] if args.nodata else picture.nodata, far)
