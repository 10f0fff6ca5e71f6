"""One round of moves: each zone's samples try other pixels, on a canvas of its own."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._native.jobs import CheckStop, share_out
from .._types import Array, Box, Mask
from .canvas import Canvas, load_moves
from .objective import Objective
from .tonal import one_blas_thread
from .zones import Zone, cut_into_zones

# A move gets the exact test if the rough one misses by less than this share of a sample's error.
_LENIENCY = 0.02
_IDLE_SHARE = 0.3  # of the samples, on which exchanges draw


class Samples(NamedTuple):
    missing: Mask  # (1, y, x)
    values: Array  # by sample and channel


class Mover:
    """Moves the samples in a canvas's core. A heat is the loss that a move may typically cause."""

    def __init__(
        self, objective: Objective, samples: Samples, core: Box, check_stop: CheckStop,
        dtype: DTypeLike,
    ) -> None:  # fmt: skip
        self.core, self.shape = core, samples.missing.shape[1:]
        self.canvas = Canvas(objective, *samples, dtype)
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
    def start(
        cls, objective: Objective, samples: Samples, core: Box, check_stop: CheckStop
    ) -> Mover:
        try:
            return cls(objective, samples, core, check_stop, np.float32)
        except FloatingPointError:
            return cls(objective, samples, core, check_stop, np.float64)

    def places(self) -> Array:
        """Return the samples' rows, and their columns."""
        return np.array(np.divmod(self.positions, self.shape[1]))

    def draw_exchanges(self, share: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw samples that do little, and places with large errors."""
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


Play = Callable[[Objective, Samples, Zone, np.random.Generator, CheckStop], Mover]


def play_round(
    objective: Objective, samples: Samples, play: Play, rng: np.random.Generator
) -> tuple[Samples, Array]:
    """Call `play` on each zone's window. Also returns each sample's use before the moves."""
    numbers = np.cumsum(~samples.missing).reshape(samples.missing.shape) - 1

    def job(task: tuple[Zone, np.random.Generator], check_stop: CheckStop) -> tuple[Array, ...]:
        zone, own_rng = task
        rows, columns = zone.window
        missing = np.ascontiguousarray(samples.missing[:, rows, columns])
        own = Samples(missing, samples.values[numbers[:, rows, columns][~missing]])
        mover = play(objective.cropped(rows, columns), own, zone, own_rng, check_stop)
        y, x = mover.places()
        pixels = (y + rows.start) * samples.missing.shape[2] + x + columns.start
        return pixels, mover.canvas.values[0, y, x], mover.uses

    zones = cut_into_zones(objective, samples.missing, rng)
    # `spawn` would refuse a generator that has no seed sequence.
    tasks = [(zone, np.random.default_rng(rng.integers(2**63))) for zone in zones]
    with one_blas_thread():
        results = share_out(job, tasks, objective.grid.threads)
    pixels, values, uses = (np.concatenate(parts) for parts in zip(*results, strict=True))
    missing, order = np.ones_like(samples.missing), np.argsort(pixels)
    missing.flat[pixels] = False
    return Samples(missing, values[order].astype(np.float64)), uses[order]
