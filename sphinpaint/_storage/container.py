"""What a saved `SparseImage` holds, in either format."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Mask, Shape

MAX_SIZE = 2**28  # pixels times channels, unless the caller allows more
SETTINGS = (
    "kernel", "method", "order", "min_neighbors", "channel_axis", "source_dtype", "preserve_range",
)  # fmt: skip
# What luminance and two chrominances each add to red, green and blue. The rows are orthogonal.
OPPONENTS = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]])


class Lattice(NamedTuple):
    """Evenly spaced values: low + step * code."""

    low: float
    step: float

    @classmethod
    def spanning(cls, values: Array, bits: int) -> Lattice:
        low, high, steps = float(values.min()), float(values.max()), 2**bits - 1
        return cls(low, (high / steps - low / steps) or 1.0)

    def encode(self, values: Array) -> Array:
        codes = np.rint((values.astype(np.float64) - self.low) / self.step).clip(0, 2**16 - 1)
        return codes.astype(np.uint8 if codes.max() < 256 else np.uint16)

    def decode(self, codes: Array, dtype: np.dtype[Any]) -> Array:
        with np.errstate(all="ignore"):  # a damaged file's overflow is reported as such
            return (self.low + self.step * codes.astype(np.float64)).astype(dtype)


class Components(NamedTuple):
    """Values as whole multiples of a step for each channel, as `compress` makes them."""

    multiples: Array  # by sample and channel
    steps: Array
    is_colour: bool  # whether the first three channels are amounts of OPPONENTS
    models: Array  # the coder's two parameters for each channel

    def decode(self, dtype: np.dtype[Any]) -> Array:
        with np.errstate(all="ignore"):
            values = self.multiples * self.steps
            if self.is_colour:
                # A matrix product would round differently on each processor.
                luminance, first, second = (values[:, [c]] * OPPONENTS[c] for c in range(3))
                values[:, :3] = luminance + first + second
            return np.nan_to_num(values.astype(dtype))


class Contents(NamedTuple):
    mask: Mask
    values: Array
    order_map: Mask | None
    lattice: Lattice | Components | None
    settings: dict[str, Any]


def check_declared_shape(shape: Shape, max_size: int) -> None:
    if len(shape) < 2 or min(shape) < 1:
        raise ValueError(f"its shape, {shape}, is not that of an image")
    if math.prod(shape) > max_size:
        raise ValueError(f"its image, of shape {shape}, exceeds the limit of {max_size} entries")


def unknown_version(version: int) -> ValueError:
    age = "is newer than" if version > 2 else "is unknown to"
    return ValueError(
        f"its format version, {version}, {age} this sphinpaint, which reads version 1 in an .npz "
        "archive and version 2 as .sph; upgrade sphinpaint"
    )
