"""NetCDF, through netCDF4: the `format`, with the `dataset` that it opens.

`place` finds where a variable lies on the map. `writing` makes a copy to overwrite, a twin with
floats, or a new file for a raster. `short_names` spells paths for the library on Windows.
"""
