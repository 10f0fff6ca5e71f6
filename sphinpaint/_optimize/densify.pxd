"""Voronoi densification: add the worst pixel of the worst cell (4.2), and update the rest.

Errors are whole numbers, so a cell's running sum is exactly the sum that a fresh count gives.
"""

from libc.stdint cimport int64_t

from .._native.bitmap cimport Box, Point, box_around, point_at, toggle
from .._native.memory cimport DONE, Status, idx
from .._native.simd cimport LANES, real, store
from .canvas cimport (
    Canvas, add_influence, find_nearby, forget_leaves, leaf_box, list_influenced, set_supports,
    stored_ellipse,
)
from .cells cimport Change, claim_cell, close_journal, note_resized, reshape_ellipses, separation2
from .estimates cimport estimate_leaves, estimate_of, squared_error

# For an image that spans 0 to 1. The cap keeps sums inside 63 bits.
cdef enum:
    ERROR_BITS = 32  # after the point
    LARGEST_ERROR = 64

cdef struct Ranking:
    int64_t* errors  # by pixel: 0 if known, else 1 + the squared error, so larger cells win ties
    int64_t* cell_errors  # by the particle's pixel
    int* winners  # a tournament over the pixels: node n has children 2 n and 2 n + 1
    idx size  # a power of two; node size + p is pixel p
    int pending  # a cell whose sum has changed and that is yet to be ranked again, or -1


cdef inline int winner(const Ranking* ranking, idx node) noexcept nogil:
    return node - ranking.size if node >= ranking.size else ranking.winners[node]


cdef inline void rank_pending(Ranking* ranking) noexcept nogil:
    cdef idx node = (ranking.size + ranking.pending) // 2 if ranking.pending >= 0 else 0
    cdef int left, right, best
    while node:
        left, right = winner(ranking, 2 * node), winner(ranking, 2 * node + 1)
        best = left if ranking.cell_errors[left] >= ranking.cell_errors[right] else right
        if best == ranking.winners[node] and best != ranking.pending:
            break
        ranking.winners[node] = best
        node //= 2
    ranking.pending = -1


cdef inline void add_error(Ranking* ranking, int cell, int64_t amount) noexcept nogil:
    if amount:
        if cell != ranking.pending:
            rank_pending(ranking)
        ranking.pending = cell
        ranking.cell_errors[cell] += amount


cdef inline Status update_errors(Canvas* canvas, Ranking* ranking) noexcept nogil:
    cdef Status status = estimate_leaves(canvas, -1)
    cdef const Point* leaves = <Point*>canvas.leaves.buffer.data
    cdef real errors[16]
    cdef real* estimate
    cdef int64_t error
    cdef idx i, y, x, pixel, lane
    cdef Box box
    for i in range(canvas.leaves.count if status == DONE else 0):
        estimate, box = estimate_of(canvas, i), leaf_box(canvas, &leaves[i])
        set_supports(canvas, &leaves[i], estimate)
        for lane in range(16 // LANES):
            store(errors + lane * LANES, squared_error(canvas, estimate + lane * LANES, NULL))
        for y in range(box.start[1], box.stop[1]):
            for x in range(box.start[2], box.stop[2]):
                pixel, lane = y * canvas.model.known.shape[2] + x, 4 * (y % 4) + x % 4
                error = <int64_t>(min(errors[lane], <double>LARGEST_ERROR) * (1LL << ERROR_BITS))
                error += canvas.labels[pixel] != pixel
                add_error(ranking, canvas.labels[pixel], error - ranking.errors[pixel])
                ranking.errors[pixel] = error
    forget_leaves(canvas)
    rank_pending(ranking)
    return status


cdef inline int worst_pixel(Canvas* canvas, const Ranking* ranking, int cell) noexcept nogil:
    """Find a cell's pixel with the largest error; on a tie the farthest, then the first."""
    cdef const idx* shape = canvas.model.known.shape
    cdef Point particle = point_at(shape, cell)
    cdef Point* leaves = find_nearby(canvas, box_around(particle.at, 0))
    cdef int pixel, worst = cell
    cdef int64_t lead, farthest = 0
    cdef idx i, y, x
    cdef Box box
    for i in range(canvas.nearby.count):
        box = leaf_box(canvas, &leaves[i])
        for y in range(box.start[1], box.stop[1]):
            for x in range(box.start[2], box.stop[2]):
                pixel = y * shape[2] + x
                if canvas.labels[pixel] != cell:
                    continue
                lead = (ranking.errors[pixel] - ranking.errors[worst]
                        or separation2(particle.at, y, x) - farthest
                        or worst - pixel)
                if lead > 0:
                    worst, farthest = pixel, separation2(particle.at, y, x)
    return worst


cdef inline void insert(Canvas* canvas, Ranking* ranking, int pixel) noexcept nogil:
    cdef Point point = point_at(canvas.model.known.shape, pixel)
    cdef const Change* change
    cdef idx i
    toggle(&canvas.model.known, point.at)
    claim_cell(canvas, &point)
    for i in range(canvas.relabelled.count):
        change = <Change*>canvas.relabelled.buffer.data + i
        add_error(ranking, change.before, -ranking.errors[change.pixel])
    for i in range(canvas.relabelled.count):
        change = <Change*>canvas.relabelled.buffer.data + i
        add_error(ranking, pixel, ranking.errors[change.pixel])
    reshape_ellipses(canvas, &point, 0)
    add_influence(canvas, point, stored_ellipse(canvas, &point))
    note_resized(canvas)
    list_influenced(canvas)
    close_journal(canvas, False)


cdef inline Status add_worst(
    Canvas* canvas, Ranking* ranking, int* chosen, idx most, idx* added
) noexcept nogil:
    """Add the worst pixel of each of the worst cells, choosing all before adding any."""
    cdef idx i, count = 0
    cdef int cell
    while count < most and ranking.cell_errors[winner(ranking, 1)] > 0:
        cell = winner(ranking, 1)
        chosen[count] = worst_pixel(canvas, ranking, cell)
        count += 1
        # A negative sum takes the cell out of the running.
        add_error(ranking, cell, -2 * ranking.cell_errors[cell])
        rank_pending(ranking)
    for i in range(count):
        cell = canvas.labels[chosen[i]]
        add_error(ranking, cell, -2 * ranking.cell_errors[cell])
    for i in range(count):
        insert(canvas, ranking, chosen[i])
    added[0] += count
    return update_errors(canvas, ranking)
