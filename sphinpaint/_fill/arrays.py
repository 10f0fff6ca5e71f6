"""From a caller's checked arrays to the result."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .._inputs.arrays import hidden_entries
from .._inputs.containers import with_mask_of
from .._inputs.guide import guide_tones
from .._inputs.layout import Layout
from .._inputs.options import Options
from .._inputs.scene import Scene
from .._native.builds import team
from .._native.pages import expect_working_space
from .._types import Array, Mask
from .channels import fill_targets
from .methods import Method
from .nearest import fill_nearest


def fill_scene(scene: Scene, options: Options) -> Array:
    """Convert, fill, and convert back."""
    pixels, hidden = np.asarray(scene.image), hidden_entries(scene.image)
    layout = Layout.checked(pixels, options)
    targets = layout.targets(scene.mask, pixels, hidden)
    if hidden is not None:
        hidden = layout.stack(hidden)
    unreached: Mask | None
    if options.method == "nearest":
        copy = partial(fill_nearest, layout.stack(pixels), targets, hidden, layout.grid, options)
        filled, unreached = team.together(layout.grid.threads, copy)
    else:
        filled = _blended(scene, layout, targets, hidden, options)
        unreached = None if hidden is None else np.isnan(filled)
    if hidden is None or unreached is None:
        return layout.unstack(filled)
    still_hidden = np.where(targets, unreached, hidden)
    return with_mask_of(scene.image, layout.unstack(filled), layout.unstack(still_hidden))


def _blended(
    scene: Scene, layout: Layout, targets: Mask, hidden: Mask | None, options: Options
) -> Array:
    work = layout.working_copy(np.asarray(scene.image))
    expect_working_space(16 * work.size)
    if work.size:
        order, reference, guide = scene[2:]
        if isinstance(order, np.ndarray):
            order = layout.stack(order)
        if reference is not None:
            order, reference = None, layout.working_reference(reference)
        if guide is not None:
            guide = guide.reshape(*layout.grid.shape, -1)
            guide = guide_tones(guide, options.guide_scale, work.dtype)
        has_texture = options.method == "exemplar"
        if has_texture:
            options = replace(options, method="steered")
        method = Method(layout.grid, options, order, reference, guide)
        team.together(layout.grid.threads, partial(fill_targets, work, targets, hidden, method))
        if has_texture:
            from .._exemplar.driver import add_texture  # it loads SciPy

            threads = layout.grid.threads
            team.together(
                threads, partial(add_texture, work, targets, hidden, threads, options.clip)
            )
    if options.finds_std:
        with np.errstate(invalid="ignore"):  # an infinity outside the mask has no deviation
            work *= targets
        np.abs(work, out=work)
    return layout.finished(work)
