"""Which nodes get a patch, and which neighbours each has.

Values play no part in either, so the first pass writes a plan and the others follow it.
"""

from libc.math cimport pow, sqrt
from libc.stdint cimport int8_t, uint64_t

from .._native.bitmap cimport Bitmap, Box, Point, clipped, collect, count_in
from .._native.memory cimport DONE, OUT_OF_MEMORY, Buffer, Status, idx, reserve
from .._native.platform cimport lowest_one
from .._native.simd cimport (
    FIRST_AXIS, LANES, NDIM, if_less, keep_smallest, lanes, lanes_less, load, real, splat, vreal,
    vround, vsqrt, widen_bytes,
)
from .layers cimport Layer, centre_in_cell, values_at
from .patches cimport MOST_NEIGHBOURS, Batch, Level, Settings, node_shift


cdef enum:
    COUNTED_STRIDES = 2  # half the side of the box in which a node counts particles
    SEARCHED_STRIDES = 4  # no neighbour is farther
    # A sort key holds a rounded distance and a candidate's number, in a float's 24 bits.
    KEY_DISTANCES = 1 << 9
    KEY_NUMBERS = 1 << 15

cdef struct Waiting:
    # Nodes whose neighbours are yet to be found.
    int count
    Point nodes[LANES]
    real reach[LANES]

cdef struct Neighbours:
    # The j-th nearest of each patch, as a cell counted from the node's.
    int8_t cell[NDIM][LANES]
    int8_t present[LANES]

cdef struct Entry:
    # One batch in a tile's plan. Its Neighbours follow it, nearest first.
    int shift
    int count
    int size
    unsigned nodes[NDIM][LANES]

cdef struct Plan:
    Buffer entries
    idx length


cdef inline idx entry_bytes(idx size) noexcept nogil:
    return sizeof(Entry) + (size * sizeof(Neighbours) + 3) // 4 * 4


cdef inline bint is_one_sided(const Layer* layer, Box box, const Point* node) noexcept nogil:
    """Whether a signal's node would extrapolate, away from the signal's ends."""
    cdef Box before = box, after = box
    before.stop[2] = after.start[2] = min(node.at[2] >> layer.shift, box.stop[2])
    return ((box.start[2] > 0 and count_in(&layer.cells, &before) == 0)
            or (box.stop[2] < layer.cells.shape[2] and count_in(&layer.cells, &after) == 0))


cdef inline void add_if_supported(
    Waiting* waiting, const Settings* settings, const Level* level, const Bitmap* known,
    const Point* node,
) noexcept nogil:
    """Give a node a patch, if enough particles surround it."""
    cdef const Layer* layer = level.layer
    cdef idx radius = (<idx>COUNTED_STRIDES << level.shift) >> layer.shift, cells = 1, whole = 1
    cdef Box box
    cdef int a
    box.start[0], box.stop[0] = 0, 1
    for a in range(FIRST_AXIS, 3):
        box.start[a] = (node.at[a] >> layer.shift) - radius
        box.stop[a] = (node.at[a] >> layer.shift) + radius
    box = clipped(box, layer.cells.shape)
    for a in range(FIRST_AXIS, 3):
        cells *= box.stop[a] - box.start[a]
        whole *= 2 * radius
    cdef idx count = count_in(&layer.cells, &box)
    # A box that the border cuts needs fewer, though not as few as its area would say.
    if count * count * whole <= (settings.enough * settings.enough - 1) * cells and not level.last:
        # A speck among known pixels has few particles, but no coarser level would do better.
        if count == 0 or level.shift > 1 or 4 * count_in(known, &box) < 3 * cells:
            return

    if settings.shape[1] == 1 and not level.last and is_one_sided(layer, box, node):
        return

    cdef double strides = SEARCHED_STRIDES, growth
    if cells == whole and not level.last and (
        settings.spacing[0] == settings.spacing[1] == settings.spacing[2]
    ):
        # How much larger a box holds all the neighbours at this density; and a margin.
        growth = <double>settings.planned / count
        growth = sqrt(growth) if NDIM == 2 else pow(growth, 1.0 / 3)
        strides = min(strides, 1.3 * growth * COUNTED_STRIDES)
    waiting.nodes[waiting.count] = node[0]
    waiting.reach[waiting.count] = strides * ((<idx>1) << level.shift)
    waiting.count += 1


