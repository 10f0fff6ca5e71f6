"""A k-d tree of the places that are asked for, which finds those in a ball.

Beyond the root cube, a place counts as lying on its surface.
"""

from ..._native.memory cimport idx
from .balls cimport Ball, Point, partition, squared_distance


cdef enum:
    PLACES_IN_LEAF = 24

cdef struct Box:
    double low[3]
    double high[3]

cdef struct Node:
    double cut
    int axis  # -1 in a leaf
    int upper  # the child above the cut; that below is the next node
    int start
    int stop


cdef inline double held(double coordinate) noexcept nogil:
    return min(max(coordinate, -1.0), 1.0)


cdef inline Box box_of(const Point* places, idx count) noexcept nogil:
    cdef Box box = Box([1, 1, 1], [-1, -1, -1])
    cdef idx i, a
    for i in range(count):
        for a in range(3):
            box.low[a] = min(box.low[a], held(places[i].at[a]))
            box.high[a] = max(box.high[a], held(places[i].at[a]))
    return box


cdef inline bint touches(const Ball* ball, const Box* box) noexcept nogil:
    cdef double nearest[3]
    cdef int a
    for a in range(3):
        nearest[a] = min(max(ball.centre[a], box.low[a]), box.high[a])
    return squared_distance(nearest, ball.centre) < ball.radius * ball.radius


cdef inline int build(
    Node* nodes, int number, Point* places, int start, int stop, Box box
) noexcept nogil:
    """Build the subtree of some places, which reorders them. Return the next node's number."""
    cdef Box lower
    cdef double cut
    cdef int a, axis, middle
    nodes[number] = Node(0, -1, 0, start, stop)
    while stop - start > PLACES_IN_LEAF:
        axis = 0
        for a in range(1, 3):
            if box.high[a] - box.low[a] > box.high[axis] - box.low[axis]:
                axis = a
        if box.high[axis] - box.low[axis] < 1e-14:
            break
        cut = (box.low[axis] + box.high[axis]) / 2
        middle = start + partition(places + start, stop - start, axis, cut)
        lower = box
        lower.high[axis] = box.low[axis] = cut
        if middle == stop:
            box = lower
        elif middle > start:
            nodes[number].axis, nodes[number].cut = axis, cut
            nodes[number].upper = build(nodes, number + 1, places, start, middle, lower)
            return build(nodes, nodes[number].upper, places, middle, stop, box)
    return number + 1


cdef inline int* find(
    const Node* nodes, int number, const Point* places, const Ball* ball, int* found
) noexcept nogil:
    """Append the places in a ball to a list, and return its new end. It needs one spare entry."""
    cdef const Node* node = nodes + number
    cdef double at[3]
    cdef int i, a
    if node.axis >= 0:
        if ball.centre[node.axis] - ball.radius < node.cut:
            found = find(nodes, number + 1, places, ball, found)
        if ball.centre[node.axis] + ball.radius > node.cut:
            found = find(nodes, node.upper, places, ball, found)
        return found
    for i in range(node.start, node.stop):
        for a in range(3):
            at[a] = held(places[i].at[a])
        found[0] = i
        found += squared_distance(at, ball.centre) < ball.radius * ball.radius
    return found
