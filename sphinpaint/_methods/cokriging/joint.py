"""The joint problem: the values in all gaps that make the channels vary most as they usually do."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..._inputs.grid import Grid
from ..._native.builds import load_build
from ..._types import Array, Mask
from .covariance import WIDEST_VECTOR, Model, padded
from .sample import unseen_pixels

if TYPE_CHECKING:
    from .gradients import Gradients

# The root mean square of the residual, in deviations of a step, and the most steps towards it.
_TOLERANCE, _MOST_STEPS = 0.02, 120


def load_gradients() -> Gradients:
    return load_build(__package__, "gradients", 2, np.float32)


def new_planes(count: int, grid: Grid) -> Array:
    size = count * int(np.prod(grid.shape))
    return np.zeros(size + WIDEST_VECTOR, np.float32)[:size].reshape(count, *grid.shape)


def solve(
    planes: Array, missing: Mask, model: Model, grid: Grid, threads: int,
    restore: Callable[[], object],
) -> None:  # fmt: skip
    """Improve the planes' missing entries, by conjugate gradients with a diagonal preconditioner.

    The planes serve as working space meanwhile, so `restore` must write their other entries again.
    """
    axes = zip(grid.shape, grid.spacing, strict=True)
    weights = [1 / step**2 if size > 1 else 0 for size, step in axes]
    of_steps, of_values = (
        padded(matrix, np.float32) for matrix in (model.of_steps, model.of_values)
    )
    problem = load_gradients().JointProblem(
        planes, missing, ~unseen_pixels(missing), of_steps, of_values, weights, threads
    )
    size, kept = problem.begin(), 0.0
    for _ in range(_MOST_STEPS):
        if size <= _TOLERANCE**2 * problem.unknowns or not (curvature := problem.turn(kept)) > 0:
            break
        last_size, size = size, problem.descend(size / curvature)
        kept = size / last_size
    restore()
    problem.write_solution()
