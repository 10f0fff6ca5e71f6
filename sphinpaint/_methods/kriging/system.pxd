"""Ordinary kriging: the weighted sum of the neighbours that errs least under a variogram γ.

Unlike a plain weighted mean, it discounts neighbours that cluster or hide behind others. The
unknowns are differences from the nearest neighbour, number 0, whose covariances are

    K[i, j] = γ(i, 0) + γ(j, 0) - γ(i, j)

That system is positive definite. It is solved once for the values, and so serves a whole block.
"""

from ..._native.memory cimport idx
from ..._native.simd cimport CORNERS, FIRST_AXIS, splat, vreal
from .batch cimport Batch, system_row
from .variogram cimport Profile, Variogram, is_plain, variogram_to


cdef inline void fill_rows(
    Batch* batch, const Profile* profile, Variogram variogram, vreal nugget, bint plain
) noexcept nogil:
    cdef vreal* first = system_row(batch, 0)
    cdef vreal* row
    cdef const vreal* guide_value
    cdef vreal point[3]
    cdef vreal own
    cdef vreal excess = variogram_to(
        batch, profile, &variogram, batch.position[0], batch.guide_values, 0, plain
    ) - nugget
    cdef idx i, j
    cdef int a
    first[0] = excess
    for i in range(1, batch.size):
        row, guide_value = system_row(batch, i), batch.guide_values + i * batch.guides
        for a in range(FIRST_AXIS, 3):
            point[a] = batch.position[i][a]
        own = variogram_to(batch, profile, &variogram, point, guide_value, 0, plain)
        first[i] = own - excess
        row[i] = 2 * first[i]
        for j in range(1, i):
            row[j] = own + first[j] - variogram_to(
                batch, profile, &variogram, point, guide_value, j, plain
            )


cdef inline vreal fill_system(
    Batch* batch, const Profile* profile, const Variogram* variogram
) noexcept nogil:
    """Set up the systems, and return the nugget.

    Row 0 gets each variogram to neighbour 0, whose own place holds the amount by which
    `variogram_to` exceeds the variogram.
    """
    cdef vreal* row
    cdef vreal nugget = variogram.nugget + profile.least_nugget
    cdef idx i, j, size = batch.size
    if is_plain(batch, profile):
        fill_rows(batch, profile, variogram[0], nugget, True)
    else:
        fill_rows(batch, profile, variogram[0], nugget, False)
    if batch.has_own_nuggets:
        for i in range(1, size):
            system_row(batch, i)[i] += batch.own_nugget[i]
    for i in range(batch.channels):
        row = system_row(batch, size + i)
        for j in range(size):
            row[j] = batch.values[i * size + j]
    if (size + batch.channels) % 2 == 0:  # the factorisation takes rows in pairs
        row = system_row(batch, size + batch.channels)
        for j in range(size + 1):
            row[j] = splat(0)
    return nugget


cdef inline void solve_weights(Batch* batch, idx channel) noexcept nogil:
    """Solve for a channel's weights. An estimate is w[0] plus the sum of w[j] (γ[0] - γ[j])."""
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
    """Estimate a block's cells, less `base`. `to` has their variograms, by neighbour and cell."""
    cdef const vreal* weights = batch.weights + channel * batch.size
    cdef idx j, corner
    for corner in range(CORNERS):
        totals[corner] = weights[0]
    for j in range(1, batch.size):
        for corner in range(CORNERS):
            totals[corner] += weights[j] * (to[corner] - to[j * CORNERS + corner])
