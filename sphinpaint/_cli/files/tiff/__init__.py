"""TIFF, through tifffile: the `format`, with its `reading` and `writing`.

`tags` and `directories` carry what tifffile leaves out, and `stacks` reads OME and ImageJ.
"""
