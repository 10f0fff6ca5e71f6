# The probes and the passes over a level: from a list of blocks to their cells' values.

from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint64_t

from .._native.bitmap cimport Bitmap, Box, Point, count_in, flat_index, point_at, word_index
from .._native.matrices cimport Matrix, clear_matrix, dot, multiply
from .._native.memory cimport DONE, OUT_OF_MEMORY, Buffer, Status, idx, reserve_aligned
from .._native.platform cimport lowest_one, prefetch
from .._native.simd cimport (
    FIRST_AXIS, LANES, NDIM, if_less, lanes, lanes_less, real, real_sqrt, splat, vclip, vmax, vmin, vreal,
)
from .batch cimport MODELS, MOST_NEIGHBOURS, Batch, Model, Probe, Profile, Shape, make_batch
from .kriging cimport estimate, factorise, fill_system, solve_weights, variograms
from .level cimport Level, ease_at, first_half, particle_at
from .neighbours cimport Walks, find_neighbours
from .smoothness cimport record_misfits, weigh_models
from .steering cimport (
    STRIP, TENSOR_WINDOW, coherence, measure_strip, read_tensor, stretch_positions, strip_space,
)
from .strips cimport TALL, Strips, advance, is_flagged_near, strip_number, strips_of, tall_strip_at, word_at
from .trend cimport remove_trend
from .windows cimport Sites

cdef enum:
    ANY_ORDER = -1

cdef struct Tuning:
    # `Tuning`, in tuning.py, explains these.
    Probe probes[MODELS]
    Model models[MODELS]
    Model pilot
    real surprise
    real faintness
    real window
    real window_growth
    real softening_rates[4]
    real nugget_rates[4]
    real roundness_rates[4]

cdef struct Pass:
    const Level* level
    const Tuning* tuning
    Profile profile
    int order
    int rank  # the directions that order 1 must span
    Walks walks
    Sites misfits
    Sites tensors
    int kinds  # a bit for each that the pass takes
    int neighbours
    int shift  # 1 moves the blocks by a cell along each axis
    bint is_pilot
    bint loosens  # whether smooth blocks are marked for relaxing
    bint remembers  # whether the cells' present values keep a share

cdef struct Choice:
    Shape shape
    Matrix stretch
    vreal overshoot
    vreal memory
    vreal ease

cdef struct Blocks:
    idx first[LANES]  # the cell at the corner
    int members[LANES]  # a bit for each wanted cell, in raster order


cdef inline vreal growth(const real* rates, const vreal* traits) noexcept nogil:
    """About exp(rates . traits)."""
    cdef vreal x = 1 + splat(0.25) * (rates[0] * traits[0] + rates[1] * traits[1]
                                      + rates[2] * traits[2] + rates[3] * traits[3])
    x = vmax(x, splat(0.3))
    return (x * x) * (x * x)


