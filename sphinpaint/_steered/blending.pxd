"""Blending overlapping patches into a tile's pixels.

A patch weighs (1 - r²)² at r strides from its node. Levels come fine to coarse. A pixel is
open until its weights reach FULL, and a coarser level adds only in proportion to what is
still lacking, so that levels meet without a seam.

Each pair of a tile's rows is interleaved, so that a vector is a block two pixels high.
"""

from libc.stdint cimport uint64_t

from .._native.bitmap cimport Bitmap, Box, columns_in, word_index
from .._native.kernels cimport MATERN0, Kernel
from .._native.matrices cimport Matrix, dot, multiply
from .._native.memory cimport Buffer, idx, reserve_aligned
from .._native.simd cimport (
    FIRST_AXIS, LANES, if_less, keep_lanes, lanes, lanes_less, load, real, splat, store, vclip,
    vmax, vmin, vreal,
)
from .kriging cimport covariance
from .patches cimport MOST_NEIGHBOURS, Batch, Settings, node_shift


cdef extern from *:
    """
    #define TILE_SIDE (SPH_NDIM == 2 ? 64 : 32)
    #define TILE_PAIRS (TILE_SIDE / 2 * (SPH_NDIM == 2 ? 1 : TILE_SIDE))
    #define PAIR_LENGTH (2 * TILE_SIDE + 16) /* a vector may overhang the last pixel */
    #define TILE_LENGTH (TILE_PAIRS * PAIR_LENGTH)
    #define FULL (SPH_NDIM == 2 ? 0.5f : 0.25f) /* half the least that a whole lattice gives */
    """
    enum:
        TILE_SIDE
        TILE_PAIRS
        PAIR_LENGTH
        TILE_LENGTH
    const real FULL

cdef struct Blend:
    Box tile
    idx pairs
    # By pair of rows: bit x is set while one of columns x, x + 1 is open, for even x.
    uint64_t open_columns[TILE_PAIRS]
    bint used[TILE_PAIRS]  # whether it has wanted pixels
    # By pixel, in the pairs that are used. Each array directly follows the one before.
    real* openness
    real* weights
    real* radii  # weighted sums, like the next
    real* sums  # one such array for each channel
    bint deep  # whether a radius is above 0
    real lane_row[LANES]
    real lane_column[LANES]


cdef inline uint64_t row_bits(const Bitmap* bits, const Box* tile, idx z, idx y) noexcept nogil:
    """A row of the tile, from bit 0 on."""
    if y >= tile.stop[1]:
        return 0
    cdef uint64_t word = bits.words[word_index(bits, z, y, tile.start[2])]
    return (word & columns_in(tile, tile.start[2] >> 6)) >> (tile.start[2] & 63)


cdef inline uint64_t interleave(uint64_t upper, uint64_t lower) noexcept nogil:
    """Alternate the low 32 bits of two words."""
    cdef uint64_t rows[2]
    cdef int i
    rows[0], rows[1] = upper & 0xffffffffULL, lower & 0xffffffffULL
    for i in range(2):
        rows[i] = (rows[i] | rows[i] << 16) & 0x0000ffff0000ffffULL
        rows[i] = (rows[i] | rows[i] << 8) & 0x00ff00ff00ff00ffULL
        rows[i] = (rows[i] | rows[i] << 4) & 0x0f0f0f0f0f0f0f0fULL
        rows[i] = (rows[i] | rows[i] << 2) & 0x3333333333333333ULL
        rows[i] = (rows[i] | rows[i] << 1) & 0x5555555555555555ULL
    return rows[0] | rows[1] << 1


cdef inline idx pair_number(const Blend* blend, idx z, idx y) noexcept nogil:
    return ((z - blend.tile.start[0]) * TILE_SIDE + y - blend.tile.start[1]) // 2


