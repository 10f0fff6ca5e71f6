"""`method="exemplar"`: the default fill, and then texture in its wide holes."""

from __future__ import annotations

from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._types import Array
from ..method import Frame, Halo, Method
from ..steered_method import STEERED


class Exemplar(Method):
    name = "exemplar"
    accepts = frozenset()
    ndims = range(2, 3)
    most_neighbors = STEERED.most_neighbors
    has_lattice = True

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        """Return the default's halo, which serves a wrapped axis. Patches come from farther."""
        return STEERED.halo(grid, limit, step)

    def fill(self, frame: Frame, options: Options) -> Array:
        from .driver import add_texture  # it loads SciPy

        STEERED.fill(frame, options)
        add_texture(frame, options)
        return frame.values
