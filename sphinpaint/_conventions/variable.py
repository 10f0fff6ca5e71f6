"""Values with all that is said about them, whichever library or file holds them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._types import Array, Shape

# xarray moves these attributes into the encoding when it decodes them.
_DECODED = (
    "_FillValue", "missing_value", "_Unsigned", "scale_factor", "add_offset", "coordinates",
    "bounds", "grid_mapping",
)  # fmt: skip


@dataclass(frozen=True)
class Colours:
    """How a picture's numbers are shown."""

    # Or "grey", "rgb", "cmyk", "white is zero", "ycbcr" or "lab", whose a and b are offset.
    space: str = "bands"
    has_alpha: bool = False  # as the last channel
    is_premultiplied: bool = False
    peak: int | None = None  # the largest value, if that is not the dtype's
    palette: Array | None = None  # RGB or RGBA for each value
    indices: str = "colours"  # what those stand for; or "classes", "amounts", or a ramp of "greys"

    @classmethod
    def by_channel_count(cls, count: int, **more: Any) -> Colours:
        """Take 1 to 4 channels as grey, grey and alpha, RGB, and RGBA."""
        space = {1: "grey", 2: "grey", 3: "rgb", 4: "rgb"}.get(count, "bands")
        return cls(space, count in (2, 4), **more)

    @property
    def go_together(self) -> bool:
        """Tell whether the channels make one colour, and so are missing together."""
        return self.space != "bands" or self.has_alpha


@dataclass(frozen=True, eq=False)
class Variable:
    values: Any  # NumPy's or Dask's array, or a `Windowed` one
    dims: tuple[Hashable, ...] = ()  # none for a plain array, whose axes have no names
    path: str = ""  # its name, after those of its groups
    attrs: Mapping[str, Any] = field(default_factory=dict)
    encoding: Mapping[str, Any] = field(default_factory=dict)  # as xarray's
    coords: Mapping[str, Variable] = field(default_factory=dict)
    colours: Colours = Colours()

    @property
    def shape(self) -> Shape:
        return self.values.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.values.dtype

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def group(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def is_enum(self) -> bool:
        return "enum" in (np.dtype(self.encoding.get("dtype", self.dtype)).metadata or {})

    def as_stored(self) -> Self:
        """Describe the variable as a file would store it. Its values are only a blank."""
        if not self.encoding:
            return self
        decoded = {k: self.encoding[k] for k in _DECODED if self.encoding.get(k) is not None}
        dtype = self.encoding.get("dtype", self.dtype) if self.dtype.kind in "iuf" else self.dtype
        blank = np.broadcast_to(np.zeros((), dtype), self.shape)
        return replace(self, values=blank, attrs={**decoded, **self.attrs})

    def text(self, attribute: str) -> str:
        return str(self.attrs.get(attribute, "")).strip()

    def numbers(self, attribute: str) -> Array:
        """Return an attribute's numbers, also if it spells them as text."""
        value = self.attrs.get(attribute, [])
        try:
            numbers = _parsed(value) if isinstance(value, str) else np.ravel(value)
        except ValueError:
            return np.empty(0)
        return numbers if numbers.dtype.kind in "iuf" else np.empty(0)


def _parsed(text: str) -> Array:
    words = re.findall(r"[^\s,{}[\]]+", text)
    return np.array([int(word) if word.lstrip("+-").isdigit() else float(word) for word in words])
