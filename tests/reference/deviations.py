"""The standard deviations of the default fill, as doc/uncertainty.rst describes them."""

import numpy as np

from sphinpaint._methods.steered.parameters import PARAMETERS

from . import kriging, models, pyramid, signals, steered

SHARES = PARAMETERS["variance_shares"]


def unit_variances(model, positions, targets):
    """Of ordinary kriging: the variograms to a target, times the weights, plus the multiplier."""
    count = len(positions)
    system = np.block([[kriging.among(model, positions), np.ones((count, 1))], [np.ones(count), 0]])
    wanted = np.vstack([kriging.variogram(model, positions, targets), np.ones(len(targets))])
    return np.sum(wanted * np.linalg.solve(system, wanted), axis=0)


def of_signal(signal, mask):
    positions, std = 1.0 * np.flatnonzero(~mask), np.zeros(len(signal))
    for place in np.flatnonzero(mask):
        model, near, values, target = signals.local_system(positions, signal[~mask], place)
        factor = model["weights"] @ SHARES[1]["by_model"]
        size = factor * models.reml_terms(model, near, values)[0]
        std[place] = np.sqrt(unit_variances(model, near, target) * size).item()
    return std


def of_image(image, mask):
    level = pyramid.of_image(image, mask)
    fill(level)
    return (level.values * mask[..., None]).reshape(image.shape)


def fill(level):
    kinds, _ = pyramid.plan(level, needs_density=True)
    unsolved = level.wanted & (kinds < 0)
    parent = pyramid.coarsen(level, unsolved) if unsolved.any() else None
    if parent:
        fill(parent)
    level.scores = models.probe(level, parent, kinds >= 0)
    is_shallow = kinds == pyramid.SHALLOW
    for wanted, count in (is_shallow, 12), ((kinds >= 0) & ~is_shallow, 18):
        for cells in steered.blocks(wanted, 0):
            level.values[tuple(cells.T)] = of_block(level, cells, count)
    if parent:
        pyramid.upsample(level, parent, unsolved, order=0)


def of_block(level, cells, count):
    centre, side = (cells.min(axis=0) + cells.max(axis=0)) / 2, models.site_side(level)
    near = kriging.nearest(level, level.known, centre, count)
    scores = models.pooled(level.scores, side, 3, centre, 1.5 * side)
    weights = models.model_weights(scores, near.variance)
    model = models.blend_candidates(weights)
    scale = np.linalg.norm(near.positions, axis=1).mean()
    positions, targets = near.positions / scale, (cells - centre) / scale
    own, root = models.reml_terms(model, positions, near.values)
    pooled = models.weighed_scores(scores, near.variance).min() / root * own / own.sum()
    pixels = max(np.linalg.norm(near.positions[0]), 1) * 2**level.number
    size = weights @ SHARES[2]["by_model"] * (own + SHARES[2]["pooled"] * pooled) * pixels**0.25
    return np.sqrt(np.outer(unit_variances(model, positions, targets), size))
