# From fine to coarse: which of a level's cells it solves itself, and the level above it.

from libc.math cimport NAN
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy, memset

from .._native.bitmap cimport Bitmap, Box, clipped, columns_in, count_in, flat_index, word_index
from .._native.memory cimport DONE, Buffer, Status, idx
from .._native.platform cimport lowest_one
from .._native.simd cimport FIRST_AXIS, NDIM, real
from .level cimport Level, offset_place, particle_at, source_at, values_at
from .strips cimport TALL, Strips, advance, is_flagged_near, strip_number, strips_of, word_at, word_near

cdef enum:
    PATCH = 4  # the cells of a patch this wide count the samples of the patches round it
    SHORE = 3  # a cell with no sample within this many is an anchor
    PARENT_REACH = 2  # how far upsampling reads

cdef enum:
    SOLVES = 1
    UPSAMPLES = 2

cdef uint8_t BYTES_OF[256][8]  # each bit of a byte, as a byte
cdef int entry
for entry in range(256 * 8):
    BYTES_OF[entry // 8][entry % 8] = entry // 8 >> entry % 8 & 1

cdef struct Plan:
    Level* level
    double least_density

cdef struct Pair:
    Level* level
    Level* parent
    Bitmap served  # the parents of the cells that are needed but not solved


cdef inline bint is_dense(const Plan* plan, idx z, idx y, idx x) noexcept nogil:
    """Whether enough cells round the patch at this corner are occupied."""
    cdef const Bitmap* occupied = &plan.level.occupied
    cdef Box box
    box.start[0], box.start[1], box.start[2] = z - PATCH, y - PATCH, x - PATCH
    box.stop[0], box.stop[1], box.stop[2] = z + 2 * PATCH, y + 2 * PATCH, x + 2 * PATCH
    box = clipped(box, occupied.shape)
    cdef idx cells = 1
    cdef int a
    for a in range(FIRST_AXIS, 3):
        cells *= box.stop[a] - box.start[a]
    return count_in(occupied, &box) >= plan.least_density * cells


cdef inline int plan_patches(const Plan* plan, Box box) noexcept nogil:
    """Plan one word of each row of a row of patches. Returns the flags of what it has."""
    cdef Level* level = plan.level
    cdef uint64_t needed, near, solved, columns = 0, dense = 0
    cdef idx z, y, word, x, column = box.start[2] >> 6
    cdef int flags = 0
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            columns |= level.needed.words[word_index(&level.needed, z, y, box.start[2])]
    if not columns:
        return 0
    while columns:
        x = lowest_one(columns) // PATCH * PATCH
        columns &= ~(<uint64_t>((1 << PATCH) - 1) << x)
        if is_dense(plan, box.start[0], box.start[1], box.start[2] + x):
            dense |= <uint64_t>((1 << PATCH) - 1) << x
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            word = word_index(&level.needed, z, y, box.start[2])
            needed = level.needed.words[word]
            near = word_near(&level.occupied, z, y, column, SHORE) if plan.least_density else needed
            solved = needed & near & dense
            level.solved.words[word], level.anchors.words[word] = solved, needed & ~near
            flags |= SOLVES * (solved != 0) | UPSAMPLES * (solved != needed)
    return flags


cdef Status plan_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Plan* plan = <Plan*>data
    cdef Strips strips = strips_of(plan.level.shape, TALL, 0, task)
    cdef Box box
    cdef idx z, y
    cdef int flags
    while advance(&strips):
        box, flags = strips.box, 0
        for z in range(strips.box.start[0], strips.box.stop[0], 4):
            for y in range(strips.box.start[1], strips.box.stop[1], 4):
                box.start[0], box.stop[0] = z, min(z + PATCH, strips.box.stop[0])
                box.start[1], box.stop[1] = y, min(y + PATCH, strips.box.stop[1])
                flags |= plan_patches(plan, box)
        plan.level.solves[strip_number(&strips)] = flags & SOLVES != 0
        plan.level.upsamples[strip_number(&strips)] = flags & UPSAMPLES != 0
    return DONE


cdef inline uint64_t halved(uint64_t word) noexcept nogil:
    """Bit i is set if bit 2 i or 2 i + 1 is."""
    word = (word | word >> 1) & 0x5555555555555555ULL
    word = (word | word >> 1) & 0x3333333333333333ULL
    word = (word | word >> 2) & 0x0f0f0f0f0f0f0f0fULL
    word = (word | word >> 4) & 0x00ff00ff00ff00ffULL
    word = (word | word >> 8) & 0x0000ffff0000ffffULL
    return (word | word >> 16) & 0xffffffffULL


cdef inline void merge_cell(
    const Level* level, const Level* parent, const idx* at, unsigned children
) noexcept nogil:
    """A parent's particle is the mean of its children's. Each counts once, however many it holds."""
    cdef idx i, channels = level.channels, cell = flat_index(parent.shape, at)
    cdef real* merged = particle_at(parent, cell)
    cdef const real* particle
    cdef real offset[3]
    cdef real count = 0
    cdef idx child[3]
    cdef int a, corner
    child[0] = 0
    for a in range(FIRST_AXIS, 3):
        offset[a] = 0
    while children:
        corner = lowest_one(children)
        children &= children - 1
        for a in range(FIRST_AXIS, 3):
            child[a] = 2 * at[a] + (corner >> (2 - a) & 1)
        particle = particle_at(level, flat_index(level.shape, child))
        for a in range(FIRST_AXIS, 3):
            offset[a] += (child[a] & 1) - <real>0.5
            offset[a] += particle[offset_place(level, a)] if level.number else 0
        count += 1
        for i in range(channels):
            # A running mean keeps a constant exact.
            merged[i] += (particle[i] - merged[i]) / count
    for a in range(FIRST_AXIS, 3):
        merged[offset_place(parent, a)] = offset[a] / (2 * count)
    if level.is_signal:
        merged[offset_place(parent, 1)] = 0
    for i in range(channels):
        parent.values[cell * channels + i] = merged[i]


cdef inline void merge_half_word(const Pair* pair, idx z, idx y, idx column) noexcept nogil:
    """Merge the rows of one word of the level, under a row of the parent."""
    cdef const Level* level = pair.level
    cdef uint64_t rows[4]
    cdef uint64_t occupied = 0, served = 0
    cdef idx at[3]
    cdef idx child_z, child_y, word = word_index(&pair.served, z, y, 32 * column)
    cdef unsigned children
    cdef int row, x
    for row in range(1 << (NDIM - 1)):
        child_z, child_y = 2 * z + row // 2, 2 * y + row % 2
        rows[row] = word_at(&level.occupied, child_z, child_y, column)
        occupied |= rows[row]
        served |= (word_at(&level.needed, child_z, child_y, column)
                   & ~word_at(&level.solved, child_z, child_y, column))
    occupied = halved(occupied)
    pair.parent.occupied.words[word] |= occupied << 32 * (column % 2)
    pair.served.words[word] |= halved(served) << 32 * (column % 2)
    at[0], at[1] = z, y
    while occupied:
        x, children = lowest_one(occupied), 0
        occupied &= occupied - 1
        for row in range(1 << (NDIM - 1)):
            children |= (rows[row] >> 2 * x & 3) << 2 * row
        at[2] = 32 * column + x
        merge_cell(level, pair.parent, at, children)


cdef Status merge_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Pair* pair = <Pair*>data
    cdef const Level* parent = pair.parent
    cdef Strips strips = strips_of(parent.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef real* values
    cdef idx z, y, i
    while advance(&strips):
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                values = values_at(parent, z, y, box.start[2])
                for i in range((box.stop[2] - box.start[2]) * parent.channels):
                    values[i] = NAN
                for i in range(2):
                    merge_half_word(pair, z, y, 2 * strips.at.at[2] + i)
    return DONE


cdef Status need_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Pair* pair = <Pair*>data
    cdef Strips strips = strips_of(pair.parent.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef idx z, y, column
    while advance(&strips):
        column = strips.at.at[2]
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                pair.parent.needed.words[word_index(&pair.served, z, y, box.start[2])] = (
                    word_near(&pair.served, z, y, column, PARENT_REACH) & columns_in(box, column)
                )
    return DONE


cdef Status mark_sources(void* data, idx task, Buffer* _scratch) noexcept nogil:
    """Mark the occupied cells that a search may come to."""
    cdef const Level* level = <Level*>data
    cdef Strips strips = strips_of(level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef uint8_t spread[64]
    cdef uint64_t word
    cdef idx z, y
    cdef int i
    while advance(&strips):
        if not (level.is_top or is_flagged_near(&strips, level.solves)):
            continue
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                word = word_at(&level.occupied, z, y, strips.at.at[2])
                for i in range(8):
                    memcpy(spread + 8 * i, BYTES_OF[word >> 8 * i & 255], 8)
                memcpy(source_at(level, z, y, box.start[2]), spread, box.stop[2] - box.start[2])
    return DONE
