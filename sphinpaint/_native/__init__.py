"""What all compiled code stands on: vectors, memory, the parallel loop, bitmaps and kernels.

`builds` picks among the builds of an extension. `translate` is a script for meson.build, and is not
installed. `thread_exit.c` mends how a thread ends under GCC on Windows.
"""
