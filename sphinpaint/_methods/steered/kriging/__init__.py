"""Small kriging systems, solved a `batch` at a time with one in each lane of a vector.

`neighbours` and `screening` choose the samples, `variogram` and `system` set up the equations, and
`cholesky` solves them. `trend` serves order 1.
"""
