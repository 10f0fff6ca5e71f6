"""The exact Euclidean distance transform, with Voronoi labels and areas: the paper's (3.2).

d²(z, y, x) = min over x' of (x - x')² + min over y' of (y - y')² + min over z' of (z - z')²

The innermost minimum is two sweeps; each of the others is the lower envelope of parabolas
(Felzenszwalb and Huttenlocher). Between passes, each pixel holds the number of the row in
which its nearest particle so far lies. A tie goes to the particle first in raster order.
Where particles are close together, the last minimum is found by trying each x' in turn.
"""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint64_t, uint8_t
from libc.string cimport memcpy, memset

from .._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, address, idx, reserve
from .._native.platform cimport shared_add
from .._native.simd cimport LANES, lanes, lanes_less, load, real, splat, vmax, vmin, vreal
from .._native.team cimport run


cdef enum:
    NO_ROW = -1
    COLUMNS_PER_TASK = 256
    PIXELS_PER_TASK = 8192
    BLOCK = 16
    NEAR = 15  # three offsets of 5 bits and a squared distance fill a float's 24
    KEY_UNIT = 32 * 32 * 32
    FAR_KEY = (NEAR + 1) * (NEAR + 1) * KEY_UNIT

cdef struct Transform:
    idx shape[3]
    double spacing[3]
    double limit2
    int threads
    const uint8_t* missing
    int* nearest_row
    # Outputs, each optional.
    int* labels
    double* distances
    int* areas
    uint8_t* reached

cdef struct Parabola:
    idx apex
    double height
    idx start  # where it becomes the lowest
    int row

cdef struct Row:
    idx z
    idx y
    idx first  # flat index
    const int* nearest
    const uint8_t* missing
    # Working space.
    Parabola* hull
    real* keys
    int* cells


cdef inline idx push(
    Parabola* hull, idx count, Parabola new, double step, idx start, idx stop
) noexcept nogil:
    """Add a parabola on the right of a lower envelope over [start, stop). Returns its size."""
    cdef Parabola* top
    cdef double gap, crossing
    new.start = start
    while count:
        top = &hull[count - 1]
        gap = new.apex - top.apex
        crossing = (new.height - top.height + gap * gap * step * step) / (2 * gap * step * step)
        if crossing > top.start - top.apex or (
            crossing == top.start - top.apex and top.row <= new.row
        ):
            if crossing >= stop - top.apex:
                return count
            new.start = <idx>crossing
            new.start += new.start < crossing or (new.start == crossing and top.row <= new.row)
            new.start += top.apex
            break
        count -= 1
    hull[count] = new
    return count + (new.start < stop)


cdef Status sweep_depth(void* job, idx task, Buffer* _scratch) noexcept nogil:
    """Find the nearest particle along the first axis, as its index on that axis."""
    cdef Transform* t = <Transform*>job
    cdef idx layer = t.shape[1] * t.shape[2], first = task * COLUMNS_PER_TASK
    cdef idx i, count = min(COLUMNS_PER_TASK, layer - first)
    cdef int z, above, below
    cdef bint keep
    cdef int last[COLUMNS_PER_TASK]
    cdef int* nearest
    cdef const uint8_t* missing
    for i in range(count):
        last[i] = NO_ROW
    for z in range(t.shape[0]):
        nearest, missing = t.nearest_row + z * layer + first, t.missing + z * layer + first
        if t.areas != NULL:
            memset(t.areas + z * layer + first, 0, count * sizeof(int))
        for i in range(count):
            above = last[i]
            above = above if missing[i] else z
            last[i] = above
            nearest[i] = above
    for z in range(t.shape[0] - 2, -1, -1):
        nearest = t.nearest_row + z * layer + first
        for i in range(count):
            above, below = nearest[i], last[i]
            keep = (above != NO_ROW) & ((below <= z) | (z - above <= below - z))
            above = above if keep else below
            last[i] = above
            nearest[i] = above
    return DONE


cdef Status sweep_height(void* job, idx z, Buffer* scratch) noexcept nogil:
    """Extend the search to the second axis, in one slice of a volume."""
    cdef Transform* t = <Transform*>job
    cdef idx height = t.shape[1], width = t.shape[2], x, y, stop, count
    cdef double rise
    cdef int* column
    if not reserve(scratch, (height + 1) * sizeof(Parabola)):
        return OUT_OF_MEMORY
    cdef Parabola* hull = <Parabola*>scratch.data
    for x in range(width):
        column = t.nearest_row + z * height * width + x
        count = 0
        for y in range(height):
            if column[y * width] != NO_ROW:
                rise = (column[y * width] - z) * t.spacing[0]
                count = push(
                    hull, count, Parabola(y, rise * rise, 0, column[y * width] * height + y),
                    t.spacing[1], 0, height,
                )
        stop = height
        while count:
            count -= 1
            for y in range(hull[count].start, stop):
                column[y * width] = hull[count].row
            stop = hull[count].start
    return DONE


