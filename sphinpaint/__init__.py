"""Rebuild images from sparse or damaged pixels, by local kriging or by SPH."""

from ._compress.compress import compress
from ._holes import select_holes
from ._inpaint import inpaint_sph
from ._methods.paper.matrix import sph_matrix
from ._optimize.pipeline import optimize_mask, optimize_samples, optimize_values
from ._points import griddata_sph
from ._storage.sparse_image import SparseImage
from ._voronoi.cells import Voronoi, voronoi

__all__ = [
    "SparseImage",
    "Voronoi",
    "compress",
    "griddata_sph",
    "inpaint_sph",
    "optimize_mask",
    "optimize_samples",
    "optimize_values",
    "select_holes",
    "sph_matrix",
    "voronoi",
]
__version__ = "0.3.0"  # as in meson.build; asking importlib would slow every start
