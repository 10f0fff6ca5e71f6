"""The paper's method over a whole array: as a fill, or as the rows of a matrix."""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from .._native.bitmap cimport (
    Bitmap, Box, Point, as_bitmap, collect, count_in, flat_index, tile_box, tile_count, volume_of,
)
from .._native.memory cimport (
    DONE, IMPRECISE, OUT_OF_MEMORY, Buffer, Status, address, check, idx, release,
)
from .._native.platform cimport lowest_one
from .._native.simd cimport GROUP, LANES, NDIM, real, vclip
from .collinearity cimport Span, empty_span, extend
from .consistency cimport interpolate, weigh_group, weight_of
from .ellipses cimport MAX_STRETCH, WINDOW_RADIUS, Ellipse, Window, tabulate_window
from .kernel_table cimport KernelTables, use_kernel_table
from .neighbours cimport (
    LEAF_PIXELS, Model, Search, enter_tile, leaf_coordinate, leaf_size, members_in_leaf, read_model,
    start_search,
)
from .offsets cimport TABLE_SIZE
from .stencil cimport Group, Stencil, lane_of
from .support_table cimport enter_leaf, tabulate_supports

include "../_native/parallel.pxi"

cdef enum:
    TILE_WIDTH = 32  # of an image's tiles; every tile's sides divide it

cdef extern from *:
    enum:
        BLOCK_SIDE "(SPH_NDIM == 2 ? 64 : 16)"  # of one task's pixels, which are whole tiles

# For the halo of a chunk.
ellipse_window, ellipse_stretch, tile_period = WINDOW_RADIUS, MAX_STRETCH, TILE_WIDTH

cdef uint8_t support_table[TABLE_SIZE]
tabulate_supports(support_table)
cdef KernelTables kernel_tables
cdef Window window
tabulate_window(&window)

include "shaping.pxi"
include "close.pxi"

widest_close, ellipse_dtype = WIDEST_CLOSE, f"u{sizeof(Ellipse)}"

cdef struct Sweep:
    Model model
    Bitmap wanted
    idx block[3]
    idx tile[3]
    bint may_halve  # see deep.pxi
    bint may_slide  # see sparse.pxi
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
    const Sweep* sweep, const Search* search, const Stencil* stencil,
    idx corner, const idx* offsets, unsigned wanted,
) noexcept nogil:
    cdef idx channel
    cdef Group values
    cdef real* first
    cdef unsigned remaining
    cdef int lane, v
    for channel in range(sweep.channels):
        interpolate(search, stencil, sweep.order, sweep.image + channel, sweep.channels, &values)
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
    const Sweep* sweep, const Search* search, const Stencil* stencil,
    idx corner, const idx* offsets, unsigned wanted,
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
        for j in range(stencil.count):
            if sweep.columns == NULL:
                end += lane_of(&stencil.weights[0][j], lane) > 0
            elif lane_of(&stencil.weights[0][j], lane) > 0:
                sweep.columns[end] = search.pixel[stencil.members[j]]
                for order in range(sweep.order + 1):
                    sweep.entries[order][end] = weight_of(stencil, order, j, lane)
                end += 1
        row_end[0] = end