cdef inline void choose(const Pass* job, const Batch* batch, Choice* choice) noexcept nogil:
    """Blend the models for each block, and steer the result."""
    cdef Shape* shape = &choice.shape
    cdef Matrix* stretch = &choice.stretch
    cdef const Tuning* tuning = job.tuning
    cdef const Model* models = &tuning.pilot if job.is_pilot else tuning.models
    cdef vreal shares[MODELS]
    cdef vreal traits[4]
    cdef vreal roundness = splat(0), overshoot = splat(0), radius
    cdef int model, a
    shares[0] = splat(1)
    if not job.is_pilot:
        traits[3] = weigh_models(batch, tuning.probes, &job.misfits, tuning.surprise, shares)
        traits[3] -= splat(0.3)
    shape.softening = shape.nugget = shape.slope = choice.memory = choice.ease = splat(0)
    for model in range(1 if job.is_pilot else MODELS):
        shape.softening += shares[model] * models[model].softening
        # Nuggets and slopes span many magnitudes, so their roots are blended.
        shape.nugget += shares[model] * real_sqrt(real_sqrt(models[model].nugget))
        shape.slope += shares[model] * real_sqrt(models[model].slope)
        roundness += shares[model] * models[model].roundness
        choice.memory += shares[model] * models[model].memory
        choice.ease += shares[model] * models[model].ease
        overshoot += shares[model] * real_sqrt(models[model].overshoot)

    clear_matrix(stretch)
    if job.tensors.entries != NULL and not job.is_pilot:
        radius = vmin(tuning.window + tuning.window_growth * batch.distance, splat(4 * TENSOR_WINDOW))
        traits[1] = read_tensor(batch, &job.tensors, radius, tuning.faintness, stretch) - splat(0.3)
        traits[0] = coherence(stretch) - splat(0.5)
        traits[2] = 1 / vmax(batch.distance, splat(1)) - splat(0.4)
        shape.softening *= growth(tuning.softening_rates, traits)
        shape.nugget *= growth(tuning.nugget_rates, traits)
        roundness *= growth(tuning.roundness_rates, traits)
    for a in range(FIRST_AXIS, 3):
        stretch.m[a][a] += roundness
    shape.nugget *= shape.nugget
    shape.nugget = shape.nugget * shape.nugget + splat(3e-6) * (1 + shape.softening)
    shape.slope *= shape.slope
    choice.overshoot = splat(0) if job.order == 0 else overshoot * overshoot


cdef inline void write_cells(
    const Pass* job, const Blocks* blocks, int corner, unsigned wanted, idx channel, vreal found,
    vreal memory,
) noexcept nogil:
    cdef const Level* level = job.level
    cdef idx at[3]
    cdef int lane, a
    for a in range(3):
        at[a] = corner >> (2 - a) & 1
    cdef idx offset = flat_index(level.shape, at)
    cdef real* cell
    cdef real value
    while wanted:
        lane = lowest_one(wanted)
        wanted &= wanted - 1
        cell = level.values + (blocks.first[lane] + offset) * level.channels + channel
        value = lanes(&found)[lane]
        if job.remembers and cell[0] == cell[0]:
            value += lanes(&memory)[lane] * (cell[0] - value)
        cell[0] = value


