"""Ironing out the seams between blocks, in the cells that lie deep in a gap.

Each step is one of Jacobi's method for the biharmonic equation, which leaves planes and cubics.
The cells are listed once, in runs of a vector's length, so that a step visits nothing else.
"""

from libc.stdint cimport uint64_t

from ..._native.bitmap cimport Box, Point, flat_index, point_at
from ..._native.memory cimport Buffer, DONE, Status, idx
from ..._native.platform cimport lowest_one
from ..._native.simd cimport (
    FIRST_AXIS, LANES, NDIM, if_less, keep_lanes, lanes, load, load_doubled, load_or_splat, real,
    splat, store, vmax, vreal,
)
from .learning.stencil cimport SITE, Stencil, rises, stencil_change, stencil_of, stencil_share
from .pyramid.level cimport Level, SHALLOW, relaxation_weight_at
from .pyramid.strips cimport Strips, TALL, advance, strip_number, strips_of, word_at

cdef struct Run:
    # Adjacent entries of a row, which go by cell and channel.
    vreal shares  # of a step; 0 for the entries that stay
    vreal changes  # held back, since other tasks still read the values
    const Stencil* stencil  # or NULL, for the bilaplacian
    idx first
    bint is_inside  # whether all lie away from the borders

cdef struct Relaxation:
    const Level* level
    Run* runs  # NULL while they are counted
    idx* starts  # of each task's runs
    idx strides[3]
    real weights[3]  # by axis; they sum to 1
    real step
    real sharpness  # a guide's contrast, times this, weakens a step


cdef inline real laplacian(const Relaxation* job, const real* value, const idx* at) noexcept nogil:
    """Return the Laplacian at a cell, as if the values went on straight beyond the borders."""
    cdef real total = 0
    cdef int a
    for a in range(FIRST_AXIS, 3):
        if 0 < at[a] < job.level.shape[a] - 1:
            total += job.weights[a] * (
                (value[-job.strides[a]] - value[0]) + (value[job.strides[a]] - value[0])
            )
    return total


cdef inline real bilaplacian_at_border(
    const Relaxation* job, const real* value, idx* at
) noexcept nogil:
    cdef real total = 0, here = laplacian(job, value, at)
    cdef int a, side
    for a in range(FIRST_AXIS, 3):
        if 0 < at[a] < job.level.shape[a] - 1:
            for side in range(-1, 2, 2):
                at[a] += side
                total += job.weights[a] * (
                    laplacian(job, value + side * job.strides[a], at) - here
                )
                at[a] -= side
    return total


cdef inline vreal bilaplacian_inside(
    const Relaxation* job, const real* value, bint is_one
) noexcept nogil:
    """Return the bilaplacian away from the borders, for one value or for a vector of them."""
    cdef vreal total = splat(0), here = load_or_splat(value, 0, is_one)
    cdef real weight
    cdef idx one, other
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        one, weight = job.strides[a], job.weights[a]
        total += weight * (
            weight * rises(value, 2 * one, here, is_one) - 4 * rises(value, one, here, is_one)
        )
        for b in range(FIRST_AXIS, a):
            other = job.strides[b]
            total += splat(2 * weight * job.weights[b]) * (
                rises(value, one + other, here, is_one) + rises(value, one - other, here, is_one)
            )
    return total


cdef inline real contrast_around(const Level* level, const idx* at) noexcept nogil:
    """Sum the guide's contrast between a cell and those up to two steps from it along the axes."""
    cdef const real* own = level.cell_guide + flat_index(level.shape, at) * level.guides
    cdef real difference, total = 0
    cdef idx step, channel, stride = level.guides
    cdef int a
    for a in range(2, FIRST_AXIS - 1, -1):
        for step in range(max(-2, -at[a]), min(3, level.shape[a] - at[a])):
            for channel in range(level.guides):
                difference = own[step * stride + channel] - own[channel]
                total += difference * difference if difference == difference else 0
        stride *= level.shape[a]
    return total


cdef inline bint lie_inside(const Level* level, const idx* at, idx count) noexcept nogil:
    """Tell whether some cells of a row lie at least two cells from every border."""
    cdef int a
    for a in range(FIRST_AXIS, 3):
        if not 1 < at[a] < level.shape[a] - (count + 1 if a == 2 else 2):
            return False
    return True


cdef inline vreal shares_of(
    const Relaxation* job, Point first, unsigned cells, const Stencil* stencil
) noexcept nogil:
    """Return the share of a step that each cell takes, of a vector's worth from the first on."""
    cdef const Level* level = job.level
    cdef vreal shares = splat(1)
    cdef Point cell = first
    cdef int lane
    if stencil == NULL and level.relaxation_weight != NULL:
        shares = load_doubled(relaxation_weight_at(level, first.at))
    shares = keep_lanes(cells, shares)
    while cells and (stencil != NULL or level.guides):
        lane, cells = lowest_one(cells), cells & (cells - 1)
        cell.at[2] = first.at[2] + lane
        if stencil == NULL:
            lanes(&shares)[lane] /= 1 + job.sharpness * contrast_around(level, cell.at)
        elif lie_inside(level, cell.at, 1):
            lanes(&shares)[lane] = stencil_share(level, stencil, cell.at[0], cell.at[1], cell.at[2])
        else:
            lanes(&shares)[lane] = 0
    return shares


