from collections.abc import Mapping

from numpy.typing import DTypeLike

from ..._types import Array

def pack(constants: Mapping[str, object], ndim: int, dtype: DTypeLike) -> Array: ...
