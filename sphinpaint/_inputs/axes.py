"""The arguments that name axes, and how they arrange an array as (*frames, z, y, x, channel)."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._messages import bad_argument
from .._types import Shape
from .grid import check_axes
from .lazy import with_axis_moved
from .options import whole_number

_ALL = slice(None)


def _axis_numbers(name: str, value: Any) -> list[int]:
    listed = value if np.iterable(value) and not isinstance(value, str) else [value]
    return [whole_number(name, axis, least=-(2**31)) for axis in listed]


def checked_channel_axis(channel_axis: int | None, shape: Shape) -> int | None:
    if channel_axis is None:
        return None
    axis = whole_number("channel_axis", channel_axis, least=-(2**31))
    if not -len(shape) <= axis < len(shape):
        raise bad_argument(
            "channel_axis",
            f"is {axis}, but the image has shape {shape}; name one of its axes, or none for a "
            "grey image",
        )
    return axis % len(shape)


def checked_axes(axes: Any, shape: Shape, channel_axis: int | None) -> Shape:
    numbers = _axis_numbers("axes", axes)
    if not 1 <= len(numbers) <= 3:
        raise ValueError(f"axes must name one, two or three axes to fill along, got {axes!r}")
    for axis in numbers:
        if not -len(shape) <= axis < len(shape):
            raise ValueError(f"axes names axis {axis}, which an array of shape {shape} lacks")
    found = tuple(axis % len(shape) for axis in numbers)
    if len(set(found)) < len(found):
        raise ValueError(f"axes is {axes!r}, in which an axis is repeated")
    if channel_axis in found:
        raise ValueError(f"axes is {axes!r}, which includes the channel_axis; leave that one out")
    return found


class Axes:
    """Which of a caller's axes are spatial, and which holds channels. The others count frames.

    It arranges arrays as views, also lazy ones. If `axes` is given, the array is a stack, and
    gets at least one axis of frames.
    """

    def __init__(self, name: str, shape: Shape, channel_axis: int | None, axes: Any = None) -> None:
        self.shape, self.is_stack = shape, axes is not None
        self.channel = checked_channel_axis(channel_axis, shape)
        self.others = tuple(axis for axis in range(len(shape)) if axis != self.channel)
        self.named = checked_axes(axes, shape, self.channel) if self.is_stack else self.others
        self.spatial = tuple(sorted(self.named))
        self.spatial_shape = tuple(shape[axis] for axis in self.spatial)
        check_axes(name, self.spatial_shape)
        self.frame_axes = tuple(axis for axis in self.others if axis not in self.spatial)
        # The axes of length 1 go first, as in a `Grid`.
        self.long = [axis for axis in self.spatial if shape[axis] != 1]
        short = [axis for axis in self.spatial if shape[axis] == 1]
        added = iter(range(len(shape), len(shape) + 4))
        frames = [next(added)] if self.is_stack and not self.frame_axes else self.frame_axes
        padding = [next(added) for _ in range(3 - len(self.spatial))]
        channel = next(added) if self.channel is None else self.channel
        self._order = (*frames, *padding, *short, *self.long, channel)

    def wrapped(self, wrap_axes: Any) -> Shape:
        """Check `wrap_axes`, and return those that are longer than 1, from the lowest up."""
        numbers = [] if wrap_axes is None else _axis_numbers("wrap_axes", wrap_axes)
        found = {axis + len(self.shape) if axis < 0 else axis for axis in numbers}
        if not found <= {*self.spatial, *(a for a in self.frame_axes if self.shape[a] <= 1)}:
            raise bad_argument(
                "wrap_axes",
                f"is {wrap_axes!r}, but the spatial axes of shape {self.shape} are "
                f"{self.spatial}; name some of those",
            )
        return tuple(sorted(axis for axis in found if self.shape[axis] > 1))

    def arranged(self, array: Any) -> Any:
        """View an array with the image's axes as (*frames, z, y, x, channel)."""
        added = (None,) * (len(self._order) - array.ndim)
        return array[(..., *added)].transpose(self._order)

    def restored(self, array: Any) -> Any:
        """View a (*frames, z, y, x, channel) array with the image's axes."""
        added = (0,) * (len(self._order) - len(self.shape))
        return array.transpose([self._order.index(a) for a in range(array.ndim)])[(..., *added)]

    def readings(self, array: Any, may_end_in_channels: bool) -> list[Any]:
        """List the ways to arrange an array that goes with the image, from the likeliest.

        It may lack the axis of channels, or those of the frames too.
        """
        forms = [array[..., None], array] if may_end_in_channels else [array[..., None]]
        found = [self._from_last(form) for form in forms if form.ndim == len(self.others) + 1]
        if array.ndim == len(self.shape):
            found.append(self.arranged(array))
        with_frames = tuple(_ALL if axis in self.spatial else None for axis in self.others)
        frames = (form for form in forms if form.ndim == len(self.spatial) + 1)
        return found + [self._from_last(frame[with_frames]) for frame in frames]

    def _from_last(self, array: Any) -> Any:
        """Arrange an array that has the image's other axes, and then its channels."""
        if self.channel is not None:
            return self.arranged(with_axis_moved(array, -1, self.channel))
        added = (None,) * (len(self._order) - array.ndim)
        return array[(..., *added, _ALL)].transpose(self._order)
