"""The default fill of an image, as doc/steered.rst describes it, one block at a time.

Only the constants come from the package. Arrays are (y, x, channel), and positions count in cells.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sphinpaint._steered.parameters import PARAMETERS

FITTED, FIXED = PARAMETERS["fitted"], PARAMETERS["fixed"]
SPARSE, DEEP, NARROW, SCATTERED, SHALLOW = range(5)


def inpaint(image, mask, order=None):
    level = of_image(image, mask)
    fill(level, order)
    known = level.values[~mask]
    return np.clip(level.values, known.min(axis=0), known.max(axis=0)).reshape(image.shape)


# The levels


@dataclass
class Level:
    number: int
    values: np.ndarray  # the fill at each cell's centre, or NaN
    samples: np.ndarray  # the value of each cell's sample
    offsets: np.ndarray  # and where that lies, from the cell's centre
    occupied: np.ndarray
    shore: np.ndarray  # the occupied cells whose sample lies beside a gap
    needed: np.ndarray
    scores: np.ndarray | None = None  # by site and model


def of_image(image, mask):
    values = np.where(mask[..., None], np.nan, np.atleast_3d(image))
    shore = ~mask & dilated(mask, 1)
    return Level(0, values, values.copy(), np.zeros((*mask.shape, 2)), ~mask, shore, mask)


def fill(level, order):
    kinds, far = plan(level)
    unsolved = level.needed & (kinds < 0)
    sources = level.occupied
    parent = coarsen(level, unsolved) if unsolved.any() else None
    if parent:
        fill(parent, order)
    level.scores = probe(level, parent, kinds >= 0)
    if parent:
        upsample(level, parent, unsolved, order)
        # Far from the samples, the coarse fill stands in for them.
        sources = sources | (far & np.isfinite(level.values[..., 0]))
        level.samples[far] = level.values[far]
    weights = np.zeros(kinds.shape) if level.number == 0 else 1.0 * without_sample(level, 1)
    for step in passes(level.number):
        solve(level, kinds, sources, step, order, weights)
    stencils = teach_stencils(level, kinds == SHALLOW) if level.number == 0 else {}
    relax(level, weights, stencils, order)


def dilated(cells, radius):
    return ndimage.maximum_filter(cells, 2 * radius + 1, mode="constant")


def without_sample(level, radius):
    return level.needed & ~dilated(level.occupied, radius)


def plan(level, needs_density=False):
    """The kind of each cell's patch, or -1 if it is not solved here; and the cells far inside."""
    is_top = max(level.needed.shape) <= 4
    narrow, deep = without_sample(level, 1), without_sample(level, 2)
    kinds, far = np.full(level.needed.shape, -1), without_sample(level, max(4 - level.number, 2))
    for y, x in itertools.product(*(range(0, size, 4) for size in kinds.shape)):
        patch = np.s_[y : y + 4, x : x + 4]
        around = level.occupied[max(y - 4, 0) : y + 8, max(x - 4, 0) : x + 8]
        whole = around[1:, 1:] & around[1:, :-1] & around[:-1, 1:] & around[:-1, :-1]
        if around.mean() < 0.3:
            far[patch] = deep[patch]
        if around.mean() < 0.35:
            is_exempt = is_top or (level.number and not needs_density)
            kinds[patch] = SPARSE if is_exempt or around.mean() >= 0.08 else -1
        elif narrow[patch].any():
            kinds[patch] = DEEP if deep[patch].any() else NARROW
        else:
            is_solid = 1 - 4 * (1 - around.mean()) > 0.4 or whole.sum() > 0.4 * whole.size
            kinds[patch] = SHALLOW if is_solid else SCATTERED
    far &= not is_top
    return np.where(level.needed & ~far, kinds, -1), far


def by_parent(array):
    """As (y, x, child, ...), with zeros beyond the borders."""
    rows, columns = array.shape[:2]
    padded = np.pad(array, [(0, rows % 2), (0, columns % 2)] + [(0, 0)] * (array.ndim - 2))
    return np.stack([padded[y::2, x::2] for y in (0, 1) for x in (0, 1)], axis=2)


def coarsen(level, unsolved):
    """A parent's sample is the mean of its children's, or of those on the shore if some are."""
    shore = by_parent(level.shore).any(axis=2)
    present = np.where(shore[..., None], by_parent(level.shore), by_parent(level.occupied))[
        ..., None
    ]
    count = np.maximum(present.sum(axis=2), 1)
    samples = np.where(present, by_parent(level.samples), 0).sum(axis=2) / count
    places = (by_parent(level.offsets) + list(itertools.product((-0.5, 0.5), repeat=2))) / 2
    occupied = present.any(axis=2)
    return Level(
        level.number + 1,
        np.where(occupied, samples, np.nan),
        samples,
        (present * places).sum(axis=2) / count,
        occupied[..., 0],
        shore,
        dilated(by_parent(unsolved).any(axis=2), 2),
    )


