"""Which of a level's cells it solves itself, and of what kind they are."""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from ...._native.bitmap cimport Bitmap, Box, columns_in, count_in, volume_of, word_index
from ...._native.memory cimport Buffer, DONE, Status, idx
from ...._native.platform cimport lowest_one, shared_or
from ...._native.simd cimport CORNERS
from .level cimport DEEP, KINDS, LONE, Level, NARROW, RIM, SCATTERED, SHALLOW, SPARSE, reach_of
from .strips cimport Strips, TALL, advance, strip_number, strips_of, word_at, word_near
from .tiles cimport Counts, TILE, count_samples, round_tile, whole_blocks_round


cdef enum:
    # Below these, a bit for each kind that is solved.
    UPSAMPLES = 256
    RELAXES = 512

cdef struct Plan:
    Level* level
    # Shares of known cells: the bounds of LONE, which level 0 does not solve, and of SPARSE.
    double least
    double sparse
    double thin  # below this the samples may lie in lines
    double solid  # the share of whole blocks, at which SCATTERED ends
    double land  # and at which RIM begins
    int depth  # gaps up to twice as wide are closed on this level
    # The cells with no sample within one, within two, and within that depth.
    Bitmap narrow
    Bitmap deep
    Bitmap core
    bint has_core
    int present  # a bit for each kind


cdef inline void sound_word(Plan* plan, idx z, idx y, idx column, uint64_t gaps) noexcept nogil:
    """Mark how deep in their gaps these cells lie."""
    cdef const Level* level = plan.level
    cdef idx word = word_index(&level.known, z, y, 64 * column)
    gaps &= ~word_near(&level.known, z, y, column, reach_of(level, 1))
    if not gaps:
        return
    plan.narrow.words[word] = gaps
    gaps &= ~word_near(&level.known, z, y, column, reach_of(level, 2))
    plan.deep.words[word] = gaps
    if gaps and level.number == 0 and not level.is_top:
        gaps &= ~word_near(&level.known, z, y, column, reach_of(level, plan.depth))
        plan.core.words[word] = gaps
        if gaps and not plan.has_core:
            plan.has_core = True


cdef inline Status sound_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef Plan* plan = <Plan*>data
    cdef Strips strips = strips_of(plan.level.shape, TALL, 0, task)
    cdef const Bitmap* known = &plan.level.known
    cdef idx z, y, column
    cdef uint64_t gaps
    while advance(&strips):
        column = strips.at.at[2]
        for z in range(strips.box.start[0], strips.box.stop[0]):
            for y in range(strips.box.start[1], strips.box.stop[1]):
                gaps = columns_in(&strips.box, column) & ~word_at(known, z, y, column)
                if gaps:
                    sound_word(plan, z, y, column, gaps)
    return DONE


cdef inline int kind_of(
    const Plan* plan, Counts* counts, idx x, const Box* around, double share, bint is_deep,
    bint is_narrow,
) noexcept nogil:
    if plan.has_core and count_in(&plan.core, around):
        if whole_blocks_round(counts, x) > plan.land * volume_of(around):
            return RIM
    if share < plan.sparse:
        return LONE if share < plan.least else SPARSE
    if is_narrow:
        return DEEP if is_deep else NARROW
    # An empty cell spoils only this many blocks, so most tiles need no count.
    if 1 - CORNERS * (1 - share) > plan.solid:
        return SHALLOW
    return SHALLOW if whole_blocks_round(counts, x) > plan.solid * volume_of(around) else SCATTERED


cdef inline int plan_tiles(Plan* plan, Box box) noexcept nogil:
    """Plan one word of each row of a row of tiles. Returns the flags of what it has."""
    cdef Level* level = plan.level
    cdef uint64_t wanted, relaxed, far, solved, tile, columns = 0, narrow = 0, deep = 0, dense = 0
    cdef uint64_t solved_columns = 0, thin = 0
    cdef uint64_t kinds[<int>KINDS]
    cdef idx z, y, word, x
    cdef int kind, flags = 0
    cdef Counts counts
    cdef double share
    cdef Box around
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            word = word_index(&level.wanted, z, y, box.start[2])
            wanted = level.wanted.words[word]
            if wanted:
                relaxed = wanted & plan.narrow.words[word]
                columns, narrow = columns | wanted, narrow | relaxed
                deep |= wanted & plan.deep.words[word]
                if level.number:
                    level.relaxed.words[word] = relaxed
    if not columns:
        return 0
    memset(kinds, 0, sizeof(kinds))
    count_samples(&counts, &level.known, box.start)
    while columns:
        x = lowest_one(columns) // TILE * TILE
        tile = <uint64_t>((1 << TILE) - 1) << x
        columns &= ~tile
        around = round_tile(level.shape, box.start[0], box.start[1], box.start[2] + x)
        share = counts.samples[x // TILE] / <double>volume_of(&around)
        if share < plan.thin:
            thin |= tile
        if share >= plan.least or level.number:
            kind = kind_of(plan, &counts, x, &around, share, deep & tile != 0, narrow & tile != 0)
            dense, kinds[kind] = dense | tile, kinds[kind] | tile
            if not plan.present >> kind & 1:
                shared_or(&plan.present, 1 << kind)
    # The level above fills the cores, and in these columns all the deep cells.
    cdef uint64_t left = thin | kinds[<int>RIM] if level.number == 0 else ~<uint64_t>0
    if level.is_top:
        left = 0
    for z in range(box.start[0], box.stop[0]):
        for y in range(box.start[1], box.stop[1]):
            word = word_index(&level.wanted, z, y, box.start[2])
            wanted = level.wanted.words[word]
            far = wanted & (left & plan.deep.words[word] | plan.core.words[word])
            solved = wanted & ~far & dense
            level.solved.words[word], level.pseudo_samples.words[word] = solved, far
            for kind in range(<int>KINDS):
                level.by_kind[kind].words[word] = solved & kinds[kind]
            solved_columns |= solved
            if solved & ~kinds[<int>LONE] != wanted:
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
