"""The places that are asked for, in vectors, under a binary tree of boxes.

Places that follow one another must mostly lie close together. Beyond the root cube, a place counts
as lying on its surface.
"""

from ..._native.memory cimport idx
from ..._native.simd cimport FIRST_AXIS, LANES, lanes, largest_lane, vclip, vreal
from .balls cimport Ball

cdef struct Box:
    double low[3]
    double high[3]

cdef struct PlaceTree:
    vreal (*vectors)[3]  # by axis
    Box* boxes  # 1 is the root, and n has the children 2 n and 2 n + 1
    idx leaves  # a power of two; box `leaves + n` is that of vector n


cdef inline idx leaves_for(idx vectors) noexcept nogil:
    cdef idx leaves = 1
    while leaves < vectors:
        leaves *= 2
    return leaves


cdef inline void plant(PlaceTree* tree, const double* places, idx stride, idx count) noexcept nogil:
    """Fill a tree with some places, whose coordinates lie a stride apart."""
    cdef const double* row
    cdef vreal* vector
    cdef Box* box
    cdef idx number, a, lane
    for number in range(tree.leaves):
        box = tree.boxes + tree.leaves + number
        for a in range(FIRST_AXIS, 3):
            box.low[a], box.high[a] = 1e9, -1e9
            if number * LANES < count:
                vector = &tree.vectors[number][a]
                row = places + (a - FIRST_AXIS) * stride
                for lane in range(LANES):
                    lanes(vector)[lane] = row[min(number * LANES + lane, count - 1)]
                box.low[a] = -largest_lane(-vclip(vector[0], -1, 1))
                box.high[a] = largest_lane(vclip(vector[0], -1, 1))
    for number in range(tree.leaves - 1, 0, -1):
        box = tree.boxes + 2 * number
        for a in range(FIRST_AXIS, 3):
            tree.boxes[number].low[a] = min(box[0].low[a], box[1].low[a])
            tree.boxes[number].high[a] = max(box[0].high[a], box[1].high[a])


cdef inline bint touches(const Box* box, const Ball* ball) noexcept nogil:
    cdef double step, total = 0
    cdef int a
    for a in range(FIRST_AXIS, 3):
        step = min(max(ball.centre[a], box.low[a]), box.high[a]) - ball.centre[a]
        total += step * step
    return total < ball.reach * ball.reach


cdef inline int* find(
    const PlaceTree* tree, idx number, const Ball* ball, int* found
) noexcept nogil:
    """Append the vectors under a box that may have a place within a ball's reach."""
    if not touches(tree.boxes + number, ball):
        return found
    if number >= tree.leaves:
        found[0] = number - tree.leaves
        return found + 1
    found = find(tree, 2 * number, ball, found)
    return find(tree, 2 * number + 1, ball, found)