def doubled(values, is_cubic):
    """Along the first axis. The cubic goes on straight beyond the ends, and the line level."""
    margins = [(2, 2), (0, 0), (0, 0)]
    if is_cubic and len(values) > 1:
        before, after = values[0] - values[1], values[-1] - values[-2]
        ends = (
            [values[0] + 2 * before, values[0] + before],
            [values[-1] + after, values[-1] + 2 * after],
        )
        padded = np.concatenate([ends[0], values, ends[1]])
    else:
        padded = np.pad(values, margins, "edge")
    taps = np.array([-7, 105, 35, -5] if is_cubic else [0, 96, 32, 0]) / 128
    near = np.lib.stride_tricks.sliding_window_view(padded, 4, axis=0)
    halves = np.stack([near[:-1] @ taps[::-1], near[1:] @ taps], axis=1)
    return halves.reshape(-1, *values.shape[1:])


def upsample(level, parent, unsolved, order):
    rows, columns = unsolved.shape
    tall = doubled(parent.values, order != 0)[:rows]
    smooth = doubled(tall.swapaxes(0, 1), order != 0).swapaxes(0, 1)[:, :columns]
    if level.number == 0 and order != 0:
        residuals = np.where(level.occupied[..., None], level.samples - smooth, 0)
        spread = np.outer([1, 2, 1], [1, 2, 1])[..., None] / 2
        smooth = smooth + FITTED["residual_gain"] * ndimage.convolve(
            residuals, spread, mode="constant"
        )
    level.values[unsolved] = smooth[unsolved]


def second_difference(values, axis):
    """0 at the borders, where the values are taken to go on straight."""
    margins = [(1, 1) if other == axis else (0, 0) for other in range(3)]
    return np.pad(np.diff(values, 2, axis), margins) if values.shape[axis] > 2 else 0 * values


def laplacian(values):
    return (second_difference(values, 0) + second_difference(values, 1)) / 2


def relax(level, weights, stencils, order):
    """Jacobi's method: for the biharmonic equation, or where a pixel has a stencil, for that."""
    for step in (1 / 13, 1 / 6, 1 / 2.25) * (0 if order == 0 else 1 if level.number else 2):
        changes = -step * weights[..., None] * np.nan_to_num(laplacian(laplacian(level.values)))
        for pixel, stencil in stencils.items():
            changes[pixel] = follow_stencil(level, pixel, stencil)
        level.values += changes


# The stencil


class Stencil(NamedTuple):
    weights: np.ndarray
    step: float
    tolerance: float


def windows(array):
    """By pixel, the 25 round it, along a last axis. Beyond the borders they are NaN."""
    padded = np.pad(array, [(2, 2), (2, 2), (0, 0)], constant_values=np.nan)
    return np.lib.stride_tricks.sliding_window_view(padded, (5, 5), (0, 1)).reshape(
        *array.shape, 25
    )


def differences(window):
    """The means of opposite pixels, less the centre."""
    return (window[..., 13:] + window[..., 11::-1]) / 2 - window[..., 12:13]


def with_neighbours(sites, beside):
    for axis in (0, 1):
        sites = ndimage.convolve1d(sites, [beside, 1, beside], axis, mode="constant")
    return sites


def teach_stencils(level, shallow):
    """By pixel of these patches, the stencil of its site, if the smooth models win there."""
    known = differences(windows(np.where(level.occupied[..., None], level.samples, np.nan)))
    moments, counts = np.zeros((*level.scores.shape[:2], 12, 12)), np.zeros(level.scores.shape[:2])
    for y, x in np.ndindex(counts.shape):
        rows = known[16 * y :, 16 * x :][:16, :16].reshape(-1, 12)
        rows = rows[np.isfinite(rows).all(axis=1)]
        if rows.any():
            counts[y, x] = len(rows) / level.values.shape[2]
            moments[y, x] = counts[y, x] * rows.T @ rows / np.sum(rows**2)
    moments, counts = with_neighbours(moments, 0.7), with_neighbours(counts, 0.7)
    scores = with_neighbours(level.scores, 0.3)
    probes = with_neighbours(1.0 * (level.scores[..., 0] > 0), 0.3)

    stencils = {}
    for pixel in map(tuple, np.argwhere(shallow)):
        site = pixel[0] // 16, pixel[1] // 16
        rough, smooth = scores[site][:2].min(), scores[site][2:].min()
        share = FITTED["stencil_rate"] * (FITTED["stencil_onset"] - smooth / rough) if rough else 0
        if share > FIXED["least_stencil_share"] and counts[site] > FIXED["stencil_windows"]:
            ridge = FIXED["stencil_ridge"] * counts[site] / 12
            weights = np.linalg.solve(moments[site] + ridge * np.eye(12), np.ones(12))
            share = min(share, 1) * (1 - FIXED["stencil_windows"] / counts[site])
            tolerance = FITTED["stencil_tolerance"] * smooth / probes[site] / level.values.shape[-1]
            stencils[pixel] = Stencil(
                weights / weights.sum(), 1 - (1 - share) ** (1 / 6), tolerance
            )
    return stencils


