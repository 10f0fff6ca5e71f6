"""The public optimisers, each a sequence of the steps."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inpaint import inpaint_sph
from .._inputs.arrays import nothing_known, numeric_array
from .._inputs.options import one_of, whole_number
from .._methods.paper.method import ISOTROPIC, PAPER_METHODS
from .._methods.steered_method import STEERED
from .._progress import Progress
from .._storage.sparse_image import SparseImage
from .._types import Array, Mask, Order
from .densify import densify, densify_for, densify_roughly, random_start, spans_image
from .moving import Samples
from .objective import Objective
from .refine import checked_effort, refine
from .tonal import TonalSystem

DEFAULT_EFFORT = 3


def optimize_mask(
    image: ArrayLike,
    density: float,
    *,
    kernel: str | None = None,
    method: str = "isotropic",
    order: int | str | None = None,
    min_neighbors: int = 5,
    points_per_step: int = 1,
    inpaint: Callable[[Array, Mask], Array] | None = None,
    channel_axis: int | None = None,
    preserve_range: bool = False,
    rng: Any = None,
    progress: bool = False,
    workers: int | None = None,
) -> Mask:
    """Choose which pixels to keep, by Voronoi densification.

    The search starts from a few random pixels. Each step rebuilds the image, finds the Voronoi cell
    with the largest summed squared error, and adds that cell's worst pixel.

    Parameters
    ----------
    image : (M, N[, C]) array_like
        Grey or with channels, and finite throughout.
    density : float
        The share of pixels to keep, above 0 and at most 1. The count is rounded.
    kernel : str, optional
        As in `inpaint_sph`.
    method : {'isotropic', 'anisotropic', 'steered'}, optional
        The method that will rebuild the image. 'steered' is the same as passing
        ``inpaint=inpaint_sph``.
    order : {0, 1, 'mixed'}, optional
        0 by default.
    min_neighbors : int, optional
        As in `inpaint_sph`.
    points_per_step : int, optional
        Add the worst pixels of this many cells at once, which is faster and a little worse.
    inpaint : callable, optional
        Choose the pixels for this function, ``inpaint(image, mask)``, instead of for `method`. It
        gets the image as floats, zero where missing, and returns it filled. It runs once in each
        step. To save time, each step then makes the mask a tenth denser, unless `points_per_step`
        is above 1.
    channel_axis, preserve_range, workers : optional
        As in `inpaint_sph`.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result, on any number of threads.
    progress : bool, optional
        Show a progress bar.

    Returns
    -------
    (M, N) ndarray of bool
        True is missing.

    See Also
    --------
    optimize_values : Find the best values for the pixels of a mask.
    optimize_samples : Choose the pixels and their values together, for much less error.

    Notes
    -----
    The pixels are chosen for one method, so rebuild the image with that method: by default
    ``inpaint_sph(image, mask, method="isotropic")``, with the same `kernel` and `order`. Without
    `method`, `inpaint_sph` uses 'steered', which can have over twice the error on such a mask.

    Examples
    --------
    >>> from skimage import data
    >>> from sphinpaint import optimize_mask
    >>> mask = optimize_mask(data.camera()[:100, :100], 0.05, rng=0)
    >>> int((~mask).sum())
    500
    """
    per_step = whole_number("points_per_step", points_per_step)
    if inpaint is not None and not callable(inpaint):
        raise TypeError(f"inpaint must be a function of (image, mask), got {inpaint!r}")
    steered = one_of("method", method, (STEERED.name, *PAPER_METHODS)) not in PAPER_METHODS
    objective = Objective.checked(
        image, kernel, ISOTROPIC.name if steered else method, order, min_neighbors, channel_axis,
        preserve_range, workers,
    )  # fmt: skip
    if steered and inpaint is None:
        inpaint = partial(
            inpaint_sph, kernel=kernel, order=order, min_neighbors=min_neighbors,
            reference=objective.image() if objective.is_mixed else None, channel_axis=channel_axis,
            workers=workers,
        )  # fmt: skip
    count = objective.sample_count(density)
    missing = random_start(objective, count, np.random.default_rng(rng))
    if inpaint is None:
        missing = densify(objective, missing, count, per_step, Progress(progress))
    else:
        missing = densify_for(inpaint, objective, missing, count, per_step, Progress(progress))
    return missing.reshape(objective.axes.spatial_shape)


def optimize_values(
    image: ArrayLike,
    mask: ArrayLike,
    *,
    kernel: str | None = None,
    method: str = "isotropic",
    order: Order = None,
    min_neighbors: int = 5,
    channel_axis: int | None = None,
    preserve_range: bool = False,
    progress: bool = False,
    workers: int | None = None,
) -> SparseImage:
    """Find the values at the known pixels from which an image is best rebuilt.

    This is tonal optimisation: least squares over all pixels, the known ones included, by
    conjugate gradients on the normal equations to a relative residual of 1e-8. If that is not
    reached, a RuntimeWarning gives the residual, and the best values found are returned.

    Parameters
    ----------
    image : (M, N[, C]) array_like
        Grey or with channels, and finite throughout.
    mask : (M, N) array_like
        Nonzero is missing.
    kernel, min_neighbors, channel_axis, preserve_range, progress, workers : optional
        As in `optimize_mask`.
    method : {'isotropic', 'anisotropic'}, optional
        As in `inpaint_sph`.
    order : {0, 1, 'mixed'} or (M, N) array_like of bool, optional
        0 by default. 'mixed' chooses the order map and the values in turn, until they settle.

    Returns
    -------
    SparseImage

    See Also
    --------
    optimize_mask : Choose the pixels.
    optimize_samples : Choose the pixels and their values together.

    Notes
    -----
    The values that are found differ from the image's own, and may lie outside its range. Each makes
    up for the blur of the fill around it.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage import data
    >>> from sphinpaint import optimize_values
    >>> mask = np.ones((64, 64), bool)
    >>> mask[1::4, 1::4] = False
    >>> optimize_values(data.camera()[:64, :64], mask).values.shape
    (256,)
    """
    objective = Objective.checked(
        image, kernel, method, order, min_neighbors, channel_axis, preserve_range, workers
    )
    missing = numeric_array("mask", mask) != 0
    if missing.shape != objective.axes.spatial_shape:
        raise ValueError(
            f"mask has shape {missing.shape}; it must have the image's spatial shape, "
            f"{objective.axes.spatial_shape}, since all channels share their samples"
        )
    if missing.all():
        raise nothing_known()
    missing = np.ascontiguousarray(missing).reshape(objective.grid.shape)
    return _solved(objective, missing, objective.target[~missing], Progress(progress))


def optimize_samples(
    image: ArrayLike,
    density: float,
    *,
    kernel: str | None = None,
    method: str = "isotropic",
    order: int | str | None = None,
    min_neighbors: int = 5,
    effort: int = DEFAULT_EFFORT,
    channel_axis: int | None = None,
    preserve_range: bool = False,
    rng: Any = None,
    progress: bool = False,
    workers: int | None = None,
) -> SparseImage:
    """Find the pixels, and their values, from which an image is best rebuilt.

    This first chooses pixels as `optimize_mask` does. It then moves them, to adjacent pixels or to
    distant ones, wherever that lowers the error. Last, it solves for their values as
    `optimize_values` does. For the smallest file, use `compress`.

    Parameters
    ----------
    image, density, kernel, min_neighbors
        As in `optimize_mask`.
    method : {'isotropic', 'anisotropic'}, optional
        'anisotropic' gives a few per cent less error, and takes twice as long or more.
    order : {0, 1, 'mixed'}, optional
        0 by default. 'mixed' gives less error, but its order map takes a bit for each pixel.
    effort : int, optional
        From 0 to 12. At 0 the mask is that of `optimize_mask`, as in the paper. Each step up
        doubles the time spent on refinement.
    channel_axis, preserve_range, rng, progress, workers : optional
        As in `optimize_mask`.

    Returns
    -------
    SparseImage

    See Also
    --------
    compress : Do the same for a budget of bytes.
    SparseImage : The result, which saves and rebuilds the image.

    Notes
    -----
    The search is random, so another seed gives other samples, with nearly the same error.

    Examples
    --------
    >>> from skimage import data
    >>> from sphinpaint import optimize_samples
    >>> image = data.camera()[100:164, 200:264]
    >>> samples = optimize_samples(image, 0.1, rng=0, preserve_range=True)
    >>> bool(abs(samples.reconstruct() - image).mean() < 5)
    True
    """
    effort = checked_effort(effort)
    objective = Objective.checked(
        image, kernel, method, order, min_neighbors, channel_axis, preserve_range, workers
    )
    count, generator = objective.sample_count(density), np.random.default_rng(rng)
    bars = Progress(progress)
    missing = random_start(objective, count, generator)
    if effort:
        missing = densify_roughly(objective, missing, count, bars)
    else:
        missing = densify(objective, missing, count, 1, bars)
    values = objective.target[~missing]
    if effort and missing.any() and objective.target.any() and spans_image(missing, objective):
        missing, values = refine(objective, Samples(missing, values), effort, generator, bars)
    return _solved(objective, missing, values, bars)


def _solved(objective: Objective, missing: Mask, values: Array, progress: Progress) -> SparseImage:
    solution = TonalSystem(objective, missing).solve(values, progress)
    return objective.sparse_image(missing, objective.unscaled(solution.values), solution.order)
