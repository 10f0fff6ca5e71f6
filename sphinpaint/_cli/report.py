"""Counting what `fill` has done to a layer, and saying so with any advice."""

from __future__ import annotations

from argparse import Namespace

import numpy as np

from .._conventions.values import may_be_flags
from .._inputs.arrays import in_any_channel
from .._types import Mask, Window
from .formats.netcdf.grid import NetcdfGrid
from .formats.picture import Picture, warn
from .layers import Layer
from .repair import Outcome

_MOSTLY = 2 / 3


class Tally:
    def __init__(self, layer: Layer) -> None:
        self.layer, args, picture = layer, layer.args, layer.template
        self.pixels = self.marked = self.filled = self.frames = self.empty = 0
        self.matched: set[float] = set()  # the values of --nodata that some pixel has
        self.is_in_doubt = False
        is_chosen = args.mask or args.region or args.enclosed or args.max_hole_size is not None
        # For a series of maps: the cells that every frame lacks, and those that some frame got.
        self.lacking = self.reached = np.zeros((0, 0), bool)
        if picture.storage and picture.frame_axes and len(layer.along.axes) > 1 and not is_chosen:
            self.lacking = np.ones(picture.spatial[-2:], bool)
            self.reached = ~self.lacking

    def add(self, picture: Picture, outcome: Outcome, core: Window, inside: Window) -> None:
        """Count the core of a filled part, which lies `inside` the part's own arrays."""

        def pixels(planes: Mask) -> Mask:
            return np.atleast_2d(in_any_channel(planes))[..., *inside]

        marks, filled = pixels(outcome.marks), pixels(outcome.filled)
        if isinstance(picture.storage, NetcdfGrid) and filled.any() and not self.filled:
            samples = picture.planes[~outcome.marks]
            self.is_in_doubt = may_be_flags(picture.storage.meaning.kind, samples)
        self.pixels, self.marked = self.pixels + marks.size, self.marked + int(marks.sum())
        self.filled += int(filled.sum())
        self.frames += outcome.is_empty.size
        self.empty += int(outcome.is_empty.sum())
        self.matched |= {value for value, equal in outcome.typed.items() if pixels(equal).any()}
        if self.lacking.size:
            self.lacking[core] &= marks.reshape(-1, *marks.shape[-2:]).all(axis=0)
            self.reached[core] |= filled.reshape(-1, *marks.shape[-2:]).any(axis=0)


def check_something_known(tallies: list[Tally], args: Namespace) -> None:
    if args.max_distance is None and all(0 < tally.empty == tally.frames for tally in tallies):
        remedy = "; if the mask marks the known pixels, pass --invert-mask" if args.mask else ""
        raise ValueError(f"no pixel of {args.input} is known{remedy}")


def report(tallies: list[Tally], args: Namespace) -> None:
    for tally in tallies:
        _report_layer(tally, args)
    if land := [tally.layer.name for tally in tallies if (tally.lacking & tally.reached).any()]:
        warn(
            f"cells that every frame of {', '.join(land)} lacks were filled too, and may be land; "
            "name where to fill with --region"
        )
    pixels, marked, filled = np.sum([(t.pixels, t.marked, t.filled) for t in tallies], axis=0)
    unmatched = [v for v in args.nodata or () if not any(v in tally.matched for tally in tallies)]
    for value in unmatched:
        warn(f"no pixel of {args.input} has the value {value} that --nodata gives")
    if not (marked or unmatched):
        remedy = "" if args.mask or args.region else "; pass --mask or --nodata"
        warn(f"no pixel of {args.input} is marked as missing{remedy}")
    if args.mask and not args.invert_mask and marked > _MOSTLY * pixels:
        warn(
            f"the mask marks {marked / pixels:.0%} of the pixels as missing; if it is white where "
            "they are known, pass --invert-mask"
        )
    left = f", and left {marked - filled}" if marked > filled else ""
    print(f"{args.output}: filled {filled} of {pixels} pixels{left}")


def _report_layer(tally: Tally, args: Namespace) -> None:
    name, along = tally.layer.name, tally.layer.along
    if tally.layer.template.storage:
        print(f"{name}: filled {tally.filled} cells along {' and '.join(along.names)}")
    if tally.empty and args.max_distance is None:
        kind = "series" if len(along.axes) == 1 else "frames (time steps, levels, bands or pages)"
        count = f"{tally.empty} of its {tally.frames} {kind}"
        warn(f"{name} has no known value in {count}, which stay empty")
    if tally.is_in_doubt and not args.names_method:
        warn(
            f"{name} may hold codes, which blending garbles; if so, pass --method nearest, and "
            f"otherwise --method {args.method}"
        )
