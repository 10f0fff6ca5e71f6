"""`method="auto"`, where the labels leave the choice to each frame's values."""

from __future__ import annotations

import numpy as np

from .._inputs.grid import Grid
from .._inputs.options import Options
from .._types import Array
from . import looks
from .meshfree.method import MESHFREE
from .method import Frame, Halo, Method
from .nearest import NEAREST
from .steered_method import STEERED


class Auto(Method):
    name = "auto"
    accepts = STEERED.accepts | {"places"}
    most_neighbors = STEERED.most_neighbors
    overshoots = has_lattice = kriges = separates_signals = True

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        return STEERED.halo(grid, limit, step)

    def fill(self, frame: Frame, options: Options) -> Array:
        is_judged = options.kind.name != "unknown"
        is_class = looks.find_classes(
            frame, options.kind, [] if is_judged else looks.glances(frame)
        )
        if not any(is_class):
            return _fill_amounts(frame, options)
        options.decisions.add("classes, so nearest")
        classes = NEAREST.fill(frame, options)
        if frame.deviations is not None or not all(is_class):
            _fill_amounts(frame, options)
        np.copyto(frame.values, np.ma.getdata(classes), where=np.array(is_class))
        return frame.values


def _fill_amounts(frame: Frame, options: Options) -> Array:
    method = STEERED if frame.grid.places is None else MESHFREE
    options.decisions.add(method.name)
    return method.fill(frame, options)


BY_VALUES = Auto()