cdef Status sweep_leaf(
    Sweep* sweep, Search* search, const idx* corner, unsigned in_leaf, Status status
) noexcept nogil:
    """`status` is that of listing the near particles. Leaves the widest support in `search`."""
    cdef unsigned wanted
    cdef real widest = 0
    cdef Stencil stencil
    cdef idx pixel = flat_index(sweep.wanted.shape, corner)
    cdef int group, first
    for group in range(LEAF_PIXELS // (GROUP * LANES)):
        first = group * GROUP * LANES
        wanted = (in_leaf >> first) & ((1 << GROUP * LANES) - 1)
        if not wanted or status != DONE:
            continue
        status = weigh_group(search, &stencil, first, wanted, sweep.order)
        if status != DONE:
            break
        if sweep.image != NULL:
            write_values(sweep, search, &stencil, pixel, sweep.leaf_pixel + first, wanted)
        else:
            write_rows(sweep, search, &stencil, pixel, sweep.leaf_pixel + first, wanted)
        widest = max(widest, stencil.widest)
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


include "deep.pxi"
include "sparse.pxi"


cdef Status sweep_block(void* job, idx number, Buffer* scratch) noexcept nogil:
    cdef Sweep* sweep = <Sweep*>job
    cdef Box tile, block = tile_box(sweep.wanted.shape, sweep.block, number)
    cdef idx sides[3]
    cdef idx wanted = count_in(&sweep.wanted, &block)
    cdef int axis
    cdef Search search
    cdef Status status = IMPRECISE
    cdef real guess = 4
    if not wanted:
        return DONE
    start_search(&search, &sweep.model, scratch)
    if sweep.may_halve:
        if is_deep(sweep, &block):
            status = sweep_deep(sweep, &search, block)
    elif sweep.may_slide and 4 * wanted > volume_of(&block):
        status = sweep_sparse(sweep, &search, block)
    if status != IMPRECISE:
        return status
    for axis in range(3):
        sides[axis] = block.stop[axis] - block.start[axis]
    for number in range(tile_count(sides, sweep.tile)):
        tile = tile_box(sides, sweep.tile, number)
        for axis in range(3):
            tile.start[axis] += block.start[axis]
            tile.stop[axis] += block.start[axis]
        status = sweep_tile(sweep, &search, tile, &guess)
        if status != DONE:
            break
    return status


cdef int run_sweep(Sweep* sweep, model, wanted, int order, int threads) except -1:
    cdef idx offset[3]
    cdef int pixel, axis
    read_model(&sweep.model, model, support_table, &window)
    use_kernel_table(&sweep.model, &kernel_tables)
    sweep.model.particles = as_bitmap(model.particles, True, False)
    sweep.wanted = as_bitmap(wanted, False, False)
    sweep.order = order
    # With uneven spacing, distances measured from another corner would round another way.
    sweep.may_halve = max(model.spacing) == 1 and model.known.is_clustered
    # A thin image gets longer blocks, or its tasks would be tiny.
    cdef bint is_thin = NDIM == 2 and sweep.wanted.shape[1] < BLOCK_SIDE // 4
    sweep.may_slide = NDIM == 2 and not is_thin and sweep.model.support_table != NULL
    for axis in range(3):
        sweep.block[axis] = BLOCK_SIDE * (8 if is_thin else 1)
        sweep.tile[axis] = TILE_WIDTH // (4 if NDIM == 3 else 1 if axis == 2 else 2)
    for pixel in range(LEAF_PIXELS):
        for axis in range(3):
            offset[axis] = leaf_coordinate(pixel, axis)
        sweep.leaf_pixel[pixel] = flat_index(sweep.wanted.shape, offset)
    return run(sweep_block, sweep, tile_count(sweep.wanted.shape, sweep.block), threads)


def fill_paper(model, wanted, image, int order, low, high, int threads):
    """Write the wanted pixels of `image`, each channel clipped to [low, high].

    Returns whether some need float64, or the uncounted areas. Their first channel is then NaN.
    """
    cdef Sweep sweep
    sweep.imprecise = False
    sweep.image = <real*>address(image, sizeof(real))
    sweep.channels = image.shape[3]
    sweep.low = <real*>address(low, sizeof(real))
    sweep.high = <real*>address(high, sizeof(real))
    run_sweep(&sweep, model, wanted, order, threads)
    return sweep.imprecise


def append_rows(model, wanted, row_ends, columns, order0, order1, int threads):
    """Write each wanted pixel's weights from row_ends[pixel] on, and advance that.

    Columns are flat pixel indices. Without `columns` this only counts.
    """
    cdef Sweep sweep
    sweep.image = NULL
    sweep.row_ends = <int64_t*>address(row_ends, 8)
    sweep.columns = <int*>address(columns, 4)
    sweep.entries[0] = <real*>address(order0, sizeof(real))
    sweep.entries[1] = <real*>address(order1, sizeof(real))
    run_sweep(&sweep, model, wanted, order1 is not None, threads)


def spanned_directions(members, int most):
    """The dimension of the space that a bitmap's members span, counted up to `most`."""
    cdef Bitmap bits = as_bitmap(members, False, False)
    cdef idx[3] rows = [1, 16, bits.shape[2]]
    cdef Buffer points = Buffer(NULL, 0)
    cdef Span span = empty_span()
    cdef idx number, i, found = 0
    for number in range(tile_count(bits.shape, rows)):
        found = collect(&bits, tile_box(bits.shape, rows, number), &points)
        for i in range(found):
            extend(&span, (<Point*>points.data)[i].at)
        if found < 0 or span.rank >= most:
            break
    release(&points, 1)
    check(OUT_OF_MEMORY if found < 0 else DONE)
    return span.rank
