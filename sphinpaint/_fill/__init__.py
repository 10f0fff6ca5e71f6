"""Filling an array in memory.

`arrays` converts, `channels` decides which pixels are sources, and `methods` runs the chosen method
on them, unless `nearest` just copies. Below `arrays`, all are (z, y, x, channel), as `Layout.stack`
gives them. `wrapping` joins the ends of an axis, and `halos` says how far the input matters.
`frames` goes through a stack, and `gridding` merges scattered points into cells.

May import the methods' folders and all below them.
"""
