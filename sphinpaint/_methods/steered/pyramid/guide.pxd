"""A guide's part in the pyramid: its own levels, and upsampling that stops at its edges."""

from libc.math cimport NAN
from libc.stdint cimport uint64_t

from ...._native.bitmap cimport Box
from ...._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, idx, reserve_aligned
from ...._native.platform cimport lowest_one
from ...._native.simd cimport (
    CORNERS, LANES, NDIM, lanes, load, real, splat, store, vmax, vmin, vreal,
)
from ...kriging.guide cimport contrast
from .coarsening cimport Children, Coarsening, children_of, children_under
from .level cimport Level, child_along, values_at
from .strips cimport STRIP_LENGTH, Strips, TALL, advance, strips_of


cdef enum:
    # The parents round a strip, each written twice along x so that they line up with its cells.
    PARENT_ROWS = TALL  # along a thick axis; the others need fewer
    PARENT_PITCH = STRIP_LENGTH + 16

cdef struct Bilateral:
    real sharpness  # the guide's contrast, times this, weakens a parent
    real spread[3]  # by parent along an axis, for a cell in the first half of the middle one
    bint only_averages


cdef inline void blend(const real* one, const real* other, idx count, real* means) noexcept nogil:
    """Take the mean of each pair, or the one that is a number."""
    cdef real a, b
    cdef idx i
    for i in range(count):
        a, b = one[i], other[i]
        a, b = a if a == a else b, b if b == b else a
        means[i] = <real>0.5 * (a + b)


cdef inline const real* guide_at(
    const Level* level, const real* guide, idx z, idx y, idx x
) noexcept nogil:
    """Return a cell's place in a guide. Beyond the last plane or row, return that one again."""
    z, y = min(z, level.shape[0] - 1), min(y, level.shape[1] - 1)
    return guide + ((z * level.shape[1] + y) * level.shape[2] + x) * level.guides


cdef inline void coarsen_cell_guide(
    const Coarsening* job, idx z, idx y, idx start, idx stop, real* space
) noexcept nogil:
    cdef const Level* level = job.level
    cdef idx x, guides = level.guides, cells = min(2 * stop, level.shape[2]) - 2 * start
    cdef idx plane, count = cells * guides
    cdef idx child_z
    for plane in range(NDIM - 1):
        child_z = child_along(level, 0, z, plane)
        blend(guide_at(level, level.cell_guide, child_z, child_along(level, 1, y, 0), 2 * start),
              guide_at(level, level.cell_guide, child_z, child_along(level, 1, y, 1), 2 * start),
              count, space + plane * count)
    if NDIM == 3:
        blend(space, space + count, count, space)
    for x in range(guides):
        space[count + x] = NAN
    blend(space, space + guides, count, space)
    cdef real* merged = <real*>guide_at(job.parent, job.parent.cell_guide, z, y, start)
    cdef real* samples = <real*>guide_at(job.parent, job.parent.sample_guide, z, y, start)
    cdef idx channel
    for channel in range(guides):
        for x in range(stop - start):
            samples[x * guides + channel] = space[2 * x * guides + channel]
    for x in range((stop - start) * guides):
        merged[x] = samples[x]


