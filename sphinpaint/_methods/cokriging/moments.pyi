from typing import Protocol

from ..._types import Array

class Moments(Protocol):
    """Any build of moments.pyx."""

    def expected_covariance(
        self, rows: Array, padded: Array, tails: float, threads: int
    ) -> Array: ...
    def conditional_variances(self, rows: Array, padded: Array, threads: int) -> Array: ...
