"""An image's reconstruction, kept up to date while particles come and go.

A particle matters only to the pixels that have it inside their support. Each pixel's support
is stored, with a pyramid of maxima above it, so those pixels are found in logarithmic time.
Arrays "by leaf" hold each leaf's 16 pixels together.
"""

from libc.stdint cimport uint64_t, uint8_t

from .._methods.paper.ellipses cimport MAX_STRETCH, metric_entry
from .._methods.paper.fast_paths.tables cimport Tables, read_model_with_tables
from .._methods.paper.neighbours cimport LEAF_PIXELS, Model, Search, start_search
from .._native.bitmap cimport Box, Point, flat_index
from .._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, address, idx, release, reserve
from .._native.simd cimport LANES, lanes_less, load, real, vreal


cdef enum:
    MIXED = 2  # as an order

cdef struct List:
    Buffer buffer
    idx count

cdef struct Influence:
    # A particle that has appeared, gone or changed, with the shape that it has or had.
    Point point
    uint64_t ellipse

cdef struct Canvas:
    Model model
    Search search
    int order
    idx channels
    const real* target  # by pixel and channel
    real* values  # likewise; those of the particles count
    int* labels  # by pixel: the flat index of the nearest particle
    real* supports  # by leaf
    double* uses  # by pixel: what estimates would lose without a particle; NULL if not wanted
    # Level 0 of the pyramid has each leaf's widest support.
    int levels
    idx level_shape[32][2]
    real* widest[32]
    uint8_t* listed  # by leaf: whether it is in `leaves`
    bint out_of_memory
    Influence waste[1]
    List nearby  # of Point: leaves, by row and column
    List leaves  # of Point: the leaves to evaluate
    List influences
    List relabelled
    List resized
    List reshaped
    Buffer points
    Buffer estimates
    Buffer search_buffers[3]


cdef inline int read_canvas(Canvas* canvas, source, Tables* tables) except -1:
    """View a Python `Canvas`. The struct must be zeroed."""
    read_model_with_tables(&canvas.model, source.model, tables)
    start_search(&canvas.search, &canvas.model, canvas.search_buffers)
    canvas.order = MIXED if source.order == "mixed" else source.order
    canvas.channels = source.target.shape[3]
    canvas.target = <real*>address(source.target, sizeof(real))
    canvas.values = <real*>address(source.values, sizeof(real))
    canvas.labels = <int*>address(source.labels, 4)
    canvas.supports = <real*>address(source.supports, sizeof(real))
    canvas.listed = <uint8_t*>address(source.listed, 1)
    canvas.levels = len(source.widest)
    for level, widest in enumerate(source.widest):
        canvas.widest[level] = <real*>address(widest, sizeof(real))
        canvas.level_shape[level][0], canvas.level_shape[level][1] = widest.shape
    return 0


cdef inline void close_canvas(Canvas* canvas) noexcept nogil:
    release(canvas.search_buffers, 3)
    release(&canvas.nearby.buffer, 1)
    release(&canvas.leaves.buffer, 1)
    release(&canvas.influences.buffer, 1)
    release(&canvas.relabelled.buffer, 1)
    release(&canvas.resized.buffer, 1)
    release(&canvas.reshaped.buffer, 1)
    release(&canvas.points, 1)
    release(&canvas.estimates, 1)


cdef inline void* append(Canvas* canvas, List* items, idx size) noexcept nogil:
    """Return room for one more item. Without memory, note that and return a place to waste."""
    if not reserve(&items.buffer, (items.count + 1) * size):
        canvas.out_of_memory = True
        return canvas.waste
    items.count += 1
    return <char*>items.buffer.data + (items.count - 1) * size


cdef inline Status memory_status(const Canvas* canvas) noexcept nogil:
    return OUT_OF_MEMORY if canvas.out_of_memory else DONE


cdef inline idx leaf_number(const Canvas* canvas, const Point* leaf) noexcept nogil:
    return leaf.at[1] * canvas.level_shape[0][1] + leaf.at[2]


cdef inline Box leaf_box(const Canvas* canvas, const Point* leaf) noexcept nogil:
    cdef Box box
    cdef int a
    for a in range(3):
        box.start[a] = 4 * leaf.at[a]
        box.stop[a] = min(box.start[a] + 4, canvas.model.known.shape[a])
    return box


cdef inline void set_supports(
    Canvas* canvas, const Point* leaf, const real* supports
) noexcept nogil:
    cdef idx i, y = leaf.at[1], x = leaf.at[2], row, column
    cdef real widest = 0
    cdef real* stored = canvas.supports + leaf_number(canvas, leaf) * LEAF_PIXELS
    cdef idx* shape
    cdef int level
    for i in range(LEAF_PIXELS):
        stored[i], widest = supports[i], max(widest, supports[i])
    for level in range(canvas.levels):
        shape = canvas.level_shape[level]
        if canvas.widest[level][y * shape[1] + x] == widest:
            return
        canvas.widest[level][y * shape[1] + x] = widest
        y, x = y // 2, x // 2
        for row in range(2 * y, min(2 * y + 2, shape[0])):
            for column in range(2 * x, min(2 * x + 2, shape[1])):
                widest = max(widest, canvas.widest[level][row * shape[1] + column])


