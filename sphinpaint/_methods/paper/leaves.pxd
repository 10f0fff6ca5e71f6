"""Filling one leaf of 16 pixels, or writing its rows of the matrix; and a tile of leaves."""

from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ..._native.bitmap cimport Bitmap, Box, flat_index
from ..._native.memory cimport DONE, IMPRECISE, Status, idx
from ..._native.platform cimport lowest_one
from ..._native.simd cimport GROUP, LANES, real, vclip
from .consistency cimport interpolate, weigh_group, weight_of
from .fast_paths.support_table cimport enter_leaf
from .neighbours cimport LEAF_PIXELS, Model, Search, enter_tile, leaf_size, members_in_leaf
from .pixel_group cimport PixelGroup, Vectors, lane_of


cdef extern from *:
    enum:
        BLOCK_SIDE "(SPH_NDIM == 2 ? 64 : 16)"  # of one task's pixels, which are whole tiles

cdef struct Sweep:
    Model model
    Bitmap wanted
    idx block[3]
    idx tile[3]
    bint may_halve  # see fast_paths/deep.pxd
    int order
    idx leaf_pixel[LEAF_PIXELS]  # flat offsets from a leaf's corner
    # A fill.
    real* image
    idx channels
    real* low
    real* high
    bint imprecise
    # A matrix: first the length of each row, then the rows.
    int64_t* row_ends
    int* columns
    real* entries[2]


cdef inline void write_values(
    const Sweep* sweep, const Search* search, const PixelGroup* group, idx corner,
    const idx* offsets, unsigned wanted,
) noexcept nogil:
    cdef idx channel
    cdef Vectors values
    cdef real* first
    cdef unsigned remaining
    cdef int lane, v
    for channel in range(sweep.channels):
        interpolate(search, group, sweep.order, sweep.image + channel, sweep.channels, &values)
        for v in range(GROUP):
            values.v[v] = vclip(values.v[v], sweep.low[channel], sweep.high[channel])
        first, remaining = sweep.image + corner * sweep.channels + channel, wanted
        for lane in range(GROUP * LANES // 4 if sweep.channels == 1 else 0):
            if remaining >> 4 * lane & 15 == 15:  # a whole row of the leaf
                memcpy(first + offsets[4 * lane], <real*>&values + 4 * lane, 4 * sizeof(real))
                remaining ^= 15 << 4 * lane
        while remaining:
            lane = lowest_one(remaining)
            first[offsets[lane] * sweep.channels] = lane_of(&values, lane)
            remaining &= remaining - 1


cdef inline void write_rows(
    const Sweep* sweep, const Search* search, const PixelGroup* group, idx corner,
    const idx* offsets, unsigned wanted,
) noexcept nogil:
    cdef int64_t* row_end
    cdef int64_t end
    cdef idx j
    cdef int lane, order
    while wanted:
        lane = lowest_one(wanted)
        wanted &= wanted - 1
        row_end = sweep.row_ends + corner + offsets[lane]
        end = row_end[0]
        for j in range(group.count):
            if sweep.columns == NULL:
                end += lane_of(&group.weights[0][j], lane) > 0
            elif lane_of(&group.weights[0][j], lane) > 0:
                sweep.columns[end] = search.pixel[group.members[j]]
                for order in range(sweep.order + 1):
                    sweep.entries[order][end] = weight_of(group, order, j, lane)
                end += 1
        row_end[0] = end


cdef inline Status sweep_leaf(
    Sweep* sweep, Search* search, const idx* corner, unsigned in_leaf, Status status
) noexcept nogil:
    """Fill a leaf, if listing its near particles had this status.

    Leave its widest support in `search`.
    """
    cdef unsigned wanted
    cdef real widest = 0
    cdef PixelGroup group
    cdef idx pixel = flat_index(sweep.wanted.shape, corner)
    cdef int number, first
    for number in range(LEAF_PIXELS // (GROUP * LANES)):
        first = number * GROUP * LANES
        wanted = (in_leaf >> first) & ((1 << GROUP * LANES) - 1)
        if not wanted or status != DONE:
            continue
        status = weigh_group(search, &group, first, wanted, sweep.order)
        if status != DONE:
            break
        if sweep.image != NULL:
            write_values(sweep, search, &group, pixel, sweep.leaf_pixel + first, wanted)
        else:
            write_rows(sweep, search, &group, pixel, sweep.leaf_pixel + first, wanted)
        widest = max(widest, group.widest)
    search.widest = widest if status == DONE else search.reach
    if status != IMPRECISE or sweep.image == NULL:
        return status
    sweep.imprecise = True
    while in_leaf:
        sweep.image[(pixel + sweep.leaf_pixel[lowest_one(in_leaf)]) * sweep.channels] = NAN
        in_leaf &= in_leaf - 1
    return DONE


cdef inline Status sweep_tile(Sweep* sweep, Search* search, Box tile, real* guess) noexcept nogil:
    cdef idx corner[3]
    cdef idx leaves[3]
    cdef idx z, y, x
    cdef int axis
    cdef unsigned in_leaf
    cdef Status status
    enter_tile(search, tile, guess[0] + min(guess[0] / 3, 16))
    for axis in range(3):
        leaves[axis] = (tile.stop[axis] - tile.start[axis] - 1) // leaf_size(axis) + 1
    for z in range(leaves[0]):
        for x in range(leaves[2]):
            for y in range(leaves[1]):
                # Up and down in turn, so that the last leaf's support is a good guess.
                corner[0], corner[1], corner[2] = z, (leaves[1] - 1 - y if x % 2 else y), x
                for axis in range(3):
                    corner[axis] = tile.start[axis] + corner[axis] * leaf_size(axis)
                in_leaf = members_in_leaf(&sweep.wanted, corner)
                if not in_leaf:
                    continue
                status = enter_leaf(search, corner, in_leaf, guess[0])
                status = sweep_leaf(sweep, search, corner, in_leaf, status)
                if status != DONE:
                    return status
                guess[0] = search.widest + (search.widest > 4)
    return DONE
