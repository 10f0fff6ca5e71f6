"""Updating Voronoi cells and ellipses round one particle, with a journal to undo it."""

from libc.stdint cimport int64_t, uint64_t

from .._methods.paper.ellipses cimport WINDOW_RADIUS, find_ellipse
from .._native.bitmap cimport Box, Point, box_around, collect, flat_index, point_at
from .._native.memory cimport idx
from .canvas cimport (
    Canvas, add_influence, append, find_nearby, leaf_box, leaf_number, stored_ellipse, stretch,
)

cdef struct Change:
    int pixel
    int64_t before
    int noted  # for an area


cdef inline int64_t separation2(const idx* p, idx y, idx x) noexcept nogil:
    return <int64_t>(p[1] - y) * (p[1] - y) + <int64_t>(p[2] - x) * (p[2] - x)


cdef inline void resize(Canvas* canvas, int particle, int amount) noexcept nogil:
    cdef const Change* resized = <Change*>canvas.resized.buffer.data
    cdef idx i
    for i in range(canvas.resized.count - 1, -1, -1):
        if resized[i].pixel == particle:
            break
    else:
        (<Change*>append(canvas, &canvas.resized, sizeof(Change)))[0] = Change(
            particle, canvas.model.areas[particle], canvas.model.areas[particle]
        )
    canvas.model.areas[particle] += amount


cdef inline void relabel(Canvas* canvas, int pixel, int label) noexcept nogil:
    cdef int before = canvas.labels[pixel]
    (<Change*>append(canvas, &canvas.relabelled, sizeof(Change)))[0] = Change(pixel, before, 0)
    canvas.labels[pixel] = label
    # Areas leave out the particle's own pixel.
    resize(canvas, before, -(before != pixel))
    resize(canvas, label, label != pixel)


cdef inline void claim_cell(Canvas* canvas, const Point* particle) noexcept nogil:
    """Give a new particle the pixels that are nearest to it."""
    cdef const idx* shape = canvas.model.known.shape
    cdef Point* leaves = find_nearby(canvas, box_around(particle.at, 0))
    cdef int pixel, label = flat_index(shape, particle.at), owner_label = -1
    cdef idx i, y, x
    cdef int64_t gain
    cdef Point owner = particle[0]
    cdef Box box
    for i in range(canvas.nearby.count):
        box = leaf_box(canvas, &leaves[i])
        for y in range(box.start[1], box.stop[1]):
            for x in range(box.start[2], box.stop[2]):
                pixel = y * shape[2] + x
                if canvas.labels[pixel] != owner_label:
                    owner_label = canvas.labels[pixel]
                    owner.at[1] = owner_label // <int>shape[2]
                    owner.at[2] = owner_label % <int>shape[2]
                gain = separation2(owner.at, y, x) - separation2(particle.at, y, x)
                if gain > 0 or (gain == 0 and label < owner_label):
                    relabel(canvas, pixel, label)


cdef inline void share_out_leaf(Canvas* canvas, const Point* leaf, int label) noexcept nogil:
    cdef const idx* shape = canvas.model.known.shape
    cdef Box around, box = leaf_box(canvas, leaf)
    cdef idx radius = <idx>(stretch(canvas) * canvas.widest[0][leaf_number(canvas, leaf)]) + 1
    cdef idx j, y, x, nearest, found = -1
    cdef int64_t least
    cdef Point* points
    cdef int a
    for y in range(box.start[1], box.stop[1]):
        for x in range(box.start[2], box.stop[2]):
            while canvas.labels[y * shape[2] + x] == label:
                if found < 0:
                    for a in range(3):
                        around.start[a] = box.start[a] - radius
                        around.stop[a] = box.stop[a] + radius
                    found = collect(&canvas.model.known, around, &canvas.points)
                    if found < 0:
                        canvas.out_of_memory = True
                        return
                points, nearest, least = <Point*>canvas.points.data, -1, radius * radius + 1
                for j in range(found):
                    if separation2(points[j].at, y, x) < least:
                        nearest, least = j, separation2(points[j].at, y, x)
                if nearest < 0:
                    radius, found = 2 * radius, -1
                else:
                    relabel(canvas, y * shape[2] + x, flat_index(shape, points[nearest].at))


cdef inline void share_out_cell(Canvas* canvas, const Point* particle) noexcept nogil:
    """Hand a removed particle's pixels to the nearest that remain. There must be one."""
    cdef Point* leaves = find_nearby(canvas, box_around(particle.at, 0))
    cdef idx i
    for i in range(canvas.nearby.count):
        share_out_leaf(canvas, &leaves[i], flat_index(canvas.model.known.shape, particle.at))


cdef inline void note_resized(Canvas* canvas) noexcept nogil:
    """Add an influence for each particle whose area has changed since it was last noted."""
    cdef Change* resized = <Change*>canvas.resized.buffer.data
    cdef Point point
    cdef idx i
    for i in range(canvas.resized.count):
        if canvas.model.areas[resized[i].pixel] != resized[i].noted:
            resized[i].noted = canvas.model.areas[resized[i].pixel]
            point = point_at(canvas.model.known.shape, resized[i].pixel)
            add_influence(canvas, point, stored_ellipse(canvas, &point))


cdef inline void set_ellipse(Canvas* canvas, const Point* point, uint64_t ellipse) noexcept nogil:
    cdef int pixel = flat_index(canvas.model.known.shape, point.at)
    (<Change*>append(canvas, &canvas.reshaped, sizeof(Change)))[0] = Change(
        pixel, canvas.model.ellipses[pixel], 0
    )
    canvas.model.ellipses[pixel] = ellipse


cdef inline void reshape_ellipses(Canvas* canvas, const Point* centre, idx margin) noexcept nogil:
    """Update the ellipses whose window holds a pixel within `margin` of this one."""
    if canvas.model.ellipses == NULL:
        return
    cdef idx i, found = collect(
        &canvas.model.known, box_around(centre.at, WINDOW_RADIUS + margin), &canvas.points
    )
    cdef Point* points = <Point*>canvas.points.data
    cdef uint64_t before, after
    canvas.out_of_memory |= found < 0
    for i in range(found):
        before = stored_ellipse(canvas, &points[i])
        after = find_ellipse(
            &canvas.model.known, points[i].at, canvas.model.window, canvas.model.spacing
        )
        if after != before:
            set_ellipse(canvas, &points[i], after)
            add_influence(canvas, points[i], after)
            if before:
                add_influence(canvas, points[i], before)


cdef inline void close_journal(Canvas* canvas, bint undo) noexcept nogil:
    cdef const Change* change
    cdef idx i
    if undo:
        for i in range(canvas.relabelled.count - 1, -1, -1):
            change = <Change*>canvas.relabelled.buffer.data + i
            canvas.labels[change.pixel] = change.before
        for i in range(canvas.resized.count):
            change = <Change*>canvas.resized.buffer.data + i
            canvas.model.areas[change.pixel] = change.before
        for i in range(canvas.reshaped.count - 1, -1, -1):
            change = <Change*>canvas.reshaped.buffer.data + i
            canvas.model.ellipses[change.pixel] = change.before
    canvas.relabelled.count = canvas.resized.count = canvas.reshaped.count = 0
