"""Tonal optimisation: the values g that minimise |A g − f|² for a given mask (4.3)."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from .._inputs.advice import warn
from .._methods.orders import choose_orders
from .._methods.paper.matrix import Rows
from .._native.jobs import CheckStop, share_out
from .._progress import Progress
from .._types import Array, Mask
from .objective import Objective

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


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def one_blas_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread, since its sums would round differently for each number."""
    return _blas().limit(limits=1)


def cgnr(
    matrix: csr_array, targets: Array, start: Array, iterations: int, threads: int
) -> tuple[Array, float]:
    """Solve the normal equations by CGNR, and return the values and the worst residual."""
    from scipy.sparse.linalg import LinearOperator, cg

    transpose, shape = matrix.T, (matrix.shape[1],) * 2
    normal = LinearOperator(shape, lambda g: transpose @ (matrix @ g), dtype=float)
    diagonal = np.bincount(matrix.indices, np.square(matrix.data), shape[0])
    jacobi = LinearOperator(shape, lambda g: g / diagonal, dtype=float)
    column_sums = transpose @ np.ones(matrix.shape[0])

    def solve(channel: int, check_stop: CheckStop) -> tuple[Array, float]:
        # A reproduces constants, so the mean can stay out, where it would loosen the test.
        mean = targets[:, channel].mean()
        right = transpose @ (targets[:, channel] - mean)
        # With very few samples the right side may be nothing but rounding.
        size = max(np.linalg.norm(right), 1e-3 * np.linalg.norm(right + mean * column_sums), 1e-100)
        found, _ = cg(
            normal, right, start[:, channel] - mean, rtol=0, atol=size * TOLERANCE / 2,
            maxiter=iterations, M=jacobi, callback=lambda _: check_stop(),
        )  # fmt: skip
        return found + mean, float(np.linalg.norm(right - normal @ found) / size)

    with one_blas_thread():
        values, residuals = zip(*share_out(solve, range(targets.shape[1]), threads), strict=True)
    return np.stack(values, axis=1), max(residuals)


class TonalSystem:
    def __init__(self, objective: Objective, missing: Mask) -> None:
        self.objective, self.missing = objective, missing
        first_order = objective.is_mixed or bool(np.any(objective.order))
        self.rows = Rows.build(
            objective.method, missing, objective.grid, objective.options, first_order
        )

    def _best_order(self, values: Array) -> int | Mask:
        if not isinstance(self.objective.order, str):
            return self.objective.order
        order0, order1 = (self.rows.matrix(order) @ values for order in (0, 1))
        # A known pixel has no order.
        return choose_orders(order0, order1, self.objective.pixels)[:, 0] & self.missing.ravel()

    def _fit(self, order: int | Mask, values: Array, iterations: int) -> tuple[Array, float]:
        objective = self.objective
        return cgnr(
            self.rows.matrix(order), objective.pixels, values, iterations, objective.grid.threads
        )

    def improve(self, values: Array) -> Array:
        """Choose the orders for these values, then take a few steps towards the best values."""
        return self._fit(self._best_order(values), values, _ROUGH_ITERATIONS)[0]

    def solve(self, values: Array, progress: Progress) -> Solution:
        """Solve to the tolerance; for mixed order, in turn with the order map, until it settles."""
        order, iterations = self._best_order(values), _ROUGH_ITERATIONS
        with progress("solving for values", None) as advance:
            for alternation in range(_MOST_ALTERNATIONS, 0, -1):
                if not self.objective.is_mixed or alternation == 1:
                    iterations = MOST_ITERATIONS
                values, residual = self._fit(order, values, iterations)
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
        return Solution(values, order)