cdef inline void loosen(
    const Level* level, const Batch* batch, const Blocks* blocks, vreal ease
) noexcept nogil:
    """The blocks must not be shifted, so that their words are this task's own."""
    cdef unsigned smooth = lanes_less(splat(0), ease) & ((1 << batch.count) - 1)
    cdef idx at[3]
    cdef int lane, a, row
    at[0] = 0
    while smooth:
        lane, smooth = lowest_one(smooth), smooth & (smooth - 1)
        for a in range(FIRST_AXIS, 3):
            at[a] = batch.cell[a][lane] & ~1
        ease_at(level, at)[0] = lanes(&ease)[lane]
        level.relaxes[tall_strip_at(level.shape, at)] = True
        for row in range(1 << (NDIM - 1)):
            if blocks.members[lane] >> 2 * row & 3:
                level.loose.words[word_index(&level.loose, at[0] + row // 2, at[1] + row % 2, at[2])] |= (
                    <uint64_t>(blocks.members[lane] >> 2 * row & 3) << (at[2] & 63)
                )


cdef void solve_blocks(const Pass* job, Batch* batch, const Blocks* blocks) noexcept nogil:
    cdef Choice choice
    find_neighbours(batch, job.level, &job.walks, job.neighbours)
    cdef vreal usable = batch.present[0]
    if job.order == 1:
        usable = if_less(remove_trend(batch), splat(job.rank), splat(0), usable)
    choose(job, batch, &choice)
    stretch_positions(batch, &choice.stretch)
    factorise(batch, fill_system(batch, &job.profile, &choice.shape))

    cdef vreal to[1 << NDIM][MOST_NEIGHBOURS]
    cdef vreal steps[1 << NDIM][3]
    cdef vreal point[3]
    cdef unsigned wanted[1 << NDIM]
    cdef int corner, lane, a, j
    for corner in range(1 << NDIM):
        wanted[corner] = 0
        for lane in range(batch.count):
            wanted[corner] |= (blocks.members[lane] >> corner & 1) << lane
        if not wanted[corner]:
            continue
        for a in range(FIRST_AXIS, 3):
            # A wanted cell lies on the centre, or half a cell from it.
            for lane in range(LANES):
                lanes(&steps[corner][a])[lane] = batch.halfway[a][lane]
            steps[corner][a] *= splat(((corner >> (2 - a) & 1) - 0.5) * job.walks.spacing[a])
        multiply(&choice.stretch, steps[corner], point)
        variograms(batch, &job.profile, &choice.shape, point, batch.size, to[corner])

    cdef vreal low, high, slack, found
    cdef idx channel
    for channel in range(batch.channels):
        solve_weights(batch, channel)
        low = high = splat(0)
        for j in range(batch.size):
            low = vmin(low, batch.values[channel * batch.size + j])
            high = vmax(high, batch.values[channel * batch.size + j])
        slack = choice.overshoot * (high - low)
        for corner in range(1 << NDIM):
            if not wanted[corner]:
                continue
            found = estimate(batch, channel, to[corner])
            found = if_less(found - found, splat(1), found, splat(0))  # a wild value overflows
            if job.order != 1:
                found = vmin(vmax(found, low - slack), high + slack)
            else:
                found += dot(batch.trend + 3 * channel, steps[corner])
            found = if_less(splat(0), usable, found + batch.base[channel], splat(NAN))
            write_cells(job, blocks, corner, wanted[corner], channel, found, choice.memory)
    if job.loosens:
        loosen(job.level, batch, blocks, vclip(choice.ease - splat(0.1), 0, 1))
    batch.count = 0


cdef inline uint64_t cells_to_solve(const Pass* job, idx z, idx y, idx column) noexcept nogil:
    """Those of a row, from 64 column - shift on."""
    cdef const Level* level = job.level
    if <size_t>z >= <size_t>level.shape[0] or <size_t>y >= <size_t>level.shape[1]:
        return 0
    cdef idx place = word_index(&level.solved, z, y, 0) + column
    cdef uint64_t word = 0, before = 0
    cdef unsigned kinds = job.kinds
    cdef const uint64_t* words
    while kinds:
        words, kinds = level.by_kind[lowest_one(kinds)].words, kinds & (kinds - 1)
        word |= words[place] if column < level.solved.row_words else 0
        before |= words[place - 1] if job.shift and column else 0
    return word << job.shift | before >> 63


cdef inline void solve_row(
    const Pass* job, Batch* batch, Blocks* blocks, idx z, idx y, idx column
) noexcept nogil:
    """Add a row of blocks to the batch, which is solved whenever it is full."""
    cdef uint64_t rows[4]
    cdef uint64_t columns = 0
    cdef int corner[3]
    cdef int row, a, x, members, before, after
    corner[0], corner[1] = z, y
    for row in range(1 << (NDIM - 1)):
        rows[row] = cells_to_solve(job, z + row // 2, y + row % 2, column)
        columns |= rows[row]
    columns = (columns | columns >> 1) & 0x5555555555555555ULL
    while columns:
        x, members = lowest_one(columns), 0
        columns &= columns - 1
        corner[2] = 64 * column + x - job.shift
        for row in range(1 << (NDIM - 1)):
            members |= (rows[row] >> x & 3) << 2 * row
        blocks.members[batch.count] = members
        blocks.first[batch.count] = (z * job.level.shape[1] + y) * job.level.shape[2] + corner[2]
        # The rows that its neighbours mostly lie in arrive while the batch fills.
        for row in range(max(-2, -y), min(4, job.level.shape[1] - y) if z >= 0 else 0):
            prefetch(particle_at(job.level, blocks.first[batch.count] + row * job.level.shape[2]))
        for a in range(FIRST_AXIS, 3):
            before, after = members & first_half(a) != 0, members & ~first_half(a) != 0
            batch.cell[a][batch.count] = corner[a] + 1 - before
            batch.halfway[a][batch.count] = before & after
        batch.count += 1
        if batch.count == LANES:
            solve_blocks(job, batch, blocks)


cdef Status solve_strips(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef const Pass* job = <Pass*>data
    cdef Batch* batch = make_batch(job.neighbours, job.level.channels, scratch)
    if batch == NULL:
        return OUT_OF_MEMORY
    cdef Blocks blocks
    cdef Strips strips = strips_of(job.level.shape, TALL, job.shift, task)
    cdef idx* start = strips.box.start
    cdef idx z, y
    while advance(&strips):
        if not (is_flagged_near(job.level.shape, strips.at.at, job.level.solves) if job.shift
                else job.level.solves[strip_number(&strips)] != 0):
            continue
        for z in range(start[0], start[0] + (TALL if NDIM == 3 else 1), 2):
            for y in range(start[1], min(start[1] + TALL, job.level.shape[1] + 1), 2):
                solve_row(job, batch, &blocks, z - job.shift * (NDIM == 3), y - job.shift,
                          strips.at.at[2])
    if batch.count:
        solve_blocks(job, batch, &blocks)
    return DONE


cdef Status measure_strips(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef Pass* job = <Pass*>data
    cdef real* space = <real*>reserve_aligned(scratch, strip_space(job.level))
    if space == NULL:
        return OUT_OF_MEMORY
    cdef Strips strips = strips_of(job.level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef idx corner[3]
    cdef idx z, y
    while advance(&strips):
        if is_flagged_near(job.level.shape, strips.at.at, job.level.solves):
            for z in range(box.start[0], box.stop[0], 2):
                for y in range(box.start[1], box.stop[1], 2):
                    corner[0], corner[1], corner[2] = z, y, box.start[2]
                    measure_strip(job.level, job.walks.spacing, corner, &job.tensors, space)
    return DONE


cdef void probe_sites(Pass* job, Batch* batch) noexcept nogil:
    find_neighbours(batch, job.level, &job.walks, job.neighbours)
    record_misfits(batch, job.tuning.probes, &job.misfits)
    batch.count = 0


cdef inline int outwards(int number, int side) noexcept nogil:
    """The places along a site, from its middle on."""
    return side // 2 + (-(number + 1) // 2 if number % 2 else number // 2)


cdef inline void probe_row(Pass* job, Batch* batch, idx z, idx y, idx column) noexcept nogil:
    """Probe each site of a row that has solved cells, at one of those near its middle."""
    cdef int row, site, i, a, side = 1 << job.misfits.shift
    cdef uint64_t word, probed = 0
    cdef idx at_z = 0, at_y
    for row in range(side * side if NDIM == 3 else side):
        if NDIM == 3:
            at_z = z + outwards(row >> job.misfits.shift, side)
        at_y = y + outwards(row & (side - 1), side)
        word = word_at(&job.level.solved, at_z, at_y, column)
        while word & ~probed:
            site, i = lowest_one(word & ~probed) & -side, 0
            probed |= <uint64_t>((1 << side) - 1) << site
            while not word >> (site + outwards(i, side)) & 1:
                i += 1
            batch.cell[0][batch.count], batch.cell[1][batch.count] = at_z, at_y
            batch.cell[2][batch.count] = 64 * column + site + outwards(i, side)
            for a in range(3):
                batch.halfway[a][batch.count] = 0
            batch.count += 1
            if batch.count == LANES:
                probe_sites(job, batch)


cdef Status probe_strips(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef Pass* job = <Pass*>data
    cdef Batch* batch = make_batch(job.neighbours, job.level.channels, scratch)
    if batch == NULL:
        return OUT_OF_MEMORY
    cdef Strips strips = strips_of(job.level.shape, 1 << job.misfits.shift, 0, task)
    while advance(&strips):
        probe_row(job, batch, strips.box.start[0], strips.box.start[1], strips.at.at[2])
    if batch.count:
        probe_sites(job, batch)
    return DONE
