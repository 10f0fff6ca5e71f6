"""The standard deviations of the default fill, as doc/uncertainty.rst describes them."""

import numpy as np

from sphinpaint._methods.steered.parameters import PARAMETERS

from . import kriging, models, pyramid, signals

SHARES, FIXED = PARAMETERS["variance_shares"], PARAMETERS["fixed"]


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


def by_site(level, array):
    """Each site's mean of a (y, x, channel) array."""
    side = models.site_side(level)
    rows, columns = (range(0, size, side) for size in level.known.shape)
    return np.array(
        [[array[y : y + side, x : x + side].mean(axis=(0, 1)) for x in columns] for y in rows]
    )


def squared_bends(level):
    """Each sample's squared second differences, along the axes where it lies between two more."""
    samples = np.where(level.known[..., None], level.samples, np.nan)
    bends = [np.diff(samples, 2, axis, prepend=np.nan, append=np.nan) for axis in (0, 1)]
    return np.nansum(np.square(bends), axis=0)


def find_deviations(level, parent, kinds, served):
    level.deviations = np.zeros(level.values.shape)
    probed = 1.0 * (by_site(level, kinds[..., None] >= 0) > 0)
    roughness = by_site(level, squared_bends(level)) * (level.number >= 2)
    is_shallow = kinds == pyramid.SHALLOW
    for wanted, count in (is_shallow, 8), ((kinds >= 0) & ~is_shallow & ~served, 14):
        for cells in pyramid.blocks(wanted, 0):
            variances = of_block(level, cells, count, probed, roughness)
            if parent:
                above = parent.deviations[tuple(cells[0] // 2)]
                variances += FIXED["inherited_variance"] * above**2
            level.deviations[tuple(cells.T)] = np.sqrt(variances)
    if parent:
        level.deviations[served] = pyramid.interpolated(parent.deviations, kinds.shape, False)[
            served
        ]


def of_block(level, cells, count, probed, roughness):
    """The variances by cell and channel, before the parent's share."""
    centre, side = (cells.min(axis=0) + cells.max(axis=0)) / 2, models.site_side(level)
    scores, probed, roughness = (
        models.pooled(sites, side, 3, centre, 1.5 * side)
        for sites in (level.scores, probed, roughness)
    )
    near, shares = kriging.nearest(level, level.known, centre, count), SHARES[2]
    weights = models.model_weights(scores, near.variance)
    model = models.blend_candidates(weights)
    scale = np.linalg.norm(near.positions, axis=1).mean()
    positions, targets = near.positions / scale, (cells - centre) / scale
    own, root = models.reml_terms(model, positions, near.values)
    pooled = models.weighed_scores(scores, near.variance).min() / probed / root * own / own.sum()
    size = weights @ shares["by_model"] * (own + shares["pooled"] * pooled)
    size += shares["roughness"] * roughness
    pixels = max(np.linalg.norm(near.positions[0]), 1) * 2**level.number

    white = FIXED["white_noise_score"] * near.values.var(axis=0, ddof=1).sum()
    odds = (own.sum() * root / white) ** 2 ** FIXED["score_squarings"]
    noise = shares["noise"] * odds / (1 + odds) * near.values.var(axis=0)
    return np.outer(unit_variances(model, positions, targets), size * pixels**0.25) + noise
