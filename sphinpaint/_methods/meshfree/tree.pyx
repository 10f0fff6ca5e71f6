"""A tree of cells in the cube from -1 to 1. A ball surrounds each, and holds its children's balls.

Each cell has a list of points, which it draws from its parent's: all those in its ball, and some of
the others. A cell is a leaf if its ball holds few. Its list is then that ball's samples.
"""

from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint32_t, uint64_t, uint8_t
from libc.string cimport memcpy, memset

from ..._native.memory cimport (
    Buffer, DONE, OUT_OF_MEMORY, Status, address, check, idx, release, reserve,
)
from .balls cimport Ball, PROBED, Point, SAMPLES, partition, squared_distance

import numpy as np

cdef enum:
    DEEPEST = 44  # points that share a cell on this level are at the same position
    MOST_INSIDE = 28  # a leaf's ball
    OUTSIDE = 56  # the points beyond its ball that a parent keeps for its children
    ROOM = 4 * OUTSIDE

cdef double OVERLAP = 1.8  # a ball's radius, over half of its cell's diagonal
cdef double USUAL_REACH = 0.72  # of that radius
cdef double VOID = 0.4  # likewise; a ball with no point this near its centre lies in one

cdef struct Cell:
    double centre[3]
    double side
    int level
    int ndim
    # 3 z + 57 y + x, modulo 130. The cells where 2, 5 or 13 divides it are spread evenly.
    int residue

cdef struct Drawing:
    # A cell's list, while it is drawn from its parent's.
    int* drawn  # those that its ball holds come first
    idx held
    uint64_t keys[ROOM]  # of some others
    idx others

cdef struct Growth:
    const Point* points
    const uint8_t* is_shore  # by point; NULL, if any place may be asked for
    Buffer lists[DEEPEST + 8]  # by level
    Buffer balls
    idx ball_count


cdef inline Cell child_of(const Cell* cell, int corner) noexcept nogil:
    cdef Cell child = cell[0]
    cdef int axis
    child.side, child.level = cell.side / 2, cell.level + 1
    for axis in range(3 - cell.ndim, 3):
        child.centre[axis] += child.side * ((corner >> 2 - axis & 1) - 0.5)
    child.residue = (
        2 * cell.residue + 3 * (corner >> 2) + 57 * (corner >> 1 & 1) + (corner & 1)
    ) % 130
    return child


cdef inline double radius_of(const Cell* cell) noexcept nogil:
    return OVERLAP * cell.side * sqrt(cell.ndim) / 2


cdef void sort_halves(
    Point* points, idx count, const Cell* cell, int axis, int corner
) noexcept nogil:
    cdef Cell child
    cdef idx below
    if count and axis == 3:
        child = child_of(cell, corner)
        sort_cell(points, count, &child)
    elif count:
        below = partition(points, count, axis, cell.centre[axis])
        sort_halves(points, below, cell, axis + 1, 2 * corner)
        sort_halves(points + below, count - below, cell, axis + 1, 2 * corner + 1)


cdef void sort_cell(Point* points, idx count, const Cell* cell) noexcept nogil:
    cdef double distance, least = INFINITY
    cdef idx i, nearest = 0
    if count > 1 and cell.level < DEEPEST:
        sort_halves(points, count, cell, 3 - cell.ndim, 0)
        for i in range(count):
            distance = squared_distance(points[i].at, cell.centre)
            if distance < least and points[i].spacing:
                least, nearest = distance, i
    points[nearest].spacing = cell.side


def sort(points, int ndim):
    """Order the points by their cells, and set their spacings. That of a repeat stays 0."""
    cdef Point* first = <Point*>address(points, sizeof(Point))
    cdef Cell root = cell_at(ndim, ())
    cdef idx count = len(points)
    if count:
        with nogil:
            sort_cell(first, count, &root)


cdef inline uint64_t as_key(float merit, int number) noexcept nogil:
    """Join a point's merit and number into one integer, which sorts as the merit does."""
    cdef uint32_t bits
    memcpy(&bits, &merit, 4)
    return <uint64_t>bits << 32 | <uint32_t>number