cdef inline double height_above(const Transform* t, const Row* row, idx x) noexcept nogil:
    """Return the squared distance from a pixel to its nearest row."""
    cdef double rise, across = 0
    cdef int other = row.nearest[x]
    if t.shape[1] > 1:
        across = (other % <int>t.shape[1] - row.y) * t.spacing[1]
        other //= <int>t.shape[1]
    rise = (other - row.z) * t.spacing[0]
    return rise * rise + across * across


cdef inline void add_area(
    const Transform* t, const Row* row, idx apex, idx start, idx stop
) noexcept nogil:
    cdef bint includes_itself = (start <= apex) & (apex < stop) & (row.missing[apex] == 0)
    cdef int* area = t.areas + row.nearest[apex] * t.shape[2] + apex
    if t.threads == 1:
        area[0] += stop - start - includes_itself
    else:
        shared_add(area, stop - start - includes_itself)


cdef inline void record(
    const Transform* t, const Row* row, idx apex, idx start, idx stop
) noexcept nogil:
    """Give the pixels from start to stop to the particle that is nearest to column `apex`."""
    cdef idx x, label = row.nearest[apex] * t.shape[2] + apex
    cdef double offset, height = 0
    if t.limit2 < INFINITY or t.distances != NULL:
        height = height_above(t, row, apex)
        if height > t.limit2:
            return
        x = <idx>min(sqrt(t.limit2 - height) / t.spacing[2], t.shape[2])
        start = max(start, apex - x)
        stop = max(min(stop, apex + x + 1), start)
    if t.areas != NULL:
        add_area(t, row, apex, start, stop)
    if t.reached != NULL:
        for x in range(start, stop):
            t.reached[row.first + x] = row.missing[x] != 0
    if t.labels != NULL:
        for x in range(start, stop):
            t.labels[row.first + x] = label
    if t.distances != NULL:
        for x in range(start, stop):
            offset = (x - apex) * t.spacing[2]
            t.distances[row.first + x] = sqrt(height + offset * offset)


cdef inline void search_far(const Transform* t, Row* row, idx stop, idx end) noexcept nogil:
    """Assign the pixels from stop to end, gap by gap: no cell reaches past a known pixel."""
    cdef Parabola* hull = row.hull
    cdef idx x, start, count
    cdef double height
    while True:
        start = stop
        while start < end and not row.missing[start]:
            start += 1
        if start == end:
            return
        stop = start
        while stop < end and row.missing[stop]:
            stop += 1
        count = 0
        for x in range(max(start - 1, 0), min(stop + 1, t.shape[2])):
            if row.nearest[x] != NO_ROW:
                height = height_above(t, row, x)
                if height <= t.limit2:
                    count = push(hull, count, Parabola(x, height, 0, row.nearest[x]),
                                 t.spacing[2], start, stop)
        hull[count].start = stop
        for x in range(count):
            record(t, row, hull[x].apex, hull[x].start, hull[x + 1].start)


cdef inline real key(int nearest_row, int dz, int dy) noexcept nogil:
    """Return a float that sorts by squared distance, then in raster order.

    Its last 5 bits are dx's.
    """
    cdef real rise = dz - 2 * NEAR if nearest_row == NO_ROW else dz, across = dy
    cdef real radix = 32, near = NEAR
    return (((rise * rise + across * across) * radix + rise + near) * radix + across + near) * radix


