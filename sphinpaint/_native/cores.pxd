"""How a build of a `*_core.pyx` hands its functions to the module that Python calls.

A core has the loops, and is compiled for each instruction set, precision and number of axes. The
Python side takes long to compile, so it is compiled once, and calls any build through a table. It
never includes simd.h, and so cannot depend on the build by mistake.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New


cdef inline object offer(void* table, const char* name):
    """For a core's `table` attribute."""
    return PyCapsule_New(table, name, NULL)


cdef inline void* table_of(build, const char* name) except NULL:
    return PyCapsule_GetPointer(build.table, name)