cdef inline bint open_blend(
    Blend* blend, const Bitmap* wanted, Box tile, idx channels, Buffer* buffer
) noexcept nogil:
    cdef char* space = reserve_aligned(buffer, (channels + 3) * TILE_LENGTH * sizeof(real))
    if space == NULL:
        return False
    blend.tile, blend.pairs = tile, (tile.stop[0] - tile.start[0]) * TILE_SIDE // 2
    blend.openness = <real*>space
    blend.weights = blend.openness + TILE_LENGTH
    blend.radii = blend.weights + TILE_LENGTH
    blend.sums = blend.radii + TILE_LENGTH
    blend.deep = False
    cdef idx pair, z, y, i, place, plane
    cdef uint64_t upper, lower, bits = 0
    for i in range(LANES):
        blend.lane_row[i], blend.lane_column[i] = i % 2, i // 2
    for pair in range(blend.pairs):
        z, y = tile.start[0] + 2 * pair // TILE_SIDE, tile.start[1] + 2 * pair % TILE_SIDE
        upper, lower = row_bits(wanted, &tile, z, y), row_bits(wanted, &tile, z, y + 1)
        blend.open_columns[pair] = (upper | lower | (upper | lower) >> 1) & 0x5555555555555555ULL
        blend.used[pair] = upper | lower != 0
        if not blend.used[pair]:
            continue
        for i in range(PAIR_LENGTH // LANES):
            if i * LANES % 64 == 0:
                bits, upper, lower = interleave(upper, lower), upper >> 32, lower >> 32
            place = pair * PAIR_LENGTH + i * LANES
            store(blend.openness + place, keep_lanes(bits >> (i * LANES % 64), splat(1)))
            for plane in range(channels + 2):
                store(blend.weights + plane * TILE_LENGTH + place, splat(0))
    return True


cdef inline bint close_covered(Blend* blend) noexcept nogil:
    """Update the openness after a level. True if some pixel is still open."""
    cdef uint64_t columns, anywhere = 0
    cdef idx pair, i, place, cell
    cdef unsigned lanes_open
    cdef vreal openness
    cdef int lane
    for pair in range(blend.pairs):
        if not blend.open_columns[pair]:
            continue
        columns = 0
        for i in range(2 * TILE_SIDE // LANES):
            place = pair * PAIR_LENGTH + i * LANES
            openness = vmin(load(blend.openness + place),
                            1 - load(blend.weights + place) / splat(FULL))
            # Closing a little early spares a coarse patch that would add next to nothing.
            openness = if_less(splat(0.001), openness, openness, splat(0))
            store(blend.openness + place, openness)
            lanes_open = lanes_less(splat(0), openness)
            for lane in range((LANES + 3) // 4):
                cell = i * LANES // 4 + lane  # of 2 × 2 pixels
                columns |= <uint64_t>(lanes_open >> 4 * lane & 15 != 0) << 2 * cell
        blend.open_columns[pair] = columns
        anywhere |= columns
    return anywhere != 0


cdef struct Patch:
    # One lane of a batch. The arrays are the batch's, with entries LANES apart.
    Matrix stretch  # from steps
    vreal soft2
    idx size
    const real* offsets
    const real* values
    const real* slope
    const real* base
    const real* low
    const real* high


cdef inline void add_vector(
    const Patch* patch, Kernel kernel, const vreal* steps, vreal weight, real* sums, idx channels
) noexcept nogil:
    """Add a patch's weighted values at the pixels that lie these steps from its node."""
    cdef vreal stretched[3]
    cdef vreal source[3]
    cdef vreal kernels[MOST_NEIGHBOURS]
    cdef vreal value = splat(0)
    cdef idx j, channel
    cdef int a
    multiply(&patch.stretch, steps, stretched)
    for j in range(patch.size):
        for a in range(FIRST_AXIS, 3):
            source[a] = splat(patch.offsets[(3 * j + a) * LANES])
        kernels[j] = covariance(kernel, stretched, source, patch.soft2)
        value += kernels[j] * patch.values[j * LANES]
    for channel in range(channels):
        if channel:
            value = splat(0)
            for j in range(patch.size):
                value += kernels[j] * patch.values[(channel * MOST_NEIGHBOURS + j) * LANES]
        for a in range(FIRST_AXIS, 3):
            value += steps[a] * patch.slope[(3 * channel + a) * LANES]
        value = vclip(value + patch.base[channel * LANES],
                      patch.low[channel * LANES], patch.high[channel * LANES])
        store(sums + channel * TILE_LENGTH, load(sums + channel * TILE_LENGTH) + value * weight)


cdef inline void add_patch_with(
    Blend* blend, const Patch* patch, const Settings* settings, Kernel kernel, idx channels,
    const idx* node, idx stride, real radius,
) noexcept nogil:
    cdef Box box = blend.tile
    cdef vreal steps[3]
    cdef vreal weight
    cdef real scale = 1 / (<real>stride * stride)
    cdef idx z, i, first, pair
    cdef int a
    for a in range(FIRST_AXIS, 3):
        box.start[a] = max(node[a] - stride, box.start[a])
        box.stop[a] = min(node[a] + stride, box.stop[a])
    cdef idx vectors = (2 * (box.stop[2] - box.start[2]) - 1) // LANES + 1
    cdef vreal columns = load(blend.lane_column) + (box.start[2] - node[2] + <real>0.5), rows
    cdef real* openness = blend.openness + 2 * (box.start[2] - blend.tile.start[2])
    cdef real* place
    for z in range(box.start[0], box.stop[0]):
        steps[0] = splat(z - node[0] + node_shift(settings, 0))
        rows = load(blend.lane_row) + (box.start[1] - node[1] + node_shift(settings, 1))
        first = pair_number(blend, z, box.start[1])
        for pair in range(first, first + (box.stop[1] - box.start[1] + 1) // 2):
            steps[1], steps[2] = rows, columns
            for i in range(vectors if blend.open_columns[pair] else 0):
                place = openness + pair * PAIR_LENGTH + i * LANES
                weight = vmax(1 - dot(steps, steps) * scale, splat(0))
                weight *= weight * load(place)
                if lanes_less(splat(0), weight):
                    store(place + TILE_LENGTH, load(place + TILE_LENGTH) + weight)
                    if radius:
                        store(place + 2 * TILE_LENGTH,
                              load(place + 2 * TILE_LENGTH) + weight * radius)
                    add_vector(patch, kernel, steps, weight, place + 3 * TILE_LENGTH, channels)
                steps[2] += splat(LANES // 2)
            rows += 2


cdef inline void add_patch(
    Blend* blend, Batch* batch, const Settings* settings, int lane, idx stride, real radius
) noexcept nogil:
    """`radius` is that over which the patch's pixels are to be smoothed afterwards."""
    cdef Patch patch
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        for b in range(FIRST_AXIS, 3):
            patch.stretch.m[a][b] = splat(lanes(&batch.stretch.m[a][b])[lane] * settings.spacing[b])
    patch.soft2, patch.size = splat(lanes(&batch.soft2)[lane]), batch.size
    patch.offsets, patch.values = lanes(batch.offset[0]) + lane, lanes(batch.values) + lane
    patch.slope, patch.base = lanes(batch.slope) + lane, lanes(batch.base) + lane
    patch.low, patch.high = lanes(batch.low) + lane, lanes(batch.high) + lane
    blend.deep |= radius > 0
    cdef const idx* node = batch.nodes[lane].at
    # The commonest case has constants, for loops without branches.
    if settings.kernel == MATERN0 and settings.channels == 1:
        add_patch_with(blend, &patch, settings, MATERN0, 1, node, stride, radius)
    else:
        add_patch_with(
            blend, &patch, settings, settings.kernel, settings.channels, node, stride, radius
        )


cdef inline void finish_plane(const Blend* blend, real* sums) noexcept nogil:
    """Turn weighted sums into means."""
    cdef idx pair, i, place
    for pair in range(blend.pairs):
        for i in range(2 * TILE_SIDE // LANES if blend.used[pair] else 0):
            place = pair * PAIR_LENGTH + i * LANES
            store(sums + place, load(sums + place) / load(blend.weights + place))
