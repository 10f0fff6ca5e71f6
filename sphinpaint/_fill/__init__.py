"""Filling an array in memory.

`arrays` checks and converts, `channels` decides which pixels are sources, and `methods` runs the
chosen method on them. Below `arrays`, all are (z, y, x, channel), as `Layout.stack` gives them.

May import the methods' folders and all below them.
"""
