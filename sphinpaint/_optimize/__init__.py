"""Choosing the pixels and values from which an image is best rebuilt, and saving them.

`pipeline` runs `densify`, `refine` and `tonal`. `compress` anneals for a `budget` instead, in a
`quantiser`'s steps. Both move samples on the `canvas` of each of some `patches`, through the
compiled `moves`. The result is a `sparse_image`, which `files` holds on disk.

May import everything but `_cli`.
"""
