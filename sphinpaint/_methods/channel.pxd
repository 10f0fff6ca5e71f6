"""One channel of a (z, y, x, channel) array in any layout, for code that visits few pixels."""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport floor
from libc.stdint cimport uint8_t

from .._native.memory cimport idx
from .._native.simd cimport real


cdef struct Pixel:
    idx at[3]

cdef struct Plane:
    char* first
    idx shape[3]
    idx strides[3]  # in bytes

cdef struct Channel:
    Plane values
    Plane gaps


cdef inline Plane plane_of(array, idx number, idx itemsize) except *:
    """View a channel of an array that the caller keeps alive. A lone channel stands for all."""
    cdef Py_buffer view
    cdef Plane plane
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef bint fits = view.ndim == 4 and view.itemsize == itemsize
    if fits:
        plane.first = <char*>view.buf + (number * view.strides[3] if view.shape[3] > 1 else 0)
        for axis in range(3):
            plane.shape[axis], plane.strides[axis] = view.shape[axis], view.strides[axis]
    PyBuffer_Release(&view)
    if not fits:
        raise TypeError(f"expected four axes and items of {itemsize} bytes")
    return plane


cdef inline Channel channel_of(values, gaps, idx number) except *:
    return Channel(plane_of(values, number, sizeof(real)), plane_of(gaps, number, 1))


cdef inline char* entry(const Plane* plane, Pixel pixel) noexcept nogil:
    return (
        plane.first + pixel.at[0] * plane.strides[0] + pixel.at[1] * plane.strides[1]
        + pixel.at[2] * plane.strides[2]
    )


cdef inline bint is_flagged(const Plane* flags, Pixel pixel) noexcept nogil:
    return (<uint8_t*>entry(flags, pixel))[0]


cdef inline double value_at(const Channel* channel, Pixel pixel) noexcept nogil:
    return (<real*>entry(&channel.values, pixel))[0]


cdef inline Pixel moved(Pixel pixel, idx axis, idx steps) noexcept nogil:
    pixel.at[axis] += steps
    return pixel


cdef inline bint is_inside(const Channel* channel, Pixel pixel, idx axis) noexcept nogil:
    return 0 <= pixel.at[axis] < channel.values.shape[axis]


cdef inline bint is_sample(const Channel* channel, Pixel pixel) noexcept nogil:
    if is_flagged(&channel.gaps, pixel):
        return False
    cdef double value = value_at(channel, pixel)
    return value - value == 0


cdef inline idx site(idx number, idx size, double step) noexcept nogil:
    """Return a place from a sequence that lines up with no pattern."""
    cdef double share = (number + 0.5) * step
    return <idx>((share - floor(share)) * size)
