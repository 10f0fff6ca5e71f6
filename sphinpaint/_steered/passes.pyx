"""The steered method's passes: each covers each tile with patches, from fine to coarse."""

from libc.math cimport pow, sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free

from .._native.bitmap cimport (
    Bitmap, Box, Point, as_bitmap, box_around, clipped, count_in, tile_box, tile_count,
)
from .._native.kernels cimport kernel_named
from .._native.memory cimport DONE, OUT_OF_MEMORY, Buffer, Status, address, check, idx, release
from .._native.platform cimport lowest_one
from .._native.simd cimport FIRST_AXIS, LANES, lanes, real
from .blending cimport (
    PAIR_LENGTH, TILE_LENGTH, TILE_SIDE, Blend, add_patch, close_covered, finish_plane, open_blend,
    pair_number, row_bits,
)
from .kriging cimport fit_kernels
from .layers cimport Layer, read_layer
from .patches cimport PLANE, Batch, Level, Settings, make_batch
from .planning cimport (
    SEARCHED_STRIDES, Entry, Plan, Waiting, add_if_supported, entry_bytes, load_batch, plan_batch,
    sparse_nodes,
)
from .steering cimport WINDOW_CELLS, Field, find_stretch, open_field
from .trend cimport remove_trend

include "../_native/parallel.pxi"
include "merging.pxi"
include "relaxing.pxi"

cdef double WIDEST_RELAXATION = 1.25  # in strides

# For the halo of a chunk.
tile_side, searched_strides, window_cells = TILE_SIDE, SEARCHED_STRIDES, WINDOW_CELLS
relaxation_rounds, widest_relaxation = RELAXATION_ROUNDS, WIDEST_RELAXATION

cdef enum:  # the uses of a thread's scratch buffers
    SEARCH
    BATCH
    BLEND
    FIELD

cdef struct Pass:
    Settings settings
    Layer layers[40]
    int last_shift
    int rank  # the directions that order 1 must span
    Bitmap known
    Bitmap wanted
    idx tile[3]
    int64_t* tiles  # the numbers of those with wanted pixels
    int64_t* staged_from  # by tile
    Plan* plans  # by tile
    real* staged
    real* radii
    uint8_t* deep
    real* image
    real* low
    real* high

cdef struct Work:
    Pass* job
    Buffer* scratch
    Level level
    Batch* batch
    Blend blend
    Field field


cdef inline real smoothing_radius(const Work* work, int lane) noexcept nogil:
    """Above 0 if the nearest sample is far, compared with how close the samples lie there."""
    cdef const Settings* settings = &work.job.settings
    cdef idx stride = (<idx>1) << work.level.shift, pixels = 1
    cdef double offset, depth = 0
    cdef Point nearest = work.batch.nodes[lane]
    cdef int a
    for a in range(FIRST_AXIS, 3):
        offset = lanes(&work.batch.offset[0][a])[lane] / settings.spacing[a]
        depth += offset * offset
        nearest.at[a] += <idx>(offset + 0.01 if offset > 0 else offset - 0.51)
    if depth <= settings.shore * settings.shore:
        return 0
    cdef Box box = clipped(box_around(nearest.at, stride), settings.shape)
    for a in range(FIRST_AXIS, 3):
        pixels *= box.stop[a] - box.start[a]
    cdef double samples = max(count_in(&work.job.known, &box), 1)
    cdef double gap = pow(pixels / samples, 1.0 / work.job.rank)
    return min(max(settings.relaxation * (sqrt(depth) - settings.shore * gap), 0),
               WIDEST_RELAXATION * stride)


cdef inline void blend_batch(Work* work, const Entry* entry) noexcept nogil:
    """Fit a batch of patches and blend them in."""
    cdef Batch* batch = work.batch
    cdef const Settings* settings = &work.job.settings
    cdef real radii[LANES]
    cdef int lane
    load_batch(batch, entry, settings, work.level.layer)
    for lane in range(batch.count):
        radii[lane] = smoothing_radius(work, lane) if settings.final else 0
    remove_trend(batch, settings, work.level.layer)
    find_stretch(batch, settings, &work.field)
    fit_kernels(batch, settings)
    for lane in range(batch.count):
        # As in the paper, a plane waits for neighbours that are not all on one line.
        if lanes(&batch.present[0])[lane] and (
            settings.trend != PLANE or work.level.last or lanes(&batch.rank)[lane] >= work.job.rank
        ):
            add_patch(&work.blend, batch, settings, lane, (<idx>1) << work.level.shift, radii[lane])


cdef inline uint64_t open_nodes(const Work* work, const Point* node) noexcept nogil:
    """Which nodes of a row of the lattice, from the tile's first on, have open pixels near."""
    cdef const Blend* blend = &work.blend
    cdef idx z, y, cell, stride = (<idx>1) << work.level.shift, width = min(stride, TILE_SIDE)
    cdef uint64_t columns = 0, cells = 0
    for z in range(max(node.at[0] - stride, blend.tile.start[0]),
                   min(node.at[0] + stride, blend.tile.stop[0])):
        for y in range(max(node.at[1] - stride, blend.tile.start[1]),
                       min(node.at[1] + stride, blend.tile.stop[1]), 2):
            columns |= blend.open_columns[pair_number(blend, z, y)]
    while columns:
        cell = lowest_one(columns) // width
        cells |= (<uint64_t>1) << cell
        columns &= ~(~<uint64_t>0 >> (64 - width) << cell * width)
    return cells | cells << 1


