"""Finding each block's nearest sources, by walking a table of steps sorted by length."""

from libc.stdint cimport int8_t, uint8_t

from .._native.bitmap cimport flat_index
from .._native.matrices cimport dot, reciprocal
from .._native.memory cimport Buffer, idx, reserve
from .._native.simd cimport (
    FIRST_AXIS, LANES, NDIM, gather, if_less, lanes, real, splat, vmax, vreal, vroot,
)
from .batch cimport SCAN_STEP, Batch
from .level cimport Level, offset_place, source_at


cdef struct Step:
    int packed  # a byte for each axis
    int jump  # in the map of sources

cdef struct Walks:
    # One table for each way that a centre can lie halfway between cells.
    Step* steps[8]
    idx length[8]
    real spacing[3]


cdef inline bint lay_out_walks(
    Walks* walks, const Level* level, const int8_t* table, idx length, Buffer* buffer
) noexcept nogil:
    """Fit a table of (walk, step, axis) to a level. Steps beyond its margins are left out."""
    if not reserve(buffer, (length + SCAN_STEP) * sizeof(Step) << NDIM):
        return False
    cdef Step* step = <Step*>buffer.data
    cdef idx offset[3]
    cdef idx i
    cdef int walk, a
    cdef bint fits
    for walk in range(1 << NDIM):
        walks.steps[walk] = step
        for i in range(length):
            fits, step.packed = True, 0
            for a in range(3):
                offset[a] = table[(walk * length + i) * 3 + a]
                fits &= -level.margin[a] <= offset[a] <= level.margin[a]
                step.packed |= (offset[a] & 255) << 8 * a
            step.jump = flat_index(level.source_shape, offset)
            step += fits
        walks.length[walk] = step - walks.steps[walk]
    return True


cdef inline int walk_from(
    const uint8_t* start, const Step* step, idx length, int most, int* found
) noexcept nogil:
    """List the steps that lead to a source, LANES apart, without a branch for each."""
    cdef const Step* end = step + length
    cdef idx count = 0
    cdef int i
    while step + SCAN_STEP <= end and count < most:
        for i in range(SCAN_STEP):
            found[count * LANES] = step[i].packed
            count += start[step[i].jump]
        step += SCAN_STEP
    while step < end and count < most:
        found[count * LANES] = step.packed
        count += start[step.jump]
        step += 1
    return min(count, most)


cdef inline void find_neighbours(
    Batch* batch, const Level* level, const Walks* walks, int most
) noexcept nogil:
    cdef idx at[3]
    cdef int lane, a, j, walk, found
    batch.size, at[0] = 1, 0
    for lane in range(LANES):
        found = walk = 0
        if lane < batch.count:
            for a in range(FIRST_AXIS, 3):
                at[a], walk = batch.cell[a][lane], 2 * walk + batch.halfway[a][lane]
            found = walk_from(source_at(level, at[0], at[1], at[2]), walks.steps[walk],
                              walks.length[walk], most, &batch.steps[0][lane])
        else:
            for a in range(3):
                batch.cell[a][lane] = batch.halfway[a][lane] = 0
        batch.found[lane], batch.size = found, max(batch.size, found)
        # An absent neighbour repeats the nearest, so that it can be read.
        for j in range(found, most):
            batch.steps[j][lane] = batch.steps[0][lane] if found else 0


cdef inline void read_neighbours(
    Batch* batch, const Level* level, const Walks* walks
) noexcept nogil:
    """Read the neighbours' positions and values."""
    cdef int cells[LANES]
    cdef int shape[3]
    cdef vreal distance = splat(0), squares = splat(0), found, value, total
    cdef vreal* values
    cdef idx channel, record = level.record
    cdef int lane, a, j, step, size = batch.size
    for a in range(3):
        shape[a] = level.shape[a]
    for lane in range(LANES):
        lanes(&found)[lane] = batch.found[lane]
    for j in range(size):
        for lane in range(LANES):
            cells[lane] = 0
        for a in range(FIRST_AXIS, 3):
            for lane in range(LANES):
                step = <int>(<unsigned>batch.steps[j][lane] << (24 - 8 * a)) >> 24
                cells[lane] = cells[lane] * shape[a] + batch.cell[a][lane] + step
                lanes(&value)[lane] = 2 * step - batch.halfway[a][lane]
            batch.position[j][a] = value * splat(0.5 * walks.spacing[a])
        if level.number:
            for a in range(FIRST_AXIS, 3):
                value = gather(level.particles + offset_place(level, a), cells, record)
                batch.position[j][a] += value * walks.spacing[a]
        for channel in range(batch.channels):
            batch.values[channel * size + j] = gather(level.particles + channel, cells, record)
        batch.present[j] = if_less(splat(j), found, splat(1), splat(0))
        distance += batch.present[j] * vroot(dot(batch.position[j], batch.position[j]))
    cdef vreal share = reciprocal(found)
    batch.distance = vmax(distance * share, splat(0.5))

    for channel in range(batch.channels):
        values, total = batch.values + channel * size, splat(0)
        batch.base[channel] = values[0]
        for j in range(size):
            values[j] -= batch.base[channel]
            total += values[j]
            squares += values[j] * values[j]
        squares -= total * (total * share)
    batch.variance = squares * share
