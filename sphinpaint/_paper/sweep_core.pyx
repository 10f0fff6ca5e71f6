"""The loops of sweep.pyx, which share out an array in blocks."""

from libc.stdint cimport uint8_t

from .._native.bitmap cimport Box, count_in, flat_index, tile_box, tile_count
from .._native.cores cimport offer
from .._native.kernels cimport kernel_value
from .._native.memory cimport Buffer, DONE, IMPRECISE, Status
from .._native.simd cimport LANES, NDIM, load, real, splat, store
from .._native.team cimport run
from .ellipses cimport Ellipse, MAX_STRETCH, WINDOW_RADIUS, Window, tabulate_window
from .fast_paths.close cimport Close, Discs, WIDEST_CLOSE, tabulate_discs
from .fast_paths.deep cimport is_deep, sweep_deep
from .fast_paths.dense cimport CLOSE_ROWS_PER_TASK, close_rows
from .fast_paths.kernel_table cimport KernelTables, use_kernel_table
from .fast_paths.offsets cimport TABLE_SIZE
from .fast_paths.shaping cimport SHAPED_ROWS, Shaping, shape_rows
from .fast_paths.support_table cimport tabulate_supports
from .leaves cimport BLOCK_SIDE, Sweep, sweep_tile
from .neighbours cimport LEAF_PIXELS, Search, leaf_coordinate, read_model, start_search


cdef enum:
    TILE_WIDTH = 32  # of an image's tiles; every tile's sides divide it

# For the halo of a chunk.
ellipse_window, ellipse_stretch, tile_period = WINDOW_RADIUS, MAX_STRETCH, TILE_WIDTH

cdef uint8_t support_table[TABLE_SIZE]
tabulate_supports(support_table)
cdef KernelTables kernel_tables
cdef Window window
tabulate_window(&window)
cdef Discs discs
tabulate_discs(&discs)

widest_close, ellipse_size = WIDEST_CLOSE, sizeof(Ellipse)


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


cdef int run_sweep(Sweep* sweep, const Request* request, int order) except -1:
    cdef idx offset[3]
    cdef int pixel, axis
    read_model(&sweep.model, &request.model, support_table, &window)
    use_kernel_table(&sweep.model, &kernel_tables)
    sweep.model.particles, sweep.wanted = request.particles, request.wanted
    sweep.order, sweep.may_halve = order, request.may_halve
    # A thin image gets longer blocks, or its tasks would be tiny.
    cdef bint is_thin = NDIM == 2 and sweep.wanted.shape[1] < BLOCK_SIDE // 4
    for axis in range(3):
        sweep.block[axis] = BLOCK_SIDE * (8 if is_thin else 1)
        sweep.tile[axis] = TILE_WIDTH // (4 if NDIM == 3 else 1 if axis == 2 else 2)
    for pixel in range(LEAF_PIXELS):
        for axis in range(3):
            offset[axis] = leaf_coordinate(pixel, axis)
        sweep.leaf_pixel[pixel] = flat_index(sweep.wanted.shape, offset)
    return run(sweep_block, sweep, tile_count(sweep.wanted.shape, sweep.block), request.threads)


cdef int fill(
    Request request, int order, void* image, idx channels, void* low, void* high
) except -1:
    cdef Sweep sweep
    sweep.image, sweep.channels, sweep.imprecise = <real*>image, channels, False
    sweep.low, sweep.high = <real*>low, <real*>high
    run_sweep(&sweep, &request, order)
    return sweep.imprecise


cdef int append_rows(
    Request request, int64_t* row_ends, int* columns, void* order0, void* order1
) except -1:
    cdef Sweep sweep
    sweep.image, sweep.row_ends, sweep.columns = NULL, row_ends, columns
    sweep.entries[0], sweep.entries[1] = <real*>order0, <real*>order1
    return run_sweep(&sweep, &request, order1 != NULL)


cdef int fill_close(
    ModelView model, Bitmap wanted, void* image, idx channels, void* bounds, int threads
) except -1:
    cdef Close job
    cdef int bit, support
    read_model(&job.model, &model, NULL, &window)
    job.discs, job.wanted, job.channels = &discs, wanted, channels
    job.image, job.bounds = <real*>image, <real*>bounds
    for bit in range(256):
        job.steps[bit] = discs.y[bit] * job.wanted.shape[2] + discs.x[bit]
    for support in range(2, WIDEST_CLOSE + 1):
        for bit in range(256 // LANES):
            store(&job.kernels[support][bit * LANES], kernel_value(
                job.model.kernel, load(&discs.squares[bit * LANES]) / splat(support * support)
            ))
    if NDIM == 2:
        run(close_rows, &job, (job.wanted.shape[1] - 1) // CLOSE_ROWS_PER_TASK + 1, threads)
    return 0


cdef int shape_particles(ModelView model, Bitmap particles, int threads) except -1:
    cdef Shaping job
    cdef int x, power
    read_model(&job.model, &model, NULL, &window)
    job.particles = particles
    for x in range(WINDOW_RADIUS + 1):
        for power in range(3):
            job.weights[x][power] = window.weights[WINDOW_RADIUS + x][power]
    if NDIM == 2:
        run(shape_rows, &job, (job.particles.shape[1] - 1) // SHAPED_ROWS + 1, threads)
    return 0


cdef Core core = Core(
    sizeof(real), sizeof(Ellipse), fill, append_rows, fill_close, shape_particles
)
table = offer(&core, "sweep")
