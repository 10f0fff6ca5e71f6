"""Georeferenced rasters, through rasterio: GeoTIFF and ASCII grids."""
