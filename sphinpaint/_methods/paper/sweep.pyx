"""The paper's method over a whole array: as a fill, or as the rows of a matrix."""

from libc.stdint cimport int64_t

from ..._native.bitmap cimport (
    Bitmap, Box, Point, as_bitmap, as_skipping_bitmap, collect, count_in, flat_index, tile_box,
    tile_count,
)
from ..._native.kernels cimport kernel_value
from ..._native.memory cimport (
    Buffer, DONE, IMPRECISE, OUT_OF_MEMORY, Status, address, check, idx, release,
)
from ..._native.simd cimport LANES, NDIM, load, real, splat, store
from ..._native.team cimport run
from .collinearity cimport Span, empty_span, extend
from .ellipses cimport Ellipse, MAX_STRETCH, WINDOW_RADIUS
from .fast_paths.close cimport Close, Discs, WIDEST_CLOSE, tabulate_discs
from .fast_paths.deep cimport is_deep, sweep_deep
from .fast_paths.dense cimport CLOSE_ROWS_PER_TASK, close_rows
from .fast_paths.shaping cimport SHAPED_ROWS, Shaping, shape_rows
from .fast_paths.tables cimport Tables, read_model_with_tables, tabulate
from .leaves cimport BLOCK_SIDE, Sweep, sweep_tile
from .neighbours cimport LEAF_PIXELS, Search, leaf_coordinate, read_model, start_search


cdef enum:
    TILE_WIDTH = 32  # of an image's tiles; every tile's sides divide it

# For the halo of a chunk.
ellipse_window, ellipse_stretch, tile_period = WINDOW_RADIUS, MAX_STRETCH, TILE_WIDTH

cdef Tables tables
tabulate(&tables)
cdef Discs discs
tabulate_discs(&discs)

widest_close, ellipse_dtype = WIDEST_CLOSE, f"u{sizeof(Ellipse)}"


cdef Status sweep_block(void* job, idx number, Buffer* scratch) noexcept nogil:
    cdef Sweep* sweep = <Sweep*>job
    cdef Box tile, block = tile_box(sweep.wanted.shape, sweep.block, number)
    cdef idx sides[3]
    cdef int axis
    cdef Search search
    cdef Status status = IMPRECISE
    cdef real guess = 4
    if not count_in(&sweep.wanted, &block):
        return DONE
    start_search(&search, &sweep.model, scratch)
    if sweep.may_halve and is_deep(sweep, &block):
        status = sweep_deep(sweep, &search, block)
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
    read_model_with_tables(&sweep.model, model, &tables)
    sweep.model.particles = as_skipping_bitmap(model.particles)
    sweep.wanted = as_bitmap(wanted)
    sweep.order = order
    # With uneven spacing, distances measured from another corner would round another way.
    sweep.may_halve = max(model.spacing) == 1 and model.known.is_clustered
    # A thin image gets longer blocks, or its tasks would be tiny.
    cdef bint is_thin = NDIM == 2 and sweep.wanted.shape[1] < BLOCK_SIDE // 4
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


def fill_close(model, wanted, image, bounds, int threads):
    """Write the wanted pixels whose support is small, and take them out of `wanted`."""
    cdef Close job
    cdef int bit, support
    read_model(&job.model, model, &tables.window)
    job.discs = &discs
    job.wanted, job.channels = as_bitmap(wanted), image.shape[3]
    job.image = <real*>address(image, sizeof(real))
    job.bounds = <real*>address(bounds, sizeof(real))
    for bit in range(256):
        job.steps[bit] = discs.y[bit] * job.wanted.shape[2] + discs.x[bit]
    for support in range(2, WIDEST_CLOSE + 1):
        for bit in range(256 // LANES):
            store(&job.kernels[support][bit * LANES], kernel_value(
                job.model.kernel, load(&discs.squares[bit * LANES]) / splat(support * support)
            ))
    if NDIM == 2:
        run(close_rows, &job, (job.wanted.shape[1] - 1) // CLOSE_ROWS_PER_TASK + 1, threads)


def shape_particles(model, particles, int threads):
    """Store these particles' ellipses in the model."""
    cdef Shaping job
    cdef int x, power
    read_model(&job.model, model, &tables.window)
    job.particles = as_bitmap(particles)
    for x in range(WINDOW_RADIUS + 1):
        for power in range(3):
            job.weights[x][power] = tables.window.weights[WINDOW_RADIUS + x][power]
    if NDIM == 2:
        run(shape_rows, &job, (job.particles.shape[1] - 1) // SHAPED_ROWS + 1, threads)


def spanned_directions(members, int most):
    """Return the dimension of the space that a bitmap's members span, counted up to `most`."""
    cdef Bitmap bits = as_bitmap(members)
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
