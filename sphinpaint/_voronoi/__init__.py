"""The distance transform, and the Voronoi cells of the known pixels."""
