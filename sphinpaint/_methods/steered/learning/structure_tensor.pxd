"""The structure tensor of the fill so far: the mean outer product of its gradients, by site."""

from libc.math cimport INFINITY, NAN
from libc.string cimport memcpy, memset

from ...._native.matrices cimport dot
from ...._native.memory cimport idx
from ...._native.simd cimport (
    CORNERS, FIRST_AXIS, LANES, NDIM, if_less, load, real, splat, store, vreal,
)
from ..gathering.windows cimport ROW_MARGIN, Sites, site_at
from ..pyramid.level cimport Level, values_at
from ..pyramid.strips cimport along


cdef extern from *:
    """
    #define TENSOR_WINDOW (SPH_NDIM == 2 ? 6 : 4)
    #define TENSOR_ENTRIES (SPH_NDIM == 2 ? 3 : 6) /* a triangle */
    #define ROWS_ROUND_SITE (SPH_NDIM == 2 ? 4 : 12)
    """
    enum:
        TENSOR_WINDOW  # in sites, of 2 cells a side
        TENSOR_ENTRIES
        ROWS_ROUND_SITE

cdef enum:
    STRIP = 64  # the most cells along a row that are measured together


cdef inline int entry_index(int a, int b) noexcept nogil:
    """Return the place of row a and column b <= a in a tensor's triangle."""
    return (a - FIRST_AXIS) * (a - FIRST_AXIS + 1) // 2 + b - FIRST_AXIS


cdef inline vreal or_else(vreal first, vreal second) noexcept nogil:
    return if_less(first, splat(INFINITY), first, second)


cdef inline vreal difference(vreal behind, vreal here, vreal ahead) noexcept nogil:
    """Return the central difference, or a one-sided one beside a NaN."""
    return or_else(splat(0.5) * (ahead - behind), or_else(ahead - here, here - behind))


cdef inline idx padded_length(const Level* level) noexcept nogil:
    return (STRIP + 2) * level.channels


cdef inline idx strip_space(const Level* level) noexcept nogil:
    return (ROWS_ROUND_SITE + TENSOR_ENTRIES) * padded_length(level) * sizeof(real)


cdef inline const real* padded_row(
    const Level* level, idx z, idx y, idx x, idx length, real* spare
) noexcept nogil:
    """Return a strip's values, and a cell's on each side. Beyond the borders they are NaN."""
    cdef idx i, channels = level.channels, start = max(x - 1, 0)
    cdef idx stop = min(x + length + 1, level.shape[2])
    cdef bint is_row = <size_t>z < <size_t>level.shape[0] and <size_t>y < <size_t>level.shape[1]
    if is_row and stop - start == length + 2:
        return values_at(level, z, y, x)
    for i in range((length + 2) * channels):
        spare[i] = NAN
    if is_row:
        memcpy(spare + (start - x + 1) * channels, values_at(level, z, y, start),
               (stop - start) * channels * sizeof(real))
    return spare + channels


cdef inline void multiply_slopes(
    const Level* level, const real* (*rows)[4], idx length, real* products
) noexcept nogil:
    """Sum the products of the slopes over each site, for each column and channel of a strip."""
    cdef idx i, v, channels = level.channels, room = STRIP * channels
    cdef vreal sums[TENSOR_ENTRIES]
    cdef vreal scale[3]
    cdef vreal slope[3]
    cdef bint is_flat[3]
    cdef vreal here, norm
    cdef int a, b, row, z, y
    for a in range(FIRST_AXIS, 3):
        scale[a], is_flat[a] = splat(1 / level.spacing[a]), level.shape[a] == 1
    for v in range(length * channels // LANES):
        i = v * LANES
        for a in range(TENSOR_ENTRIES):
            sums[a] = splat(0)
        for row in range(CORNERS // 2):
            z, y = 1 + row // 2, 1 + row % 2
            here = load(rows[z][y] + i)
            slope[2] = difference(
                load(rows[z][y] + i - channels), here, load(rows[z][y] + i + channels)
            )
            slope[1] = difference(load(rows[z][y - 1] + i), here, load(rows[z][y + 1] + i))
            if NDIM == 3:
                slope[0] = difference(load(rows[z - 1][y] + i), here, load(rows[z + 1][y] + i))
            for a in range(FIRST_AXIS, 3):
                slope[a] = here - here if is_flat[a] else slope[a] * scale[a]
            norm = dot(slope, slope)
            for a in range(FIRST_AXIS, 3):
                for b in range(FIRST_AXIS, a + 1):
                    # A cell without a whole gradient counts as level.
                    sums[entry_index(a, b)] += if_less(
                        splat(0), norm, slope[a] * slope[b], splat(0)
                    )
        for a in range(TENSOR_ENTRIES):
            store(products + a * room + i, sums[a])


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
            sites[site * TENSOR_ENTRIES + entry] = total / CORNERS


cdef inline void measure_strip(
    const Level* level, const idx* corner, idx length, Sites* tensors, real* space
) noexcept nogil:
    """Find the mean tensors of a row of sites, over a whole number of vectors of cells."""
    cdef idx cells = min(length, level.shape[2] - corner[2])
    cdef const real* rows[4][4]
    cdef int z, y
    for z in range(0 if NDIM == 3 else 1, 4 if NDIM == 3 else 2):
        for y in range(4):
            if 0 < z < 3 or 0 < y < 3:
                rows[z][y] = padded_row(
                    level, corner[0] + z - 1, corner[1] + y - 1, corner[2], length, space
                )
                space += padded_length(level)
    cdef real* products = space
    multiply_slopes(level, rows, length, products)
    cdef real* sites = site_at(
        tensors, TENSOR_ENTRIES, corner[0] >> along(0, 1), corner[1] // 2, corner[2] // 2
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
