"""Ordinary kriging: the weighted sum of the neighbours that errs least under a variogram.

    variogram(d) = sqrt(d² + softening²) + slope d², and a nugget between any two samples

A guide's channels count as further axes of d.

Unlike a plain weighted mean, it discounts neighbours that cluster or hide behind others. The
unknowns are differences from the nearest neighbour, which makes the system positive definite.
"""

from .._native.kernels cimport MATERN0, kernel_value
from .._native.memory cimport idx
from .._native.simd cimport (
    CORNERS, FIRST_AXIS, if_less, inverse_root, load_once, splat, vmin, vreal, vroot,
)
from .batch cimport ROW_STRIDE, ROWS_AT_ONCE, Batch, Profile, Shape
from .tones cimport contrast


cdef inline vreal other_variogram(const Profile* profile, vreal d2) noexcept nogil:
    cdef vreal r2 = vmin(d2 / splat(profile.support * profile.support), splat(1))
    return 1 - kernel_value(profile.kernel, r2) / kernel_value(profile.kernel, splat(0))


cdef inline bint is_plain(const Batch* batch, const Profile* profile) noexcept nogil:
    """The commonest case. Callers pass it on as a constant, for loops without branches."""
    return profile.kernel == MATERN0 and batch.guides == 0


cdef inline vreal variogram(
    const Batch* batch, const Profile* profile, const Shape* shape, const vreal* point,
    const vreal* tone, idx neighbour, bint plain,
) noexcept nogil:
    cdef vreal step, d2 = shape.softening * shape.softening
    cdef int a
    if not plain and batch.guides:
        d2 += shape.guidance * contrast(
            tone, batch.tones + neighbour * batch.guides, 1, batch.guides
        )
    for a in range(FIRST_AXIS, 3):
        step = batch.position[neighbour][a] - point[a]
        d2 += step * step
    # `matern0` does best with an endless support, where it is a cone.
    if plain or profile.kernel == MATERN0:
        return vroot(d2) + shape.slope * d2
    return other_variogram(profile, d2) + shape.slope * d2


cdef inline vreal* system_row(const Batch* batch, idx number) noexcept nogil:
    """Row and column 0 take no part in the factorisation. The channels' values follow the rows."""
    return batch.system + number * ROW_STRIDE


cdef inline void fill_rows(
    Batch* batch, const Profile* profile, Shape shape, vreal nugget, bint plain
) noexcept nogil:
    cdef vreal* first = system_row(batch, 0)
    cdef vreal* row
    cdef const vreal* tone
    cdef vreal point[3]
    cdef vreal own
    cdef vreal excess = variogram(
        batch, profile, &shape, batch.position[0], batch.tones, 0, plain
    ) - nugget
    cdef idx i, j
    cdef int a
    for i in range(1, batch.size):
        row, tone = system_row(batch, i), batch.tones + i * batch.guides
        for a in range(FIRST_AXIS, 3):
            point[a] = batch.position[i][a]
        own = variogram(batch, profile, &shape, point, tone, 0, plain)
        first[i] = own - excess
        row[i] = 2 * first[i]
        for j in range(1, i):
            row[j] = own + first[j] - variogram(batch, profile, &shape, point, tone, j, plain)


cdef inline vreal fill_system(
    Batch* batch, const Profile* profile, const Shape* shape
) noexcept nogil:
    """Returns the nugget. Row 0 gets each neighbour's variogram to the nearest."""
    cdef vreal* row
    cdef vreal nugget = shape.nugget + profile.least_nugget
    cdef idx i, j, size = batch.size
    if is_plain(batch, profile):
        fill_rows(batch, profile, shape[0], nugget, True)
    else:
        fill_rows(batch, profile, shape[0], nugget, False)
    for i in range(batch.channels):
        row = system_row(batch, size + i)
        for j in range(size):
            row[j] = batch.values[i * size + j]
    for i in range(ROWS_AT_ONCE - 1):
        row = system_row(batch, size + batch.channels + i)
        for j in range(size + 1):
            row[j] = splat(0)
    return nugget


