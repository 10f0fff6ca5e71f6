from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

def together(threads: int, work: Callable[[], Result]) -> Result: ...
def is_crowded() -> bool: ...
