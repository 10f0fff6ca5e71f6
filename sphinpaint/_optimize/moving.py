"""One round of moves: each patch's samples try other pixels, on a canvas of its own."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._types import Array, Mask
from .canvas import Canvas, load_moves
from .jobs import CheckStop, share_out
from .patches import Box, Patch, cut_into_patches
from .problem import Problem

# A move gets the exact test if the rough one misses by less than this share of a sample's error.
_LENIENCY = 0.02
_IDLE_SHARE = 0.3  # of the samples, on which exchanges draw


class Samples(NamedTuple):
    missing: Mask  # (1, y, x)
    values: Array  # by sample and channel


class Mover:
    """Moves the samples in a canvas's core. A heat is the loss that a move may typically cause."""

    def __init__(
        self, problem: Problem, samples: Samples, core: Box, check_stop: CheckStop,
        dtype: DTypeLike,
    ) -> None:  # fmt: skip
        self.core, self.shape = core, samples.missing.shape[1:]
        self.canvas = Canvas(problem, *samples, dtype)
        self.refiner = load_moves(dtype).Refiner(self.canvas)
        self.leaf_errors = np.zeros(self.canvas.listed.shape)
        errors, uses = np.zeros_like(self.canvas.supports), np.zeros(self.shape)
        self.refiner.start(self.leaf_errors, errors, uses, check_stop)

        self.pixels = np.arange(uses.size, dtype=np.int32).reshape(self.shape)[core]
        self.positions = self.pixels[~samples.missing[0][core]]
        # As they were before the moves.
        self.errors = self.canvas.by_pixel(errors)[core].astype(np.float64)
        self.uses = uses.ravel()[self.positions]
        self.error_per_sample = self.errors.sum() / max(len(self.positions), 1)
        self.leniency = _LENIENCY * self.error_per_sample

    @classmethod
    def start(cls, problem: Problem, samples: Samples, core: Box, check_stop: CheckStop) -> Mover:
        try:
            return cls(problem, samples, core, check_stop, np.float32)
        except FloatingPointError:
            return cls(problem, samples, core, check_stop, np.float64)

    def places(self) -> Array:
        """The samples' rows, and their columns."""
        return np.array(np.divmod(self.positions, self.shape[1]))

    def draw_exchanges(self, share: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """Samples that do little, and places with large errors."""
        if not (self.errors.any() and self.positions.size):
            return np.empty(0, int), np.empty((2, 0), int)
        idle = np.argsort(self.uses, kind="stable")[: int(_IDLE_SHARE * len(self.uses)) + 1]
        count, odds = int(share * len(self.uses)) + 1, np.square(self.errors / self.errors.max())
        targets = rng.choice(self.pixels.ravel(), count, p=odds.ravel() / odds.sum())
        return rng.choice(idle, count), np.array(np.divmod(targets, self.shape[1]))

    def exchange(self, movers: Array, places: Array, heat: float, rng: np.random.Generator) -> None:
        """Try these samples far away."""
        self._try(movers, places, False, heat, rng)

    def hop(self, places: Array, heat: float, rng: np.random.Generator) -> None:
        """Try each sample at a place near it."""
        self._try(np.arange(len(self.positions)), places, True, heat, rng)

    def _try(
        self, movers: Array, places: Array, near: bool, heat: float, rng: np.random.Generator
    ) -> None:
        (rows, columns), (y, x) = self.core, places
        inside = (rows.start <= y) & (y < rows.stop) & (columns.start <= x) & (x < columns.stop)
        self.refiner.try_moves(
            self.positions,
            movers[inside].astype(np.int32),
            (y * self.shape[1] + x)[inside].astype(np.int32),
            near,
            -heat * rng.exponential(size=np.count_nonzero(inside)),
            self.leniency,
        )


Play = Callable[[Problem, Samples, Patch, np.random.Generator, CheckStop], Mover]


def play_round(
    problem: Problem, samples: Samples, play: Play, rng: np.random.Generator
) -> tuple[Samples, Array]:
    """Call `play` on each patch's window. Also returns each sample's use before the moves."""
    numbers = np.cumsum(~samples.missing).reshape(samples.missing.shape) - 1

    def job(task: tuple[Patch, np.random.Generator], check_stop: CheckStop) -> tuple[Array, ...]:
        patch, own_rng = task
        rows, columns = patch.window
        missing = np.ascontiguousarray(samples.missing[:, rows, columns])
        own = Samples(missing, samples.values[numbers[:, rows, columns][~missing]])
        mover = play(problem.cropped(rows, columns), own, patch, own_rng, check_stop)
        y, x = mover.places()
        pixels = (y + rows.start) * samples.missing.shape[2] + x + columns.start
        return pixels, mover.canvas.values[0, y, x], mover.uses

    patches = cut_into_patches(problem, samples.missing, rng)
    # `spawn` would refuse a generator that has no seed sequence.
    tasks = [(patch, np.random.default_rng(rng.integers(2**63))) for patch in patches]
    results = share_out(job, tasks, problem.grid.threads)
    pixels, values, uses = (np.concatenate(parts) for parts in zip(*results, strict=True))
    missing, order = np.ones_like(samples.missing), np.argsort(pixels)
    missing.flat[pixels] = False
    return Samples(missing, values[order].astype(np.float64)), uses[order]
