"""Small kriging systems, solved a `batch` at a time with one in each lane of a vector.

`variogram`, `guide` and `system` set up the equations, and `cholesky` solves them. `trend` serves
order 1. The engines `steered`, `signals` and `meshfree` all use these.
"""
