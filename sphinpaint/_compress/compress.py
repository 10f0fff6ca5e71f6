"""`compress`: the best of a few kinds of candidate that fit a budget."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.options import whole_number
from .._messages import bad_argument
from .._optimize.moving import Samples
from .._optimize.objective import Objective
from .._optimize.refine import checked_effort
from .._progress import Progress
from .._storage.sparse_image import SparseImage
from .budget import affordable_samples, anneal
from .quantiser import Candidate, Palette, Quantiser

CODING_EFFORT = 5
# The fill that gave the least error for its bytes.
_KERNEL, _METHOD, _ORDER, _NEIGHBOURS = "matern0", "anisotropic", 0, 4
# Beyond both this share and this number of samples, fewer rounds keep the time level.
_DENSE, _FEW = 0.05, 1000
# Keeping every pixel may be best from this many bits for each, and is from this share of samples.
_AMPLE_BITS, _TOO_DENSE = 1, 0.35


def compress(
    image: ArrayLike,
    max_bytes: int,
    *,
    effort: int = CODING_EFFORT,
    channel_axis: int | None = None,
    preserve_range: bool = False,
    rng: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> SparseImage:
    """Find the samples that rebuild an image best from a ``.sph`` file of a given size.

    This chooses their number, their places, their values and how finely those are rounded, for
    the least squared error. It does best at ratios of 30 to 1 and more.

    Parameters
    ----------
    image : (M, N[, C]) array_like
        Grey or with channels, of any real dtype, and finite throughout.
    max_bytes : int
        The most that the file may take, header and checksum included.
    effort : int, optional
        From 0 to 12. Each step up doubles the time.
    channel_axis, preserve_range, workers : optional
        As in `inpaint_sph`.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result, on any number of threads.
    progress : bool, optional
        Show a progress bar.

    Returns
    -------
    SparseImage
        Save it to a name that ends in ``.sph``.

    Raises
    ------
    ValueError
        If no file is as small as `max_bytes`. The message names the least size.

    See Also
    --------
    optimize_samples : Choose a number of samples instead of a number of bytes.
    SparseImage : The result, which saves and rebuilds the image.

    Notes
    -----
    The search is slow: seconds for a thumbnail, and minutes for a photograph. Rebuilding the image
    is quick. Edges stay sharp in a small file, but fine texture is lost.

    Examples
    --------
    >>> from skimage import data
    >>> from sphinpaint import compress
    >>> image = data.camera()[100:164, 200:264]
    >>> samples = compress(image, 200, effort=3, rng=0, preserve_range=True)
    >>> samples.nbytes <= 200
    True
    >>> bool(abs(samples.reconstruct() - image).mean() < 12)
    True
    """
    budget, rounds = whole_number("max_bytes", max_bytes, least=0), 2 ** checked_effort(effort)
    objective = Objective.checked(
        image, _KERNEL, _METHOD, _ORDER, _NEIGHBOURS, channel_axis, preserve_range, workers
    )
    palette, generator = Palette(objective), np.random.default_rng(rng)
    candidates: Iterable[Candidate] = list(_flat_candidates(palette))
    if budget < (least := min(candidate.size for candidate in candidates)):
        raise bad_argument(
            "max_bytes",
            f"is {budget}, but the smallest file for this image takes {least} bytes; "
            f"pass at least {least}",
        )
    if objective.target.any():
        candidates = chain(
            candidates, _detailed_candidates(palette, budget, rounds, generator, Progress(progress))
        )
    fitting = (candidate for candidate in candidates if candidate.size <= budget)
    return min(fitting, key=lambda candidate: (candidate.error, candidate.size)).samples


def _detailed_candidates(
    palette: Palette, budget: int, rounds: int, rng: np.random.Generator, progress: Progress
) -> Iterator[Candidate]:
    pixels, count = len(palette.objective.pixels), affordable_samples(palette.objective, budget)
    if 8 * budget >= _AMPLE_BITS * pixels and (full := _full_candidate(palette, budget)):
        yield full
        if count > _TOO_DENSE * pixels or not full.error:
            return
    if count > 1:
        rounds = math.ceil(rounds * min(1, max(_DENSE * pixels, _FEW) / count))
        yield from anneal(palette, budget, rounds, rng, progress)


def _flat_candidates(palette: Palette) -> Iterator[Candidate]:
    """Yield candidates with one sample, of the mean, and ever coarser steps."""
    missing = np.ones(palette.objective.grid.shape, bool)
    missing.flat[0] = False
    pixels = palette.objective.pixels
    mean, spread = pixels.mean(axis=0, keepdims=True), pixels.var(axis=0)
    for step in palette.finest_step * 8.0 ** np.arange(9):
        quantiser = Quantiser(palette, step)
        values = mean + quantiser.shift
        samples = quantiser.rounded(Samples(missing, values))
        yield quantiser.candidate(
            samples, len(pixels) * (spread + np.square(samples.values - values))
        )


def _full_candidate(palette: Palette, budget: int) -> Candidate | None:
    """Find the candidate that keeps every pixel, with the finest step that fits, if one does."""
    step = fine = palette.finest_step
    coarse, best = 1.0, None
    while True:
        quantiser = Quantiser(palette, step)
        pixels = quantiser.objective.pixels
        samples = quantiser.rounded(Samples(np.zeros(palette.objective.grid.shape, bool), pixels))
        errors = np.square(samples.values - pixels)
        if step <= palette.finest_step:  # no other candidate could do better
            errors[:] = 0
        if (candidate := quantiser.candidate(samples, errors)).size <= budget:
            coarse, best = step, candidate
        else:
            fine = step
        if coarse <= 1.05 * fine:
            return best
        step = math.sqrt(fine * coarse)