cdef inline void write_keys(const Transform* t, Row* row, idx start, idx stop) noexcept nogil:
    cdef int z = row.z, y = row.y, height = t.shape[1]
    cdef idx x, first = max(start, 0), last = min(stop, t.shape[2])
    cdef real* keys = row.keys
    cdef const int* nearest = row.nearest
    for x in range(start, first):
        keys[x] = FAR_KEY
    if height == 1:
        for x in range(first, last):
            keys[x] = key(nearest[x], nearest[x] - z, 0)
    else:
        for x in range(first, last):
            keys[x] = key(nearest[x], nearest[x] // height - z, nearest[x] % height - y)
    for x in range(last, stop):
        keys[x] = FAR_KEY


cdef inline bint search_near(const Transform* t, Row* row, idx start, idx stop) noexcept nogil:
    """Assign pixels by trying the columns in turn; or none, if one is not NEAR a particle.

    This has few branches, and is several times faster than the envelope.
    """
    cdef vreal best[BLOCK]
    cdef vreal worst, penalty
    cdef const real* keys
    cdef idx x = start, count = 0
    cdef int i, step, apex, previous = -1
    cdef int* apexes = row.cells
    cdef int* starts = row.cells + t.shape[2] + BLOCK
    write_keys(t, row, start - NEAR, stop + BLOCK + NEAR)
    while x < stop:
        keys = row.keys + x
        for i in range(BLOCK // LANES):
            best[i] = load(keys + i * LANES) + NEAR
        for step in range(1, NEAR + 1):
            worst, penalty = splat(0), splat(step * step * KEY_UNIT + NEAR)
            for i in range(BLOCK // LANES):
                best[i] = vmin(best[i], penalty + vmin(
                    load(keys + i * LANES - step) - <real>step,
                    load(keys + i * LANES + step) + <real>step,
                ))
                worst = vmax(worst, best[i])
            if not lanes_less(splat((step + 1) * (step + 1) * KEY_UNIT - 1), worst):
                break
        else:
            for i in range(min(BLOCK, stop - x)):
                if lanes(best)[i] >= FAR_KEY:
                    return False
        for i in range(BLOCK):
            apexes[x + i] = <int>x + i + (<int>lanes(best)[i] & 31) - NEAR
        x += BLOCK
    if t.limit2 == INFINITY and t.areas == NULL and t.distances == NULL and t.reached == NULL:
        for x in range(start, stop):
            t.labels[row.first + x] = row.nearest[apexes[x]] * t.shape[2] + apexes[x]
        return True
    for x in range(start, stop):
        apex = apexes[x]
        starts[count] = x
        count += apex != previous
        previous = apex
    starts[count] = stop
    if t.reached == NULL and t.labels == NULL and t.distances == NULL:
        for x in range(count):
            add_area(t, row, apexes[starts[x]], starts[x], starts[x + 1])
    else:
        for x in range(count):
            record(t, row, apexes[starts[x]], starts[x], starts[x + 1])
    return True


cdef inline bint block_is_known(const Row* row, idx x, idx width) noexcept nogil:
    cdef uint64_t words[2]
    if x + BLOCK > width:
        return False
    memcpy(words, row.missing + x, BLOCK)
    return not (words[0] | words[1])


cdef inline idx rows_per_task(const Transform* t) noexcept nogil:
    return max(1, PIXELS_PER_TASK // t.shape[2])


cdef Status sweep_width(void* job, idx task, Buffer* scratch) noexcept nogil:
    """Finish along the last axis, skipping the blocks in which nothing is missing."""
    cdef Transform t = (<Transform*>job)[0]
    cdef idx width = t.shape[2], rows = rows_per_task(&t), number, start, stop
    cdef bint cubic = t.spacing[0] == t.spacing[1] == t.spacing[2]
    if not (reserve(&scratch[0], (width + 1) * sizeof(Parabola))
            and reserve(&scratch[1], (width + BLOCK) * 2 * sizeof(int))
            and reserve(&scratch[2], (width + 3 * BLOCK) * sizeof(real))):
        return OUT_OF_MEMORY
    cdef Row row
    row.hull, row.cells = <Parabola*>scratch[0].data, <int*>scratch[1].data
    row.keys = <real*>scratch[2].data + NEAR
    for number in range(task * rows, min((task + 1) * rows, t.shape[0] * t.shape[1])):
        row.z, row.y, row.first = number // t.shape[1], number % t.shape[1], number * width
        row.nearest, row.missing = t.nearest_row + row.first, t.missing + row.first
        start = 0
        while start < width:
            stop = start
            while stop < width and not block_is_known(&row, stop, width):
                stop = min(stop + BLOCK, width)
            if stop > start and not (cubic and search_near(&t, &row, start, stop)):
                search_far(&t, &row, start, stop)
            start = stop + BLOCK
    return DONE


def transform(
    missing, nearest_row, spacing, double limit, int threads,
    *, labels=None, distances=None, areas=None, reached=None,
):
    """Assign each missing pixel to its nearest known pixel, if that is within `limit`."""
    cdef Transform t
    # An image is swept as a volume one pixel high, which needs no second pass.
    order = (1, 0, 2) if missing.shape[0] == 1 else (0, 1, 2)
    t.shape = [missing.shape[axis] for axis in order]
    t.spacing = [spacing[axis] for axis in order]
    t.limit2 = limit * limit
    t.threads = threads
    t.missing = <uint8_t*>address(missing, 1)
    t.nearest_row = <int*>address(nearest_row, 4)
    t.labels = <int*>address(labels, 4)
    t.distances = <double*>address(distances, 8)
    t.areas = <int*>address(areas, 4)
    t.reached = <uint8_t*>address(reached, 1)
    run(sweep_depth, &t, (t.shape[1] * t.shape[2] - 1) // COLUMNS_PER_TASK + 1, threads)
    if t.shape[1] > 1:
        run(sweep_height, &t, t.shape[0], threads)
    run(sweep_width, &t, (t.shape[0] * t.shape[1] - 1) // rows_per_task(&t) + 1, threads)
