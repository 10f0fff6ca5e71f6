# From fine to coarse: which of a level's cells it solves itself, and the level above it.

from libc.math cimport NAN
from libc.stdint cimport uint64_t, uint8_t
from libc.string cimport memcpy, memset

from .._native.bitmap cimport (
    Bitmap, Box, bits_from, clipped, columns_in, count_in, volume_of, word_index,
)
from .._native.blanking cimport blank_word
from .._native.memory cimport DONE, Buffer, Status, idx
from .._native.platform cimport count_ones, lowest_one, shared_or
from .._native.simd cimport CORNERS, FIRST_AXIS, NDIM, real
from .level cimport (
    DEEP, KINDS, SCATTERED, SHALLOW, SPARSE, Level, first_half, offset_place, particle_at,
    source_at, values_at,
)
from .strips cimport (
    TALL, Strips, advance, flags_near, strip_number, strips_of, word_at, word_near,
)

cdef enum:
    PATCH = 4  # the cells of a patch this wide count the samples of the patches round it
    PARENT_REACH = 2  # how far upsampling reads

cdef enum:
    # Below these, a bit for each kind that is solved.
    UPSAMPLES = 64
    RELAXES = 128

cdef uint8_t BYTES_OF[256][8]  # each bit of a byte, as a byte
cdef int entry
for entry in range(256 * 8):
    BYTES_OF[entry // 8][entry % 8] = entry // 8 >> entry % 8 & 1

cdef struct Plan:
    Level* level
    # Shares of occupied cells: the least that is solved, and the bound of SPARSE.
    double least
    double sparse
    double solid  # the share of whole blocks, at which SCATTERED ends
    int shore  # a cell with no sample within this many is an anchor
    int present  # a bit for each kind

cdef struct Pair:
    Level* level
    Level* parent
    idx to_child[8]  # from the first child's particle
    bint halves[3]  # a signal keeps its one row
    Bitmap served  # the parents of the cells that are needed but not solved


cdef inline Box round_patch(const Bitmap* occupied, idx z, idx y, idx x) noexcept nogil:
    """The patch at this corner, and those that touch it."""
    cdef Box box
    box.start[0], box.start[1], box.start[2] = z - PATCH, y - PATCH, x - PATCH
    box.stop[0], box.stop[1], box.stop[2] = z + 2 * PATCH, y + 2 * PATCH, x + 2 * PATCH
    return clipped(box, occupied.shape)


cdef inline bint is_solid(const Bitmap* occupied, Box box, double least) noexcept nogil:
    """Whether this share of the blocks in a box, at any place, have a sample in every cell."""
    cdef uint64_t row, above, inside = (1 << box.stop[2] - box.start[2]) - 1
    cdef idx z, y, count = 0
    box.stop[0] -= NDIM == 3
    for z in range(box.start[0], box.stop[0]):
        above = 0
        for y in range(box.start[1], box.stop[1]):
            row = bits_from(occupied, z, y, box.start[2]) & inside
            if NDIM == 3:
                row &= bits_from(occupied, z + 1, y, box.start[2])
            row &= row >> 1
            count, above = count + count_ones(row & above), row
    box.stop[1], box.stop[2] = box.stop[1] - 1, box.stop[2] - 1
    return count > least * volume_of(&box)


cdef inline int kind_of(const Plan* plan, Box around, double share, bint is_deep) noexcept nogil:
    if share < plan.sparse:
        return SPARSE
    if is_deep:
        return DEEP
    # An empty cell spoils at most this many blocks, so most patches need no count.
    if 1 - CORNERS * (1 - share) > plan.solid or is_solid(&plan.level.occupied, around, plan.solid):
        return SHALLOW
    return SCATTERED


cdef inline int plan_patches(Plan* plan, Box box) noexcept nogil:
    """Plan one word of each row of a row of patches. Returns the flags of what it has."""
    cdef Level* level = plan.level
    cdef uint64_t needed, loose, near, solved, patch, columns = 0, deep = 0, remote = 0, dense = 0
    cdef uint64_t solved_columns = 0
    cdef uint64_t kinds[<int>KINDS]
    cdef idx z, y, word, x, column = box.start[2] >> 6
    cdef int kind, flags = 0
    cdef double share
    cdef Box around
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            needed = word_at(&level.needed, z, y, column)
            if needed:
                columns |= needed
                loose = needed & ~word_near(&level.occupied, z, y, column, 1)
                deep |= loose
                remote |= loose & ~word_near(&level.occupied, z, y, column, 2) if loose else 0
                if level.number:
                    level.loose.words[word_index(&level.loose, z, y, box.start[2])] = loose
    if not columns:
        return 0
    memset(kinds, 0, sizeof(kinds))
    while columns:
        x = lowest_one(columns) // PATCH * PATCH
        patch = <uint64_t>((1 << PATCH) - 1) << x
        columns &= ~patch
        around = round_patch(&level.occupied, box.start[0], box.start[1], box.start[2] + x)
        share = count_in(&level.occupied, &around) / <double>volume_of(&around)
        if share >= plan.least:
            kind = kind_of(plan, around, share, deep & patch != 0)
            dense, kinds[kind] = dense | patch, kinds[kind] | patch
            if not plan.present >> kind & 1:
                shared_or(&plan.present, 1 << kind)
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            word = word_index(&level.needed, z, y, box.start[2])
            needed = near = level.needed.words[word]
            if needed & remote and not level.is_top:
                near = word_near(&level.occupied, z, y, column, plan.shore)
            solved = needed & near & dense
            level.solved.words[word], level.anchors.words[word] = solved, needed & ~near
            for kind in range(<int>KINDS):
                level.by_kind[kind].words[word] = solved & kinds[kind]
            flags, solved_columns = flags | UPSAMPLES * (solved != needed), solved_columns | solved
    for kind in range(<int>KINDS):
        flags |= (solved_columns & kinds[kind] != 0) << kind
    return flags | RELAXES * (deep != 0 and level.number != 0)


cdef Status plan_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef Plan* plan = <Plan*>data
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
        plan.level.solves[strip_number(&strips)] = flags & UPSAMPLES - 1
        plan.level.upsamples[strip_number(&strips)] = flags & UPSAMPLES != 0
        plan.level.relaxes[strip_number(&strips)] = flags & RELAXES != 0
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
    const Pair* pair, const real* first, unsigned children, real* merged, real* values
) noexcept nogil:
    """A parent's particle is the mean of its children's, each of which counts once."""
    cdef idx entry, channels = pair.level.channels, record = pair.level.record
    cdef real total, share = 1 / <real>count_ones(children)
    cdef const real* one = first + pair.to_child[lowest_one(children)]
    cdef unsigned others
    cdef int a
    for entry in range(record):
        # Differences keep a constant exact.
        total, others = 0, children & (children - 1)
        while others:
            total += first[pair.to_child[lowest_one(others)] + entry] - one[entry]
            others &= others - 1
        merged[entry] = one[entry] + total * share
    for entry in range(channels):
        values[entry] = merged[entry]
    for a in range(FIRST_AXIS, 3):
        entry = offset_place(pair.parent, a)
        total = count_ones(children & ~first_half(a)) * share - <real>0.5 * pair.halves[a]
        merged[entry] = <real>0.5 * (total + merged[entry])


