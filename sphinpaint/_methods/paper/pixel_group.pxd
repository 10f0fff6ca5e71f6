"""A group of vectors of pixels, with their neighbours and weights."""

from ..._native.matrices cimport Matrix
from ..._native.memory cimport idx, reserve_aligned, take
from ..._native.simd cimport GROUP, real, vreal
from .neighbours cimport Search

cdef struct Vectors:
    vreal v[GROUP]

cdef struct Fit:
    # One vector of pixels.
    vreal pixels[3]
    vreal support  # h; 0 in lanes that were not asked for
    vreal mean[3]  # relative to the pixel
    Matrix covariance
    vreal rank
    vreal scale[2]  # by order: 1 / the sum of the weights
    unsigned wanted
    unsigned doubtful  # lanes with a nearly singular covariance

cdef struct PixelGroup:
    Fit fits[GROUP]
    int order
    real widest  # support
    # The particles that some pixel has as a neighbour.
    idx count
    int* members  # indices into the pool
    Vectors* weights[2]  # by order, unscaled; 0 for a pixel whose neighbour this is not
    # Working space.
    Vectors* distance2
    Vectors* smallest


cdef inline real lane_of(const Vectors* group, int lane) noexcept nogil:
    return (<real*>group)[lane]


cdef inline bint lay_out_group(Search* search, PixelGroup* group) noexcept nogil:
    cdef idx column = (search.near_count + 1) * sizeof(Vectors)
    cdef char* space = reserve_aligned(&search.buffers[2], 5 * column)
    if space == NULL:
        return False
    group.weights[0] = <Vectors*>take(&space, column)
    group.weights[1] = <Vectors*>take(&space, column)
    group.distance2 = <Vectors*>take(&space, column)
    group.smallest = <Vectors*>take(&space, column)
    group.members = <int*>take(&space, column)
    return True
