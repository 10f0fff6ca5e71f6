"""Refinement: move one particle, refit its value, and keep the move if the error allows."""

from libc.math cimport INFINITY
from libc.stdlib cimport llabs

from .._native.bitmap cimport Point, contains, flat_index, point_at, toggle
from .._native.memory cimport DONE, IMPRECISE, Status, idx
from .._native.simd cimport LANES, if_less, lane_sum, load, real, splat, store, vreal
from .canvas cimport (
    Canvas, MIXED, add_influence, forget_leaves, leaf_number, list_influenced, set_supports,
    stored_ellipse,
)
from .cells cimport (
    claim_cell, close_journal, note_resized, reshape_ellipses, resize, set_ellipse, share_out_cell,
)
from .estimates cimport (
    FOCUS, RESIDUALS, estimate_leaves, estimate_of, first_order, order_error, part, squared_error,
)
from .pricing cimport Pricing, price

cdef struct Refinement:
    Canvas* canvas
    double* leaf_errors
    real* shift  # by channel: what the moved particle's value should gain
    real* stiffness  # by channel: the error of missing that by 1
    Pricing pricing


cdef inline void refit(Refinement* job) noexcept nogil:
    """Refit the value in focus by least squares, with each pixel in its best order so far."""
    cdef const Canvas* canvas = job.canvas
    cdef int order = first_order(canvas)
    cdef vreal weight, residual, lead, pull, stiffness
    cdef real* estimate
    cdef idx i, channel
    for channel in range(canvas.channels):
        pull = stiffness = splat(0)
        for i in range(canvas.leaves.count * (16 // LANES)):
            estimate = estimate_of(canvas, i // (16 // LANES)) + i % (16 // LANES) * LANES
            weight = load(part(canvas, estimate, order, FOCUS))
            residual = load(part(canvas, estimate, order, RESIDUALS + channel))
            if canvas.order == MIXED:
                lead = (order_error(canvas, estimate, 0, job.shift)
                        - order_error(canvas, estimate, 1, job.shift))
                weight = if_less(lead, splat(0), weight, load(part(canvas, estimate, 1, FOCUS)))
                residual = if_less(
                    lead, splat(0), residual, load(part(canvas, estimate, 1, RESIDUALS + channel))
                )
            pull += weight * residual
            stiffness += weight * weight
        job.stiffness[channel] = lane_sum(stiffness)
        job.shift[channel] = lane_sum(pull) / job.stiffness[channel]


cdef inline double leaf_error(const Canvas* canvas, idx number, const real* shift) noexcept nogil:
    cdef vreal total = splat(0)
    cdef int v
    for v in range(16 // LANES):
        total += squared_error(canvas, estimate_of(canvas, number) + v * LANES, shift)
    return lane_sum(total)


cdef inline double gain(Refinement* job, const Point* focus, Status* status) noexcept nogil:
    """Refit the value in focus, and return the fall in the leaves' error, less its price."""
    cdef Canvas* canvas = job.canvas
    cdef const Point* leaves = <Point*>canvas.leaves.buffer.data
    cdef idx i, _round
    status[0] = estimate_leaves(canvas, flat_index(canvas.model.known.shape, focus.at))
    if status[0] != DONE:
        return -INFINITY
    for i in range(canvas.channels):
        job.shift[i] = 0
    for _round in range(2 if canvas.order == MIXED else 1):
        refit(job)
    cdef double total = -price(canvas, &job.pricing, focus, job.shift, job.stiffness)
    for i in range(canvas.leaves.count):
        total += job.leaf_errors[leaf_number(canvas, &leaves[i])] - leaf_error(canvas, i, job.shift)
    return total


cdef inline void commit(Refinement* job, const real* shift) noexcept nogil:
    cdef const Point* leaves = <Point*>job.canvas.leaves.buffer.data
    cdef idx i
    for i in range(job.canvas.leaves.count):
        job.leaf_errors[leaf_number(job.canvas, &leaves[i])] = leaf_error(job.canvas, i, shift)
        set_supports(job.canvas, &leaves[i], estimate_of(job.canvas, i))


cdef inline void move_roughly(
    Canvas* canvas, Point* source, Point* target, bint near
) noexcept nogil:
    """Move a particle as if no cell or ellipse changed."""
    cdef idx channel, channels = canvas.channels
    cdef int before = flat_index(canvas.model.known.shape, source.at)
    cdef int after = flat_index(canvas.model.known.shape, target.at)
    cdef int model = before if near else canvas.labels[after]
    add_influence(canvas, source[0], stored_ellipse(canvas, source))
    if before == after:
        list_influenced(canvas)
        return
    toggle(&canvas.model.known, source.at)
    toggle(&canvas.model.known, target.at)
    for channel in range(channels):
        canvas.values[after * channels + channel] = (
            canvas.values[before * channels + channel] if near
            else canvas.target[after * channels + channel]
        )
    resize(canvas, after, canvas.model.areas[model] // (1 if near else 2))
    if canvas.model.ellipses != NULL:
        set_ellipse(canvas, target, canvas.model.ellipses[model])
    if not near:
        list_influenced(canvas)
    add_influence(canvas, target[0], stored_ellipse(canvas, target))
    list_influenced(canvas)


cdef inline void finish_move(
    Canvas* canvas, Point* source, Point* target, bint near
) noexcept nogil:
    cdef int after = flat_index(canvas.model.known.shape, target.at)
    resize(canvas, after, -canvas.model.areas[after])
    claim_cell(canvas, target)
    cdef idx stride = max(llabs(source.at[1] - target.at[1]), llabs(source.at[2] - target.at[2]))
    reshape_ellipses(canvas, target, stride if near else 0)
    if not near:
        # Two distant groups of influences would span a needlessly large box.
        note_resized(canvas)
        list_influenced(canvas)
        reshape_ellipses(canvas, source, 0)
    share_out_cell(canvas, source)
    note_resized(canvas)
    list_influenced(canvas)


cdef inline Status try_move(
    Refinement* job, int* particle, int destination, bint near, double least_gain, double leniency
) noexcept nogil:
    """Try to move a particle. It takes its value along if it stays near, and refits it in place."""
    cdef Canvas* canvas = job.canvas
    cdef Point source = point_at(canvas.model.known.shape, particle[0])
    cdef Point target = point_at(canvas.model.known.shape, destination)
    cdef bint stays = particle[0] == destination
    if not stays and contains(&canvas.model.known, target.at):
        return DONE
    least_gain -= price(canvas, &job.pricing, &source, NULL, NULL)
    cdef Status status
    cdef idx channel
    # Most moves fail, and the rough test that shows it touches a fraction of the pixels.
    move_roughly(canvas, &source, &target, near)
    cdef bint keep = gain(job, &target, &status) > least_gain - (0 if stays else leniency)
    if keep and not stays:
        finish_move(canvas, &source, &target, near)
        keep = gain(job, &target, &status) > least_gain
    if keep:
        commit(job, job.shift)
        for channel in range(canvas.channels):
            canvas.values[destination * canvas.channels + channel] += job.shift[channel]
        particle[0] = destination
    else:
        toggle(&canvas.model.known, source.at)
        toggle(&canvas.model.known, target.at)
    close_journal(canvas, not keep)
    forget_leaves(canvas)
    return DONE if status == IMPRECISE else status


cdef inline void record_errors(const Canvas* canvas, real* errors) noexcept nogil:
    """Record the errors of the listed leaves, by leaf."""
    cdef const Point* leaves = <Point*>canvas.leaves.buffer.data
    cdef idx i, v
    for i in range(canvas.leaves.count):
        for v in range(16 // LANES):
            store(errors + 16 * leaf_number(canvas, &leaves[i]) + v * LANES,
                  squared_error(canvas, estimate_of(canvas, i) + v * LANES, NULL))