cdef inline double stretch(const Canvas* canvas) noexcept nogil:
    return 1 if canvas.model.ellipses == NULL else MAX_STRETCH


cdef inline void descend(Canvas* canvas, const Box* box, int level, idx y, idx x) noexcept nogil:
    cdef idx side = 4 << level, row, column
    cdef double dy = max(y * side - box.stop[1] + 1, box.start[1] - (y + 1) * side + 1, 0)
    cdef double dx = max(x * side - box.stop[2] + 1, box.start[2] - (x + 1) * side + 1, 0)
    cdef double reach = stretch(canvas) * canvas.widest[level][y * canvas.level_shape[level][1] + x]
    cdef Point* leaf
    if dy * dy + dx * dx > reach * reach:
        return
    if level == 0:
        leaf = <Point*>append(canvas, &canvas.nearby, sizeof(Point))
        leaf.at[0], leaf.at[1], leaf.at[2] = 0, y, x
        return
    for row in range(2 * y, min(2 * y + 2, canvas.level_shape[level - 1][0])):
        for column in range(2 * x, min(2 * x + 2, canvas.level_shape[level - 1][1])):
            descend(canvas, box, level - 1, row, column)


cdef inline Point* find_nearby(Canvas* canvas, Box box) noexcept nogil:
    """List the leaves whose pixels could have a neighbour, or their nearest, in the box."""
    canvas.nearby.count = 0
    descend(canvas, &box, canvas.levels - 1, 0, 0)
    return <Point*>canvas.nearby.buffer.data


cdef inline void add_influence(Canvas* canvas, Point point, uint64_t ellipse) noexcept nogil:
    (<Influence*>append(canvas, &canvas.influences, sizeof(Influence)))[0] = Influence(
        point, ellipse
    )


cdef inline uint64_t stored_ellipse(const Canvas* canvas, const Point* point) noexcept nogil:
    if canvas.model.ellipses == NULL:
        return 0
    return canvas.model.ellipses[flat_index(canvas.model.known.shape, point.at)]


cdef inline bint touches(
    const Canvas* canvas, const Influence* influence, const Point* leaf
) noexcept nogil:
    cdef const real* supports = canvas.supports + leaf_number(canvas, leaf) * LEAF_PIXELS
    cdef idx y = influence.point.at[1] - 4 * leaf.at[1], x = influence.point.at[2] - 4 * leaf.at[2]
    cdef real yy = 1, xy = 0, xx = 1
    cdef vreal dy, dx, support
    cdef unsigned inside = 0
    cdef int v
    if influence.ellipse:
        yy, xx = metric_entry(influence.ellipse, 1, 1), metric_entry(influence.ellipse, 2, 2)
        xy = 2 * metric_entry(influence.ellipse, 2, 1)
    for v in range(LEAF_PIXELS // LANES):
        dy = load(&canvas.search.leaf_offset[1][v * LANES]) - <real>y
        dx = load(&canvas.search.leaf_offset[2][v * LANES]) - <real>x
        support = load(supports + v * LANES)
        inside |= lanes_less((yy * dy + xy * dx) * dy + xx * dx * dx, support * support)
    return inside != 0 or (0 <= y < 4 and 0 <= x < 4)


cdef inline void list_leaf(Canvas* canvas, const Point* leaf) noexcept nogil:
    canvas.listed[leaf_number(canvas, leaf)] = True
    (<Point*>append(canvas, &canvas.leaves, sizeof(Point)))[0] = leaf[0]


cdef inline void list_influenced(Canvas* canvas) noexcept nogil:
    """Turn the influences, which should lie close together, into leaves to evaluate."""
    cdef const Influence* influences = <Influence*>canvas.influences.buffer.data
    cdef idx i, j, count = canvas.influences.count
    cdef Box box
    cdef int a
    if count == 0:
        return
    for a in range(3):
        box.start[a], box.stop[a] = canvas.model.known.shape[a], 0
        for j in range(count):
            box.start[a] = min(box.start[a], influences[j].point.at[a])
            box.stop[a] = max(box.stop[a], influences[j].point.at[a] + 1)
    cdef Point* nearby = find_nearby(canvas, box)
    for i in range(canvas.nearby.count):
        if not canvas.listed[leaf_number(canvas, &nearby[i])]:
            for j in range(count):
                if touches(canvas, &influences[j], &nearby[i]):
                    list_leaf(canvas, &nearby[i])
                    break
    canvas.influences.count = 0


cdef inline void forget_leaves(Canvas* canvas) noexcept nogil:
    cdef idx i
    for i in range(canvas.leaves.count):
        canvas.listed[leaf_number(canvas, <Point*>canvas.leaves.buffer.data + i)] = False
    canvas.leaves.count = 0
