"""The default fill's choice of a model and a metric for each block."""

import math

import numpy as np

from sphinpaint._methods.steered.parameters import PARAMETERS

from .kriging import among, nearest, ratio
from .pyramid import FITTED, FIXED, by_parent


def pooled(sites, side, width, centre, radius):
    """The mean of `width` sites each way, with weights (1 - r² / radius²)² along each axis."""
    total, norm = sites, 1
    for place in centre:
        numbers = (math.ceil(place) - (width - 1) * side // 2) // side + np.arange(width)
        distances = (numbers + 0.5) * side - 0.5 - place
        weights = np.maximum(1 - (distances / radius) ** 2, 0) ** 2
        inside = (numbers >= 0) & (numbers < len(total))
        total, norm = np.tensordot(weights[inside], total[numbers[inside]], 1), norm * weights.sum()
    return total / norm


def reml_terms(model, positions, values):
    """Of the differences from the nearest sample: each channel's s², and det(K) ** (1 / n)."""
    if len(positions) < 2:
        return np.zeros(values.shape[1]), 1
    gamma, differences = among(model, positions), values[1:] - values[0]
    covariances = gamma[1:, :1] + gamma[:1, 1:] - gamma[1:, 1:]
    variances = np.mean(differences * np.linalg.solve(covariances, differences), axis=0)
    return variances, np.exp(np.linalg.slogdet(covariances)[1] / len(differences))


def reml_score(model, positions, values):
    """Their generalised variance."""
    variances, root = reml_terms(model, positions, values)
    return variances.sum() * root


def site_side(level):
    return 8 if level.number else 16


def probe(level, parent, solved):
    """By site, each model's score round the solved cell that is nearest to its middle row."""
    side, candidates = site_side(level), PARAMETERS["candidates"].values()
    most = 36 if level.number > 1 else 18
    scores = np.zeros((*(-(-size // side) for size in solved.shape), len(candidates)))
    for site in np.ndindex(scores.shape[:2]):
        corner = side * np.array(site)
        cells = np.argwhere(solved[corner[0] :, corner[1] :][:side, :side])
        if len(cells):
            cell = min(cells, key=lambda cell: tuple(np.abs(cell - side / 2 + 0.25)))
            near = nearest(level, level.known, 1.0 * (corner + cell), most)
            if len(near.values):
                positions = near.positions / near.distance
                scores[site] = [reml_score(model, positions, near.values) for model in candidates]
            # A probe that finds few samples leans on the level above.
            scores[site] *= (len(near.values) / most) ** 4
            if parent:
                share = 1 - len(near.values) / most + FIXED["inherited_share"]
                scores[site] += (
                    share * parent.scores[tuple((corner + cell) // 2 // site_side(parent))]
                )
    return scores


def weighed_scores(scores, variance):
    unexplained = max(variance - FITTED["outlier_variance_ratio"] * scores[0], 0)
    priors = [candidate["prior"] for candidate in PARAMETERS["candidates"].values()]
    return (scores + unexplained * np.array(FIXED["outlier_penalties"])) / priors


def model_weights(scores, variance):
    scores = weighed_scores(scores, variance)
    ratios = np.array([ratio(scores.min(), score) for score in scores])
    weights = np.where(ratios > FIXED["least_score_ratio"], ratios, 0)
    weights[0] = max(weights[0], FIXED["least_score_ratio"])
    weights **= 2 ** FIXED["score_squarings"]
    return weights / weights.sum()


def blend(weights, models):
    powers = {"nugget": 4, "drift_variance": 2, "overshoot": 2}
    return {
        name: np.dot(weights, [model[name] ** (1 / powers.get(name, 1)) for model in models])
        ** powers.get(name, 1)
        for name in next(iter(models))
    }


def blend_candidates(weights):
    model = blend(weights, PARAMETERS["candidates"].values())
    model["nugget"] += FIXED["nugget_floor"] * (1 + model["smoothing_radius"])
    return model | {"overshoot": blend(weights, PARAMETERS["models"].values())["overshoot"]}


def slopes(values, axis):
    """Central differences, or one-sided ones beside a NaN."""
    padded = np.moveaxis(
        np.pad(values, [(1, 1) if a == axis else (0, 0) for a in range(3)], constant_values=np.nan),
        axis,
        0,
    )
    behind, here, ahead = padded[:-2], padded[1:-1], padded[2:]
    found = (ahead - behind) / 2
    for one_sided in (ahead - here, here - behind):
        found = np.where(np.isnan(found), one_sided, found)
    return np.moveaxis(found, 0, axis)


def structure_tensors(values):
    """By square of 2 × 2 cells. A cell without a whole gradient counts as level."""
    gradients = np.stack([slopes(values, 0), slopes(values, 1)], axis=-1)
    gradients[np.isnan(gradients).any(axis=-1)] = 0
    return by_parent(np.einsum("yxci,yxcj->yxij", gradients, gradients)).mean(axis=2)


def steer(model, tensors, centre, near, prominence):
    """Adapt the model to the block's traits, and return the normalised tensor."""
    radius = min(FITTED["tensor_radius"] + FITTED["tensor_radius_growth"] * near.distance, 24)
    tensor, contrast = pooled(tensors, 2, 6, centre, radius), near.variance / near.distance**2
    trace = np.trace(tensor)
    tensor = tensor * ratio(1, trace + FITTED["tensor_epsilon"] * contrast)
    traits = [
        2 * np.sum(tensor**2) - np.trace(tensor) ** 2,
        ratio(trace, trace + FIXED["energy_midpoint"] * contrast),
        1 / max(near.distance, 1),
        prominence,
    ]
    for name, power in (("smoothing_radius", 4), ("nugget", 16), ("isotropy", 4)):
        exponent = np.dot(FITTED[f"{name}_rates"], np.subtract(traits, FIXED["typical_traits"]))
        model[name] *= max(1 + exponent / 4, FIXED["least_growth_root"]) ** power
    return tensor


def local_model(level, tensors, centre, near):
    """The block's model and the matrix of its metric. Without tensors, the pilot's."""
    if tensors is None:
        model, tensor = dict(PARAMETERS["pilot"]), 0
    else:
        side = site_side(level)
        own = pooled(level.scores, side, 3, centre, 1.5 * side)
        model = blend(model_weights(own, near.variance), PARAMETERS["models"].values())
        prominence = ratio(near.variance, near.variance + FIXED["prominence_midpoint"] * own[0])
        tensor = steer(model, tensors, centre, near, prominence)
    model["nugget"] += FIXED["nugget_floor"] * (1 + model["smoothing_radius"])
    metric = tensor + model["isotropy"] * np.eye(2)
    distance = np.linalg.norm(near.positions @ metric, axis=1).mean()
    return model, metric / max(distance, FIXED["least_metric_scale"] * np.trace(metric))
