"""A Python `PaperModel`, in a form that every build can read. See `Model` in neighbours.pxd."""

from .._native.bitmap cimport Bitmap, as_bitmap
from .._native.kernel_names cimport Kernel, kernel_named
from .._native.memory cimport address, idx

cdef struct ModelView:
    Bitmap known
    Bitmap uncounted
    int* areas
    void* ellipses
    Kernel kernel
    idx min_neighbors
    int rank
    double max_support
    double spacing[3]


cdef inline ModelView view_model(source, idx ellipse_size) except *:
    cdef ModelView model
    model.known, model.uncounted.words = as_bitmap(source.known, False, False), NULL
    if source.uncounted is not None:
        model.uncounted = as_bitmap(source.uncounted, False, False)
    model.areas = <int*>address(source.areas, 4)
    model.ellipses = address(source.ellipses, ellipse_size)
    model.kernel = kernel_named(source.kernel)
    model.min_neighbors, model.rank = source.min_neighbors, source.rank
    model.max_support = min(source.max_support, 1e15)
    model.spacing[0], model.spacing[1], model.spacing[2] = source.spacing
    return model