cdef inline void merge_pixels(
    const Pair* pair, const real* first, uint64_t full, real* merged, real* values
) noexcept nogil:
    """The same for the commonest case, in vectors: the parents whose grey pixels are all known."""
    cdef real means[32]
    cdef const real* row
    cdef int x, child
    for x in range(32):
        means[x] = first[2 * x + 1] - first[2 * x]
    for child in range(2, CORNERS):
        row = first + pair.to_child[child]
        for x in range(32):
            means[x] += row[2 * x] - first[2 * x]
    for x in range(32):
        merged[x * (1 + NDIM)] = values[x] = first[2 * x] + means[x] / CORNERS
    full = ~full & 0xffffffffULL
    while full:
        values[lowest_one(full)], full = NAN, full & (full - 1)


cdef inline void merge_half_word(const Pair* pair, idx z, idx y, idx column) noexcept nogil:
    """Merge the rows of one word of the level, under a row of the parent."""
    cdef const Level* level = pair.level
    cdef uint64_t rows[4]
    cdef uint64_t occupied = 0, served = 0, full = ~<uint64_t>0
    cdef idx child_z, child_y, word = word_index(&pair.served, z, y, 32 * column)
    cdef unsigned children
    cdef int row, x
    for row in range(CORNERS // 2):
        child_z, child_y = 2 * z + row // 2, 2 * y + row % 2
        rows[row] = word_at(&level.occupied, child_z, child_y, column)
        occupied, full = occupied | rows[row], full & rows[row]
        served |= (word_at(&level.needed, child_z, child_y, column)
                   & ~word_at(&level.solved, child_z, child_y, column))
    occupied = halved(occupied)
    pair.parent.occupied.words[word] |= occupied << 32 * (column % 2)
    pair.served.words[word] |= halved(served) << 32 * (column % 2)
    if not occupied:
        return
    cdef idx cell = (2 * z * level.shape[1] + 2 * y) * level.shape[2] + 64 * column
    cdef const real* first = particle_at(level, cell)
    cdef real* values = values_at(pair.parent, z, y, 32 * column)
    cdef real* merged = particle_at(pair.parent, (values - pair.parent.values) // level.channels)
    full = halved(full & full >> 1 & 0x5555555555555555ULL)
    if level.record == 1 and count_ones(full) > 8 and 64 * column + 64 <= level.shape[2]:
        merge_pixels(pair, first, full, merged, values)
        occupied &= ~full
    while occupied:
        x, children = lowest_one(occupied), 0
        occupied &= occupied - 1
        for row in range(CORNERS // 2):
            children |= (rows[row] >> 2 * x & 3) << 2 * row
        merge_cell(pair, first + 2 * x * level.record, children, merged + x * pair.parent.record,
                   values + x * level.channels)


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


cdef inline void spread_bits(uint64_t word, idx count, uint8_t* row) noexcept nogil:
    cdef idx i
    for i in range(count // 8):
        memcpy(row + 8 * i, BYTES_OF[word >> 8 * i & 255], 8)
    for i in range(count & -8, count):
        row[i] = word >> i & 1


cdef Status mark_sources(void* data, idx task, Buffer* _scratch) noexcept nogil:
    """Mark the occupied cells that a search may come to, and blank the pixels to be solved."""
    cdef const Level* level = <Level*>data
    cdef Strips strips = strips_of(level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef idx z, y, word, length
    while advance(&strips):
        if not (level.is_top or flags_near(level.shape, strips.at.at, level.solves)):
            continue
        length = box.stop[2] - box.start[2]
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                word = word_index(&level.occupied, z, y, box.start[2])
                spread_bits(
                    level.occupied.words[word], length, source_at(level, z, y, box.start[2])
                )
                if level.number == 0:
                    blank_word(
                        level.solved.words[word], level.channels,
                        values_at(level, z, y, box.start[2]),
                    )
    return DONE
