"""The distance transform, and the Voronoi cells of the known pixels."""

# Pickles name `Voronoi` by this path.
from .cells import Voronoi, voronoi

__all__ = ["Voronoi", "voronoi"]
