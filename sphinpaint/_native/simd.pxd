"""The vector type of simd.h, and the constants that differ between builds."""

cdef extern from "simd.h" nogil:
    # Cython would round a Python number to float on its way into a `real`: take it as a double.
    ctypedef float real
    # Declared wider than `real`, so that Cython types a mixed expression as a vector.
    ctypedef double vreal

    ctypedef long vint
    ctypedef long vint32

    enum:
        LANES
        GROUP
        IS_DOUBLE "SPH_DOUBLE"
        NDIM "SPH_NDIM"
        CORNERS "(1 << SPH_NDIM)"  # of a box; also the cells of a block that is two wide
        # Coordinates are always (z, y, x). An image's loops start at y.
        FIRST_AXIS "(3 - SPH_NDIM)"

    vreal splat(real x)
    vreal load(const real* first)
    vreal load_doubled(const real* first)
    vreal load_once(const vreal* place)
    void load_columns(const real* first, int stride, vreal* columns)
    int* integer_lanes(vint32* x)
    vreal as_reals(vint32 x)
    vreal load_integers(const int* first)
    vreal load_field(const int* first, int shift, int bits)
    void store(real* first, vreal x)
    real* lanes(vreal* x)
    vreal if_less(vreal a, vreal b, vreal yes, vreal no)
    unsigned lanes_less(vreal a, vreal b)
    vreal keep_lanes(unsigned bits, vreal x)
    vint all_bits()
    vint intersect_if_less(vreal a, vreal b, vint sets, int bits)
    unsigned lanes_with_bits(vint sets)
    vreal vmin(vreal a, vreal b)
    vreal vmax(vreal a, vreal b)
    vreal vsqrt(vreal x)
    vreal vroot(vreal x)
    vreal inverse_root(vreal x)
    real real_sqrt(real x)
    real real_pow(real x, real y)
    vreal decay(vreal x)
    vreal vpow(vreal x, vreal y)
    vreal vround(vreal x)
    vreal widen_bytes(const signed char* first)
    int* append_lanes(int* end, int first, unsigned bits)
    real largest_lane(vreal x)
    real lane_sum(vreal x)


cdef inline vreal load_or_splat(const real* column, Py_ssize_t index, bint is_one) noexcept nogil:
    return splat(column[index]) if is_one else load(column + index)


cdef inline vreal vclip(vreal x, real low, real high) noexcept nogil:
    return vmin(vmax(x, splat(low)), splat(high))


cdef inline vreal lane_sums(const vreal* vectors) noexcept nogil:
    """Return the `lane_sum` of each of LANES vectors. It may read one vector more."""
    cdef vreal columns[4]
    cdef vreal total = splat(0)
    cdef int first, i
    for first in range((LANES + 3) // 4):
        load_columns(<const real*>vectors + 4 * first, LANES, columns)
        for i in range(min(<int>LANES, 4)):
            total += columns[i]
    return total


cdef inline void keep_smallest(vreal* smallest, Py_ssize_t count, vreal x) noexcept nogil:
    """Insert x into each lane's sorted list, whose largest entry drops out."""
    cdef Py_ssize_t i
    cdef vreal held
    for i in range(count):
        held = smallest[i]
        smallest[i] = vmin(held, x)
        x = vmax(held, x)
