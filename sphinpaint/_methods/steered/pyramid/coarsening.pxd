"""From fine to coarse: merging a level's samples into the level above it.

A parent that has children on a gap's shore takes only those. A mean with the others would carry
what lies behind the shore into the gap.
"""

from libc.math cimport NAN
from libc.stdint cimport uint64_t

from ...._native.bitmap cimport Bitmap, Box, columns_in, word_index
from ...._native.memory cimport Buffer, DONE, Status, idx
from ...._native.platform cimport count_ones, lowest_one
from ...._native.simd cimport CORNERS, FIRST_AXIS, NDIM, real
from .level cimport (
    Level, child_along, first_half, offset_place, parent_along, particle_at,
    taken_from_parent, values_at,
)
from .strips cimport (
    Reach, Strips, TALL, advance, columns_near, strip_number, strips_of, tall_strip_at, word_at,
    word_near,
)


cdef enum:
    PARENT_REACH = 2  # how far upsampling reads
    SAMPLE_REACH = 8  # and how far searches and tensors do, below the top level

cdef struct Coarsening:
    Level* level
    Level* parent
    idx to_child[8]  # from the first child's particle
    bint is_everywhere  # whether all of the level's samples are needed
    Bitmap served  # the parents of the cells that are interpolated

cdef struct Children:
    # The cells under half a word of parents.
    uint64_t merged[4]  # by row: those that their parents take
    # A bit for each parent that has a sample, whose sample is inland, and whose cells all are.
    uint64_t known
    uint64_t inland
    uint64_t full


cdef inline uint64_t halved(uint64_t word) noexcept nogil:
    """Halve a word, so that bit i is set if bit 2 i or 2 i + 1 is."""
    word = (word | word >> 1) & 0x5555555555555555ULL
    word = (word | word >> 1) & 0x3333333333333333ULL
    word = (word | word >> 2) & 0x0f0f0f0f0f0f0f0fULL
    word = (word | word >> 4) & 0x00ff00ff00ff00ffULL
    word = (word | word >> 8) & 0x0000ffff0000ffffULL
    return (word | word >> 16) & 0xffffffffULL