cdef inline Box nodes_over(const Work* work) noexcept nogil:
    """The nodes of the lattice whose patches can touch the tile."""
    cdef Box nodes
    cdef int a
    for a in range(3):
        nodes.start[a] = work.blend.tile.start[a] >> work.level.shift
        nodes.stop[a] = ((work.blend.tile.stop[a] - 1) >> work.level.shift) + 1
        nodes.stop[a] += work.job.wanted.shape[a] > 1
    return nodes


cdef inline Status plan_level(Work* work, const Box* nodes, Plan* plan) noexcept nogil:
    """Plan this level's patches over the open pixels."""
    cdef const Settings* settings = &work.job.settings
    cdef Buffer* scratch = &work.scratch[<int>SEARCH]
    cdef Waiting waiting
    cdef Point node
    cdef uint64_t flags
    cdef idx z, y, x, column, columns = nodes.stop[2] - nodes.start[2]
    waiting.count = 0
    for z in range(nodes.start[0], nodes.stop[0]):
        for y in range(nodes.start[1], nodes.stop[1]):
            node.at[0], node.at[1] = z << work.level.shift, y << work.level.shift
            flags = open_nodes(work, &node)
            if work.level.shift == 1:
                node.at[2] = nodes.start[2] << 1
                flags &= ~sparse_nodes(settings, &work.job.known, &node, flags)
            for column in range(columns if flags else 0):
                # To and fro, so that a batch's nodes lie together and share their candidates.
                x = columns - 1 - column if y % 2 else column
                if not flags >> x & 1:
                    continue
                node.at[2] = (nodes.start[2] + x) << work.level.shift
                add_if_supported(&waiting, settings, &work.level, &work.job.known, &node)
                if waiting.count == LANES and (
                    plan_batch(plan, &waiting, settings, &work.level, scratch) != DONE
                ):
                    return OUT_OF_MEMORY
    return plan_batch(plan, &waiting, settings, &work.level, scratch) if waiting.count else DONE


cdef inline Status cover_tile(Work* work, Plan* plan) noexcept nogil:
    cdef Pass* job = work.job
    cdef const Entry* entry
    cdef Box nodes
    cdef idx done = 0
    cdef int shift
    for shift in range(1, job.last_shift + 1):
        work.level = Level(shift, &job.layers[max(shift - 2, 0)], shift == job.last_shift)
        nodes = nodes_over(work)
        if not job.settings.steer and plan_level(work, &nodes, plan) != DONE:
            return OUT_OF_MEMORY
        if done == plan.length or (<Entry*>(<char*>plan.entries.data + done)).shift != shift:
            continue
        if not open_field(&work.field, job.image, &nodes, shift, &work.scratch[<int>FIELD]):
            return OUT_OF_MEMORY
        while done < plan.length:
            entry = <Entry*>(<char*>plan.entries.data + done)
            if entry.shift != shift:
                break
            blend_batch(work, entry)
            done += entry_bytes(entry.size)
        if not close_covered(&work.blend):
            break
    return DONE


cdef inline void stage(const Pass* job, const Blend* blend, real* staged) noexcept nogil:
    """Write out the wanted pixels' values: channel by channel, each in raster order."""
    cdef const real* row
    cdef real* sums
    cdef idx z, y, channel
    cdef uint64_t bits
    for channel in range(job.settings.channels):
        sums = blend.sums + channel * TILE_LENGTH
        finish_plane(blend, sums)
        for z in range(blend.tile.start[0], blend.tile.stop[0]):
            for y in range(blend.tile.start[1], blend.tile.stop[1]):
                bits = row_bits(&job.wanted, &blend.tile, z, y)
                row = sums + pair_number(blend, z, y) * PAIR_LENGTH + y % 2
                while bits:
                    staged[0] = row[2 * lowest_one(bits)]
                    staged += 1
                    bits &= bits - 1


cdef inline void write_radii(const Pass* job, const Blend* blend) noexcept nogil:
    cdef const real* row
    cdef real* radii
    cdef idx z, y
    cdef uint64_t bits
    finish_plane(blend, blend.radii)
    for z in range(blend.tile.start[0], blend.tile.stop[0]):
        for y in range(blend.tile.start[1], blend.tile.stop[1]):
            bits = row_bits(&job.wanted, &blend.tile, z, y)
            row = blend.radii + pair_number(blend, z, y) * PAIR_LENGTH + y % 2
            radii = job.radii + row_start(job, &blend.tile, z, y)
            while bits:
                radii[lowest_one(bits)] = row[2 * lowest_one(bits)]
                bits &= bits - 1


cdef inline idx row_start(const Pass* job, const Box* tile, idx z, idx y) noexcept nogil:
    return (z * job.wanted.shape[1] + y) * job.wanted.shape[2] + tile.start[2]


