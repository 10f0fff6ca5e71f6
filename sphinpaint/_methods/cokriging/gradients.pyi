from collections.abc import Sequence
from typing import Protocol

from ..._types import Array, Mask

class JointProblem(Protocol):
    unknowns: int

    def __init__(
        self, planes: Array, missing: Mask, is_seen: Mask, of_steps: Array, of_values: Array,
        weights: Sequence[float], threads: int,
    ) -> None: ...  # fmt: skip
    def begin(self) -> float: ...
    def turn(self, kept: float) -> float: ...
    def descend(self, step: float) -> float: ...
    def write_solution(self) -> None: ...

class Gradients(Protocol):
    """Any build of gradients.pyx."""

    JointProblem: type[JointProblem]

    def mix(self, padded: Array, planes: Array, threads: int) -> None: ...
