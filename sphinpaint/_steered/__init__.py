"""The default fill.

May import `_voronoi`, `_inputs` and `_native`.
"""
