"""Partition-of-unity kriging in plain NumPy: the tree, one ball's likelihood, and the blend."""

from itertools import product

import numpy as np
from scipy.spatial.distance import cdist


def spacings(points):
    """The side of the largest cell whose middle each point is nearest to."""
    result = np.zeros(len(points))
    for side in 2.0 ** np.arange(-20, 2):
        cells, offsets = np.divmod((points + 1) / side, 1)
        order = np.argsort(np.square(offsets - 0.5).sum(axis=1))
        result[order[np.unique(cells[order], axis=0, return_index=True)[1]]] = side
    return result


def balls(points, spacing, centre, side=2.0, given=None):
    """Yield each leaf's centre, radius and samples."""
    given = np.arange(len(points)) if given is None else given
    radius, distances = 0.9 * side * len(centre) ** 0.5, cdist([centre], points[given])[0]
    inside, outside = given[distances < radius], given[distances >= radius]
    merits = spacing[outside] / distances[distances >= radius] ** 2
    outside = outside[np.argsort(-merits)]
    if len(inside) <= 28:
        yield centre, radius, np.r_[inside, outside][:48]
        return
    for corner in product((-0.25, 0.25), repeat=len(centre)):
        child = centre + side * np.array(corner)
        yield from balls(points, spacing, child, side / 2, np.r_[inside, outside[:56]])


def variogram(one, other, model):
    metric = model["metric"]
    squares, radius = cdist(one @ metric.T, other @ metric.T) ** 2, model["smoothing_radius"]
    return squares + np.sqrt(squares + radius**2) - radius + model["nugget"] + 1e-7


def whitened(samples, columns, model):
    """The log determinant of the differences' covariance, and their squares under its inverse."""
    gamma = variogram(samples, samples, model) * (1 - np.eye(len(samples)))
    covariance, differences = (
        gamma[1:, :1] + gamma[:1, 1:] - gamma[1:, 1:],
        columns[1:] - columns[0],
    )
    return np.linalg.slogdet(covariance)[1], differences.T @ np.linalg.solve(
        covariance, differences
    )


def kriged(samples, values, model, places):
    """Ordinary kriging, by its textbook system with a Lagrange multiplier."""
    count = len(samples)
    gamma = variogram(samples, samples, model) * (1 - np.eye(count))
    system = np.block([[gamma, np.ones((count, 1))], [np.ones(count), 0]])
    sides = np.vstack([variogram(samples, places, model), np.ones(len(places))])
    weights = np.linalg.solve(system, sides)
    sill = whitened(samples, values, model)[1] / (count - 1)
    found = values @ weights[:-1]
    within = found.clip(values.min(), values.max())
    room = 0.1 * (0.3 + model["smoothing_radius"] ** 2) * np.ptp(values)
    levelled = within + (found - within) / (1 + ((found - within) / room) ** 4) ** 0.25
    return levelled, sill * np.sum(weights * sides, axis=0)


def blended(points, values, all_balls, models, places):
    parts = []
    for ball, model in zip(all_balls, models, strict=True):
        is_in_void = cdist([ball["centre"]], points).min() >= 0.4 * ball["radius"]
        reach = ball["radius"] * (1 if is_in_void else 0.72)
        distances = cdist([ball["centre"]], places.clip(-1, 1))[0] / reach
        if distances.min() < 1:
            own = ball["samples"][: len(points)]
            weights = np.maximum(1 - distances**2, 0) ** 2
            parts.append((weights, *kriged(points[own], values[own], model, places)))
    weights, found, variances = np.swapaxes(parts, 0, 1)
    mean = np.average(found, 0, weights)
    return mean, np.sqrt(np.average(variances + (found - mean) ** 2, 0, weights))
