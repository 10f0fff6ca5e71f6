"""Tonal optimisation: the values g that minimise |A g − f|² for a given mask."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from .._fill.methods import choose_orders
from .._inputs.advice import warn
from .._paper.matrix import Rows
from .._types import Array, Mask
from .problem import Problem
from .progress import Progress

if TYPE_CHECKING:
    from scipy.sparse import csr_array

TOLERANCE = 1e-8  # the paper's, on |Aᵀ(f − A g)| / |Aᵀf|
MOST_ITERATIONS = 2000
_MOST_ALTERNATIONS = 100
# Until the order map settles, a solve need only come close.
_ROUGH_ITERATIONS = 6


class Solution(NamedTuple):
    values: Array  # by sample and channel
    order: int | Mask
    matrix: csr_array


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def cgnr(matrix: csr_array, targets: Array, start: Array, iterations: int) -> tuple[Array, float]:
    """Conjugate gradients on the normal equations, by channel. Also the worst residual."""
    from scipy.sparse.linalg import LinearOperator, cg

    transpose, shape = matrix.T, (matrix.shape[1],) * 2
    normal = LinearOperator(shape, lambda g: transpose @ (matrix @ g), dtype=float)
    diagonal = np.bincount(matrix.indices, np.square(matrix.data), shape[0])
    jacobi = LinearOperator(shape, lambda g: g / diagonal, dtype=float)
    values, worst = np.empty_like(start), 0.0
    # A threaded dot product would round differently for each number of threads.
    with _blas().limit(limits=1):
        for channel, target in enumerate(targets.T):
            # A reproduces constants, so the mean can stay out, where it would loosen the test.
            mean = target.mean()
            right = transpose @ (target - mean)
            # With very few samples the right side may be nothing but rounding.
            size = max(np.linalg.norm(right), 1e-3 * np.linalg.norm(transpose @ target), 1e-100)
            found, _ = cg(
                normal, right, start[:, channel] - mean,
                rtol=0, atol=size * TOLERANCE / 2, maxiter=iterations, M=jacobi,
            )  # fmt: skip
            values[:, channel] = found + mean
            worst = max(worst, float(np.linalg.norm(right - normal @ found) / size))
    return values, worst


class TonalProblem:
    def __init__(self, problem: Problem, missing: Mask) -> None:
        self.problem, self.missing = problem, missing
        first_order = problem.is_mixed or bool(np.any(problem.order))
        self.rows = Rows.build(missing, problem.grid, problem.options, first_order)

    def _best_order(self, values: Array) -> int | Mask:
        if not isinstance(self.problem.order, str):
            return self.problem.order
        order0, order1 = (self.rows.matrix(order) @ values for order in (0, 1))
        # A known pixel has no order.
        return choose_orders(order0, order1, self.problem.pixels)[:, 0] & self.missing.ravel()

    def improve(self, values: Array, iterations: int = _ROUGH_ITERATIONS) -> Solution:
        """Choose the orders for these values, then take a few steps towards the best values."""
        order = self._best_order(values)
        matrix = self.rows.matrix(order)
        return Solution(cgnr(matrix, self.problem.pixels, values, iterations)[0], order, matrix)

    def solve(self, values: Array, progress: Progress) -> Solution:
        """Solve to the tolerance; for mixed order, in turn with the order map, until it settles."""
        order, iterations = self._best_order(values), _ROUGH_ITERATIONS
        with progress("solving for values", None) as advance:
            for alternation in range(_MOST_ALTERNATIONS, 0, -1):
                if not self.problem.is_mixed or alternation == 1:
                    iterations = MOST_ITERATIONS
                matrix = self.rows.matrix(order)
                values, residual = cgnr(matrix, self.problem.pixels, values, iterations)
                advance(1)
                better = self._best_order(values)
                if np.array_equal(better, order) or alternation == 1:
                    if iterations == MOST_ITERATIONS:
                        break
                    iterations = MOST_ITERATIONS
                order = better
        if not residual <= TOLERANCE:
            warn(
                f"the values did not converge in {MOST_ITERATIONS} iterations: the relative "
                f"residual is {residual:.2g}, not {TOLERANCE:g}; these are the best found",
                RuntimeWarning,
            )
        return Solution(values, order, matrix)
