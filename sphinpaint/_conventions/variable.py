"""A labelled array without its values, whichever library holds it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Shape


class Variable(NamedTuple):
    path: str  # its name, after those of its groups
    dims: tuple[Hashable, ...]
    shape: Shape
    dtype: np.dtype[Any]  # as it is stored
    attrs: Mapping[str, Any]
    is_enum: bool = False

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def group(self) -> str:
        return self.path.rpartition("/")[0]

    def text(self, attribute: str) -> str:
        return str(self.attrs.get(attribute, "")).strip()

    def numbers(self, attribute: str) -> Array:
        """Return an attribute's numbers, also if it spells one as text."""
        value = self.attrs.get(attribute, [])
        try:
            numbers = np.ravel(float(value) if isinstance(value, str) else value)
        except ValueError:
            return np.empty(0)
        return numbers if numbers.dtype.kind in "iuf" else np.empty(0)
