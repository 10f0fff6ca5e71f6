"""The small symmetric system behind a first-order fit, one for each lane."""

from .simd cimport FIRST_AXIS, IS_DOUBLE, NDIM, if_less, splat, vmax, vreal


cdef extern from * nogil:
    """
    #if SPH_NDIM == 2
    #define COFACTOR(m, a, b) ((a) == (b) ? m[3 - (a)][3 - (b)] : -m[a][b])
    #else
    #define COFACTOR(m, a, b) (m[((a) + 1) % 3][((b) + 1) % 3] * m[((a) + 2) % 3][((b) + 2) % 3] \\
                               - m[((a) + 1) % 3][((b) + 2) % 3] * m[((a) + 2) % 3][((b) + 1) % 3])
    #endif
    """
    # A macro, so that it serves vectors, and also plain doubles in a float32 build.
    vreal cofactor "COFACTOR"(const vreal[3][3] m, int a, int b)
    double scalar_cofactor "COFACTOR"(const double[3][3] m, int a, int b)

cdef struct Matrix:
    vreal m[3][3]


cdef inline void clear_matrix(Matrix* matrix) noexcept nogil:
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, 3):
            matrix.m[a][b] = splat(0)


cdef inline void add_outer(Matrix* total, vreal weight, const vreal* x) noexcept nogil:
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, a + 1):
            total.m[a][b] += weight * (x[a] * x[b])
            total.m[b][a] = total.m[a][b]


cdef inline vreal dot(const vreal* x, const vreal* y) noexcept nogil:
    cdef vreal total = x[2] * y[2]
    cdef int a
    for a in range(FIRST_AXIS, 2):
        total += x[a] * y[a]
    return total


cdef inline void multiply(const Matrix* matrix, const vreal* x, vreal* product) noexcept nogil:
    cdef int a
    for a in range(FIRST_AXIS, 3):
        product[a] = dot(matrix.m[a], x)


cdef inline vreal trace(const Matrix* matrix) noexcept nogil:
    cdef vreal total = matrix.m[1][1] + matrix.m[2][2]
    if NDIM == 3:
        total += matrix.m[0][0]
    return total


cdef inline vreal squared_norm(const Matrix* matrix) noexcept nogil:
    cdef vreal total = splat(0)
    cdef int a
    for a in range(FIRST_AXIS, 3):
        total += dot(matrix.m[a], matrix.m[a])
    return total


cdef inline vreal reciprocal(vreal x) noexcept nogil:
    """Return 1 / x, or 0 where x is not positive."""
    cdef vreal tiny = splat(1e-300 if IS_DOUBLE else 1e-36)
    return if_less(tiny, x, 1 / vmax(x, tiny), splat(0))


cdef inline void scale_matrix(const Matrix* matrix, vreal factor, Matrix* result) noexcept nogil:
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, 3):
            result.m[a][b] = matrix.m[a][b] * factor


cdef inline vreal adjugate(const Matrix* c, Matrix* result) noexcept nogil:
    """Find a matrix's adjugate, and return its determinant."""
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, 3):
            result.m[a][b] = cofactor(c.m, a, b)
    return dot(c.m[2], result.m[2])


cdef inline vreal estimated_rank(const Matrix* covariance, vreal noise) noexcept nogil:
    """Count the eigenvalues that exceed the noise, each known to a small factor."""
    cdef Matrix cofactors
    cdef vreal determinant = adjugate(covariance, &cofactors), minors = trace(&cofactors)
    cdef vreal spread = trace(covariance), zero = splat(0)
    if NDIM == 3:
        determinant -= splat(1e-15 if IS_DOUBLE else 5e-7) * spread * spread * spread
    cdef vreal rank = if_less(noise * minors, determinant, splat(1), zero)
    if NDIM == 3:
        rank = if_less(noise * spread, minors, 1 + rank, zero)
    return if_less(noise, spread, 1 + rank, zero)


cdef inline void eliminate(Matrix* c) noexcept nogil:
    """Invert a positive definite matrix in place, by Gauss and Jordan's method."""
    cdef vreal pivot, factor
    cdef int k, a, b
    for k in range(FIRST_AXIS, 3):
        pivot, c.m[k][k] = reciprocal(c.m[k][k]), splat(1)
        for b in range(FIRST_AXIS, 3):
            c.m[k][b] *= pivot
        for a in range(FIRST_AXIS, 3):
            if a != k:
                factor, c.m[a][k] = c.m[a][k], splat(0)
                for b in range(FIRST_AXIS, 3):
                    c.m[a][b] -= factor * c.m[k][b]


cdef inline void invert_on_span(
    const Matrix* covariance, vreal rank, Matrix* inverse
) noexcept nogil:
    """Invert a covariance on the `rank` directions that the particles span.

    The other directions get a variance too. No particle extends along them, so the fit
    stays level there.
    """
    cdef vreal spread = trace(covariance), one = splat(1), normal_share
    cdef Matrix full, normal
    cdef int a, b
    if NDIM == 3:
        adjugate(covariance, &normal)
        normal_share = if_less(rank, splat(3), spread * reciprocal(trace(&normal)), splat(0))
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, 3):
            full.m[a][b] = covariance.m[a][b]
            if NDIM == 3:
                full.m[a][b] += normal_share * normal.m[a][b]
            full.m[a][b] = if_less(one, rank, full.m[a][b], spread if a == b else splat(0))
    cdef vreal determinant = if_less(rank, one, splat(0), adjugate(&full, inverse))
    if NDIM == 2:
        scale_matrix(inverse, reciprocal(determinant), inverse)
    else:
        # A 3 × 3 determinant cancels badly when two directions are thin.
        scale_matrix(&full, if_less(rank, one, splat(0), one), inverse)
        eliminate(inverse)
