from numpy.typing import DTypeLike

from ..._types import Array
from .parameters import Parameters

def pack(constants: Parameters, ndim: int, dtype: DTypeLike) -> Array: ...
