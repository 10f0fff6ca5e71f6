"""Cholesky's factorisation of a batch's systems, two columns at a time."""

from ..._native.memory cimport idx
from ..._native.simd cimport if_less, inverse_root, load_once, splat, vreal
from .batch cimport Batch, ROW_STRIDE, system_row


cdef enum:
    MOST_ROWS = 6  # that are eliminated together


cdef inline vreal pivot_of(vreal variance, vreal least) noexcept nogil:
    return if_less(least, variance, inverse_root(variance), splat(0))


cdef inline void eliminate_rows(
    const Batch* batch, idx first, int count, idx j, bint is_top, vreal least
) noexcept nogil:
    """Eliminate columns j and j + 1 of some rows, which share loads and hide each other's latency.

    The top rows give the pivots. The second column may lie past the last.
    """
    cdef vreal left[MOST_ROWS]
    cdef vreal right[MOST_ROWS]
    cdef const vreal* pivot_rows = system_row(batch, j)
    cdef vreal* rows = system_row(batch, first)
    cdef vreal entry, upper, lower, link
    cdef idx k
    cdef int r
    for r in range(count):
        left[r], right[r] = rows[r * ROW_STRIDE + j], rows[r * ROW_STRIDE + j + 1]
    for k in range(1, j):
        upper, lower = load_once(pivot_rows + k), load_once(pivot_rows + ROW_STRIDE + k)
        for r in range(count):
            if is_top and r < 2:
                entry = lower if r else upper
            else:
                entry = load_once(rows + r * ROW_STRIDE + k)
            left[r] -= entry * upper
            right[r] -= entry * lower
    if is_top:
        rows[j] = pivot_of(left[0], least) * batch.present[j]
        rows[ROW_STRIDE + j] = link = left[1] * rows[j]
        rows[ROW_STRIDE + j + 1] = splat(0)
        if j + 1 < batch.size:
            right[1] -= link * link
            rows[ROW_STRIDE + j + 1] = pivot_of(right[1], least) * batch.present[j + 1]
    # The pivots are read only now, to leave the registers to the sums.
    upper, link, lower = pivot_rows[j], pivot_rows[ROW_STRIDE + j], pivot_rows[ROW_STRIDE + j + 1]
    for r in range(2 if is_top else 0, count):
        rows[r * ROW_STRIDE + j] = left[r] = left[r] * upper
        rows[r * ROW_STRIDE + j + 1] = (right[r] - left[r] * link) * lower


cdef inline void factorise(Batch* batch, vreal nugget) noexcept nogil:
    """Factorise in place, with the diagonal of L inverted. The values become inverse(L) values.

    A neighbour that is absent, or that the others determine already, gets a zero there and
    drops out. That also tames the kernels that are not positive definite.
    """
    cdef vreal least = splat(0.5) * nugget
    cdef idx i, j, pairs, stop = batch.size + batch.channels
    for j in range(1, batch.size, 2):
        # The counts are constants, for the sums to stay in registers.
        pairs = (stop - j + 1) // 2
        if pairs == 1:
            eliminate_rows(batch, j, 2, j, True, least)
        elif pairs % 2:
            eliminate_rows(batch, j, MOST_ROWS, j, True, least)
        else:
            eliminate_rows(batch, j, 4, j, True, least)
        for i in range(j + 4 + 2 * (pairs % 2), stop, 4):
            eliminate_rows(batch, i, 4, j, False, least)
