"""The steps of `method="exemplar"` in plain NumPy, on one level of its pyramid."""

import numpy as np

RADIUS = 3


def patch(level, centre):
    y, x = np.unravel_index(centre, level.matches.shape)
    return level.features[y - RADIUS : y + RADIUS + 1, x - RADIUS : x + RADIUS + 1].astype(float)


def shift(level, target, source):
    """What is added to the source's pixels."""
    return level.mean_shares * (patch(level, target) - patch(level, source)).mean(axis=(0, 1))


def distance(level, target, source):
    differences = patch(level, target) - patch(level, source)
    return np.sum(differences * (differences - shift(level, target, source)))


def best_source(level, target, length_cost):
    """By trying all."""
    here = np.unravel_index(target, level.matches.shape)
    lengths = np.hypot(*(np.array(np.unravel_index(level.sources, level.matches.shape)).T - here).T)
    distances = [distance(level, target, source) for source in level.sources]
    return level.sources[np.argmin(distances * (1 + length_cost * lengths))]


def vote(level, window):
    sums, weights = np.zeros(level.features.shape), np.zeros((*level.matches.shape, 1))
    for y, x in np.argwhere(level.matches >= 0):
        target, source = np.ravel_multi_index((y, x), level.matches.shape), level.matches[y, x]
        covered = np.s_[y - RADIUS : y + RADIUS + 1, x - RADIUS : x + RADIUS + 1]
        weight = level.weights[y, x] * np.outer(window, window)[..., None]
        sums[covered] += weight * (patch(level, source) + shift(level, target, source))
        weights[covered] += weight
    return sums / np.where(weights > 0, weights, np.nan)


def bridged(level, reach):
    result = level.features.astype(float)
    for pixel in np.argwhere(level.hole):
        values, weights = [result[*pixel]], [2.0**12]
        for angle in np.arange(16) * np.pi / 16:
            along, beside = np.array(
                [[np.sin(angle), np.cos(angle)], [np.cos(angle), -np.sin(angle)]]
            )
            ahead, behind = (steps_to_shore(level.hole, pixel, s * along, reach) for s in (1, -1))
            if not (ahead and behind):
                continue
            steps = np.r_[ahead + np.arange(3), -behind - np.arange(3)]
            offsets = np.arange(-3, 4)[:, None, None] * beside + steps[:, None] * along
            places = np.rint(pixel + offsets).astype(int).clip(0, np.subtract(level.hole.shape, 1))
            shores = level.features[places[..., 0], places[..., 1]].astype(float)
            overall, on_lines = shores.var(axis=(0, 1)).sum(), shores.var(axis=1).mean(axis=0).sum()
            length = max(1, 2 * (ahead + behind) / reach)
            weights.append(((overall + 0.003) / (on_lines + 0.003) / length**0.5) ** 12)
            values.append(np.average(shores[3], 0, np.repeat([behind, ahead], 3)))
        result[*pixel] = np.average(values, 0, weights)
    return result


def steps_to_shore(hole, pixel, direction, reach):
    for step in range(1, reach + 1):
        place = np.rint(pixel + step * direction).astype(int)
        if (place < 0).any() or (place >= hole.shape).any():
            break
        if not hole[*place]:
            return step
    return 0
