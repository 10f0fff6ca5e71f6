"""Cholesky's factorisation of a batch's systems, two columns at a time."""

from ..._native.memory cimport idx
from ..._native.simd cimport if_less, inverse_root, load_once, splat, vreal
from .batch cimport Batch, ROW_STRIDE, system_row


cdef enum:
    MOST_ROWS = 6  # that are eliminated together

cdef struct Pivots:
    # Of two columns: their inverted diagonal entries, and the one between those.
    vreal left
    vreal right
    vreal link


cdef inline vreal pivot_of(vreal variance, vreal least) noexcept nogil:
    return if_less(least, variance, inverse_root(variance), splat(0))


cdef inline void eliminate_rows(
    const Batch* batch, idx first, int count, idx j, bint is_top, vreal least, Pivots* pivots
) noexcept nogil:
    """Eliminate columns j and j + 1 of some rows, which share loads and hide each other's latency.

    The top rows give the pivots. The second column may lie past the last.
    """
    cdef vreal left[MOST_ROWS]
    cdef vreal right[MOST_ROWS]
    cdef const vreal* pivot_rows = system_row(batch, j)
    cdef vreal* rows = system_row(batch, first)
    cdef vreal entry, upper, lower
    cdef idx pair, k
    cdef int r
    for r in range(count):
        left[r], right[r] = rows[r * ROW_STRIDE + j], rows[r * ROW_STRIDE + j + 1]
    for pair in range(1, j, 2):
        for k in range(2):
            upper = load_once(pivot_rows + pair + k)
            lower = load_once(pivot_rows + ROW_STRIDE + pair + k)
            for r in range(count):
                if is_top and r < 2:
                    entry = lower if r else upper
                else:
                    entry = load_once(rows + r * ROW_STRIDE + pair + k)
                left[r] -= entry * upper
                right[r] -= entry * lower
    if is_top:
        rows[j] = pivots.left = pivot_of(left[0], least) * batch.present[j]
        rows[ROW_STRIDE + j] = pivots.link = left[1] * pivots.left
        pivots.right = splat(0)
        if j + 1 < batch.size:
            right[1] -= pivots.link * pivots.link
            pivots.right = pivot_of(right[1], least) * batch.present[j + 1]
        rows[ROW_STRIDE + j + 1] = pivots.right
    for r in range(2 if is_top else 0, count):
        rows[r * ROW_STRIDE + j] = left[r] = left[r] * pivots.left
        rows[r * ROW_STRIDE + j + 1] = (right[r] - left[r] * pivots.link) * pivots.right


cdef inline void factorise(Batch* batch, vreal nugget) noexcept nogil:
    """Factorise in place, with the diagonal of L inverted. The values become inverse(L) values.

    A neighbour that is absent, or that the others determine already, gets a zero there and
    drops out. That also tames the kernels that are not positive definite.
    """
    cdef Pivots pivots
    cdef vreal least = splat(0.5) * nugget
    cdef idx i, j, pairs, stop = batch.size + batch.channels
    for j in range(1, batch.size, 2):
        # The counts are constants, for the sums to stay in registers.
        pairs = (stop - j + 1) // 2
        if pairs == 1:
            eliminate_rows(batch, j, 2, j, True, least, &pivots)
        elif pairs % 2:
            eliminate_rows(batch, j, MOST_ROWS, j, True, least, &pivots)
        else:
            eliminate_rows(batch, j, 4, j, True, least, &pivots)
        for i in range(j + 4 + 2 * (pairs % 2), stop, 4):
            eliminate_rows(batch, i, 4, j, False, least, &pivots)
