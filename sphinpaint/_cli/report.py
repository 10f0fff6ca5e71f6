"""Counting what `fill` has done to a layer, and saying so with any advice."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections import Counter
from functools import reduce

import numpy as np

from .._conventions.coding import Coding
from .._conventions.reading import described
from .._fill.pipeline import Filled, Plan
from .._fill.putting_back import State
from .._types import Array, Window
from .files.layer import Layer
from .storing import Sink

_MOSTLY = 2 / 3


class Tally:
    def __init__(self, layer: Layer, plan: Plan, args: Namespace) -> None:
        self.layer, self.plan, self.typed = layer, plan, args.nodata or ()
        self.name = layer.path or str(args.input)
        self.pixels: Counter[State] = Counter()  # by their state, in any channel
        self.matched: set[float] = set()  # the values of --nodata that some pixel has
        # The axes that one frame spans. A colour's channels count as one frame.
        colours = (
            [layer.band_axis] if layer.colours.go_together and layer.band_axis is not None else []
        )
        self._within_frame = tuple({*plan.reading.axes, *colours})
        self._has_gaps, self._has_values = np.zeros((2, *self._collapsed(layer.shape, 1)), bool)

    def _collapsed(self, by_axis: tuple, within_frame: object) -> tuple:
        return tuple(within_frame if a in self._within_frame else e for a, e in enumerate(by_axis))

    def sinks(self, filled: Filled) -> list[Sink]:
        sinks = [Sink(filled.states, self._count)]
        return [*sinks, Sink(filled.given, self._match)] if self.typed else sinks

    def _count(self, window: Window, states: Array) -> None:
        planes, frames = self.layer.planes(states), self._collapsed(window, slice(None))
        self.pixels[State.KNOWN] += planes[..., 0].size
        if 0 in self._within_frame and self.layer.band_axis != 0:
            # A row in which nothing has happened gives every frame a value, and counts no further.
            is_touched = states.any(axis=tuple(range(1, states.ndim)))
            if not is_touched.all():
                self._has_values[frames], states = True, states[is_touched]
        pixels = reduce(np.bitwise_or, np.moveaxis(self.layer.planes(states), -1, 0))
        counts = np.bincount(pixels[pixels != 0])
        self.pixels.update({State(state): int(count) for state, count in enumerate(counts)})
        self.pixels[State.KNOWN] -= int(counts.sum())
        is_left = states & np.uint8(State.WANTED | State.FILLED) == State.WANTED
        self._has_gaps[frames] |= is_left.any(self._within_frame, keepdims=True)
        has_value = (states == 0) | (states >= np.uint8(State.FILLED))
        self._has_values[frames] |= has_value.any(self._within_frame, keepdims=True)

    def _match(self, window: Window, values: Array) -> None:
        bare = Layer(values, self.layer.dims, colours=self.layer.colours)
        for value in set(self.typed) - self.matched:
            planes = bare.planes(np.ma.getdata(values))
            has_value = Coding.of(bare, [value]).is_nodata(planes)
            if (has_value if value != value else has_value & (planes == planes)).any():
                self.matched.add(value)

    def count(self, having: State = State.KNOWN, lacking: State = State.KNOWN) -> int:
        """Count the pixels that have all of some states, and none of some others."""
        return sum(n for state, n in self.pixels.items() if having in state and not state & lacking)

    @property
    def is_frame_left(self) -> Array:
        """Flag the frames that stay wholly empty."""
        return self._has_gaps & ~self._has_values

    @property
    def has_changed(self) -> bool:
        return bool(self.count(State.FILLED) or self.count(State.WANTED, lacking=State.MISSING))


def _total(tallies: list[Tally], having: State = State.KNOWN, lacking: State = State.KNOWN) -> int:
    return sum(tally.count(having, lacking) for tally in tallies)


def check_outcome(tallies: list[Tally], is_in_place: bool, args: Namespace) -> None:
    """Refuse a run in which nothing was known, or in which a mask would wipe out the only copy."""
    other_way = "drop --invert-mask" if args.invert_mask else "pass --invert-mask"
    is_empty = all(tally.is_frame_left.all() for tally in tallies)
    if args.max_distance is None and is_empty and not _total(tallies, State.FILLED):
        remedy = f"; if the mask marks the known pixels, {other_way}" if args.mask else ""
        raise ValueError(f"no pixel of {args.input} is known{remedy}")
    valid = _total(tallies, lacking=State.MISSING)
    overwritten = _total(tallies, State.WANTED, lacking=State.MISSING)
    if is_in_place and 2 * overwritten > valid:
        raise ValueError(
            f"cannot replace {args.input}: the mask marks {overwritten / valid:.0%} of its valid "
            f"pixels. If it marks those to keep, {other_way}; otherwise name another output"
        )


def report(tallies: list[Tally], args: Namespace) -> None:
    for tally in tallies:
        _report_layer(tally, args)
    pixels, marked, filled = (
        _total(tallies, state) for state in (State.KNOWN, State.MARKED, State.FILLED)
    )
    unmatched = [v for v in args.nodata or () if not any(v in tally.matched for tally in tallies)]
    for value in unmatched:
        _warn(f"no pixel of {args.input} has the value {value} that --nodata gives")
    if not (marked or unmatched):
        remedy = "" if args.mask or args.region else "; pass --mask or --nodata"
        _warn(f"no pixel of {args.input} is marked as missing{remedy}")
    if args.mask and not args.invert_mask and marked > _MOSTLY * pixels:
        _warn(
            f"the mask marks {marked / pixels:.0%} of the pixels as missing; if it is white where "
            "they are known, pass --invert-mask"
        )
    left = f", and left {marked - filled}" if marked > filled else ""
    print(f"{args.output}: filled {filled} of {pixels} pixels{left}")


def _report_layer(tally: Tally, args: Namespace) -> None:
    layer, plan = tally.layer, tally.plan
    decisions = plan.options.decisions
    phrases = ", ".join([*described(plan.reading, layer), *decisions])
    print(f"{tally.name}: filled {tally.count(State.FILLED)} cells {phrases}")
    if plan.request.may_blend and any("nearest" in phrase for phrase in decisions):
        _warn(f"{tally.name} holds classes, so it is filled with --method nearest")
    if (empty := np.count_nonzero(tally.is_frame_left)) and args.max_distance is None:
        is_series = len(plan.reading.axes) == 1
        kind = "series" if is_series else "frames (time steps, levels, bands or pages)"
        count = f"{empty} of its {tally.is_frame_left.size} {kind}"
        _warn(f"{tally.name} has no known value in {count}, which stay empty")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)
