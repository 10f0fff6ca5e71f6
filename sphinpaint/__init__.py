"""Rebuild images from sparse or damaged pixels, by local kriging or by SPH."""

import sys as _sys
from importlib.metadata import version as _version

from ._compress.compress import compress
from ._holes import select_holes
from ._inpaint import inpaint_sph
from ._methods.paper.matrix import sph_matrix
from ._optimize.pipeline import optimize_mask, optimize_samples, optimize_values
from ._points import griddata_sph
from ._storage.sparse_image import SparseImage
from ._voronoi import Voronoi, voronoi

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
__version__ = _version("sphinpaint")

# Released pickles name modules by these paths.
for _old, _new in {
    "_matrix": "_methods.paper.matrix",
    "_paper": "_methods.paper",
    "_paper.matrix": "_methods.paper.matrix",
    "_optimize.compress": "_compress.compress",
    "_optimize.container": "_storage.container",
    "_optimize.sparse_image": "_storage.sparse_image",
}.items():
    _sys.modules[f"{__name__}.{_old}"] = _sys.modules[f"{__name__}.{_new}"]
