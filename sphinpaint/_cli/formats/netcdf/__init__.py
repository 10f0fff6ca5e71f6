"""NetCDF files: their variables as grids, and what their attributes say about them."""
