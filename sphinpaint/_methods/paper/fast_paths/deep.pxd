"""A way through wide holes: halving a block, and its list of particles with it."""

from ...._native.bitmap cimport Box, clipped, count_in, volume_of
from ...._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, idx
from ...._native.simd cimport CORNERS, FIRST_AXIS, real
from ..leaves cimport BLOCK_SIDE, Sweep, sweep_leaf
from ..neighbours cimport (
    SEARCH_BUFFERS, Search, enter_tile, gather_within, is_circular, leaf_size, locate_leaf,
    members_in_leaf,
)
from .narrowing cimport (
    Bound, Shortlist, UNBOUNDED, bound_supports, far_corners, lay_out_shortlist, list_pool, shorten,
)


cdef inline bint is_deep(const Sweep* sweep, const Box* block) noexcept nogil:
    """Tell whether some cube of a quarter of the block's side is wanted whole."""
    cdef Box cube
    cdef idx number, size, side = BLOCK_SIDE // 4
    cdef int a
    for number in range(CORNERS * CORNERS):
        cube = block[0]
        for a in range(FIRST_AXIS, 3):
            cube.start[a] += (number >> 2 * (2 - a) & 3) * side
            cube.stop[a] = cube.start[a] + side
        size = volume_of(&cube)
        cube = clipped(cube, sweep.wanted.shape)
        if count_in(&sweep.wanted, &cube) == size:
            return True
    return False


cdef inline Status sweep_halves(
    Sweep* sweep, Search* search, const Shortlist* listed, Box box, idx side, Buffer* buffer
) noexcept nogil:
    """Sweep a part of a cube with this side, from a list of all the particles that it needs."""
    cdef Shortlist kept
    cdef Box part
    cdef Status status = DONE
    cdef bint is_leaf = side == leaf_size(1)
    cdef idx half
    cdef int a, corner
    if not lay_out_shortlist(&kept, buffer, listed.count):
        return OUT_OF_MEMORY
    if is_circular(search):
        shorten(search, listed, &box, True, is_leaf, &kept)
    else:
        shorten(search, listed, &box, False, is_leaf, &kept)
    if is_leaf:
        locate_leaf(search, box.start)
        search.near, search.near_count = kept.pooled, kept.count
        search.reach, search.shortlisted = UNBOUNDED, False
        return sweep_leaf(sweep, search, box.start, members_in_leaf(&sweep.wanted, box.start), DONE)
    for corner in range(CORNERS):
        part = box
        for a in range(FIRST_AXIS, 3):
            half = min(box.start[a] + max(side // 2, leaf_size(a)), box.stop[a])
            if far_corners(a) >> corner & 1:
                part.start[a] = half
            else:
                part.stop[a] = half
        if status == DONE and count_in(&sweep.wanted, &part):
            status = sweep_halves(sweep, search, &kept, part, side // 2, buffer + 1)
    return status


cdef inline Status sweep_deep(Sweep* sweep, Search* search, Box block) noexcept nogil:
    """Fill a block deep in a gap, or return IMPRECISE at once if it cannot be pooled."""
    cdef Shortlist pooled
    cdef Bound bound
    cdef Status status
    cdef real reach = 4
    enter_tile(search, block, 0)
    while True:
        status = gather_within(search, reach)
        if status != DONE:
            return status
        list_pool(search, &pooled)
        bound_supports(search, &pooled, &block, is_circular(search), &bound)
        if min(bound.widest, search.model.max_support) <= reach:
            break
        reach = min(2 * reach if bound.widest == UNBOUNDED else bound.widest,
                    search.model.max_support)
    return sweep_halves(sweep, search, &pooled, block, BLOCK_SIDE, search.buffers + SEARCH_BUFFERS)
