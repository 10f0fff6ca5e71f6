"""Finding each block's nearest samples, by walking a table of offsets sorted by length."""

from libc.stdint cimport int8_t, uint64_t, uint8_t
from libc.string cimport memcpy, memset

from ...._native.bitmap cimport flat_index
from ...._native.matrices cimport dot, reciprocal
from ...._native.memory cimport Buffer, idx, reserve, take
from ...._native.platform cimport count_ones, lowest_one, prefetch
from ...._native.simd cimport (
    CORNERS, FIRST_AXIS, LANES, NDIM, if_less, integer_lanes, lanes, largest_lane, real, splat,
    vint32, vmax, vreal, vroot, vround,
)
from ...kriging.batch cimport Batch, cell_of
from ...kriging.guide cimport list_guide_values
from ..pyramid.level cimport Level, is_sample_at, particle_at


cdef extern from "simd.h" nogil:
    enum:
        CAN_PICK_BITS
    uint64_t pick_bits(uint64_t word, const uint8_t* bytes, const uint8_t* bits)

cdef enum:
    BEHIND = 3  # in an image, the 8 × 8 cells from this far behind the start are read at once
    STRIDE = 8  # steps that a walk takes before it counts
    RADIX_BITS = 7
    RADIX = 1 << RADIX_BITS  # a step's offsets, in half cells, are the digits of one float

cdef struct SearchOrder:
    idx length
    int* to_padded  # in the map of samples
    int* to_cell
    real* offsets
    # The first steps, which stay in those cells: their number, columns, and a bit for their rows.
    int near
    uint8_t columns[64]
    uint8_t rows[64]

cdef struct SearchOffsets:
    SearchOrder by_centre[8]  # one for each way that a centre can lie halfway between cells

cdef struct Start:
    # Of one block's walk.
    const SearchOrder* walk
    const uint8_t* is_sample
    idx cell
    uint64_t near  # a bit for each of the near steps that leads to a sample


