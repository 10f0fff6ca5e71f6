"""TIFF files, with their tags, their EXIF, and the stacks of OME and ImageJ."""
