"""Pointers into arrays, scratch space, and how code without the GIL reports failure."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.stdlib cimport free, realloc

ctypedef Py_ssize_t idx

cdef enum Status:
    DONE = 0
    OUT_OF_MEMORY
    IMPRECISE  # float32 is not enough, or a short cut does not apply
    INTERRUPTED  # a signal handler has raised

cdef struct Buffer:
    void* data
    idx size


cdef inline int check(Status status) except -1:
    if status == OUT_OF_MEMORY:
        raise MemoryError("not enough memory for sphinpaint's working space")
    if status == IMPRECISE:
        raise FloatingPointError("this fill needs float64")
    return -1 if status == INTERRUPTED else 0


cdef inline void* address(array, idx itemsize) except? NULL:
    """Return the start of a C-ordered array that the caller keeps alive, or NULL for None."""
    cdef Py_buffer view
    if array is None:
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* first = view.buf
    cdef idx found = view.itemsize
    PyBuffer_Release(&view)
    if found != itemsize:
        raise TypeError(f"expected items of {itemsize} bytes, got {found}")
    return first


cdef inline bint reserve(Buffer* buffer, idx size) noexcept nogil:
    """Make room for `size` bytes, keeping the contents. False if there is none."""
    if size <= buffer.size and buffer.data != NULL:
        return True
    size += size // 2 + 64
    cdef void* larger = realloc(buffer.data, size)
    if larger == NULL:
        return False
    buffer.data, buffer.size = larger, size
    return True


cdef inline char* aligned(const Buffer* buffer) noexcept nogil:
    return <char*>buffer.data + (64 - <size_t>buffer.data % 64) % 64


cdef inline char* reserve_aligned(Buffer* buffer, idx size) noexcept nogil:
    """Return room for `size` bytes at the start of a cache line, or NULL. Drop the contents."""
    if size + 64 > buffer.size:  # so that nothing is copied
        free(buffer.data)
        buffer.data, buffer.size = NULL, 0
    return aligned(buffer) if reserve(buffer, size + 64) else NULL


cdef inline void* take(char** space, idx size) noexcept nogil:
    """Cut `size` bytes off the front of reserved space."""
    space[0] += size
    return space[0] - size


cdef inline void release(Buffer* buffers, idx count) noexcept nogil:
    cdef idx i
    for i in range(count):
        free(buffers[i].data)
