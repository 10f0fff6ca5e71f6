"""Coarse grids of a few numbers for each site, and their sums over a window round each block."""


from .._native.memory cimport idx
from .._native.simd cimport FIRST_AXIS, LANES, NDIM, lanes, load, real, splat, vmax, vreal
from .batch cimport Batch


cdef enum:
    WIDEST_WINDOW = 6
    ROW_MARGIN = WIDEST_WINDOW // 2  # sites of zeros before each row, and as many after it
    MOST_VECTORS = 12  # in a row of a window
    # A vector may overhang the last row's margin.
    OVERHANG = 16

cdef struct Sites:
    int shift  # a site is 2 ** shift cells a side
    idx shape[3]  # without the margins
    real* entries


cdef inline idx shape_sites(Sites* sites, const idx* cells, int shift, int entries) noexcept nogil:
    """Returns the number of reals that they need."""
    cdef int a
    sites.shift = shift
    for a in range(3):
        sites.shape[a] = ((cells[a] - 1) >> shift) + 1
    cdef idx rows = sites.shape[0] * sites.shape[1]
    return rows * (sites.shape[2] + 2 * ROW_MARGIN) * entries + OVERHANG


cdef inline real* site_at(const Sites* sites, int entries, idx z, idx y, idx x) noexcept nogil:
    cdef idx row = z * sites.shape[1] + y
    return sites.entries + (row * (sites.shape[2] + 2 * ROW_MARGIN) + ROW_MARGIN + x) * entries


cdef inline void sum_windows(
    const Batch* batch, const Sites* sites, int width, int entries, vreal radius,
    vreal* sums,
) noexcept nogil:
    """Sum the entries over `width` sites each way, with weights (1 - r² / radius²)².

    The sizes must be constants, for the loops to unroll. The radius counts in cells.
    """
    cdef int first[3][LANES]
    cdef vreal weights[3][WIDEST_WINDOW]
    cdef vreal offset, weight, total, scale = 1 / radius, norm = splat(1)
    cdef int a, i, lane, centre, side = 1 << sites.shift
    for a in range(FIRST_AXIS, 3):
        for lane in range(LANES):
            centre = 2 * batch.cell[a][lane] + batch.halfway[a][lane] + 1  # in half cells
            first[a][lane] = (centre - (width - 1) * side) >> (sites.shift + 1)
            lanes(&offset)[lane] = (2 * first[a][lane] + 1) * side - centre
        total = splat(0)
        for i in range(width):
            weight = (splat(0.5) * offset + <real>(i * side)) * scale
            weight = vmax(1 - weight * weight, splat(0))
            weights[a][i] = weight * weight
            total += weights[a][i]
        norm *= total

    cdef int vectors = (width * entries + LANES - 1) // LANES, z, y, v, entry
    cdef vreal columns[2 * MOST_VECTORS]
    cdef vreal running[MOST_VECTORS]
    cdef const real* row
    cdef real factor
    cdef idx at_z = 0, at_y
    for i in range(width * entries if batch.count < LANES else 0):
        columns[i] = splat(0)
    for lane in range(batch.count):
        for v in range(vectors):
            running[v] = splat(0)
        for z in range(width if NDIM == 3 else 1):
            for y in range(width):
                at_y, factor = first[1][lane] + y, lanes(&weights[1][y])[lane]
                if NDIM == 3:
                    at_z, factor = first[0][lane] + z, factor * lanes(&weights[0][z])[lane]
                if <size_t>at_y < <size_t>sites.shape[1] and <size_t>at_z < <size_t>sites.shape[0]:
                    row = site_at(sites, entries, at_z, at_y, first[2][lane])
                    for v in range(vectors):
                        running[v] += factor * load(row + v * LANES)
        for i in range(width * entries):
            lanes(&columns[i])[lane] = lanes(running)[i]
    norm = 1 / norm
    for entry in range(entries):
        total = splat(0)
        for i in range(width):
            total += weights[2][i] * columns[i * entries + entry]
        sums[entry] = total * norm
