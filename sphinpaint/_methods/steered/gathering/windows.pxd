"""Coarse grids of a few numbers for each site, and their sums over a window round each block."""


from ...._native.memory cimport idx
from ...._native.simd cimport (
    FIRST_AXIS, LANES, NDIM, as_reals, integer_lanes, lanes, lanes_less, load, load_columns, real,
    splat, vint32, vmax, vreal,
)
from ...kriging.batch cimport Batch
from ..pyramid.strips cimport along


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

cdef struct Windows:
    # One in each lane. Along each axis: its first site, and the weight of each.
    vint32 first[3]
    vreal weights[3][WIDEST_WINDOW]


cdef inline idx shape_sites(Sites* sites, const idx* cells, int shift, int entries) noexcept nogil:
    """Shape the sites that cover these cells, and return the number of reals that they need."""
    cdef int a
    sites.shift = shift
    for a in range(3):
        sites.shape[a] = ((cells[a] - 1) >> along(a, shift)) + 1
    cdef idx rows = sites.shape[0] * sites.shape[1]
    return rows * (sites.shape[2] + 2 * ROW_MARGIN) * entries + OVERHANG


cdef inline real* site_at(const Sites* sites, int entries, idx z, idx y, idx x) noexcept nogil:
    cdef idx row = z * sites.shape[1] + y
    return sites.entries + (row * (sites.shape[2] + 2 * ROW_MARGIN) + ROW_MARGIN + x) * entries


cdef inline vreal place_windows(
    const Batch* batch, int shift, int width, vreal radius, Windows* windows
) noexcept nogil:
    """Place a window round each block, and return the sum of each one's weights."""
    cdef vreal fraction, weight, total, step = splat(1 << shift) / radius, norm = splat(1)
    cdef vint32 start
    cdef int a, i, side = 1 << shift
    windows.first[0] = batch.cell[0]
    for a in range(FIRST_AXIS, 3):
        start = batch.cell[a] + batch.halfway[a] - <int>((width - 1) * side // 2)
        windows.first[a], total = start >> shift, splat(0)
        fraction = as_reals(start & <int>(side - 1)) + splat(0.5) * as_reals(1 - batch.halfway[a])
        fraction *= splat(1 / <real>side)
        for i in range(width):
            weight = step * (splat(i + 1 - 0.5 * width) - fraction)
            weight = vmax(1 - weight * weight, splat(0))
            windows.weights[a][i] = weight * weight
            total += weight * weight
        norm *= total
    return norm


cdef inline void sum_rows(
    const Sites* sites, int width, int entries, Windows* windows, int lane, bint is_inside,
    vreal* sums,
) noexcept nogil:
    """Add up the rows of one lane's window."""
    cdef int z, y, v, vectors = (width * entries + LANES - 1) // LANES
    cdef idx at_z = integer_lanes(&windows.first[0])[lane]
    cdef idx at_y = integer_lanes(&windows.first[1])[lane]
    cdef const real* row
    cdef real factor
    for v in range(vectors):
        sums[v] = splat(0)
    for z in range(width if NDIM == 3 else 1):
        row = site_at(sites, entries, at_z + z, at_y, integer_lanes(&windows.first[2])[lane])
        for y in range(width):
            if is_inside or (0 <= at_z + z < sites.shape[0] and 0 <= at_y + y < sites.shape[1]):
                factor = lanes(&windows.weights[1][y])[lane]
                if NDIM == 3:
                    factor *= lanes(&windows.weights[0][z])[lane]
                for v in range(vectors):
                    sums[v] += factor * load(row + v * LANES)
            row += (sites.shape[2] + 2 * ROW_MARGIN) * entries


cdef inline void sum_windows(
    const Batch* batch, const Sites* sites, int width, int entries, vreal radius, vreal* sums
) noexcept nogil:
    """Sum the entries over `width` sites each way, with weights (1 - r² / radius²)².

    The sizes must be constants, for the loops to unroll. The radius counts in cells.
    """
    cdef Windows windows
    cdef vreal total, norm = 1 / place_windows(batch, sites.shift, width, radius, &windows)
    cdef vreal by_lane[LANES * MOST_VECTORS + 1]
    cdef vreal columns[2 * MOST_VECTORS]
    cdef vint32 room
    cdef int a, i, lane, entry, outside = 0, vectors = (width * entries + LANES - 1) // LANES
    for a in range(FIRST_AXIS, 2):
        room = <int>(sites.shape[a] - width) - windows.first[a]
        outside |= lanes_less(as_reals(windows.first[a] | room), splat(0))
    if not outside:
        for lane in range(LANES):
            sum_rows(sites, width, entries, &windows, lane, True, by_lane + lane * vectors)
    else:
        for lane in range(LANES):
            sum_rows(sites, width, entries, &windows, lane, False, by_lane + lane * vectors)
    for i in range((width * entries + 3) // 4):
        load_columns(lanes(by_lane) + 4 * i, vectors * LANES, columns + 4 * i)
    for entry in range(entries):
        total = splat(0)
        for i in range(width):
            total += windows.weights[2][i] * columns[i * entries + entry]
        sums[entry] = total * norm