cdef inline Children children_under(const Level* level, idx z, idx y, idx column) noexcept nogil:
    """Find the samples in one word of the level that a row of parents takes."""
    cdef Children children
    cdef uint64_t shores[4]
    cdef uint64_t known = 0, shore = 0, full = ~<uint64_t>0
    cdef idx child_z, child_y
    cdef int row
    for row in range(CORNERS // 2):
        child_z, child_y = child_along(level, 0, z, row // 2), child_along(level, 1, y, row % 2)
        children.merged[row] = word_at(&level.known, child_z, child_y, column)
        shores[row] = children.merged[row] & ~word_at(&level.inland, child_z, child_y, column)
        known, shore = known | children.merged[row], shore | shores[row]
        full &= children.merged[row] & ~shores[row]
    children.known = halved(known)
    children.inland = children.known & ~halved(shore)
    children.full = halved(full & full >> 1 & 0x5555555555555555ULL)
    shore = 3 * ((shore | shore >> 1) & 0x5555555555555555ULL)  # both cells of each pair
    for row in range(CORNERS // 2):
        children.merged[row] &= shores[row] | ~shore
    return children


cdef inline unsigned children_of(const Children* children, int x) noexcept nogil:
    """Return a bit for each child that a parent takes, in raster order."""
    cdef unsigned found = 0
    cdef int row
    for row in range(CORNERS // 2):
        found |= (children.merged[row] >> 2 * x & 3) << 2 * row
    return found


cdef inline void merge_cell(
    const Coarsening* job, const real* first, unsigned children, real* merged, real* values
) noexcept nogil:
    """Make a parent's particle the mean of these children's, each of which counts once."""
    cdef idx entry, channels = job.level.channels, record = job.level.record
    cdef real total, share = 1 / <real>count_ones(children)
    cdef const real* one = first + job.to_child[lowest_one(children)]
    cdef unsigned others
    cdef int a
    for entry in range(record):
        # Differences keep a constant exact.
        total, others = 0, children & (children - 1)
        while others:
            total += first[job.to_child[lowest_one(others)] + entry] - one[entry]
            others &= others - 1
        merged[entry] = one[entry] + total * share
    for entry in range(channels):
        values[entry] = merged[entry]
    for a in range(FIRST_AXIS, 3):
        entry = offset_place(job.parent, a)
        total = count_ones(children & ~first_half(a)) * share - <real>0.5
        merged[entry] = <real>0.5 * (total + merged[entry])


cdef inline void merge_full_cells(
    const Coarsening* job, const real* first, uint64_t full, int record, real* merged, real* values
) noexcept nogil:
    """Merge in vectors the commonest parents, those whose grey children all lie inland."""
    cdef real sums[32]
    cdef const real* own
    cdef const real* row
    cdef int x, child, entry
    for entry in range(record):
        own = first + entry
        for x in range(32):
            sums[x] = own[(2 * x + 1) * record] - own[2 * x * record]
        for child in range(2, CORNERS):
            row = own + job.to_child[child]
            for x in range(32):
                sums[x] += row[2 * x * record] - own[2 * x * record]
        for x in range(32):
            sums[x] = own[2 * x * record] + sums[x] / CORNERS
            merged[x * (1 + NDIM) + entry] = sums[x] / 2 if entry else sums[x]
    for x in range(32):
        values[x] = merged[x * (1 + NDIM)]
    full = ~full & 0xffffffffULL
    while full:
        values[lowest_one(full)], full = NAN, full & (full - 1)


cdef inline void coarsen_half_word(const Coarsening* job, idx z, idx y, idx column) noexcept nogil:
    """Coarsen the bits of one word of the level, under a row of the parent."""
    cdef const Level* level = job.level
    cdef uint64_t known = 0, served = 0
    cdef idx child_z, child_y, word = word_index(&job.served, z, y, 32 * column)
    cdef int row, shift = 32 * (column % 2)
    for row in range(CORNERS // 2):
        child_z, child_y = child_along(level, 0, z, row // 2), child_along(level, 1, y, row % 2)
        known |= word_at(&level.known, child_z, child_y, column)
        served |= taken_from_parent(level, child_z, child_y, column, True)
    job.parent.known.words[word] |= halved(known) << shift
    job.served.words[word] |= halved(served) << shift


cdef inline Status coarsen_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Coarsening* job = <Coarsening*>data
    cdef Strips strips = strips_of(job.parent.shape, TALL, 0, task)
    cdef idx z, y, half
    while advance(&strips):
        for z in range(strips.box.start[0], strips.box.stop[0]):
            for y in range(strips.box.start[1], strips.box.stop[1]):
                for half in range(2):
                    coarsen_half_word(job, z, y, 2 * strips.at.at[2] + half)
    return DONE


cdef inline void merge_half_word(const Coarsening* job, idx z, idx y, idx column) noexcept nogil:
    """Merge the samples of one word of the level, under a row of the parent."""
    cdef const Level* level = job.level
    cdef Children children = children_under(level, z, y, column)
    cdef uint64_t known = children.known, full = children.full
    cdef int x
    if not known:
        return
    job.parent.inland.words[word_index(&job.parent.inland, z, y, 32 * column)] |= (
        children.inland << 32 * (column % 2)
    )
    if children.inland and not job.parent.has_inland:
        job.parent.has_inland = True
    cdef idx row = child_along(level, 0, z, 0) * level.shape[1] + child_along(level, 1, y, 0)
    cdef const real* first = particle_at(level, row * level.shape[2] + 64 * column)
    cdef real* values = values_at(job.parent, z, y, 32 * column)
    cdef real* merged = particle_at(job.parent, (values - job.parent.values) // level.channels)
    if level.channels == 1 and count_ones(full) > 8 and 64 * column + 64 <= level.shape[2]:
        if level.number:
            merge_full_cells(job, first, full, 1 + NDIM, merged, values)
        else:
            merge_full_cells(job, first, full, 1, merged, values)
        known &= ~full
    while known:
        x, known = lowest_one(known), known & (known - 1)
        merge_cell(job, first + 2 * x * level.record, children_of(&children, x),
                   merged + x * job.parent.record, values + x * level.channels)


cdef inline bint is_merged_further(const Coarsening* job, const Box* strip) noexcept nogil:
    """Tell whether the parent takes the samples of a strip."""
    cdef idx at[3]
    cdef int a
    if job.parent == NULL:
        return False
    for a in range(3):
        at[a] = parent_along(job.level, a, strip.start[a])
    return job.parent.merges[tall_strip_at(job.parent.shape, at)] >> at[2] // 32 % 2 & 1


cdef inline Status choose_merged_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Coarsening* job = <Coarsening*>data
    cdef Strips strips = strips_of(job.level.shape, TALL, 0, task)
    cdef Reach reach = Reach(SAMPLE_REACH, SAMPLE_REACH, SAMPLE_REACH)
    cdef uint64_t columns
    while advance(&strips):
        columns = ~<uint64_t>0
        if not (job.is_everywhere or is_merged_further(job, &strips.box)):
            columns = columns_near(&job.level.wanted, &strips.box, reach)
        job.level.merges[strip_number(&strips)] = (columns << 32 != 0) + 2 * (columns >> 32 != 0)
    return DONE


cdef inline Status merge_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Coarsening* job = <Coarsening*>data
    cdef const Level* parent = job.parent
    cdef Strips strips = strips_of(parent.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef real* values
    cdef idx z, y, x, i, half
    while advance(&strips):
        for half in range(2):
            if not parent.merges[strip_number(&strips)] >> half & 1:
                continue
            x = box.start[2] + 32 * half
            for z in range(box.start[0], box.stop[0]):
                for y in range(box.start[1], box.stop[1]):
                    values = values_at(parent, z, y, x)
                    for i in range(min(box.stop[2] - x, 32) * parent.channels):
                        values[i] = NAN
                    merge_half_word(job, z, y, x // 32)
    return DONE


cdef inline Status want_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Coarsening* job = <Coarsening*>data
    cdef Strips strips = strips_of(job.parent.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef const bint* is_thick = job.level.is_thick
    cdef Reach reach = Reach(
        0 if is_thick[0] else PARENT_REACH, 0 if is_thick[1] else PARENT_REACH, PARENT_REACH
    )
    cdef idx z, y, column
    while advance(&strips):
        column = strips.at.at[2]
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                job.parent.wanted.words[word_index(&job.served, z, y, box.start[2])] = (
                    word_near(&job.served, z, y, column, reach) & columns_in(box, column)
                )
    return DONE