cdef inline uint64_t sparse_nodes(
    const Settings* settings, const Bitmap* known, const Point* first, uint64_t nodes
) noexcept nogil:
    """A quick way to rule out nodes of the finest lattice: four at a time, along a row."""
    cdef uint64_t sparse = 0
    cdef idx radius = 2 * COUNTED_STRIDES, node
    cdef Box box
    cdef int a
    box.start[0], box.stop[0] = 0, 1
    for a in range(FIRST_AXIS, 2):
        box.start[a], box.stop[a] = first.at[a] - radius, first.at[a] + radius
        if box.start[a] < 0 or box.stop[a] > known.shape[a]:
            return 0
    while nodes:
        node = lowest_one(nodes)
        nodes &= ~(<uint64_t>15 << node)
        box.start[2] = first.at[2] + 2 * node - radius
        box.stop[2] = first.at[2] + 2 * (node + 3) + radius
        if box.start[2] >= 0 and box.stop[2] <= known.shape[2] and (
            count_in(known, &box) < min(settings.enough, 3 * (1 << 3 * NDIM) // 4)
        ):
            sparse |= <uint64_t>15 << node
    return sparse


cdef inline Box search_box(const Waiting* waiting, const Layer* layer) noexcept nogil:
    cdef Box box
    cdef idx at, reach
    cdef int a, lane
    box.start[0], box.stop[0] = 0, 1
    for a in range(FIRST_AXIS, 3):
        box.start[a], box.stop[a] = layer.cells.shape[a], 0
        for lane in range(waiting.count):
            at, reach = waiting.nodes[lane].at[a], <idx>(waiting.reach[lane] + 0.5)
            box.start[a] = min(box.start[a], max(at - reach, 0) >> layer.shift)
            box.stop[a] = max(box.stop[a], ((at + reach - 1) >> layer.shift) + 1)
    return box


cdef inline void sort_nearest(
    const Waiting* waiting, const Settings* settings, const Layer* layer,
    Point* cells, idx found, vreal* keys,
) noexcept nogil:
    """Find the keys of each node's nearest cells, which move to the front of `cells`."""
    cdef vreal nodes[3]
    cdef const idx* origin = waiting.nodes[0].at
    cdef int a, lane
    for a in range(FIRST_AXIS, 3):
        for lane in range(LANES):
            lanes(&nodes[a])[lane] = (waiting.nodes[lane].at[a] - origin[a]
                                      - node_shift(settings, a))
    cdef vreal absent = splat(KEY_DISTANCES * KEY_NUMBERS), reach = load(waiting.reach)
    cdef real widest = max(settings.spacing[0], settings.spacing[1], settings.spacing[2])
    cdef vreal key_scale = splat(KEY_DISTANCES - 2) / (reach * widest + splat(1e-9))
    cdef idx i, kept = 0, most = settings.planned
    for i in range(most):
        keys[i] = absent

    cdef const real* values = NULL
    cdef vreal step, steps2, distance2, key
    for i in range(found):
        if layer.table != NULL:
            values = values_at(layer, cells[i].at)
        steps2 = distance2 = splat(0)
        for a in range(FIRST_AXIS, 3):
            step = ((<real>((cells[i].at[a] << layer.shift) - origin[a]) - nodes[a])
                    + centre_in_cell(layer, values, a))
            steps2 += step * step
            distance2 += step * step * (settings.spacing[a] * settings.spacing[a])
        key = vround(vsqrt(distance2) * key_scale) * splat(KEY_NUMBERS) + <real>kept
        key = if_less(steps2, reach * reach, key, absent)
        if lanes_less(key, keys[most - 1]) and kept < KEY_NUMBERS:
            keep_smallest(keys, most, key)
            cells[kept] = cells[i]
            kept += 1


cdef inline Status plan_batch(
    Plan* plan, Waiting* waiting, const Settings* settings, const Level* level, Buffer* scratch
) noexcept nogil:
    """Append the waiting nodes to the plan, each with the nearest particles in its reach."""
    cdef const Layer* layer = level.layer
    cdef idx found = collect(&layer.cells, search_box(waiting, layer), scratch)
    if found < 0 or not reserve(&plan.entries, plan.length + entry_bytes(settings.planned)):
        return OUT_OF_MEMORY
    cdef Point* cells = <Point*>scratch.data
    cdef vreal keys[MOST_NEIGHBOURS]
    cdef int a, j, lane
    for lane in range(waiting.count, LANES):
        waiting.nodes[lane], waiting.reach[lane] = waiting.nodes[0], 0
    sort_nearest(waiting, settings, layer, cells, found, keys)

    cdef Entry* entry = <Entry*>(<char*>plan.entries.data + plan.length)
    cdef Neighbours* neighbours = <Neighbours*>(entry + 1)
    cdef const Point* cell
    cdef int key, size = 0
    while size < settings.planned and lanes_less(keys[size], splat(KEY_DISTANCES * KEY_NUMBERS)):
        size += 1
    for lane in range(LANES):
        for a in range(FIRST_AXIS, 3):
            entry.nodes[a - FIRST_AXIS][lane] = waiting.nodes[lane].at[a]
        for j in range(size):
            key = <int>lanes(&keys[j])[lane]
            cell = cells + key % KEY_NUMBERS
            neighbours[j].present[lane] = key < KEY_DISTANCES * KEY_NUMBERS
            for a in range(FIRST_AXIS, 3):
                neighbours[j].cell[a - FIRST_AXIS][lane] = (
                    cell.at[a] - (waiting.nodes[lane].at[a] >> layer.shift)
                )
        if size and not neighbours[0].present[lane]:
            # A lane with nothing to read from borrows a cell, and lies on it.
            for a in range(FIRST_AXIS, 3):
                entry.nodes[a - FIRST_AXIS][lane] = cells[0].at[a] << layer.shift
                neighbours[0].cell[a - FIRST_AXIS][lane] = 0
    entry.shift, entry.count, entry.size = level.shift, waiting.count, size
    plan.length += entry_bytes(size) if size else 0
    waiting.count = 0
    return DONE


cdef inline void load_batch(
    Batch* batch, const Entry* entry, const Settings* settings, const Layer* layer
) noexcept nogil:
    cdef const Neighbours* neighbours = <const Neighbours*>(entry + 1)
    cdef const real* values
    cdef idx cell[3]
    cdef idx j
    cdef int a, lane
    cdef real side = (<idx>1) << layer.shift
    batch.count, batch.size = entry.count, min(entry.size, settings.neighbours)
    cell[0] = 0
    for lane in range(LANES):
        batch.nodes[lane].at[0] = 0
        for a in range(FIRST_AXIS, 3):
            batch.nodes[lane].at[a] = entry.nodes[a - FIRST_AXIS][lane]
        for j in range(batch.size):
            if j == 0 or neighbours[j].present[lane]:
                for a in range(FIRST_AXIS, 3):
                    cell[a] = ((batch.nodes[lane].at[a] >> layer.shift)
                               + neighbours[j].cell[a - FIRST_AXIS][lane])
                values = values_at(layer, cell)
            batch.sources[j][lane] = values
    for j in range(batch.size):
        batch.present[j] = widen_bytes(neighbours[j].present)
        for a in range(FIRST_AXIS, 3):
            batch.offset[j][a] = (widen_bytes(neighbours[j].cell[a - FIRST_AXIS]) * side
                                  + node_shift(settings, a))
            if layer.table != NULL:
                for lane in range(LANES):
                    lanes(&batch.offset[j][a])[lane] += centre_in_cell(
                        layer, batch.sources[j][lane], a
                    )
            batch.offset[j][a] *= batch.present[j] * settings.spacing[a]