cdef Status stage_tile(void* job, idx task, Buffer* scratch) noexcept nogil:
    """Estimate a tile's wanted pixels. They are staged, since other tiles still read the image."""
    cdef Pass* p = <Pass*>job
    cdef Work work
    work.job, work.scratch = p, scratch
    work.batch = make_batch(&p.settings, &scratch[<int>BATCH])
    if work.batch == NULL or not open_blend(
        &work.blend, &p.wanted, tile_box(p.wanted.shape, p.tile, p.tiles[task]),
        p.settings.channels, &scratch[<int>BLEND],
    ):
        return OUT_OF_MEMORY
    cdef Status status = cover_tile(&work, &p.plans[task])
    if status == DONE:
        stage(p, &work.blend, p.staged + p.staged_from[task] * p.settings.channels)
        p.deep[p.tiles[task]] = work.blend.deep
        if work.blend.deep:
            write_radii(p, &work.blend)
    return status


cdef Status publish_tile(void* job, idx task, Buffer* _scratch) noexcept nogil:
    """Write a tile's staged values to the image. The last pass keeps a share of the one before."""
    cdef Pass* p = <Pass*>job
    cdef Box tile = tile_box(p.wanted.shape, p.tile, p.tiles[task])
    cdef idx z, y, channel, channels = p.settings.channels
    cdef const real* staged = p.staged + p.staged_from[task] * channels
    cdef real memory = p.settings.memory, low, high
    cdef real* row
    cdef real* pixel
    cdef uint64_t bits
    for channel in range(channels):
        low, high = p.low[channel], p.high[channel]
        for z in range(tile.start[0], tile.stop[0]):
            for y in range(tile.start[1], tile.stop[1]):
                bits = row_bits(&p.wanted, &tile, z, y)
                row = p.image + row_start(p, &tile, z, y) * channels + channel
                while bits:
                    pixel = row + lowest_one(bits) * channels
                    if p.settings.final:
                        pixel[0] = min(max(staged[0] + memory * (pixel[0] - staged[0]), low), high)
                    else:
                        pixel[0] = staged[0]
                    staged += 1
                    bits &= bits - 1
    return DONE


def count_by_tile(wanted):
    """The number of members in each tile of the steered method, as bytes of int64."""
    cdef Bitmap bits = as_bitmap(wanted, False, False)
    cdef idx[3] tile = [TILE_SIDE, TILE_SIDE, TILE_SIDE]
    counts = bytearray(8 * tile_count(bits.shape, tile))
    cdef int64_t* count = <int64_t*>address(counts, 1)
    cdef idx number
    cdef Box box
    with nogil:
        for number in range(tile_count(bits.shape, tile)):
            box = tile_box(bits.shape, tile, number)
            count[number] = count_in(&bits, &box)
    return counts


def fill_steered(model, layers, passes, image, staged, radii, low, high, int threads):
    """Write the model's wanted pixels. Each pass is a dict of Settings; all but the first steer."""
    cdef Pass job
    cdef int shift
    for shift in range(len(layers)):
        read_layer(&job.layers[shift], layers[shift], image)
    job.last_shift, job.rank = model.last_shift, model.grid.ndim
    job.known = as_bitmap(model.known, False, False)
    job.wanted = as_bitmap(model.wanted, False, False)
    job.tile[0] = job.tile[1] = job.tile[2] = TILE_SIDE
    job.tiles = <int64_t*>address(model.tiles, 8)
    job.staged_from = <int64_t*>address(model.staged_from, 8)
    job.staged = <real*>address(staged, sizeof(real))
    job.radii = <real*>address(radii, sizeof(real))
    deep = bytearray(tile_count(job.wanted.shape, job.tile))
    job.deep = <uint8_t*>address(deep, 1)
    job.image = <real*>address(image, sizeof(real))
    job.low = <real*>address(low, sizeof(real))
    job.high = <real*>address(high, sizeof(real))
    cdef idx tile, tiles = len(model.tiles)
    job.plans = <Plan*>calloc(tiles + 1, sizeof(Plan))
    check(OUT_OF_MEMORY if job.plans == NULL else DONE)
    try:
        for settings in passes:
            job.settings = {**settings, "kernel": kernel_named(settings["kernel"])}
            run(stage_tile, &job, tiles, threads)
            run(publish_tile, &job, tiles, threads)
    finally:
        for tile in range(tiles):
            release(&job.plans[tile].entries, 1)
        free(job.plans)
    if True in deep:
        relax_holes(&job, threads)


cdef int relax_holes(const Pass* job, int threads) except -1:
    cdef Relaxation relaxation
    cdef int a
    for a in range(3):
        relaxation.shape[a] = job.wanted.shape[a]
        relaxation.tiles[a] = (job.wanted.shape[a] - 1) // TILE_SIDE + 1
    relaxation.channels, relaxation.tile_side = job.settings.channels, TILE_SIDE
    relaxation.image, relaxation.radii, relaxation.deep = job.image, job.radii, job.deep
    relaxation.low, relaxation.high = job.low, job.high
    return relax(&relaxation, job.settings.spacing, threads)
