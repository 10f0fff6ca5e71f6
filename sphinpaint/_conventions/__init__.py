"""What labelled data means by the CF conventions, for the xarray accessor and the command alike.

Both describe their data as a `variable`. `values` reads its numbers, `dimensions` finds what to
fill and along what, and `steps` measures along coordinates.
"""
