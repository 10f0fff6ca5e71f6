"""What a build of sweep_core.pyx offers. The functions of sweep.pyx explain each."""

from libc.stdint cimport int64_t

from .._native.bitmap cimport Bitmap
from .._native.memory cimport idx
from .model_view cimport ModelView

cdef struct Request:
    ModelView model
    Bitmap particles
    Bitmap wanted
    bint may_halve
    int threads

cdef struct Core:
    # A `void*` is an array of the build's precision.
    idx real_size
    idx ellipse_size
    int (*fill)(Request, int order, void* image, idx channels, void* low, void* high) except -1
    int (*append_rows)(
        Request, int64_t* row_ends, int* columns, void* order0, void* order1
    ) except -1
    int (*fill_close)(
        ModelView, Bitmap wanted, void* image, idx channels, void* bounds, int threads
    ) except -1
    int (*shape_particles)(ModelView, Bitmap particles, int threads) except -1
