"""Narrowing all particles down to the few that a block of pixels can have as neighbours.

A tile gathers a pool from the bitmap; each of its 16-pixel leaves culls the pool. Both use
a guess of the support, the reach. Whoever finds it too short calls `widen` and tries again,
so guesses affect only the time. Particles stay in raster order throughout.
"""

from libc.stdint cimport uint64_t, uint8_t

from ..._native.bitmap cimport (
    Bitmap, Box, Point, as_bitmap, clipped, collect, count_in, flat_index, word_index,
)
from ..._native.kernels cimport Kernel, kernel_named
from ..._native.memory cimport (
    Buffer, DONE, IMPRECISE, OUT_OF_MEMORY, Status, address, idx, reserve_aligned, take,
)
from ..._native.platform cimport lowest_one, shared_read, shared_write
from ..._native.simd cimport (
    FIRST_AXIS, IS_DOUBLE, LANES, NDIM, append_lanes, lanes_less, load, load_or_splat, real, splat,
    store, vreal,
)
from .collinearity cimport lines_through
from .ellipses cimport Ellipse, MAX_STRETCH, Window, find_ellipse, metric_entry
from .particles cimport (
    PARTICLE_COLUMNS, Particles, box_radius, column_bytes, lay_out_particles, squared_distance,
)


cdef enum:
    LEAF_PIXELS = 16
    SEARCH_BUFFERS = 3  # the points, the pool and the group
    FLOAT32_REACH = 2000  # squared distances beyond this are not exact in float32

cdef struct Model:
    # All that the paper's weights depend on.
    Bitmap known
    Bitmap particles  # the known pixels that can be a neighbour
    int* areas  # by pixel: the missing pixels in a particle's Voronoi cell
    Bitmap uncounted  # the missing pixels that `areas` leaves out; without words if none
    Ellipse* ellipses  # by pixel, 0 until needed; NULL for isotropic kernels
    const Window* window
    Kernel kernel
    idx min_neighbors
    int rank  # the number of directions that neighbours must span
    real max_support
    real spacing[3]
    # See the files of these names. NULL where they do not apply.
    const uint8_t* support_table
    const real* kernel_table

cdef struct Search:
    const Model* model
    Buffer* buffers
    # The pool. Positions count from the tile's corner.
    Box tile
    real pool_reach  # negative before the first gather
    real likely_reach  # the least that a gather takes
    idx pool_size
    Point* points
    int* pixel
    Particles pool
    real* area
    int* lines  # see collinearity.pxd
    real* leaf_radius  # of a leaf, in this particle's metric
    # The leaf.
    real corner[3]
    real reach
    idx near_count
    int* near  # indices into the pool
    real leaf_offset[3][LEAF_PIXELS]
    # Set by support_table.pxd.
    bint shortlisted
    signed char support[LEAF_PIXELS]
    real widest
    idx tabulated  # pooled particles that have their table_entry
    int* table_entry
    int leaf_entry
    int* spare


cdef inline int read_model(Model* model, source, const Window* window) except -1:
    """View a Python `PaperModel`, without the fast paths' tables."""
    model.known = as_bitmap(source.known)
    model.particles = model.known
    model.areas = <int*>address(source.areas, 4)
    model.ellipses = <Ellipse*>address(source.ellipses, sizeof(Ellipse))
    model.window, model.uncounted.words = window, NULL
    if source.uncounted is not None:
        model.uncounted = as_bitmap(source.uncounted)
    model.kernel = kernel_named(source.kernel)
    model.min_neighbors = source.min_neighbors
    model.rank = source.rank
    model.max_support = <double>min(source.max_support, 1e15)
    for axis in range(3):
        model.spacing[axis] = <double>source.spacing[axis]
    model.support_table, model.kernel_table = NULL, NULL
    return 0


cdef inline idx leaf_size(int axis) noexcept nogil:
    """Return a leaf's side along an axis. A leaf is 4 × 4 pixels, or 2 × 2 × 4 voxels."""
    return 4 if axis == 2 else 2 if NDIM == 3 else 4 if axis == 1 else 1


cdef inline idx leaf_coordinate(int pixel, int axis) noexcept nogil:
    """Return where one of a leaf's pixels, counted in raster order, lies along an axis."""
    if axis == 2:
        return pixel % 4
    return pixel // 4 % leaf_size(1) if axis == 1 else pixel // 4 // leaf_size(1)