cdef inline vreal pivot_of(vreal variance, vreal least) noexcept nogil:
    return if_less(least, variance, inverse_root(variance), splat(0))


cdef inline void factorise(Batch* batch, vreal nugget) noexcept nogil:
    """Cholesky's L in place, with the diagonal inverted. The values become inverse(L) values.

    A neighbour that is absent, or that the others determine already, gets a zero there and
    drops out. That also tames the kernels that are not positive definite.
    """
    cdef vreal left[ROWS_AT_ONCE]
    cdef vreal right[ROWS_AT_ONCE]
    cdef const vreal* pivot_rows
    cdef vreal* rows
    cdef vreal entry, left_pivot, right_pivot, link, least = splat(0.5) * nugget
    cdef idx i, j, k, size = batch.size, stop = size + batch.channels
    cdef int r
    left_pivot = right_pivot = link = splat(0)
    # Several rows and two columns share the loads and hide each other's latency. Some rows may be
    # spare ones, and the last column may lie past the row's end.
    for j in range(1, size, 2):
        pivot_rows, i = system_row(batch, j), j
        while i < stop:
            rows = system_row(batch, i)
            for r in range(ROWS_AT_ONCE):
                left[r], right[r] = rows[r * ROW_STRIDE + j], rows[r * ROW_STRIDE + j + 1]
            for k in range(1, j):
                for r in range(ROWS_AT_ONCE):
                    entry = load_once(rows + r * ROW_STRIDE + k)
                    left[r] -= entry * pivot_rows[k]
                    right[r] -= entry * pivot_rows[ROW_STRIDE + k]
            if i == j:
                left_pivot, left[0] = pivot_of(left[0], least) * batch.present[j], splat(1)
                link = left[1] * left_pivot
            for r in range(ROWS_AT_ONCE):
                rows[r * ROW_STRIDE + j] = left[r] = left[r] * left_pivot
                right[r] -= left[r] * link
            if i == j:
                right_pivot = splat(0)
                if j + 1 < size:
                    right_pivot = pivot_of(right[1], least) * batch.present[j + 1]
                right[0], right[1] = splat(0), splat(1)
            for r in range(ROWS_AT_ONCE):
                rows[r * ROW_STRIDE + j + 1] = right[r] * right_pivot
            i += ROWS_AT_ONCE


cdef inline void solve_weights(Batch* batch, idx channel) noexcept nogil:
    """The estimate is then weights[0] plus the sum of weights[j] (variogram 0 - variogram j)."""
    cdef vreal* weights = batch.weights + channel * batch.size
    cdef vreal* remaining = system_row(batch, batch.size + channel)
    cdef const vreal* row
    cdef const vreal* above
    cdef vreal last, before, level = splat(0)
    cdef idx i, k
    for i in range(batch.size - 1, 0, -2):  # two rows at a time
        row, above = system_row(batch, i), system_row(batch, i - 1)
        last = remaining[i] * row[i]
        before = (remaining[i - 1] - row[i - 1] * last) * above[i - 1] if i > 1 else splat(0)
        weights[i], weights[i - 1] = last, before
        level += last * system_row(batch, 0)[i]
        if i > 1:
            level += before * system_row(batch, 0)[i - 1]
        for k in range(1, i - 1):
            remaining[k] = remaining[k] - row[k] * last - above[k] * before
    weights[0] = level


cdef inline void estimate(
    const Batch* batch, idx channel, const vreal* to, vreal* totals
) noexcept nogil:
    """Relative to `base`, at a block's cells. `to` has their variograms, by neighbour and cell."""
    cdef const vreal* weights = batch.weights + channel * batch.size
    cdef idx j, corner
    for corner in range(CORNERS):
        totals[corner] = weights[0]
    for j in range(1, batch.size):
        for corner in range(CORNERS):
            totals[corner] += weights[j] * (to[corner] - to[j * CORNERS + corner])
