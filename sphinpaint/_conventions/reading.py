"""`read`: what a variable's numbers mean, and where they lie."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Array, Shape
from . import dimensions
from .coding import Coding
from .contents import unknown_axes
from .kinds import Kind, kind_of
from .places import wrapped_axes
from .steps import Steps, positions_along, steps_along
from .variable import Variable


@dataclass(frozen=True)
class Stated:
    """What a user has said about the data. It wins over every rule. Axes count from 0."""

    axes: Shape | None = None
    channel_axis: int | None = None
    wrap_axes: Any = None
    spacing: Any = None  # as for `inpaint_sph`, or by the names of some dimensions
    nodata: Sequence[float] = ()
    is_flat: bool = False  # whether the planes of a volume are to be filled apart
    mixes_frames: bool = False  # whether the frames are to fill one another, as channels
    may_mix_dates: bool = False  # whether they may do so, if they are a series of maps


@dataclass(frozen=True)
class Reading:
    coding: Coding
    kind: Kind
    axes: Shape  # to fill along
    channel_axis: int | None
    wrap_axes: Any
    steps: Steps
    times: Array | None  # of the channels, if they are dates


def read(variable: Variable, stated: Stated) -> Reading:
    """Find what a variable means, from its labels and from what the user has stated."""
    channel = _channel_axis(variable, stated)
    axes = _axes(variable, stated, channel)
    if channel is None and stated.mixes_frames:
        channel = _frames_as_channels(variable, axes)
    steps, kind = steps_along(variable, axes, stated.spacing), kind_of(variable.as_stored())
    are_maps = len(axes) > 1 and not steps.jumps and kind.name in ("amounts", "unknown")
    is_free = stated.channel_axis is None and not (
        channel is not None and variable.colours.go_together
    )
    if stated.may_mix_dates and are_maps and is_free:
        dates = [a for a in dimensions.axes_of("time", variable) if a not in axes]
        channel = next((axis for axis in dates if variable.shape[axis] > 1), channel)
    coding = Coding.of(_with_colours_along(variable, channel), stated.nodata)
    wrap_axes = stated.wrap_axes
    if wrap_axes is None and variable.coords:
        wrap_axes = wrapped_axes(variable, axes)
    if kind.turn and coding.storage.scaling:  # the numbers in memory are unpacked
        kind = kind._replace(turn=kind.turn * abs(coding.storage.scaling[0]))
    return Reading(coding, kind, axes, channel, wrap_axes, steps, _times(variable, channel))


def _times(variable: Variable, channel: int | None) -> Array | None:
    if channel is None or channel not in dimensions.axes_of("time", variable):
        return None
    positions = positions_along(variable, channel)
    is_dated = positions is not None and np.isfinite(positions.values).all()
    return positions.values if positions and is_dated else np.arange(float(variable.shape[channel]))


def _channel_axis(variable: Variable, stated: Stated) -> int | None:
    """Return the stated axis of channels, or a named one unless the user has chosen the axes."""
    if stated.channel_axis is not None:
        return stated.channel_axis
    if dimensions.has_default_names(variable):
        has_steps = stated.spacing is not None and np.shape(stated.spacing) != (2,)
        if has_steps or stated.axes is not None:
            return None
        if stated.mixes_frames and len(variable.shape) == 3:
            return 2 if 2 * variable.shape[2] <= min(variable.shape[:2]) else 0
        return dimensions.colour_axis(variable.shape)
    named = dimensions.channel_axis(variable)
    if variable.colours.go_together:
        return None if named in (stated.axes or ()) else named
    is_chosen = stated.axes is not None or _spans_all_axes(stated.spacing, len(variable.dims))
    return None if is_chosen else named


def _with_colours_along(variable: Variable, channel: int | None) -> Variable:
    """Take a picture's channels as plain bands, if the fill has other channels than those."""
    if not variable.colours.go_together or channel == dimensions.channel_axis(variable):
        return variable
    return replace(variable, colours=replace(variable.colours, space="bands", has_alpha=False))


def _spans_all_axes(spacing: Any, ndim: int) -> bool:
    return ndim > 1 and isinstance(spacing, list | tuple) and len(spacing) == ndim


def _axes(variable: Variable, stated: Stated, channel: int | None) -> Shape:
    if stated.axes is not None:
        return stated.axes
    others = tuple(axis for axis in range(len(variable.shape)) if axis != channel)
    if not variable.dims or _spans_all_axes(stated.spacing, len(others)):
        return others
    axes = dimensions.natural_axes(variable, channel)
    if axes is None:
        raise unknown_axes(variable)
    if len(axes) == 3:
        is_measured = dimensions.coordinate(variable, axes[0]) is not None
        if stated.is_flat or (stated.mixes_frames and not is_measured):
            axes = axes[1:]
    return tuple(sorted(axes))


def _frames_as_channels(variable: Variable, axes: Shape) -> int | None:
    """Choose the dimension whose frames fill one another: time, or else the first."""
    candidates = [*dimensions.axes_of("time", variable), *range(len(variable.dims))]
    return next((axis for axis in candidates if axis not in axes), None)


def described(reading: Reading, variable: Variable) -> list[str]:
    """Put a reading into words, so that a user can see each decision."""

    def name(axis: int) -> str:
        return str(variable.dims[axis]) if variable.dims else f"axis {axis}"

    steps, storage = reading.steps, reading.coding.storage
    phrases = [f"along {' and '.join(map(name, reading.axes))}"]
    if reading.channel_axis is not None:
        phrases.append(f"channels along {name(reading.channel_axis)}")
    if steps.places is not None:
        phrases.append("cells at their own places")
    elif steps.series and not steps.is_stated and not steps.series.even_step:
        phrases.append("uneven steps")
    elif not steps.is_stated and steps.spacing and min(steps.spacing) < max(steps.spacing):
        phrases.append("steps of " + " by ".join(f"{step:.4g}" for step in steps.spacing))
    if steps.globe:
        phrases.append("on the globe")
    if reading.wrap_axes is not None:
        phrases += [f"{name(axis)} wraps" for axis in np.ravel(reading.wrap_axes).tolist()]
    if reading.kind.name in ("classes", "directions"):
        phrases.append(reading.kind.name)
    if nodata := (*reading.coding.nodata, *reading.coding.nodata_colours):
        phrases.append("nodata " + " or ".join(map(str, nodata)))
    if storage.valid_range:
        phrases.append("valid from {:g} to {:g}".format(*storage.valid_range))
    return phrases
