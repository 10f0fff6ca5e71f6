"""Rebuilding the listed leaves of a canvas, without committing to the result."""

from libc.string cimport memset

from .._methods.paper.consistency cimport interpolate, weigh_group
from .._methods.paper.fast_paths.support_table cimport enter_leaf
from .._methods.paper.neighbours cimport LEAF_PIXELS, enter_tile, members_in_leaf
from .._methods.paper.pixel_group cimport PixelGroup, Vectors
from .._native.bitmap cimport Box, Point
from .._native.memory cimport DONE, OUT_OF_MEMORY, Status, idx, reserve
from .._native.platform cimport lowest_one
from .._native.simd cimport (
    GROUP, LANES, keep_lanes, lane_sum, load, real, splat, store, vmax, vmin, vreal,
)
from .canvas cimport Canvas, MIXED, leaf_box, leaf_number, list_leaf, memory_status


cdef enum:
    # An estimate is a leaf's worth of each of: the supports, and then for each order the
    # weights of one particle in focus, and each channel's residuals.
    SUPPORTS = 0
    FOCUS = 0
    RESIDUALS = 1
    WIDEST_TILE = 48


cdef inline int first_order(const Canvas* canvas) noexcept nogil:
    return canvas.order == 1


cdef inline int last_order(const Canvas* canvas) noexcept nogil:
    return canvas.order != 0


cdef inline idx estimate_length(const Canvas* canvas) noexcept nogil:
    return (1 + 2 * (1 + canvas.channels)) * LEAF_PIXELS


cdef inline real* estimate_of(const Canvas* canvas, idx number) noexcept nogil:
    return <real*>canvas.estimates.data + number * estimate_length(canvas)


cdef inline real* part(const Canvas* canvas, real* estimate, int order, idx which) noexcept nogil:
    return estimate + (1 + order * (1 + canvas.channels) + which) * LEAF_PIXELS


cdef inline void write_group(
    const Canvas* canvas, const PixelGroup* group, int focus, real* estimate
) noexcept nogil:
    """Write the rebuilt values where their residuals will stand."""
    cdef Vectors values
    cdef idx j, channel
    cdef int order, v
    for v in range(GROUP):
        store(estimate + v * LANES, group.fits[v].support)
    for order in range(first_order(canvas), last_order(canvas) + 1):
        for channel in range(canvas.channels):
            interpolate(
                &canvas.search, group, order, canvas.values + channel, canvas.channels, &values
            )
            (<Vectors*>part(canvas, estimate, order, RESIDUALS + channel))[0] = values
    for j in range(group.count if focus >= 0 else 0):
        if canvas.search.pixel[group.members[j]] == focus:
            for order in range(first_order(canvas), last_order(canvas) + 1):
                for v in range(GROUP):
                    store(part(canvas, estimate, order, FOCUS) + v * LANES,
                          group.weights[order][j].v[v] * group.fits[v].scale[order])
            break


cdef inline void add_uses(
    const Canvas* canvas, const PixelGroup* group, real* estimate
) noexcept nogil:
    """Add to each particle's use the error that these pixels would gain without it."""
    cdef int v, pixel, order = first_order(canvas)
    cdef vreal weight, lead, loss
    cdef idx j, channel
    for j in range(group.count):
        pixel, loss = canvas.search.pixel[group.members[j]], splat(0)
        for v in range(GROUP):
            weight = group.weights[order][j].v[v] * group.fits[v].scale[order]
            weight /= vmax(1 - weight, splat(0.05))
            for channel in range(canvas.channels):
                lead = load(part(canvas, estimate, order, RESIDUALS + channel) + v * LANES)
                lead = (lead - canvas.values[pixel * canvas.channels + channel]) * weight
                loss += keep_lanes(group.fits[v].wanted, lead * lead)
        canvas.uses[pixel] += lane_sum(loss)


cdef inline void write_residuals(
    const Canvas* canvas, const Box* box, unsigned known, int focus, real* estimate
) noexcept nogil:
    cdef idx width = canvas.model.known.shape[2], corner = box.start[1] * width + box.start[2]
    cdef idx y, x, pixel, channel, channels = canvas.channels
    cdef real target[LEAF_PIXELS]
    cdef real* residuals
    cdef unsigned remaining
    cdef int order, lane
    for channel in range(channels):
        memset(target, 0, sizeof(target))
        for y in range(box.stop[1] - box.start[1]):
            for x in range(4):
                if x < box.stop[2] - box.start[2]:
                    target[4 * y + x] = canvas.target[(corner + y * width + x) * channels + channel]
        for order in range(first_order(canvas), last_order(canvas) + 1):
            residuals = part(canvas, estimate, order, RESIDUALS + channel)
            for lane in range(LEAF_PIXELS):
                residuals[lane] = target[lane] - residuals[lane]
            remaining = known
            while remaining:
                lane = lowest_one(remaining)
                remaining &= remaining - 1
                pixel = corner + lane // 4 * width + lane % 4
                residuals[lane] = target[lane] - canvas.values[pixel * channels + channel]
                part(canvas, estimate, order, FOCUS)[lane] = pixel == focus


