from numpy.typing import DTypeLike

from .._types import Array
from .parameters import Parameters

def pack(constants: Parameters, dtype: DTypeLike) -> Array: ...
