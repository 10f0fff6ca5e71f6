"""The work behind the xarray accessor.

`filling` fills one DataArray. `distances` turns its coordinates into a spacing, and `coding` finds
its missing values and keeps the filled ones storable.
"""
