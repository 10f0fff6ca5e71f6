"""Refinement by local moves and nonlocal pixel exchange, under simulated annealing."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._inputs.options import whole_number
from .._messages import bad_argument
from .._native.jobs import CheckStop
from .._progress import Progress
from .moving import Mover, Samples, play_round
from .objective import Objective
from .tonal import TonalSystem
from .zones import Zone

# Heat is counted in errors per sample. A longer run can start hotter.
_HEAT_PER_EFFORT = 0.2
_MOST_HEAT = 1.2
_COOLING_SHARE = 0.9
# In each round, for each sample.
_SWEEPS = 4
_EXCHANGES = 0.2
_STEPS = np.array([(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x])
MOST_EFFORT = 12


def checked_effort(effort: int) -> int:
    if (checked := whole_number("effort", effort, least=0)) > MOST_EFFORT:
        raise bad_argument("effort", f"must be from 0 to {MOST_EFFORT}, got {effort}")
    return checked


def warmth(number: int, rounds: int) -> float:
    """Return a round's share of the heat, from 1 down to 0, so that the last rounds are cold."""
    return max(0, 1 - (number + 1) / (_COOLING_SHARE * rounds))


def refine(
    objective: Objective,
    samples: Samples,
    effort: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Samples:
    """Return a better mask, with values close to its best."""
    rounds, first_heat = 2**effort, min(_HEAT_PER_EFFORT * effort, _MOST_HEAT)
    with progress("refining", rounds) as advance:
        for number in range(rounds):
            play = partial(solve_and_move, first_heat * warmth(number, rounds))
            samples, _ = play_round(objective, samples, play, rng)
            advance(1)
    return samples


def solve_and_move(
    heat: float, objective: Objective, samples: Samples, zone: Zone, rng: np.random.Generator,
    check_stop: CheckStop,
) -> Mover:  # fmt: skip
    values = TonalSystem(objective, samples.missing).improve(samples.values)
    mover = Mover.start(objective, samples._replace(values=values), zone.core_in_window, check_stop)
    heat *= mover.error_per_sample
    mover.exchange(*mover.draw_exchanges(_EXCHANGES, rng), heat, rng)
    directions = rng.integers(len(_STEPS), size=len(mover.positions))
    for sweep in range(_SWEEPS):
        mover.hop(mover.places() + _STEPS[(directions + 3 * sweep) % len(_STEPS)].T, heat, rng)
    return mover