cdef inline Status estimate_leaf(
    Canvas* canvas, const Point* leaf, int focus, real* estimate
) noexcept nogil:
    cdef Box box = leaf_box(canvas, leaf)
    cdef unsigned known = members_in_leaf(&canvas.model.known, box.start)
    cdef unsigned row = (1 << (box.stop[2] - box.start[2])) - 1
    cdef unsigned missing = row * 0x1111 & ((1 << 4 * (box.stop[1] - box.start[1])) - 1) & ~known
    cdef unsigned wanted
    cdef PixelGroup group
    cdef Status status = DONE
    cdef int number, first
    memset(estimate, 0, estimate_length(canvas) * sizeof(real))
    if missing:
        status = enter_leaf(
            &canvas.search, box.start, missing, max(canvas.widest[0][leaf_number(canvas, leaf)], 2)
        )
    for number in range(LEAF_PIXELS // (GROUP * LANES)):
        first = number * GROUP * LANES
        wanted = (missing >> first) & ((1 << GROUP * LANES) - 1)
        if wanted and status == DONE:
            status = weigh_group(&canvas.search, &group, first, wanted, last_order(canvas))
            if status == DONE:
                write_group(canvas, &group, focus, estimate + first)
                if canvas.uses != NULL:
                    add_uses(canvas, &group, estimate + first)
    write_residuals(canvas, &box, known, focus, estimate)
    return status


cdef inline idx share_tile(Canvas* canvas, idx first) noexcept nogil:
    """Enter a tile round the listed leaves from `first` on. Returns the first that it omits."""
    cdef const Point* leaves = <Point*>canvas.leaves.buffer.data
    cdef Box tile = leaf_box(canvas, &leaves[first]), box
    cdef real widest = 0
    cdef idx stop = first
    cdef int a
    while stop < canvas.leaves.count:
        box = leaf_box(canvas, &leaves[stop])
        for a in range(1, 3):
            box.start[a] = min(box.start[a], tile.start[a])
            box.stop[a] = max(box.stop[a], tile.stop[a])
        if max(box.stop[1] - box.start[1], box.stop[2] - box.start[2]) > WIDEST_TILE:
            break
        tile, widest = box, max(widest, canvas.widest[0][leaf_number(canvas, &leaves[stop])])
        stop += 1
    enter_tile(&canvas.search, tile, widest + 1)
    return stop


cdef inline Status estimate_leaves(Canvas* canvas, int focus) noexcept nogil:
    """Estimate the listed leaves, in order. `focus` is a particle's flat index, or -1."""
    cdef const Point* leaves = <Point*>canvas.leaves.buffer.data
    cdef Status status = memory_status(canvas)
    cdef idx i, stop = 0
    if not reserve(&canvas.estimates, canvas.leaves.count * estimate_length(canvas) * sizeof(real)):
        return OUT_OF_MEMORY
    for i in range(canvas.leaves.count):
        if status != DONE:
            break
        if i == stop:
            stop = share_tile(canvas, i)
        status = estimate_leaf(canvas, &leaves[i], focus, estimate_of(canvas, i))
    return status


cdef inline vreal order_error(
    const Canvas* canvas, real* estimate, int order, const real* shift
) noexcept nogil:
    cdef vreal residual, total = splat(0), weight = load(part(canvas, estimate, order, FOCUS))
    cdef idx channel
    for channel in range(canvas.channels):
        residual = load(part(canvas, estimate, order, RESIDUALS + channel))
        if shift != NULL:
            residual -= weight * shift[channel]
        total += residual * residual
    return total


cdef inline vreal squared_error(
    const Canvas* canvas, real* estimate, const real* shift
) noexcept nogil:
    """Return a vector's squared error, had the value in focus been greater by `shift` (or NULL)."""
    cdef vreal error = order_error(canvas, estimate, first_order(canvas), shift)
    if canvas.order == MIXED:
        return vmin(error, order_error(canvas, estimate, 1, shift))
    return error


cdef inline void list_rows(Canvas* canvas, idx first, idx stop) noexcept nogil:
    """List all the leaves of some rows of leaves, column by column."""
    cdef Point leaf
    cdef idx y, x
    for x in range(canvas.level_shape[0][1]):
        for y in range(first, min(stop, canvas.level_shape[0][0])):
            leaf.at[0], leaf.at[1], leaf.at[2] = 0, y, x
            list_leaf(canvas, &leaf)
