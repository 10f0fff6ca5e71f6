"""The paper's isotropic and anisotropic methods, as a fill and as a matrix.

`model` finds the particles' areas. `sweep` takes each block of pixels through `neighbours`,
`weights` and `consistency`. These rules are part of the file format, and must not change.

The rest are quicker ways to the same results:
- among many known pixels, `close`, with `shaping` and `stretched` for ellipses;
- among scattered ones, `sparse`, with `support_table` and `kernel_table`;
- in wide holes, `deep`, with `narrowing`.

May import `_voronoi`, `_inputs` and `_native`.
"""
