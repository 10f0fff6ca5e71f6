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
from .batch cimport ROW_STRIDE, Batch, Profile, Shape
from .tones cimport contrast


cdef enum:
    MOST_ROWS = 6  # that are eliminated together

cdef struct Pivots:
    # Of two columns: their inverted diagonal entries, and the one between those.
    vreal left
    vreal right
    vreal link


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
        step = point[a] - batch.position[neighbour][a]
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
    if (size + batch.channels) % 2 == 0:  # the factorisation takes rows in pairs
        row = system_row(batch, size + batch.channels)
        for j in range(size + 1):
            row[j] = splat(0)
    return nugget


cdef inline vreal pivot_of(vreal variance, vreal least) noexcept nogil:
    return if_less(least, variance, inverse_root(variance), splat(0))


cdef inline void eliminate_rows(
    const Batch* batch, idx first, int count, idx j, bint is_top, vreal least, Pivots* pivots
) noexcept nogil:
    """Columns j and j + 1 of some rows, which share the loads and hide each other's latency.

    The top rows give the pivots. The second column may lie past the last.
    """
    cdef vreal left[MOST_ROWS]
    cdef vreal right[MOST_ROWS]
    cdef const vreal* pivot_rows = system_row(batch, j)
    cdef vreal* rows = system_row(batch, first)
    cdef vreal entry, upper, lower
    cdef idx pair, k
    cdef int r
    for r in range(count):
        left[r], right[r] = rows[r * ROW_STRIDE + j], rows[r * ROW_STRIDE + j + 1]
    for pair in range(1, j, 2):
        for k in range(2):
            upper = load_once(pivot_rows + pair + k)
            lower = load_once(pivot_rows + ROW_STRIDE + pair + k)
            for r in range(count):
                if is_top and r < 2:
                    entry = lower if r else upper
                else:
                    entry = load_once(rows + r * ROW_STRIDE + pair + k)
                left[r] -= entry * upper
                right[r] -= entry * lower
    if is_top:
        rows[j] = pivots.left = pivot_of(left[0], least) * batch.present[j]
        rows[ROW_STRIDE + j] = pivots.link = left[1] * pivots.left
        pivots.right = splat(0)
        if j + 1 < batch.size:
            right[1] -= pivots.link * pivots.link
            pivots.right = pivot_of(right[1], least) * batch.present[j + 1]
        rows[ROW_STRIDE + j + 1] = pivots.right
    for r in range(2 * is_top, count):
        rows[r * ROW_STRIDE + j] = left[r] = left[r] * pivots.left
        rows[r * ROW_STRIDE + j + 1] = (right[r] - left[r] * pivots.link) * pivots.right


cdef inline void factorise(Batch* batch, vreal nugget) noexcept nogil:
    """Cholesky's L in place, with the diagonal inverted. The values become inverse(L) values.

    A neighbour that is absent, or that the others determine already, gets a zero there and
    drops out. That also tames the kernels that are not positive definite.
    """
    cdef Pivots pivots
    cdef vreal least = splat(0.5) * nugget
    cdef idx i, j, pairs, stop = batch.size + batch.channels
    for j in range(1, batch.size, 2):
        # The counts are constants, for the sums to stay in registers.
        pairs = (stop - j + 1) // 2
        if pairs == 1:
            eliminate_rows(batch, j, 2, j, True, least, &pivots)
        elif pairs % 2:
            eliminate_rows(batch, j, MOST_ROWS, j, True, least, &pivots)
        else:
            eliminate_rows(batch, j, 4, j, True, least, &pivots)
        for i in range(j + 4 + 2 * (pairs % 2), stop, 4):
            eliminate_rows(batch, i, 4, j, False, least, &pivots)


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
