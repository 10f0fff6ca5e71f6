"""Stored samples: a `sparse_image`, and the bytes of its file.

`npz` is format version 1, and `sph` version 2. `sph` writes its header, and `coder` the rest:
`positions` and `values`, through the `range_coder`.
"""
