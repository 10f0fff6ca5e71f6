"""The bytes of a saved `SparseImage`: `npz` is format version 1, and `sph` version 2.

`sph` writes its header, and `coder` the rest, through the range coder of `ranges.pxd`.
"""
