"""Whether pixels lie on one line or in one plane, decided exactly, in integers."""

from libc.stdint cimport int64_t

from ..._native.memory cimport idx

cdef struct Span:
    int rank  # -1 empty, 0 a point, 1 a line, 2 a plane, 3 space
    int64_t origin[3]
    int64_t direction[3]  # along the line, or normal to the plane


cdef inline Span empty_span() noexcept nogil:
    cdef Span span
    cdef int axis
    span.rank = -1
    for axis in range(3):
        span.origin[axis] = span.direction[axis] = 0
    return span


cdef inline bint extend(Span* span, const idx* at) noexcept nogil:
    """Add a pixel. True if it lies outside what the others span."""
    cdef int64_t offset[3]
    cdef int64_t normal[3]
    cdef int64_t* line = span.direction
    cdef int axis
    if span.rank < 0:
        for axis in range(3):
            span.origin[axis] = at[axis]
        span.rank = 0
        return True
    for axis in range(3):
        offset[axis] = at[axis] - span.origin[axis]
    if span.rank == 0:
        if offset[0] == 0 and offset[1] == 0 and offset[2] == 0:
            return False
        span.direction = offset
    elif span.rank == 1:
        for axis in range(3):
            normal[axis] = (line[(axis + 1) % 3] * offset[(axis + 2) % 3]
                            - line[(axis + 2) % 3] * offset[(axis + 1) % 3])
        if normal[0] == 0 and normal[1] == 0 and normal[2] == 0:
            return False
        span.direction = normal
    elif span.rank == 3 or line[0] * offset[0] + line[1] * offset[1] + line[2] * offset[2] == 0:
        return False
    span.rank += 1
    return True


cdef extern from *:
    """
    #define LINE(y, x, slope) (1 << (5 * (slope) + ((y) + (slope) * (x)) % 5))
    #define LINES(y, x) (1 << (25 + (x)) | LINE(y, x, 0) | LINE(y, x, 1) | LINE(y, x, 2) \\
                         | LINE(y, x, 3) | LINE(y, x, 4))
    #define LINES_ROW(y) {LINES(y, 0), LINES(y, 1), LINES(y, 2), LINES(y, 3), LINES(y, 4)}
    static const int LINES_MODULO_5[5][5] = {
        LINES_ROW(0), LINES_ROW(1), LINES_ROW(2), LINES_ROW(3), LINES_ROW(4)};
    """
    const int LINES_MODULO_5[5][5]


cdef inline int lines_through(const idx* at) noexcept nogil:
    """Return a bit for each of the 30 lines modulo 5 that passes through a pixel.

    Pixels on one line share a bit, and others seldom do. That is a quick test to rule it out.
    """
    return LINES_MODULO_5[<unsigned>at[1] % 5][<unsigned>at[2] % 5]
