"""The paper's isotropic and anisotropic methods, as a fill and as a matrix.

`model` finds the particles' areas, and calls `sweep`. That has `sweep_core` take the `leaves` of
each block of pixels through `neighbours`, `weights` and `consistency`. These rules are part of the
file format, and must not change. Numbers such as (2.4) are the paper's equations. `fast_paths`
reach the same results sooner.

May import `_voronoi`, `_inputs` and `_native`.
"""
