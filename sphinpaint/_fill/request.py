"""What a door asks for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .._conventions.reading import Stated
from .._conventions.variable import Variable
from .._inputs.axes import checked_axes, checked_channel_axis
from .._inputs.lazy import is_lazy
from .._inputs.options import USUAL_NEIGHBORS, Options, fixed_order
from .._methods.method import Method
from .._methods.table import AUTO, method_named
from .._progress import NO_PROGRESS, Progress

_WHOLE_CUBE = 2**24  # the most values of a lazy cube that are loaded for its dates to be mixed


@dataclass(frozen=True)
class Request:
    """The arguments of `inpaint_sph`, with arrays as variables, and then those of other doors."""

    method: str = AUTO
    kernel: str | None = None
    order: Any = None  # but a map of orders is among `beside`
    min_neighbors: int = USUAL_NEIGHBORS
    max_distance: Any = None
    spacing: Any = None
    channel_axis: int | None = None
    preserve_range: bool = True
    clip: bool | None = None
    workers: int | None = None
    guide_scale: float | None = None
    wrap_axes: Any = None
    axes: Any = None
    return_std: bool = False
    # Any of "mask", "region", "guide", "reference" and "order".
    beside: dict[str, Variable] = field(default_factory=dict)

    max_gap: Any = None
    max_hole_size: int | None = None
    enclosed: bool = False
    nodata: Sequence[float] = ()
    is_flat: bool = False  # whether the planes of a volume are to be filled apart
    measures_coordinates: bool = False  # whether `max_distance` is in their unit, not in pixels
    is_strict: bool = False  # whether data without samples, or without marks, is refused
    keeps_dtype: bool = False
    finds_states: bool = False  # which `keeps_dtype` does too
    progress: Progress = NO_PROGRESS

    @property
    def named_method(self) -> Method | None:
        return method_named(self.method)

    @property
    def may_blend(self) -> bool:
        """Tell whether the result may hold values that lie between those of the samples."""
        return self.named_method is None or self.named_method.blends

    def stated(self, variable: Variable) -> Stated:
        """Check what the request says about a variable's axes, and return that."""
        channel = checked_channel_axis(self.channel_axis, variable.shape)
        axes = None if self.axes is None else checked_axes(self.axes, variable.shape, channel)
        method = self.named_method
        # With named axes and a guide, each frame may be meant to draw on the guide alone.
        may_mix = axes is None or "guide" not in self.beside
        mixes_frames = bool(method and method.mixes_channels and may_mix)
        if not variable.dims:  # a bare array's axes are all space, unless nothing else is to learn
            mixes_frames &= axes is None and self.spacing is None and "guide" not in self.beside
        return Stated(
            axes, channel, self.wrap_axes, self.spacing, self.nodata, self.is_flat, mixes_frames,
            may_mix_dates=axes is None and self._may_mix_dates(variable),
        )  # fmt: skip

    @property
    def asks_for_steered(self) -> bool:
        """Tell whether an argument tunes the plain kriging, and so leaves nothing to choose."""
        is_tuned = self.kernel is not None or self.min_neighbors != USUAL_NEIGHBORS
        has_order = self.order is not None or bool({"order", "reference"} & set(self.beside))
        return is_tuned or has_order or self.guide_scale is not None

    def _may_mix_dates(self, variable: Variable) -> bool:
        if self.named_method or self.asks_for_steered or self.is_flat or "guide" in self.beside:
            return False
        needs_whole = self.return_std or self.enclosed
        is_too_large = (
            needs_whole and is_lazy(variable.values) and variable.values.size > _WHOLE_CUBE
        )
        is_unlimited = self.max_distance is None or (
            isinstance(self.max_distance, float) and self.max_distance == math.inf
        )
        return is_unlimited and not is_too_large

    def options(self, max_distance: float | None, max_steps: float) -> Options:
        """Check the arguments that are not arrays. The limits are in the terms of the engines."""
        return Options.checked(
            self.kernel, self.min_neighbors, max_distance, self.guide_scale,
            order=fixed_order(self.order), clip=self.clip is None or bool(self.clip),
            restores_peaks=self.clip is None, preserve_range=self.preserve_range,
            finds_std=bool(self.return_std), max_steps=max_steps, progress=self.progress,
        )  # fmt: skip