cdef inline void write_runs(
    const Relaxation* job, Point first, unsigned cells, bint has_stencil, Run* runs
) noexcept nogil:
    """Write the runs of a vector's worth of cells. There are as many as channels."""
    cdef const Level* level = job.level
    cdef const Stencil* stencil = NULL
    if has_stencil:
        stencil = stencil_of(level, first.at[0], first.at[1] // SITE, first.at[2] // SITE)
    cdef vreal shares = shares_of(job, first, cells, stencil)
    cdef idx number, cell, entry
    for number in range(level.channels):
        runs[number].first = flat_index(level.shape, first.at) * level.channels + number * LANES
        runs[number].is_inside = lie_inside(level, first.at, LANES)
        runs[number].shares, runs[number].stencil = shares, stencil
    if level.channels > 1:
        for cell in range(LANES):
            for entry in range(cell * level.channels, (cell + 1) * level.channels):
                lanes(&runs[entry // LANES].shares)[entry % LANES] = lanes(&shares)[cell]


cdef inline idx list_word(
    const Relaxation* job, Point first, uint64_t word, bint has_stencil, idx number
) noexcept nogil:
    """List the runs of a word's cells from this number on, and return the next number."""
    cdef uint64_t vector = (1 << LANES) - 1
    cdef idx x, start = first.at[2]
    while word:
        x = lowest_one(word) & -LANES
        if job.runs != NULL:
            first.at[2] = start + x
            write_runs(job, first, word >> x & vector, has_stencil, job.runs + number)
        word &= ~(vector << x)
        number += job.level.channels
    return number


cdef inline Status list_runs(void* data, idx task, Buffer* _scratch) noexcept nogil:
    """Write a task's runs. Until they have room, write their number in the next task's start."""
    cdef const Relaxation* job = <Relaxation*>data
    cdef const Level* level = job.level
    cdef Strips strips = strips_of(level.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    cdef idx z, y, column, number = 0 if job.runs == NULL else job.starts[task]
    cdef uint64_t word, stencilled = 0
    cdef Point first
    while advance(&strips):
        if not level.relaxes[strip_number(&strips)]:
            continue
        column = strips.at.at[2]
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                first.at[0], first.at[1], first.at[2] = z, y, box.start[2]
                word = word_at(&level.relaxed, z, y, column)
                if NDIM == 2 and level.stencils != NULL:
                    stencilled = word & word_at(&level.by_kind[<int>SHALLOW], z, y, column)
                number = list_word(job, first, word ^ stencilled, False, number)
                number = list_word(job, first, stencilled, True, number)
    if job.runs == NULL:
        job.starts[task + 1] = number
    return DONE


cdef inline vreal change_inside(
    const Relaxation* job, const Run* run, const real* value, bint is_one
) noexcept nogil:
    if NDIM == 2 and run.stencil != NULL:
        return stencil_change(run.stencil, value, job.strides, is_one)
    return -job.step * bilaplacian_inside(job, value, is_one)


cdef inline vreal changes_near_border(const Relaxation* job, const Run* run) noexcept nogil:
    cdef const Level* level = job.level
    cdef vreal change, changes = splat(0)
    cdef const real* value
    cdef Point cell
    cdef int lane
    for lane in range(LANES):
        if lanes(&run.shares)[lane]:
            value = level.values + run.first + lane
            cell = point_at(level.shape, (run.first + lane) // level.channels)
            if lie_inside(level, cell.at, 1):
                change = change_inside(job, run, value, True)
            else:
                change = splat(-job.step * bilaplacian_at_border(job, value, cell.at))
            lanes(&changes)[lane] = lanes(&change)[0]
    return changes


cdef inline Status find_changes(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef const Relaxation* job = <Relaxation*>data
    cdef Run* run
    cdef idx number
    for number in range(job.starts[task], job.starts[task + 1]):
        run = job.runs + number
        if run.is_inside:
            run.changes = run.shares * change_inside(job, run, job.level.values + run.first, False)
        else:
            run.changes = run.shares * changes_near_border(job, run)
    return DONE


cdef inline Status apply_changes(void* data, idx task, Buffer* _scratch) noexcept nogil:
    """Add the changes that are neither 0 nor NaN."""
    cdef const Relaxation* job = <Relaxation*>data
    cdef Run* run
    cdef real* values
    cdef vreal sizes
    cdef idx number, lane
    for number in range(job.starts[task], job.starts[task + 1]):
        run = job.runs + number
        values, sizes = job.level.values + run.first, vmax(run.changes, -run.changes)
        if run.is_inside:
            store(values, if_less(splat(0), sizes, load(values) + run.changes, load(values)))
            continue
        for lane in range(LANES):  # the last may lie beyond the row
            if lanes(&sizes)[lane] > 0:
                values[lane] += lanes(&run.changes)[lane]
    return DONE