cdef inline void coarsen_sample_guide(
    const Coarsening* job, idx z, idx y, idx column
) noexcept nogil:
    """Average the guide over the samples that are merged. A cell without any keeps its own."""
    cdef const Level* level = job.level
    cdef Children children = children_under(level, z, y, column)
    cdef uint64_t known = children.known if level.number else children.known & ~children.full
    cdef const real* firsts[4]
    cdef idx channel, child_z, child_y, guides = level.guides
    cdef unsigned remaining
    cdef real total, count, value
    cdef int row, x, child
    for row in range(CORNERS // 2):
        child_z, child_y = child_along(level, 0, z, row // 2), child_along(level, 1, y, row % 2)
        firsts[row] = guide_at(level, level.sample_guide, child_z, child_y, 64 * column)
    cdef real* merged = <real*>guide_at(job.parent, job.parent.sample_guide, z, y, 32 * column)
    while known:
        x, known = lowest_one(known), known & (known - 1)
        for channel in range(guides):
            total, count, remaining = 0, 0, children_of(&children, x)
            while remaining:
                child, remaining = lowest_one(remaining), remaining & (remaining - 1)
                value = firsts[child // 2][(2 * x + child % 2) * guides + channel]
                if value == value:
                    total, count = total + value, count + 1
            merged[x * guides + channel] = total / count


cdef inline Status coarsen_guide_strips(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef const Coarsening* job = <Coarsening*>data
    cdef idx z, y, half, room = (4 * STRIP_LENGTH + 1) * job.level.guides * sizeof(real)
    cdef real* space = <real*>reserve_aligned(scratch, room)
    if space == NULL:
        return OUT_OF_MEMORY
    cdef Strips strips = strips_of(job.parent.shape, TALL, 0, task)
    cdef Box* box = &strips.box
    while advance(&strips):
        for z in range(box.start[0], box.stop[0]):
            for y in range(box.start[1], box.stop[1]):
                coarsen_cell_guide(job, z, y, box.start[2], box.stop[2], space)
                for half in range(2):
                    coarsen_sample_guide(job, z, y, 2 * strips.at.at[2] + half)
    return DONE


cdef inline idx bilateral_space(const Level* level) noexcept nogil:
    """Count the reals for the parents' rows of values and guide, and for one row of the guide."""
    cdef idx rows = PARENT_ROWS * (PARENT_ROWS if NDIM == 3 else 1)
    return (rows + 1) * (1 + level.guides) * PARENT_PITCH


cdef inline real* parent_row(real* space, idx guides, idx z, idx y) noexcept nogil:
    return space + (1 + z * PARENT_ROWS + y) * (1 + guides) * PARENT_PITCH


cdef inline idx row_of_parent(const Level* level, int axis, idx row, int side) noexcept nogil:
    """Find the laid-out parent before (0), over (1) or after (2) a row of the strip."""
    return row if level.is_thick[axis] else row // 2 + side


cdef inline idx parent_in_row(
    const Level* level, const Level* parent, const Box* box, int axis, idx row
) noexcept nogil:
    """Find the parent that is laid out in a row. Beyond the borders, the nearest repeats."""
    cdef idx first = box.start[axis] if level.is_thick[axis] else box.start[axis] // 2 - 1
    return min(max(first + row, 0), parent.shape[axis] - 1)


cdef inline void lay_out_parents(
    const Level* level, const Level* parent, const Box* box, idx channel, real* space
) noexcept nogil:
    """Copy the parents round a strip into rows."""
    cdef idx z, y, x, at_z, at_y, entry, stride, guides = parent.guides
    cdef idx first = box.start[2] // 2 - 1, last = parent.shape[2] - 1
    cdef const real* source
    cdef real* row
    for z in range(row_of_parent(level, 0, TALL - 1, 2) + 1 if NDIM == 3 else 1):
        for y in range(row_of_parent(level, 1, TALL - 1, 2) + 1):
            at_z = parent_in_row(level, parent, box, 0, z)
            at_y = parent_in_row(level, parent, box, 1, y)
            for entry in range(1 + guides):
                row = parent_row(space, guides, z, y) + entry * PARENT_PITCH
                source, stride = values_at(parent, at_z, at_y, 0) + channel, parent.channels
                if entry:
                    source = guide_at(parent, parent.cell_guide, at_z, at_y, 0) + entry - 1
                    stride = guides
                for x in range(STRIP_LENGTH // 2 + 2):
                    row[2 * x] = row[2 * x + 1] = source[min(max(first + x, 0), last) * stride]


cdef inline void follow_guide(
    const Bilateral* rule, const Level* level, const Box* box, idx z, idx y, real* space, real* fine
) noexcept nogil:
    """Replace a row of interpolated cells by means of the parents that are like them."""
    cdef idx x, v, entry, guides = level.guides
    cdef const real* guide = guide_at(level, level.cell_guide, z, y, box.start[2])
    cdef vreal* own = <vreal*>space
    for entry in range(guides):
        for x in range(box.stop[2] - box.start[2]):
            space[(x // LANES * guides + entry) * LANES + x % LANES] = guide[x * guides + entry]
    cdef vreal along[3]
    cdef idx planes[3]
    cdef idx lines[3]
    cdef int dz, dy, dx, lane
    for dx in range(3):
        for lane in range(LANES):
            lanes(&along[dx])[lane] = rule.spread[2 - dx if lane % 2 else dx]
        planes[dx] = row_of_parent(level, 0, z - box.start[0], dx) if NDIM == 3 else 0
        lines[dx] = row_of_parent(level, 1, y - box.start[1], dx)
    cdef vreal centre, plain, guided, total, low, high, weight, step, damping
    cdef const real* parents
    cdef real across
    for v in range((box.stop[2] - box.start[2] + LANES - 1) // LANES):
        centre = load(parent_row(space, guides, planes[1], lines[1]) + v * LANES + 2)
        plain = guided = total = low = high = splat(0)
        for dz in range(3 if NDIM == 3 else 1):
            for dy in range(3):
                across = rule.spread[2 - dy if y % 2 else dy]
                across *= rule.spread[2 - dz if z % 2 else dz] if NDIM == 3 else 1
                for dx in range(3):
                    parents = parent_row(space, guides, planes[dz], lines[dy]) + v * LANES + 2 * dx
                    weight, step = across * along[dx], load(parents) - centre
                    damping = 1 + rule.sharpness * contrast(
                        own + v * guides, <vreal*>(parents + PARENT_PITCH), PARENT_PITCH // LANES,
                        guides,
                    )
                    plain += weight * step
                    low, high = vmin(low, step), vmax(high, step)
                    weight /= damping
                    guided, total = guided + weight * step, total + weight
        guided /= total
        if not rule.only_averages:
            # The cubic would ring at an edge, so it adds its detail only where there is none.
            guided += total * total * total * total * (load(fine + v * LANES) - centre - plain)
            guided = vmin(vmax(guided, low), high)
        store(fine + v * LANES, centre + guided)
