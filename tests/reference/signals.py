"""The default fill of a signal, as doc/steered.rst describes it, one place at a time."""

import itertools

import numpy as np

from sphinpaint._methods.steered.parameters import PARAMETERS

from . import kriging, models

COUNT, SPREAD = 10, 1 / 8


def one_side(distances, stride):
    """Two samples at the shore, and then one in each stride. The distances ascend."""
    chosen = []
    for number, distance in enumerate(distances):
        if len(chosen) < 2 or distance >= distances[chosen[-1]] + stride:
            chosen.append(number)
    return np.array(chosen, int)


def neighbours(positions, place):
    """The samples' numbers, from both sides in turn, and the centre of the gap."""
    before, after = np.flatnonzero(positions <= place)[::-1], np.flatnonzero(positions > place)
    shores = positions[[*before[:1], *after[:1]]]
    stride = SPREAD * np.ptp(shores)
    sides = before[one_side(-positions[before], stride)], after[one_side(positions[after], stride)]
    in_turn = [i for pair in itertools.zip_longest(*sides) for i in pair if i is not None]
    return in_turn[:COUNT], shores.mean()


def local_system(positions, values, place):
    """The blended variogram, and the neighbours and the place in units of their mean distance."""
    chosen, centre = neighbours(positions, place)
    scale = np.abs(positions[chosen] - centre).mean() or 1
    near, found = (positions[chosen, None] - centre) / scale, values[chosen, None]
    candidates = PARAMETERS["candidates"].values()
    scores = np.array([models.reml_score(model, near, found) for model in candidates])
    weights = models.model_weights(scores, found.var())
    return (
        models.blend_candidates(weights) | {"weights": weights},
        near,
        found,
        np.array([[(place - centre) / scale]]),
    )


def estimate(positions, values, place):
    model, near, found, target = local_system(positions, values, place)
    slack = model["overshoot"] * np.ptp(found)
    value = kriging.krige(model, near, found, target).item()
    return np.clip(value, found.min() - slack, found.max() + slack)


def inpaint(signal, mask):
    positions, values, filled = 1.0 * np.flatnonzero(~mask), signal[~mask], signal.copy()
    filled[mask] = [estimate(positions, values, place) for place in np.flatnonzero(mask)]
    return filled.clip(values.min(), values.max())
