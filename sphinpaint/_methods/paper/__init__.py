"""The paper's isotropic and anisotropic methods, as a `method` and as a `matrix`.

`model` finds the particles' areas. `sweep` takes the `leaves` of each block of pixels through
`neighbours`, `weights` and `consistency`. These rules are part of the file format, and must not
change. Numbers such as (2.4) are the paper's equations. `fast_paths` reach the same results sooner.
"""