def follow_stencil(level, pixel, stencil):
    around = np.s_[pixel[0] - 2 : pixel[0] + 3, pixel[1] - 2 : pixel[1] + 3]
    if level.occupied[around].shape != (5, 5):
        return 0
    change = differences(level.values[around].reshape(25, -1).T) @ stencil.weights
    missing = 1.0 * ~level.occupied[around].ravel()
    damping = 1 + np.abs(stencil.weights) @ (missing[13:] + missing[11::-1]) / 4
    return stencil.step / damping * change / (1 + change**2 / stencil.tolerance)


# Neighbours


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
    return Neighbours(positions, level.samples[found], (level.occupied & ~level.shore)[found])


def own_nuggets(near):
    """An inland sample that differs far more than most is all but removed."""
    deviations = np.abs(near.values - near.values[0]).sum(axis=1)
    typical = FIXED["inland_tolerance"] * np.mean(deviations**0.25) ** 4
    return near.is_inland * np.clip(deviations * ratio(1, typical) - 1, 0, 1e3) ** 2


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


# Kriging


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


# The choice of a model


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
            near = nearest(level, level.occupied, 1.0 * (corner + cell), most)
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


def ratio(top, bottom):
    return top / bottom if bottom > 0 else 0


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


# The metric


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


# The passes


class Pass(NamedTuple):
    groups: dict  # kinds of patch, with their number of neighbours
    shift: int = 0
    is_pilot: bool = False
    keeps_draft: bool = False


def passes(number):
    pilot, dense, holes = Pass({(SPARSE,): 6}, is_pilot=True), (SCATTERED, SHALLOW), (DEEP, NARROW)
    if number == 0:
        draft = {(SPARSE, DEEP): 16, (SCATTERED,): 10}
        final = {(SPARSE,): 20, holes: 24, (SCATTERED,): 16, (SHALLOW,): 12}
    elif number == 1:
        draft, final = {(SPARSE, *dense): 16, holes: 20}, {(SPARSE, *dense): 20, holes: 32}
    else:
        final = {dense: 24, (SPARSE,): 32, holes: 64}
        return [pilot, Pass(final if number == 2 else {(SPARSE, *dense, *holes): 64})]
    return [pilot, Pass(draft, shift=1), Pass(final, keeps_draft=True)]


def blocks(wanted, shift):
    """The wanted cells of each square of 2 × 2."""
    cells = np.argwhere(wanted)
    squares = (cells + shift) // 2
    return [cells[(squares == square).all(axis=1)] for square in np.unique(squares, axis=0)]


def solve(level, kinds, sources, step, order, relaxation_weights):
    tensors = None if step.is_pilot else structure_tensors(level.values)
    for group, count in step.groups.items():
        for cells in blocks(np.isin(kinds, group), step.shift):
            centre, at = (cells.min(axis=0) + cells.max(axis=0)) / 2, tuple(cells.T)
            near = nearest(level, sources, centre, count, *((4, False) if step.is_pilot else ()))
            draft = level.values[at]
            if not len(near.values):
                level.values[at] = np.nan
                continue
            model, metric = local_model(level, tensors, centre, near)
            weight = np.clip(model["relaxation_weight"] - FIXED["relaxation_threshold"], 0, 1)
            screens = not step.is_pilot and bool({SPARSE, DEEP} & set(group))
            nuggets = screens * own_nuggets(near) * (1 if level.number else weight**2)
            targets = (cells - centre) @ metric
            found = krige(model, near.positions @ metric, near.values, targets, nuggets)
            trusted = near.values[0] + (near.values - near.values[0]) / (1 + nuggets[:, None])
            low, high = trusted.min(axis=0), trusted.max(axis=0)
            slack = (order != 0) * model["overshoot"] * (high - low)
            found = np.clip(found, low - slack, high + slack)
            if step.keeps_draft:
                found += model["draft_weight"] * np.nan_to_num(draft - found)
            level.values[at] = found
            if level.number == 0 and NARROW in group:
                relaxation_weights[at] = weight
