"""Values that are blended in another form: directions as vectors, and colours times their opacity.

The arrays are masked, and have their channels last.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._conventions.attributes import dtype_range
from .._conventions.coding import Coding
from .._inputs.arrays import result_dtype
from .._types import Array


class Recoding(ABC):
    channels_per_channel = 1
    keeps_range = True  # whether the recoded values may be clipped to their samples' range

    @abstractmethod
    def forward(self, values: Array) -> Array: ...

    @abstractmethod
    def back(self, coding: Coding, filled: Array) -> Array: ...

    @abstractmethod
    def deviations_back(self, coding: Coding, std: Array, filled: Array) -> Array: ...


@dataclass(frozen=True)
class Directions(Recoding):
    turn: float
    channels_per_channel, keeps_range = 2, False

    def forward(self, values: Array) -> Array:
        angles = np.ma.getdata(values).astype(result_dtype(values.dtype)) * (
            2 * math.pi / self.turn
        )
        with np.errstate(invalid="ignore"):
            vectors = np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)
        return np.ma.MaskedArray(vectors, np.tile(np.ma.getmaskarray(values), 2))

    def back(self, coding: Coding, filled: Array) -> Array:
        angles = np.arctan2(*np.split(np.ma.getdata(filled), 2, axis=-1)) * (
            self.turn / (2 * math.pi)
        )
        if not coding.has_negatives:
            angles = angles % self.turn % self.turn  # once leaves a tiny negative at a whole turn
        return np.ma.MaskedArray(angles, np.ma.getmaskarray(filled)[..., : angles.shape[-1]])

    def deviations_back(self, coding: Coding, std: Array, filled: Array) -> Array:
        """Return the deviation across each vector, as an angle, up to that of a random one."""
        (sine, cosine), (of_sine, of_cosine) = (
            np.split(np.ma.getdata(a), 2, -1) for a in (filled, std)
        )
        with np.errstate(all="ignore"):
            across = np.hypot(cosine * of_sine, sine * of_cosine) / (sine**2 + cosine**2)
        angles = np.minimum(across * (self.turn / (2 * math.pi)), self.turn / math.sqrt(12))
        return np.ma.MaskedArray(angles, np.ma.getmaskarray(std)[..., : angles.shape[-1]])


@dataclass(frozen=True)
class Premultiplied(Recoding):
    """A colour counts as far as it is visible, so none leaks from under transparent pixels."""

    opaque: float

    @classmethod
    def of(cls, coding: Coding) -> Premultiplied:
        return cls(
            1 if coding.dtype.kind == "f" else dtype_range(coding.dtype, coding.colours.peak)[1]
        )

    def forward(self, values: Array) -> Array:
        floats = values.astype(np.result_type(values.dtype, np.float32))
        numbers = np.ma.getdata(floats)
        numbers[..., :-1] *= numbers[..., -1:] / self.opaque
        return floats

    def back(self, coding: Coding, filled: Array) -> Array:
        return self.deviations_back(coding, filled, filled)

    def deviations_back(self, coding: Coding, std: Array, filled: Array) -> Array:
        result, opacity = std.copy(), np.ma.getdata(filled)[..., -1:] / self.opaque
        colours = np.ma.getdata(result)[..., :-1]
        np.divide(colours, opacity, out=colours, where=opacity > 0)
        if coding.dtype.kind != "f":
            np.minimum(colours, self.opaque, out=colours)
        return result
