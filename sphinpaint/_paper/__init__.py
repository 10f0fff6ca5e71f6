"""The paper's isotropic and anisotropic methods, as a fill and as a matrix.

`model` finds the particles' areas. `sweep` takes each block of pixels through `neighbours`,
`weights` and `consistency`, unless `close` has filled them. In wide holes, `deep` finds the
neighbours by `narrowing`. These rules are part of the file format, and must not change.

May import `_voronoi`, `_inputs` and `_native`.
"""
