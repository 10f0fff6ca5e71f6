"""What all compiled code stands on: vectors, memory, the parallel loop, bitmaps and kernels.

`builds` picks among the builds of an extension. This folder imports no other.
"""
