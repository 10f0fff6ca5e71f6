"""Choosing the pixels and values from which an image is best rebuilt, and saving them.

`pipeline` runs `densify`, `refine` and `tonal`. The first two edit a `canvas` through `moves`.
The result is a `sparse_image`, which a `container` holds on disk.

May import everything but `_cli`.
"""