cdef void select_largest(uint64_t* keys, idx count, idx wanted) noexcept nogil:
    """Move the largest keys to the front, by quickselect. They must all differ."""
    cdef uint64_t pivot, key
    cdef idx i, above
    while 0 < wanted < count:
        pivot, above = keys[count // 2], 0
        keys[count // 2] = keys[count - 1]
        for i in range(count - 1):
            key = keys[i]
            keys[i] = keys[above]
            keys[above] = key
            above += key > pivot
        keys[count - 1] = keys[above]
        keys[above] = pivot
        if above < wanted:
            keys, count, wanted = keys + above + 1, count - above - 1, wanted - above - 1
        else:
            count = above


cdef float keep_largest(uint64_t* keys, idx count, idx wanted) noexcept nogil:
    """Move the largest keys to the front, with the least of them last. Return its merit."""
    cdef float merit
    select_largest(keys, count, wanted)
    select_largest(keys, wanted, wanted - 1)
    cdef uint32_t bits = keys[wanted - 1] >> 32
    memcpy(&merit, &bits, 4)
    return merit


cdef void sift(
    const Point* points, const Cell* cell, const int* given, idx count, Drawing* drawing
) noexcept nogil:
    """Part a parent's list into the points that a cell's ball holds, and the best of the others.

    Beyond the ball, a point's merit is its spacing over its squared distance. So the points thin
    out with distance, and a track, a cluster or a void is seen from all sides.
    """
    cdef uint64_t* keys = drawing.keys
    cdef int* drawn = drawing.drawn
    cdef double[3] centre = cell.centre
    cdef double distance, spacing, least = 0, limit = radius_of(cell) ** 2
    cdef idx i, inside = 0, outside = 0
    for i in range(count):
        distance = squared_distance(points[given[i]].at, centre)
        if distance < limit:
            drawn[inside], inside = given[i], inside + 1
            continue
        spacing = points[given[i]].spacing
        if spacing >= least * distance:
            keys[outside], outside = as_key(spacing / distance, given[i]), outside + 1
            if outside == ROOM:
                least, outside = keep_largest(keys, ROOM, OUTSIDE), OUTSIDE
    drawing.held, drawing.others = inside, outside


cdef idx complete(Drawing* drawing) noexcept nogil:
    """Add the others of most merit to a cell's list, and return its length."""
    cdef bint is_leaf = drawing.held <= MOST_INSIDE
    cdef idx i, count = min(drawing.others, SAMPLES - drawing.held if is_leaf else OUTSIDE)
    select_largest(drawing.keys, drawing.others, count)
    if is_leaf:
        select_largest(drawing.keys, count, PROBED - drawing.held)
    for i in range(count):
        drawing.drawn[drawing.held + i] = <int><uint32_t>drawing.keys[i]
    return drawing.held + count


cdef bint lies_inland(const Growth* growth, const int* held, idx count) noexcept nogil:
    """Tell whether a ball holds pixels of a raster, but none beside a gap, and so no gap."""
    cdef idx i
    if growth.is_shore == NULL:
        return False
    for i in range(count):
        if growth.is_shore[held[i]]:
            return False
    return count > 0


cdef double reach_of(
    const Growth* growth, const Ball* ball, const int* held, idx count
) noexcept nogil:
    """Return how far a ball is blended. In a void the balls disagree, and need the widest blend."""
    cdef double near = VOID * ball.radius
    cdef idx i
    for i in range(count):
        if squared_distance(growth.points[held[i]].at, ball.centre) < near * near:
            return USUAL_REACH * ball.radius
    return ball.radius


cdef Status grow(Growth* growth, const Cell* cell, const int* given, idx count) noexcept nogil:
    cdef Buffer* own = &growth.lists[cell.level]
    cdef Ball* ball
    cdef Cell child
    cdef Drawing drawing
    cdef int corner
    if not reserve(own, count * sizeof(int)):
        return OUT_OF_MEMORY
    drawing.drawn = <int*>own.data
    sift(growth.points, cell, given, count, &drawing)
    if lies_inland(growth, drawing.drawn, drawing.held):
        return DONE
    count = complete(&drawing)
    if drawing.held > MOST_INSIDE:
        for corner in range(1 << cell.ndim):
            child = child_of(cell, corner)
            if grow(growth, &child, drawing.drawn, count) != DONE:
                return OUT_OF_MEMORY
        return DONE
    if not reserve(&growth.balls, (growth.ball_count + 1) * sizeof(Ball)):
        return OUT_OF_MEMORY
    ball = <Ball*>growth.balls.data + growth.ball_count
    growth.ball_count += 1
    ball.centre, ball.radius = cell.centre, radius_of(cell)
    ball.reach = reach_of(growth, ball, drawing.drawn, drawing.held)
    ball.level, ball.residue = cell.level, cell.residue
    memset(ball.samples, 0, sizeof(ball.samples))
    memcpy(ball.samples, drawing.drawn, count * sizeof(int))
    return DONE


cdef Cell cell_at(int ndim, path) except *:
    """Return the cell that a path of corners leads to, from the root."""
    cdef Cell cell = Cell([0, 0, 0], 2, 0, ndim, 0)
    for corner in path:
        cell = child_of(&cell, corner)
    return cell


def list_of(points, int ndim, path, given):
    """Return a cell's list of points, from that of its parent."""
    result = np.empty_like(given)
    cdef const Point* first = <Point*>address(points, sizeof(Point))
    cdef const int* numbers = <int*>address(given, sizeof(int))
    cdef Cell cell = cell_at(ndim, path)
    cdef Drawing drawing
    cdef idx count = len(given)
    drawing.drawn = <int*>address(result, sizeof(int))
    with nogil:
        sift(first, &cell, numbers, count, &drawing)
        count = complete(&drawing)
    return result[:count].copy()


def balls_in(points, int ndim, path, given, is_shore):
    """Return the balls of the leaves in a cell that has this list of points, as bytes."""
    cdef const int* numbers = <int*>address(given, sizeof(int))
    cdef Cell cell = cell_at(ndim, path)
    cdef idx count = len(given)
    cdef Growth growth
    cdef Status status
    memset(&growth, 0, sizeof(growth))
    growth.points = <Point*>address(points, sizeof(Point))
    growth.is_shore = <uint8_t*>address(is_shore, 1)
    try:
        with nogil:
            status = grow(&growth, &cell, numbers, count)
        check(status)
        return PyByteArray_FromStringAndSize(
            <char*>growth.balls.data, growth.ball_count * sizeof(Ball)
        )
    finally:
        release(growth.lists, DEEPEST + 8)
        release(&growth.balls, 1)


def median_distances(points, balls):
    """Return the median distance from each ball's centre to its samples."""
    result = np.empty(len(balls))
    cdef const Point* first = <Point*>address(points, sizeof(Point))
    cdef const Ball* ball = <Ball*>address(balls, sizeof(Ball))
    cdef double* medians = <double*>address(result, sizeof(double))
    cdef uint64_t keys[SAMPLES]
    cdef idx i, j, size = min(len(points), SAMPLES), middle = (size - 1) // 2
    for i in range(len(balls)):
        for j in range(size):
            keys[j] = as_key(squared_distance(first[ball[i].samples[j]].at, ball[i].centre), j)
        medians[i] = sqrt(keep_largest(keys, size, middle + 1))
    return result
