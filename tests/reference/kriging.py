"""One block of the default fill: its neighbours and its kriging system."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np


def ratio(top, bottom):
    return top / bottom if bottom > 0 else 0


class Neighbours(NamedTuple):
    positions: np.ndarray  # from the block's centre, nearest first
    values: np.ndarray
    is_inland: np.ndarray

    @property
    def distance(self):
        return max(np.linalg.norm(self.positions, axis=1).mean(), 0.5)

    @property
    def variance(self):
        return self.values.var(axis=0).sum()


@cache
def search_steps(halfway, radius, is_round):
    """Nearest first. Of equal ones opposites follow each other, so that no side is favoured."""
    steps = np.array(list(itertools.product(range(-radius, radius + 1), repeat=2)))
    offsets = steps - halfway
    order = np.lexsort(
        (np.abs(offsets @ (np.pi**-2, np.pi**-4)).round(9), (offsets**2).sum(axis=1))
    )
    return steps[order[: np.sum((steps**2).sum(axis=1) <= radius**2) if is_round else None]]


def nearest(level, sources, centre, count, radius=7, is_round=True):
    cells = centre.astype(int) + search_steps(tuple(centre % 1), radius, is_round)
    cells = cells[((cells >= 0) & (cells < sources.shape)).all(axis=1)]
    found = tuple(cells[sources[tuple(cells.T)]][:count].T)
    positions = np.transpose(found) + level.offsets[found] - centre
    return Neighbours(positions, level.samples[found], (level.known & ~level.shore)[found])


def own_nuggets(near, tolerance):
    """An inland sample that differs more than most loses weight."""
    deviations = np.abs(near.values - near.values[0]).sum(axis=1)
    typical = tolerance * np.mean(deviations**0.25) ** 4
    return near.is_inland * np.clip(deviations * ratio(1, typical) - 1, 0, 1e3) ** 2


def variogram(model, points, others):
    """Between each of these and each of those, as if no two were the same sample."""
    squares = np.square(points[:, None] - others).sum(axis=-1)
    radius = model["smoothing_radius"]
    return (
        np.sqrt(squares + radius**2) - radius + model["drift_variance"] * squares + model["nugget"]
    )


def among(model, positions):
    return variogram(model, positions, positions) * (1 - np.eye(len(positions)))


def krige(model, positions, values, targets, nuggets=0):
    """Ordinary kriging: the weights sum to 1, by a Lagrange multiplier."""
    count = len(positions)
    gamma = among(model, positions) - nuggets * np.eye(count)
    system = np.block([[gamma, np.ones((count, 1))], [np.ones(count), 0]])
    wanted = np.vstack([variogram(model, positions, targets), np.ones(len(targets))])
    return np.linalg.solve(system, wanted)[:count].T @ values
