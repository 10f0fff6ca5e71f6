"""Files, to and from a `layer`. Imports nothing from the commands above it.

Each format is one file or folder with a subclass of `format.Format`, and `table` lists them. Those
that need the same library share `pillow`, `gdal` and `exif`. `conversions` give a layer the form
that another format needs, `sidecars` are the files beside an image, and `foreign` names the rest.
"""
