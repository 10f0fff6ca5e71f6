"""Rebuild images from sparse or damaged pixels with Smoothed Particle Hydrodynamics."""

from importlib.metadata import version as _version

from ._holes import select_holes
from ._inpaint import inpaint_sph
from ._optimize.compress import compress
from ._optimize.pipeline import optimize_mask, optimize_samples, optimize_values
from ._optimize.sparse_image import SparseImage
from ._paper.matrix import sph_matrix
from ._voronoi import Voronoi, voronoi

__all__ = [
    "SparseImage",
    "Voronoi",
    "compress",
    "inpaint_sph",
    "optimize_mask",
    "optimize_samples",
    "optimize_values",
    "select_holes",
    "sph_matrix",
    "voronoi",
]
__version__ = _version("sphinpaint")