cdef inline bint lay_out_offsets(
    SearchOffsets* offsets, const Level* level, const int8_t* table, idx length, Buffer* buffer
) noexcept nogil:
    """Fit a table of (walk, step, axis) to a level. Steps beyond its margins are left out."""
    cdef idx i, count, room = (length // STRIDE + 2) * STRIDE
    if not reserve(buffer, room * (2 * sizeof(int) + sizeof(real)) << NDIM):
        return False
    cdef char* space = <char*>buffer.data
    cdef SearchOrder* walk
    cdef idx step[3]
    cdef int number, a, digits
    cdef bint fits, has_room = min(level.margin[1], level.margin[2]) > BEHIND
    for number in range(CORNERS):
        walk, count = &offsets.by_centre[number], 0
        walk.offsets = <real*>take(&space, room * sizeof(real))
        walk.to_padded = <int*>take(&space, room * sizeof(int))
        walk.to_cell = <int*>take(&space, room * sizeof(int))
        walk.near = 0
        memset(walk.columns, 0, sizeof(walk.columns))
        memset(walk.rows, 255, sizeof(walk.rows))
        for i in range(length):
            fits, digits = True, 0
            for a in range(3):
                step[a] = table[(number * length + i) * 3 + a]
                fits &= -level.margin[a] <= step[a] <= level.margin[a]
                digits = digits * RADIX + 2 * step[a] - (number >> (2 - a) & 1)
            walk.offsets[count], walk.to_cell[count] = digits, flat_index(level.shape, step)
            walk.to_padded[count] = flat_index(level.padded_shape, step)
            count += fits
            if CAN_PICK_BITS and NDIM == 2 and has_room and walk.near == i and (
                (<size_t>(step[1] + BEHIND) | <size_t>(step[2] + BEHIND)) < 8
            ):
                walk.columns[i], walk.rows[i] = step[2] + BEHIND, 1 << step[1] + BEHIND
                walk.near += 1
        walk.length = count
        for i in range(count, room):
            walk.to_padded[i] = 0
    return True


cdef inline uint64_t samples_along(
    const uint8_t* start, const int* steps, idx length, int enough
) noexcept nogil:
    """Return a bit for each of up to 64 steps that leads to a sample, with no branch for each."""
    cdef uint64_t found = 0, bits
    cdef int i, done = 0
    while done < length and count_ones(found) < enough:
        bits = 0
        for i in range(STRIDE - 1, -1, -1):
            bits = 2 * bits + start[steps[done + i]]
        found |= bits << done
        done += STRIDE
    return found & (~<uint64_t>0 >> (64 - length))


cdef inline uint64_t samples_near(
    const uint8_t* start, idx width, const SearchOrder* walk
) noexcept nogil:
    """Return a bit for each of the near steps that leads to a sample."""
    cdef uint64_t row, cells = 0
    cdef int y
    for y in range(7, -1, -1):
        memcpy(&row, start + (y - BEHIND) * width - BEHIND, 8)
        cells = 2 * cells + row
    return pick_bits(cells, walk.columns, walk.rows) & (~<uint64_t>0 >> (64 - walk.near))


cdef inline void prefetch_round(const Level* level, idx z, idx y, idx x) noexcept nogil:
    """Ask for the rows that a block's walk will read. In a large image they are seldom cached."""
    cdef idx row
    for row in range(y - BEHIND, y - BEHIND + 8):
        prefetch(is_sample_at(level, z, row, x))
        prefetch(particle_at(level, (z * level.shape[1] + row) * level.shape[2] + x))


cdef inline Start start_lane(
    const Batch* batch, const Level* level, const SearchOffsets* offsets, int lane
) noexcept nogil:
    cdef idx at[3]
    cdef int a, number = 0
    at[0] = cell_of(batch, 0)[lane]
    for a in range(FIRST_AXIS, 3):
        at[a] = cell_of(batch, a)[lane]
        number = 2 * number + integer_lanes(<vint32*>&batch.halfway[a])[lane]
    cdef Start start = Start(
        &offsets.by_centre[number], is_sample_at(level, at[0], at[1], at[2]),
        flat_index(level.shape, at), 0,
    )
    if CAN_PICK_BITS and NDIM == 2 and start.walk.near:
        start.near = samples_near(start.is_sample, level.padded_shape[2], start.walk)
    return start


cdef inline void copy_pixels(
    const Level* level, const Start* start, idx first, uint64_t found, idx count, real* out
) noexcept nogil:
    """Copy the records of the first samples found from this step on, where each is one number."""
    cdef const real* centre = level.particles + start.cell
    cdef const real* offsets = start.walk.offsets + first
    cdef const int* to_cell = start.walk.to_cell + first
    cdef idx step, _pair, i
    for _pair in range(count // 2):  # to halve the cost of the loop
        for i in range(2):
            step, found = <unsigned>lowest_one(found), found & (found - 1)
            out[2 * i * LANES], out[(2 * i + 1) * LANES] = offsets[step], centre[to_cell[step]]
        out += 4 * LANES
    if count % 2:
        out[0], out[LANES] = offsets[lowest_one(found)], centre[to_cell[lowest_one(found)]]


cdef inline void copy_particles(
    const Level* level, const Start* start, idx first, uint64_t found, idx count, idx record,
    idx guides, real* out,
) noexcept nogil:
    """Copy the records of the first samples found from this step on, whatever their length."""
    cdef const real* particles = level.particles
    cdef idx step, cell, entry, _j
    for _j in range(count):
        step, found = first + <unsigned>lowest_one(found), found & (found - 1)
        out[0], cell = start.walk.offsets[step], start.cell + start.walk.to_cell[step]
        for entry in range(record):
            out[(entry + 1) * LANES] = particles[cell * record + entry]
        out += (record + 1) * LANES
        for entry in range(guides):
            out[entry * LANES] = level.sample_guide[cell * guides + entry]
        out += guides * LANES


cdef inline int walk_lane(
    const Level* level, const Start* start, idx most, idx record, idx guides, real* out
) noexcept nogil:
    """Copy the nearest samples' offsets and particles into a lane. Returns their number."""
    cdef const SearchOrder* walk = start.walk
    cdef idx more, count = 0, first = 0, taken = walk.near
    cdef uint64_t found = start.near
    while True:
        more = min(count_ones(found), most - count)
        if record + guides == 1:
            copy_pixels(level, start, first, found, more, out + count * 2 * LANES)
        else:
            copy_particles(level, start, first, found, more, record, guides,
                           out + count * (1 + record + guides) * LANES)
        first, count = first + taken, count + more
        if count == most or first == walk.length:
            return count
        taken = min(walk.length - first, 64)
        found = samples_along(start.is_sample, walk.to_padded + first, taken, most - count)


cdef inline void walk_from_starts(
    Batch* batch, const Level* level, const Start* starts, int most, idx record, idx guides
) noexcept nogil:
    cdef real* records = lanes(batch.records)
    cdef vreal found = splat(0)
    cdef int lane
    for lane in range(batch.count):
        lanes(&found)[lane] = walk_lane(level, starts + lane, most, record, guides, records + lane)
    batch.found = found


cdef inline void walk_lanes(
    Batch* batch, const Level* level, const SearchOffsets* offsets, int most
) noexcept nogil:
    """Copy the records of each block's nearest samples."""
    cdef Start starts[LANES]
    cdef int lane
    for lane in range(batch.count):  # on its own, so that the lanes' loads overlap
        starts[lane] = start_lane(batch, level, offsets, lane)
    # Constant lengths let the compiler unroll the copies of a grey image's records.
    if level.channels > 1 or batch.guides:
        walk_from_starts(batch, level, starts, most, level.record, batch.guides)
    elif level.number:
        walk_from_starts(batch, level, starts, most, 1 + NDIM, 0)
    else:
        walk_from_starts(batch, level, starts, most, 1, 0)


cdef inline void read_neighbours(Batch* batch, const Level* level) noexcept nogil:
    """Read the records: each neighbour's position, and its value less the nearest one's."""
    cdef vreal found = batch.found
    batch.size = max(<int>largest_lane(found), 1)
    cdef int a, j, size = batch.size
    cdef vreal digits, digit, offset, distance = splat(0), zero = splat(0)
    cdef const vreal* record
    cdef idx channel, channels = batch.channels, length = 1 + level.record + batch.guides
    for j in range(size):
        # What an absent neighbour's place holds is left over, and may be anything.
        record = batch.records + j * length
        batch.present[j], digits = if_less(splat(j), found, splat(1), zero), record[0]
        for a in range(FIRST_AXIS, 3):
            digit = digits
            if a < 2:
                digit = vround(digits * splat(1.0 / (RADIX if a else RADIX * RADIX)))
                digits -= digit * splat(RADIX if a else RADIX * RADIX)
            offset = splat(0.5) * digit
            if level.number:
                offset += record[1 + channels + a - FIRST_AXIS]
            batch.position[j][a] = if_less(splat(j), found, offset * level.spacing[a], zero)
        distance += vroot(dot(batch.position[j], batch.position[j]))
    cdef vreal share = reciprocal(found), squares = zero, own, total, value
    for channel in range(channels):
        batch.base[channel], total = if_less(zero, found, batch.records[1 + channel], zero), zero
        own = zero
        for j in range(size):
            value = batch.records[j * length + 1 + channel] - batch.base[channel]
            batch.values[channel * size + j] = value = if_less(splat(j), found, value, zero)
            total += value
            own += value * value
        squares += own - total * (total * share)
    batch.variance = squares * share
    batch.distance = vmax(distance * share, splat(0.5))
    for channel in range(batch.guides):
        list_guide_values(batch, channel, batch.records + 1 + level.record + channel, length)
