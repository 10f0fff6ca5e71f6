"""Names for the types that recur."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]
Shape: TypeAlias = tuple[int, ...]
Window: TypeAlias = tuple[slice, ...]  # along each axis
Box: TypeAlias = tuple[slice, slice]  # rows and columns
Order: TypeAlias = Literal[0, 1, "mixed"] | ArrayLike | None
