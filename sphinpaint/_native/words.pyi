from collections.abc import Sequence
from typing import Protocol

from .._types import Array, Shape

class Members(Protocol):
    shape: Shape
    words: Array

def dilate(members: Members, radii: Sequence[int]) -> None: ...
def count_followed(members: Members, step: int) -> int: ...
