"""Filling a picture, or a window of one, as the command's flags ask."""

from __future__ import annotations

from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np

from .._holes import select_holes
from .._inpaint import inpaint_sph
from .._inputs.arrays import in_any_channel
from .._types import Array, Mask, Shape
from . import nodata
from .formats.picture import Picture


class Tally(NamedTuple):
    """Counts of pixels."""

    marked: int = 0
    filled: int = 0
    typed: int = 0  # that have the value of --nodata

    def plus(self, other: Tally) -> Tally:
        return Tally(*(a + b for a, b in zip(self, other, strict=True)))


def absent(picture: Picture, args: Namespace) -> tuple[Mask, Mask | None]:
    """What the file or --nodata marks as missing, and what the second does."""
    hidden = nodata.marked_missing(picture)
    typed = None if args.nodata is None else nodata.equal_to(picture, args.nodata)
    return hidden if typed is None else hidden | typed, typed


def library_options(picture: Picture, args: Namespace, axes: int) -> dict[str, Any]:
    """For `inpaint_sph` on a part with this many spatial axes, and its channels last."""
    spacing = args.spacing[0] if args.spacing and len(args.spacing) == 1 else args.spacing
    return {
        "kernel": args.kernel, "method": args.method, "min_neighbors": args.min_neighbors,
        "max_distance": args.max_distance, "wrap_axes": _wrapped(picture, args, axes),
        "spacing": spacing or (picture.spacing if axes == 3 else None), "channel_axis": axes,
        "preserve_range": True, "clip": args.clip, "workers": args.workers,
        "guide_scale": args.guide_scale,
    }  # fmt: skip


def _wrapped(picture: Picture, args: Namespace, axes: int) -> list[int] | None:
    """The flag counts the picture's axes without its channels."""
    count = len(picture.spatial)
    if not all(
        -count <= axis < count and axis % count >= count - axes for axis in args.wrap_axes or ()
    ):
        raise ValueError(
            f"--wrap-axes must name axes from {count - axes} to {count - 1} of shape "
            f"{picture.spatial}, or x, y or z"
        )
    return args.wrap_axes and [axis % count - (count - axes) for axis in args.wrap_axes]


def repair(
    picture: Picture,
    marks: Mask | None,
    guide: Array | None,
    args: Namespace,
    bounds: Array | None = None,
    counted: tuple[Any, ...] = (),
) -> Tally:
    """Fill in place. For a window, `bounds` is the whole file's range, and `counted` its core."""
    hidden, typed = absent(picture, args)
    frames = _frames(picture, hidden if marks is None else marks, args)
    marks = np.broadcast_to(hidden if marks is None else marks, hidden.shape)
    if args.max_distance is None and marks.any() and (marks | hidden).all():
        remedy = "; if the mask marks the known pixels, pass --invert-mask" if args.mask else ""
        raise ValueError(f"no pixel of {args.input} is known{remedy}")

    options = library_options(picture, args, len(picture.spatial) - len(frames))
    options["clip"] &= bounds is None
    planes, targets, reached = picture.planes, marks.copy(), np.zeros(marks.shape, bool)
    exact = np.empty(
        planes.shape,
        planes.dtype if args.method == "nearest" else np.result_type(planes, np.float32),
    )
    for frame in np.ndindex(frames):
        if args.enclosed or args.max_hole_size is not None:
            targets[frame] = select_holes(
                marks[frame], max_size=args.max_hole_size, enclosed=args.enclosed,
                wrap_axes=options["wrap_axes"], channel_axis=-1,
            )  # fmt: skip
        result = inpaint_sph(
            np.ma.MaskedArray(planes[frame], hidden[frame] | marks[frame]), targets[frame],
            order=args.order, guide=_guide_for(guide, frame, planes[frame].ndim), **options,
        )  # fmt: skip
        exact[frame], reached[frame] = result.data, targets[frame] & ~result.mask
    if bounds is not None:
        np.clip(exact, *bounds, out=exact, where=reached)
    _store(picture, exact, reached, targets & ~reached & ~hidden, args)

    def count(mask: Mask) -> int:
        return int(np.count_nonzero(in_any_channel(mask)[(..., *counted)]))

    return Tally(count(marks), count(reached), 0 if typed is None else count(typed))


def _frames(picture: Picture, marks: Mask, args: Namespace) -> Shape:
    """The leading axes, along which each part is filled on its own."""
    spatial = picture.spatial
    is_flat = len(spatial) > 2 and (args.each_page or marks.ndim == 3)
    return spatial[: len(spatial) - 2 if is_flat else len(picture.frame_axes)]


def _guide_for(guide: Array | None, frame: Shape, ndim: int) -> Array | None:
    """One guide may serve every frame."""
    return None if guide is None else guide[frame[len(frame) - (guide.ndim - ndim) :]]


def _store(picture: Picture, exact: Array, reached: Mask, far: Mask, args: Namespace) -> None:
    """Write only the filled pixels, so that the known ones keep every bit."""
    if args.method == "nearest":
        picture.planes[reached] = exact[reached]
    else:
        picture.planes[reached] = picture.representable(
            exact[reached].astype(np.promote_types(exact.dtype, float))
        )
        for value in (picture.nodata, args.nodata):
            if value is not None:
                nodata.step_off(picture, value, reached, exact)
    if picture.invalid is not None:
        picture.invalid &= ~reached.all(axis=-1)
    nodata.mark(picture, picture.nodata if args.nodata is None else args.nodata, far)
