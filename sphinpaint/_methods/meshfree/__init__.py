"""Partition-of-unity kriging: one function of position, from points that lie anywhere.

1. `merging` averages the points that are repeated, denser than a grid, or on digitised contours.
2. `cover` covers space with overlapping balls, each with its samples. Its compiled part is `tree`.
3. `learning` finds a variogram and an anisotropy at some of the balls, which are the probes.
4. `surface` kriges in each ball, and blends the balls at any places.

`systems` does the solving for the last two, with the default method's kriging. `scales` serves
`rescale`, `series` many channels, and `method` rasters. tests/reference/meshfree.py does the same
in plain NumPy.
"""