cdef inline unsigned members_in_leaf(const Bitmap* bits, const idx* corner) noexcept nogil:
    """Return a bit for each of a leaf's pixels that is a member."""
    cdef const uint64_t* words = bits.words + word_index(bits, corner[0], corner[1], corner[2])
    cdef unsigned members = 0
    cdef idx z, y
    cdef int row
    for row in range(LEAF_PIXELS // 4):
        z, y = leaf_coordinate(4 * row, 0), leaf_coordinate(4 * row, 1)
        if (NDIM == 2 or corner[0] + z < bits.shape[0]) and corner[1] + y < bits.shape[1]:
            members |= ((words[word_index(bits, z, y, 0)] >> (corner[2] & 63)) & 15) << (4 * row)
    return members


cdef inline void start_search(Search* search, const Model* model, Buffer* buffers) noexcept nogil:
    cdef int axis, pixel
    search.model, search.buffers = model, buffers
    for axis in range(3):
        for pixel in range(LEAF_PIXELS):
            search.leaf_offset[axis][pixel] = leaf_coordinate(pixel, axis) * model.spacing[axis]


cdef inline void enter_tile(Search* search, Box tile, real likely_reach) noexcept nogil:
    search.tile, search.pool_reach, search.likely_reach = tile, -1, likely_reach


cdef inline Ellipse ellipse_at(const Model* model, const idx* at) noexcept nogil:
    cdef Ellipse* place = model.ellipses + flat_index(model.known.shape, at)
    cdef Ellipse ellipse = shared_read(place)
    if ellipse == 0:
        # Two threads may both get here, and write the same word.
        ellipse = find_ellipse(&model.known, at, model.window, model.spacing)
        shared_write(place, ellipse)
    return ellipse


cdef inline bint lay_out_pool(Search* search, idx capacity) noexcept nogil:
    cdef idx column = column_bytes(capacity)
    cdef char* space = reserve_aligned(&search.buffers[1], (PARTICLE_COLUMNS + 7) * column)
    if space == NULL:
        return False
    search.pixel = <int*>take(&space, column)
    search.lines = <int*>take(&space, column)
    search.near = <int*>take(&space, column)
    search.table_entry = <int*>take(&space, column)
    search.spare = <int*>take(&space, column)
    search.area = <real*>take(&space, column)
    search.leaf_radius = <real*>take(&space, column)
    lay_out_particles(&search.pool, &space, column)
    return True


cdef inline idx drop_corners(Search* search, idx count, double radius) noexcept nogil:
    """Keep only the points within `radius` of the tile."""
    cdef idx i, kept = 0
    cdef double gap, gap2
    cdef int a
    for i in range(count):
        gap2 = 0
        for a in range(FIRST_AXIS, 3):
            gap = search.model.spacing[a] * max(
                search.tile.start[a] - search.points[i].at[a],
                search.points[i].at[a] - search.tile.stop[a] + 1, 0,
            )
            gap2 += gap * gap
        search.points[kept] = search.points[i]
        kept += gap2 <= radius * radius
    return kept


cdef inline void describe_pool(Search* search, idx count) noexcept nogil:
    """Record the positions and metrics of the pooled points."""
    cdef const Point* points = search.points
    cdef real* position
    cdef real step
    cdef Ellipse ellipse
    cdef idx i, origin
    cdef int a, b
    for a in range(FIRST_AXIS, 3):
        position = search.pool.position[a]
        origin, step = search.tile.start[a], search.model.spacing[a]
        for i in range(count):
            position[i] = <int>(points[i].at[a] - origin) * step
    for i in range(0 if is_circular(search) else count):
        ellipse = ellipse_at(search.model, points[i].at)
        for a in range(FIRST_AXIS, 3):
            for b in range(FIRST_AXIS, a + 1):
                search.pool.metric[a][b][i] = metric_entry(ellipse, a, b) * (1 + (a != b))


cdef inline idx drop_averted(Search* search, idx count, real reach) noexcept nogil:
    """Keep only the points that are within reach of the tile in their own metric."""
    cdef real sides[3]
    cdef vreal centre[3]
    cdef vreal offset[3]
    cdef vreal limit
    cdef idx first = 0, kept = 0
    cdef unsigned close
    cdef int a
    for a in range(FIRST_AXIS, 3):
        sides[a] = (search.tile.stop[a] - 1 - search.tile.start[a]) * search.model.spacing[a]
        centre[a] = splat(sides[a] / 2)
    while first < count:
        limit = box_radius(&search.pool, first, False, sides) + reach
        close = lanes_less(
            squared_distance(&search.pool, first, False, False, centre, offset), limit * limit
        )
        close &= (1 << min(count - first, LANES)) - 1
        while close:
            search.points[kept] = search.points[first + lowest_one(close)]
            kept, close = kept + 1, close & (close - 1)
        first += LANES
    return kept


cdef inline bint touches(const Bitmap* bits, Box box) noexcept nogil:
    cdef int a
    for a in range(3):
        box.start[a], box.stop[a] = box.start[a] - 1, box.stop[a] + 1
    box = clipped(box, bits.shape)
    return count_in(bits, &box) != 0


cdef inline Status gather_within(Search* search, real reach) noexcept nogil:
    """Pool the particles within reach of the tile."""
    cdef const Model* model = search.model
    cdef double radius = reach * (1 if model.ellipses == NULL else MAX_STRETCH)
    cdef Box box = search.tile
    cdef int a
    for a in range(FIRST_AXIS, 3):
        box.start[a] -= <idx>(radius / model.spacing[a])
        box.stop[a] += <idx>(radius / model.spacing[a])
    if not IS_DOUBLE and reach > FLOAT32_REACH:
        return IMPRECISE
    if model.uncounted.words != NULL and touches(&model.uncounted, box):
        return IMPRECISE
    cdef idx i, pixel, size = collect(&model.particles, box, &search.buffers[0])
    if size < 0 or not lay_out_pool(search, size):
        return OUT_OF_MEMORY
    search.points = <Point*>search.buffers[0].data
    if radius > 16 and is_circular(search):
        size = drop_corners(search, size, radius)
    describe_pool(search, size)
    if radius > 16 and not is_circular(search):
        size = drop_averted(search, size, reach)
        describe_pool(search, size)
    cdef real sides[3]
    cdef vreal bound
    for a in range(FIRST_AXIS, 3):
        sides[a] = search.leaf_offset[a][LEAF_PIXELS - 1]
    for i in range(1 if is_circular(search) else (size + LANES - 1) // LANES):
        bound = box_radius(&search.pool, i * LANES, is_circular(search), sides)
        store(search.leaf_radius + i * LANES, bound)
    cdef const idx* at
    for i in range(size):
        at = search.points[i].at
        pixel = flat_index(model.known.shape, at)
        search.pixel[i], search.area[i] = pixel, model.areas[pixel] + 1
        search.lines[i] = lines_through(at)
    search.pool_size, search.pool_reach, search.tabulated = size, reach, 0
    return DONE


cdef inline bint is_circular(const Search* search) noexcept nogil:
    return search.model.ellipses == NULL


cdef inline Status extend_reach(Search* search, real reach) noexcept nogil:
    cdef real margin
    search.reach = reach = min(reach, search.model.max_support)
    if reach > search.pool_reach:
        margin = 1 + reach / 8 if is_circular(search) else 1 + reach / 3
        return gather_within(search, max(reach + min(margin, 16), search.likely_reach))
    return DONE


cdef inline void locate_leaf(Search* search, const idx* corner) noexcept nogil:
    cdef int a
    for a in range(FIRST_AXIS, 3):
        search.corner[a] = (corner[a] - search.tile.start[a]) * search.model.spacing[a]


cdef inline void leaf_centre(const Search* search, vreal* centre) noexcept nogil:
    cdef int a
    for a in range(FIRST_AXIS, 3):
        centre[a] = splat(search.corner[a] + search.leaf_offset[a][LEAF_PIXELS - 1] / 2)


cdef inline void list_near(Search* search, bint circular) noexcept nogil:
    cdef Particles pool = search.pool
    cdef const real* radii = search.leaf_radius
    cdef vreal centre[3]
    cdef vreal offset[3]
    cdef vreal limit, square, reach = splat(search.reach)
    cdef idx first = 0, size = search.pool_size
    cdef int* end = search.near
    leaf_centre(search, centre)
    while first < size:
        limit = reach + load_or_splat(radii, 0 if circular else first, circular)
        square = squared_distance(&pool, first, False, circular, centre, offset)
        end = append_lanes(end, first, lanes_less(square, limit * limit))
        first += LANES
    search.near_count = count_below(search.near, end, size)


cdef inline idx count_below(const int* first, const int* end, idx size) noexcept nogil:
    """Leave out the indices that a last, partial vector has appended."""
    while end > first and end[-1] >= size:
        end -= 1
    return end - first


cdef inline Status widen(Search* search, real reach) noexcept nogil:
    """List the particles within `reach` of some pixel of the leaf, and a few more."""
    cdef Status status = extend_reach(search, reach)
    search.near_count, search.shortlisted = 0, False
    if status == DONE and is_circular(search):
        list_near(search, True)
    elif status == DONE:
        list_near(search, False)
    return status


cdef inline void locate_pixels(const Search* search, int first, vreal* pixels) noexcept nogil:
    """Find the positions of a vector of the leaf's pixels."""
    cdef int a
    for a in range(FIRST_AXIS, 3):
        pixels[a] = load(&search.leaf_offset[a][first]) + search.corner[a]
