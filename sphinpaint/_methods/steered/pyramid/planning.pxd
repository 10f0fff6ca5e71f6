"""Which of a level's cells it solves itself, and of what kind they are."""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from ...._native.bitmap cimport Bitmap, Box, bits_from, clipped, count_in, volume_of, word_index
from ...._native.memory cimport Buffer, DONE, Status, idx
from ...._native.platform cimport count_ones, lowest_one, shared_or
from ...._native.simd cimport CORNERS, NDIM
from .level cimport DEEP, KINDS, Level, NARROW, SCATTERED, SHALLOW, SPARSE
from .strips cimport Strips, TALL, advance, strip_number, strips_of, word_at, word_near


cdef enum:
    TILE = 4  # the cells of a tile this wide count the samples of the tiles round it

cdef enum:
    # Below these, a bit for each kind that is solved.
    UPSAMPLES = 64
    RELAXES = 128

cdef struct Plan:
    Level* level
    # Shares of known cells: the least that is solved, and the bound of SPARSE.
    double least
    double sparse
    double thin  # below this the samples may lie in lines, and the shore is two cells wide
    double solid  # the share of whole blocks, at which SCATTERED ends
    int shore  # a cell with no sample within this many is a pseudo-sample
    int present  # a bit for each kind


cdef inline Box round_tile(const Bitmap* known, idx z, idx y, idx x) noexcept nogil:
    """Return the box of the tile at this corner, and of those that touch it."""
    cdef Box box
    box.start[0], box.start[1], box.start[2] = z - TILE, y - TILE, x - TILE
    box.stop[0], box.stop[1], box.stop[2] = z + 2 * TILE, y + 2 * TILE, x + 2 * TILE
    return clipped(box, known.shape)


cdef inline bint is_solid(const Bitmap* known, Box box, double least) noexcept nogil:
    """Tell whether this share of the blocks in a box, at any place, have a sample in every cell."""
    cdef uint64_t row, above, inside = (1 << box.stop[2] - box.start[2]) - 1
    cdef idx z, y, count = 0
    box.stop[0] -= NDIM == 3
    for z in range(box.start[0], box.stop[0]):
        above = 0
        for y in range(box.start[1], box.stop[1]):
            row = bits_from(known, z, y, box.start[2]) & inside
            if NDIM == 3:
                row &= bits_from(known, z + 1, y, box.start[2])
            row &= row >> 1
            count, above = count + count_ones(row & above), row
    box.stop[1], box.stop[2] = box.stop[1] - 1, box.stop[2] - 1
    return count > least * volume_of(&box)


cdef inline int kind_of(
    const Plan* plan, Box around, double share, bint is_deep, bint is_narrow
) noexcept nogil:
    if share < plan.sparse:
        return SPARSE
    if is_narrow:
        return DEEP if is_deep else NARROW
    # An empty cell spoils at most this many blocks, so most tiles need no count.
    if 1 - CORNERS * (1 - share) > plan.solid or is_solid(&plan.level.known, around, plan.solid):
        return SHALLOW
    return SCATTERED


cdef inline int plan_tiles(Plan* plan, Box box) noexcept nogil:
    """Plan one word of each row of a row of tiles. Returns the flags of what it has."""
    cdef Level* level = plan.level
    cdef uint64_t wanted, relaxed, near, solved, tile, columns = 0, narrow = 0, deep = 0, dense = 0
    cdef uint64_t solved_columns = 0, thin = 0
    cdef uint64_t kinds[<int>KINDS]
    cdef idx z, y, word, x, column = box.start[2] >> 6
    cdef int kind, flags = 0
    cdef double share
    cdef Box around
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            wanted = word_at(&level.wanted, z, y, column)
            if wanted:
                columns |= wanted
                relaxed = wanted & ~word_near(&level.known, z, y, column, 1)
                narrow |= relaxed
                deep |= relaxed & ~word_near(&level.known, z, y, column, 2) if relaxed else 0
                if level.number:
                    level.relaxed.words[word_index(&level.relaxed, z, y, box.start[2])] = relaxed
    if not columns:
        return 0
    memset(kinds, 0, sizeof(kinds))
    while columns:
        x = lowest_one(columns) // TILE * TILE
        tile = <uint64_t>((1 << TILE) - 1) << x
        columns &= ~tile
        around = round_tile(&level.known, box.start[0], box.start[1], box.start[2] + x)
        share = count_in(&level.known, &around) / <double>volume_of(&around)
        if share < plan.thin:
            thin |= tile
        if share >= plan.least:
            kind = kind_of(plan, around, share, deep & tile != 0, narrow & tile != 0)
            dense, kinds[kind] = dense | tile, kinds[kind] | tile
            if not plan.present >> kind & 1:
                shared_or(&plan.present, 1 << kind)
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            word = word_index(&level.wanted, z, y, box.start[2])
            wanted = near = level.wanted.words[word]
            if wanted & deep and not level.is_top:
                near = word_near(&level.known, z, y, column, plan.shore)
                if wanted & thin:
                    near &= ~thin | word_near(&level.known, z, y, column, 2)
            solved = wanted & near & dense
            level.solved.words[word], level.pseudo_samples.words[word] = solved, wanted & ~near
            for kind in range(<int>KINDS):
                level.by_kind[kind].words[word] = solved & kinds[kind]
            solved_columns |= solved
            if solved != wanted:
                flags |= UPSAMPLES
    for kind in range(<int>KINDS):
        flags |= (solved_columns & kinds[kind] != 0) << kind
    return flags | RELAXES if narrow and level.number else flags


cdef inline Status plan_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef Plan* plan = <Plan*>data
    cdef Strips strips = strips_of(plan.level.shape, TALL, 0, task)
    cdef Box box
    cdef idx z, y
    cdef int flags
    while advance(&strips):
        box, flags = strips.box, 0
        for z in range(strips.box.start[0], strips.box.stop[0], 4):
            for y in range(strips.box.start[1], strips.box.stop[1], 4):
                box.start[0], box.stop[0] = z, min(z + TILE, strips.box.stop[0])
                box.start[1], box.stop[1] = y, min(y + TILE, strips.box.stop[1])
                flags |= plan_tiles(plan, box)
        plan.level.solves[strip_number(&strips)] = flags & UPSAMPLES - 1
        plan.level.upsamples[strip_number(&strips)] = flags & UPSAMPLES != 0
        plan.level.relaxes[strip_number(&strips)] = flags & RELAXES != 0
    return DONE
