"""A block's metric, from the structure tensor J of the fill so far.

Positions are multiplied by J / (trace J + faintness) + roundness I, which shrinks distances
along edges. The faintness is relative to the block's own contrast.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from .._native.bitmap cimport flat_index
from .._native.matrices cimport Matrix, dot, multiply, reciprocal, scale_matrix, squared_norm, trace
from .._native.memory cimport idx
from .._native.simd cimport (
    FIRST_AXIS, LANES, NDIM, if_less, lanes, load, real, splat, store, vmax, vreal, vroot,
)
from .batch cimport Batch
from .level cimport Level
from .windows cimport ROW_MARGIN, Sites, site_at, sum_windows


cdef extern from *:
    """
    #define TENSOR_WINDOW (SPH_NDIM == 2 ? 6 : 4)
    #define TENSOR_ENTRIES (SPH_NDIM == 2 ? 3 : 6) /* a triangle */
    """
    enum:
        TENSOR_WINDOW  # in sites, of 2 cells a side
        TENSOR_ENTRIES

cdef enum:
    STRIP = 64  # cells along a row that are measured together


cdef inline int entry_index(int a, int b) noexcept nogil:
    """Of row a, column b <= a."""
    return (a - FIRST_AXIS) * (a - FIRST_AXIS + 1) // 2 + b - FIRST_AXIS


cdef inline vreal or_else(vreal first, vreal second) noexcept nogil:
    return if_less(first, splat(INFINITY), first, second)


cdef inline vreal difference(
    vreal behind, vreal here, vreal ahead, bint has_behind, bint has_ahead
) noexcept nogil:
    """Central, or one-sided beside a NaN or a border."""
    if not (has_behind and has_ahead):
        return ahead - behind
    return or_else(splat(0.5) * (ahead - behind), or_else(ahead - here, here - behind))


cdef inline void find_slopes(
    const real* row, idx back, idx forth, real scale, idx count, real* slopes
) noexcept nogil:
    """The step to a neighbour beyond the border is 0."""
    cdef idx i, at
    cdef vreal slope
    for i in range((count + LANES - 1) // LANES if count >= LANES else 0):
        at = min(i * LANES, count - LANES)
        slope = difference(load(row + at - back), load(row + at), load(row + at + forth),
                           back != 0, forth != 0)
        store(slopes + at, scale * slope)
    for i in range(count if count < LANES else 0):
        slope = difference(splat(row[i - back]), splat(row[i]), splat(row[i + forth]),
                           back != 0, forth != 0)
        slopes[i] = scale * lanes(&slope)[0]


cdef inline void add_products(
    const Level* level, const real* spacing, const idx* at, idx cells, real* slopes, real* products
) noexcept nogil:
    """Add the products of the central differences along part of a row, for each channel."""
    cdef const real* row = level.values + flat_index(level.shape, at) * level.channels
    cdef idx i, step = level.channels, count = cells * step, room = STRIP * step
    cdef idx head = step * (at[2] == 0), tail = step * (at[2] + cells == level.shape[2])
    cdef real* along = slopes + 2 * room
    cdef real scale = 1 / spacing[2]
    cdef int a, b
    find_slopes(row + head, step, step, scale, count - head - tail, along + head)
    find_slopes(row, 0, step * (level.shape[2] > 1), scale, head, along)
    find_slopes(
        row + count - tail, step * (level.shape[2] > 1), 0, scale, tail, along + count - tail
    )
    for a in range(1, FIRST_AXIS - 1, -1):
        step *= level.shape[a + 1]
        find_slopes(row, step * (at[a] > 0), step * (at[a] + 1 < level.shape[a]), 1 / spacing[a],
                    count, slopes + a * room)
    cdef vreal slope[3]
    cdef vreal norm
    cdef real* place
    for i in range((count + LANES - 1) // LANES):
        for a in range(FIRST_AXIS, 3):
            slope[a] = load(slopes + a * room + i * LANES)
        norm = dot(slope, slope)
        for a in range(FIRST_AXIS, 3):
            for b in range(FIRST_AXIS, a + 1):
                # A cell without a whole gradient counts as level.
                place = products + entry_index(a, b) * room + i * LANES
                store(place, load(place) + if_less(splat(0), norm, slope[a] * slope[b], splat(0)))


cdef inline idx strip_space(const Level* level) noexcept nogil:
    return (3 + TENSOR_ENTRIES) * STRIP * level.channels * sizeof(real)


cdef inline void sum_pairs(
    const real* products, idx channels, idx count, real* sites
) noexcept nogil:
    cdef idx site, i, room = STRIP * channels
    cdef const real* pair
    cdef real total
    cdef int entry
    for site in range(count):
        for entry in range(TENSOR_ENTRIES):
            total, pair = 0, products + entry * room + 2 * channels * site
            for i in range(channels):
                total += pair[i] + pair[channels + i]
            sites[site * TENSOR_ENTRIES + entry] = total / (1 << NDIM)


cdef inline void measure_strip(
    const Level* level, const real* spacing, const idx* corner, Sites* tensors, real* space
) noexcept nogil:
    """The mean tensors of a row of sites, from this cell on."""
    cdef idx room = STRIP * level.channels, cells = min(<idx>STRIP, level.shape[2] - corner[2])
    cdef real* products = <real*>memset(space + 3 * room, 0, TENSOR_ENTRIES * room * sizeof(real))
    if cells < STRIP:
        memset(space, 0, 3 * room * sizeof(real))
    cdef idx at[3]
    cdef idx z, y
    for z in range(corner[0], min(corner[0] + 2, level.shape[0])):
        for y in range(corner[1], min(corner[1] + 2, level.shape[1])):
            at[0], at[1], at[2] = z, y, corner[2]
            add_products(level, spacing, at, cells, space, products)
    cdef real* sites = site_at(
        tensors, TENSOR_ENTRIES, corner[0] // 2, corner[1] // 2, corner[2] // 2
    )
    cdef idx margin = ROW_MARGIN * TENSOR_ENTRIES
    if corner[2] == 0:
        memset(sites - margin, 0, margin * sizeof(real))
    if corner[2] + cells == level.shape[2]:
        memset(sites + (cells + 1) // 2 * TENSOR_ENTRIES, 0, margin * sizeof(real))
    if level.channels == 1:  # as a constant, for the loop to take vectors
        sum_pairs(products, 1, (cells + 1) // 2, sites)
    else:
        sum_pairs(products, level.channels, (cells + 1) // 2, sites)


cdef inline vreal read_tensor(
    const Batch* batch, const Sites* tensors, vreal radius, real faintness, Matrix* tensor
) noexcept nogil:
    """J / (trace J + faintness) round each block. Returns trace J over the block's contrast."""
    cdef vreal sums[TENSOR_ENTRIES]
    cdef int a, b
    sum_windows(batch, tensors, TENSOR_WINDOW, TENSOR_ENTRIES, radius, sums)
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, a + 1):
            tensor.m[a][b] = tensor.m[b][a] = sums[entry_index(a, b)]
    cdef vreal contrast = batch.variance / (batch.distance * batch.distance)
    cdef vreal energy = trace(tensor), scale = reciprocal(energy + faintness * contrast)
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, 3):
            # A wild value overflows the sums.
            tensor.m[a][b] = if_less(splat(0), scale, tensor.m[a][b] * scale, splat(0))
    return if_less(splat(0), scale, energy * reciprocal(energy + 4 * contrast), splat(0))


cdef inline vreal coherence(const Matrix* tensor) noexcept nogil:
    """From 0, for no direction, to 1, for a single one."""
    return (NDIM * squared_norm(tensor) - trace(tensor) * trace(tensor)) * splat(1.0 / (NDIM - 1))


cdef inline void stretch_positions(Batch* batch, Matrix* stretch) noexcept nogil:
    """Move the neighbours to the metric, which is scaled so that their mean distance is 1."""
    cdef vreal moved[3]
    cdef vreal distance = splat(0)
    cdef int a, j
    for j in range(batch.size):
        multiply(stretch, batch.position[j], moved)
        distance += vroot(dot(moved, moved))
        for a in range(FIRST_AXIS, 3):
            batch.position[j][a] = moved[a]
    cdef vreal scale = 1 / vmax(distance * reciprocal(batch.found), splat(0.05) * trace(stretch))
    scale_matrix(stretch, scale, stretch)
    for j in range(batch.size):
        for a in range(FIRST_AXIS, 3):
            batch.position[j][a] *= scale
