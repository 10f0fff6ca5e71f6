"""Ordinary kriging: the weighted sum of the neighbours that errs least under a variogram.

    variogram(d) = sqrt(d² + softening²) + slope d², and a nugget between any two samples

A guide's channels count as further axes of d.

Unlike a plain weighted mean, it discounts neighbours that cluster or hide behind others. The
unknowns are differences from the nearest neighbour, which makes the system positive definite.
"""

from libc.string cimport memset

from .._native.kernels cimport MATERN0, kernel_value
from .._native.memory cimport idx
from .._native.simd cimport FIRST_AXIS, if_less, inverse_root, splat, vmin, vreal, vroot
from .batch cimport ROWS_AT_ONCE, Batch, Profile, Shape
from .tones cimport contrast


cdef inline vreal other_variogram(const Profile* profile, vreal d2) noexcept nogil:
    cdef vreal r2 = vmin(d2 / splat(profile.support * profile.support), splat(1))
    return 1 - kernel_value(profile.kernel, r2) / kernel_value(profile.kernel, splat(0))


cdef inline void variograms(
    const Batch* batch, const Profile* profile, const Shape* shape, const vreal* point,
    const vreal* tone, int count, vreal* result,
) noexcept nogil:
    """From a point to the first `count` neighbours."""
    cdef vreal soft2 = shape.softening * shape.softening, slope = shape.slope, d2, step
    cdef vreal at[3]
    cdef bint is_cone = profile.kernel == MATERN0  # it does best with an endless support
    cdef bint is_guided = batch.guides != 0
    cdef int a, j
    for a in range(FIRST_AXIS, 3):
        at[a] = point[a]
    for j in range(count if is_guided else 0):
        result[j] = shape.guidance * contrast(tone, batch.tones + j * batch.guides, 1, batch.guides)
    for j in range(count):
        d2 = soft2 + result[j] if is_guided else soft2
        for a in range(FIRST_AXIS, 3):
            step = batch.position[j][a] - at[a]
            d2 += step * step
        result[j] = vroot(d2) + slope * d2 if is_cone else d2
    for j in range(0 if is_cone else count):
        result[j] = other_variogram(profile, result[j]) + slope * result[j]


cdef inline vreal* system_row(const Batch* batch, idx number) noexcept nogil:
    """Row and column 0 take no part in the factorisation. The channels' values follow the rows."""
    return batch.system + number * batch.size


cdef inline vreal fill_system(
    Batch* batch, const Profile* profile, const Shape* shape
) noexcept nogil:
    """Returns the nugget. Row 0 gets each neighbour's variogram to the nearest."""
    cdef vreal* first = system_row(batch, 0)
    cdef vreal* row
    cdef vreal nugget = shape.nugget + profile.least_nugget, own
    cdef idx i, j, size = batch.size
    variograms(batch, profile, shape, batch.position[0], batch.tones, size, first)
    cdef vreal excess = first[0] - nugget
    for i in range(1, size):
        row, own = system_row(batch, i), first[i]
        first[i] = own - excess
        variograms(batch, profile, shape, batch.position[i], batch.tones + i * batch.guides, i, row)
        for j in range(1, i):
            row[j] = own + first[j] - row[j]
        row[i] = 2 * first[i]
    for i in range(batch.channels):
        row = system_row(batch, size + i)
        for j in range(size):
            row[j] = batch.values[i * size + j]
    memset(system_row(batch, size + batch.channels), 0, (ROWS_AT_ONCE - 1) * size * sizeof(vreal))
    return nugget


cdef inline void factorise(Batch* batch, vreal nugget) noexcept nogil:
    """Cholesky's L in place, with the diagonal inverted. The values become inverse(L) values.

    A neighbour that is absent, or that the others determine already, gets a zero there and
    drops out. That also tames the kernels that are not positive definite.
    """
    cdef vreal totals[ROWS_AT_ONCE]
    cdef const vreal* pivot_row
    cdef vreal* rows
    cdef vreal pivot = splat(0), least = splat(0.5) * nugget, factor
    cdef idx i, j, k, size = batch.size, stop = size + batch.channels
    cdef int r
    for j in range(1, size):
        pivot_row, i = system_row(batch, j), j
        while i < stop:
            # Several rows share the loads and hide each other's latency. Some may be spare ones.
            rows = system_row(batch, i)
            for r in range(ROWS_AT_ONCE):
                totals[r] = rows[r * size + j]
            for k in range(1, j):
                factor = pivot_row[k]
                for r in range(ROWS_AT_ONCE):
                    totals[r] -= rows[r * size + k] * factor
            if i == j:
                pivot = if_less(least, totals[0], inverse_root(totals[0]), splat(0))
                pivot *= batch.present[j]
                totals[0] = splat(1)
            for r in range(ROWS_AT_ONCE):
                rows[r * size + j] = totals[r] * pivot
            i += ROWS_AT_ONCE


cdef inline void solve_weights(Batch* batch, idx channel) noexcept nogil:
    """The estimate is then weights[0] plus the sum of weights[j] (variogram 0 - variogram j)."""
    cdef vreal* weights = batch.weights + channel * batch.size
    cdef vreal* remaining = system_row(batch, batch.size + channel)
    cdef const vreal* row
    cdef vreal solved, level = splat(0)
    cdef idx i, k
    for i in range(batch.size - 1, 0, -1):
        row = system_row(batch, i)
        weights[i] = solved = remaining[i] * row[i]
        level += solved * system_row(batch, 0)[i]
        for k in range(1, i):
            remaining[k] -= row[k] * solved
    weights[0] = level


cdef inline vreal estimate(const Batch* batch, idx channel, const vreal* to) noexcept nogil:
    """Relative to `base`, at the point that has these variograms to the neighbours."""
    cdef const vreal* weights = batch.weights + channel * batch.size
    cdef vreal total = weights[0]
    cdef int j
    for j in range(1, batch.size):
        total += weights[j] * (to[0] - to[j])
    return total
