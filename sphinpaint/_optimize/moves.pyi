from collections.abc import Callable
from typing import Protocol

from .._types import Array

class _Densifier:
    def __init__(self, canvas: object) -> None: ...
    def start(self, errors: Array, cell_errors: Array, winners: Array) -> None: ...
    def add(self, most: int, chosen: Array) -> int: ...

class _Refiner:
    def __init__(self, canvas: object) -> None: ...
    def start(
        self, leaf_errors: Array, errors: Array, uses: Array, check_stop: Callable[[], None]
    ) -> None: ...
    def set_prices(self, bit: float, place_bits: Array, steps: Array, channels: Array) -> None: ...
    def try_moves(
        self,
        positions: Array,
        movers: Array,
        destinations: Array,
        near: bool,
        least_gains: Array,
        leniency: float,
    ) -> None: ...

class Moves(Protocol):
    """Any build of moves.pyx."""

    leaf_side: int
    Densifier: type[_Densifier]
    Refiner: type[_Refiner]
