"""Points, and the balls that cover them. records.py has the same layouts for NumPy."""

from ..._native.memory cimport idx


cdef enum:
    SAMPLES = 48  # of a ball
    PROBED = 32  # the first of those, from which a probe learns if there are no covariates

cdef struct Point:
    double at[3]  # the axes that it lacks come first, and are 0
    double spacing  # the side of the largest cell whose middle it is nearest to
    idx number

cdef struct Ball:
    double centre[3]
    double radius
    double reach  # within which it is blended
    int level
    int residue  # of its cell
    int samples[SAMPLES]


cdef inline double squared_distance(const double* one, const double* other) noexcept nogil:
    cdef double z = one[0] - other[0], y = one[1] - other[1], x = one[2] - other[2]
    return z * z + y * y + x * x


cdef inline idx partition(Point* points, idx count, int axis, double cut) noexcept nogil:
    """Move the points that lie below a cut to the front, and return their number."""
    cdef Point held
    cdef idx i, below = 0
    cdef bint is_below
    for i in range(count):  # without a branch, which would be unpredictable
        is_below, held = points[i].at[axis] < cut, points[i]
        points[i] = points[below]
        points[below] = held
        below += is_below
    return below
