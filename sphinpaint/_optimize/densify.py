"""Spatial optimisation by Voronoi densification."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .._methods.paper.model import load_sweep
from .._native.bitmap import Bitmap
from .._native.builds import team
from .._progress import Progress
from .._types import Array, Mask
from .._voronoi.cells import voronoi
from .canvas import Canvas, load_moves
from .objective import Objective

# Each batch adds this share of the samples so far: with a caller's own inpainting, and before
# refinement, which makes up for larger ones.
_BATCH_GROWTH = 0.1
_ROUGH_GROWTH = 0.2


def spans_image(missing: Mask, objective: Objective) -> bool:
    """Tell whether the samples are enough for the full neighbour rule to hold."""
    known, ndim = ~Bitmap.pack(missing), objective.grid.ndim
    return (
        known.count >= objective.options.min_neighbors
        and load_sweep(missing.shape, float).spanned_directions(known, ndim) == ndim
    )


def random_start(objective: Objective, count: int, rng: np.random.Generator) -> Mask:
    """Choose `min_neighbors` random samples, or up to `count` while they lie on one line."""
    missing = np.ones(objective.grid.shape, bool)
    first = min(objective.options.min_neighbors, count)
    missing.flat[rng.choice(missing.size, first, replace=False)] = False
    for _ in range(count - first):
        if spans_image(missing, objective):
            break
        missing.flat[rng.choice(np.flatnonzero(missing))] = False
    return missing


def densify(
    objective: Objective, missing: Mask, count: int, per_step: int, progress: Progress
) -> Mask:
    """Add samples until there are `count`, updating only what each one changes."""
    remaining = count - int(np.count_nonzero(~missing))
    if remaining == 0:
        return missing
    canvas = Canvas(objective, missing, objective.target[~missing], np.float64)
    densifier = load_moves(np.float64).Densifier(canvas)
    entrants = 1 << (missing.size - 1).bit_length()
    densifier.start(
        np.zeros(missing.size, np.int64), np.zeros(entrants, np.int64), np.zeros(entrants, np.int32)
    )
    chosen = np.empty(min(per_step, remaining), np.int32)
    with progress("choosing pixels", remaining) as advance:
        while remaining:
            added = densifier.add(remaining, chosen)
            remaining -= added
            advance(added)
    return canvas.missing()


def densify_for(
    inpaint: Callable[[Array, Mask], Array],
    objective: Objective,
    missing: Mask,
    count: int,
    per_step: int,
    progress: Progress,
) -> Mask:
    """Densify for any inpainting, which is run afresh after each batch."""

    def batch(missing: Mask, samples: int) -> Array:
        size = per_step if per_step > 1 else max(1, int(_BATCH_GROWTH * samples))
        errors = _callers_errors(inpaint, objective, missing)
        return worst_pixels(errors, missing, objective.grid.threads)[:size]

    return team.together(
        objective.grid.threads, partial(_in_batches, batch, missing, count, progress)
    )


def densify_roughly(objective: Objective, missing: Mask, count: int, progress: Progress) -> Mask:
    """Densify in large batches on all threads, which is as good a start for refinement."""

    def batch(missing: Mask, samples: int) -> Array:
        worst = worst_pixels(paper_errors(objective, missing), missing, objective.grid.threads)
        return worst[: max(1, int(_ROUGH_GROWTH * samples))]

    return team.together(
        objective.grid.threads, partial(_in_batches, batch, missing, count, progress)
    )


def _in_batches(
    batch: Callable[[Mask, int], Array], missing: Mask, count: int, progress: Progress
) -> Mask:
    missing, samples = missing.copy(), int(np.count_nonzero(~missing))
    with progress("choosing pixels", count - samples) as advance:
        while samples < count:
            chosen = batch(missing, samples)[: count - samples]
            missing.flat[chosen] = False
            samples += len(chosen)
            advance(len(chosen))
    return missing


def paper_errors(objective: Objective, missing: Mask, values: Array | None = None) -> Array:
    """Return the squared errors of the paper's fill; by default, from the image's values."""
    model = objective.model(missing)
    unbounded = np.full((2, objective.target.shape[3]), [[-np.inf], [np.inf]], np.float32)
    errors = []
    for order in (objective.order,) if isinstance(objective.order, int) else (0, 1):
        rebuilt = objective.target.astype(np.float32)
        if values is not None:
            rebuilt[~missing] = values
        model.fill(rebuilt, order, unbounded)
        rebuilt -= objective.target
        errors.append(np.einsum("...c,...c", rebuilt, rebuilt))
    return np.minimum.reduce(errors)


def _callers_errors(
    inpaint: Callable[[Array, Mask], Array], objective: Objective, missing: Mask
) -> Array:
    axes, image = objective.axes, objective.unscaled(objective.target)
    damaged = np.ascontiguousarray(axes.restored(np.where(missing[..., None], 0, image)))
    rebuilt = np.asarray(inpaint(damaged, missing.reshape(axes.spatial_shape).copy()))
    if rebuilt.shape != axes.shape or not np.isfinite(rebuilt).all():
        raise ValueError(
            f"inpaint must return a finite array of the image's shape, {axes.shape}; it "
            f"returned {'NaN or infinity' if rebuilt.shape == axes.shape else rebuilt.shape}"
        )
    return np.square((axes.arranged(rebuilt) - image) / objective.scale).sum(axis=3)


def worst_pixels(errors: Array, missing: Mask, threads: int) -> Array:
    """Return the flat index of each cell's worst missing pixel, for the worst cell first."""
    cells = voronoi(missing, workers=threads)
    labels, errors = cells.labels.ravel(), np.where(missing, errors, 0).ravel()
    worst = np.zeros(len(cells.areas), errors.dtype)
    np.maximum.at(worst, labels, errors)
    pixels = np.flatnonzero((errors == worst[labels]) & missing.ravel())
    pixels = pixels[np.lexsort((-cells.distances.ravel()[pixels], labels[pixels]))]
    numbers, first = np.unique(labels[pixels], return_index=True)
    totals = np.bincount(labels, errors)[numbers]
    return pixels[first][np.lexsort((-cells.areas[numbers], -totals))]
