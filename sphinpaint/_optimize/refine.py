"""Refinement by local moves and nonlocal pixel exchange, under simulated annealing."""

from __future__ import annotations

import numpy as np
from numpy.typing import DTypeLike

from .._types import Array, Mask
from .canvas import Canvas, load_moves
from .problem import Problem
from .progress import Progress
from .tonal import Solution, TonalProblem

# Heat is the loss that a move may typically cause, over the error per sample. A longer run can
# start hotter. It cools evenly, and ends cold.
_HEAT_PER_EFFORT = 0.2
_MOST_HEAT = 1.2
_COOLING_SHARE = 0.9
# A move gets the exact test if the rough one misses by less than this, in the same unit.
_LENIENCY = 0.02
# In each round: the steps that each sample tries, the exchanges for each sample, and the share
# of the samples that those draw on.
_SWEEPS = 4
_EXCHANGES = 0.2
_IDLE_SHARE = 0.3
_STEPS = np.array([(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x])


def refine(
    problem: Problem,
    missing: Mask,
    values: Array,
    effort: int,
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[Mask, Array]:
    """Return a better mask, with values close to its best."""
    rounds, first_heat = 2**effort, min(_HEAT_PER_EFFORT * effort, _MOST_HEAT)
    dtype: DTypeLike = np.float32
    with progress("refining", rounds) as advance:
        for number in range(1, rounds + 1):
            solution = TonalProblem(problem, missing).improve(values)
            try:
                moves = Round(problem, missing, solution, dtype)
            except FloatingPointError:
                dtype = np.float64
                moves = Round(problem, missing, solution, dtype)
            heat = first_heat * max(0, 1 - number / (_COOLING_SHARE * rounds))
            moves.exchange(heat, rng)
            moves.step(heat, rng)
            missing = moves.canvas.missing()
            values = moves.canvas.values[~missing].astype(np.float64)
            advance(1)
    return missing, values


class Round:
    """The moves between two solves for all the values."""

    def __init__(
        self, problem: Problem, missing: Mask, solution: Solution, dtype: DTypeLike
    ) -> None:
        self.problem, self.solution = problem, solution
        self.canvas = Canvas(problem, missing, solution.values, dtype)
        self.positions = np.flatnonzero(~missing).astype(np.int32)
        self.refiner = load_moves(dtype).Refiner(self.canvas)
        self.leaf_errors = np.zeros(self.canvas.listed.shape)
        self.refiner.start(self.leaf_errors, np.zeros(problem.target.shape[3], dtype))
        self.error_per_sample = self.leaf_errors.sum() / len(self.positions)

    def _try(self, movers: Array, targets: Array, heat: float, rng: np.random.Generator) -> None:
        self.refiner.try_moves(
            self.positions,
            movers.astype(np.int32),
            targets.astype(np.int32),
            -heat * self.error_per_sample * rng.exponential(size=len(movers)),
            _LENIENCY * self.error_per_sample,
        )

    def exchange(self, heat: float, rng: np.random.Generator) -> None:
        """Try the samples that do least at pixels with large errors."""
        matrix, values = self.solution.matrix, self.solution.values
        rebuilt = matrix @ values
        errors = np.square(rebuilt - self.problem.pixels).sum(axis=1)
        if not errors.any():
            return
        # Without a sample, a pixel would lose about its weight times its lead over the others.
        leads = values[matrix.indices] - np.repeat(rebuilt, np.diff(matrix.indptr), axis=0)
        uses = np.bincount(matrix.indices, np.square(matrix.data) * np.square(leads).sum(axis=1))
        idle = np.argsort(uses, kind="stable")[: int(_IDLE_SHARE * len(values)) + 1]
        count, odds = int(_EXCHANGES * len(values)) + 1, np.square(errors / errors.max())
        targets = rng.choice(len(odds), count, p=odds / odds.sum())
        self._try(rng.choice(idle, count), targets, heat, rng)

    def step(self, heat: float, rng: np.random.Generator) -> None:
        """Try each sample at adjacent pixels, in a different direction each time."""
        height, width = self.problem.grid.shape[1:]
        movers = np.arange(len(self.positions))
        directions = rng.integers(len(_STEPS), size=len(movers))
        for sweep in range(_SWEEPS):
            dy, dx = _STEPS[(directions + 3 * sweep) % len(_STEPS)].T
            y, x = np.divmod(self.positions, width)
            targets = np.clip(y + dy, 0, height - 1) * width + np.clip(x + dx, 0, width - 1)
            self._try(movers, targets, heat, rng)
