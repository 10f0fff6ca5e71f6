"""Choosing the pixels and values from which an image is best rebuilt.

`pipeline` runs `densify`, `refine` and `tonal`. Samples move on the `canvas` of each of some
`zones`, through the compiled `moves`.
"""
