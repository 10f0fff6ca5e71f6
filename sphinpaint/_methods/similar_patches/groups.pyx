"""One pass of kriging from similar patches.

Each tile with a gap finds its group of patches. Their covariance C kriges the best of them, each
from its own samples s: the estimate is C[:, s] inverse(C[s, s]) d[s], where d is the patch less its
level and the group's mean. The steps towards the estimates are summed with their precisions.
"""

from libc.math cimport INFINITY, NAN, hypot
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from ..._native.memory cimport Buffer, DONE, OUT_OF_MEMORY, Status, address, idx, reserve_aligned
from ..._native.simd cimport LANES, lane_sum, load, real, real_sqrt, splat, store, vmax, vreal
from ..._native.team cimport run
from .matching cimport (
    COLUMNS, GROUP_SIZE, PITCH, REACH, ROWS, SHIFTS, Search, WIDEST, corner_of, measure_distances,
    rank_best,
)

cdef enum:
    GAP = 1  # a pixel that is improved
    SAMPLE = 2
    FAR = 4  # from every known pixel
    TILE = 8
    CELL = 16  # in which the passes go on or end
    BLOCK = 64  # whose tiles one task takes; they reach under half of it beyond

cdef enum:
    MOST_PIXELS = WIDEST * WIDEST
    FEWEST_SAMPLES = 3
    MOST_FAR = 5  # round a tile; with more, its patch is the wider one
    MEMBERS = 32  # the most patches of a group that are kriged
    BUDGET = 10000  # for the sum of their squared counts of samples
    FREEDOM = 6  # of the Student distribution that discounts a patch which fits its group badly
    AT_ONCE = 8  # vectors that stay in registers

cdef real LEVEL = 0.3  # the variance of a patch's level, over that of its pixels
cdef real JITTER = 1e-5  # the least nugget, likewise
cdef real SURCHARGE = 0.4  # on a distance, at the reach

cdef struct Pass:
    idx height
    idx width
    const real* values  # NaN where there are none
    const real* nuggets
    const uint8_t* flags
    const uint8_t* is_active  # by cell
    real* steps  # these three are sums
    real* precisions
    real* counts
    const int* blocks  # the top and the left of each task's block
    int shift[2]  # of the tiles
    real surcharges[SHIFTS]

cdef struct Group:
    real patches[GROUP_SIZE * MOST_PIXELS]
    real covariance[MOST_PIXELS * MOST_PIXELS]
    real solved[MOST_PIXELS * MOST_PIXELS]
    real variances[MOST_PIXELS]
    Search search
    int pixels  # of a patch
    idx top  # of the surroundings
    idx left


cdef inline void combine(
    real* total, const real* base, const real* rows, int count, int length, const real* factors
) noexcept nogil:
    """Write a base row plus a combination of rows."""
    cdef vreal sums[AT_ONCE]
    cdef vreal factor
    cdef idx row, part, start = 0
    while start + AT_ONCE * LANES <= length:
        for part in range(AT_ONCE):
            sums[part] = load(base + start + part * LANES)
        for row in range(count):
            factor = splat(factors[row])
            for part in range(AT_ONCE):
                sums[part] += factor * load(rows + row * length + start + part * LANES)
        for part in range(AT_ONCE):
            store(total + start + part * LANES, sums[part])
        start += AT_ONCE * LANES
    while start < length:
        factor = load(base + start)
        for row in range(count):
            factor += splat(factors[row]) * load(rows + row * length + start)
        store(total + start, factor)
        start += LANES


cdef inline int list_flagged(
    const Pass* job, idx y, idx x, int side, uint8_t flag, int pitch, int* found
) noexcept nogil:
    """List the pixels of a patch that have a flag, as offsets in rows of this pitch."""
    cdef int row, column, count = 0
    for row in range(side):
        for column in range(side):
            found[count] = row * pitch + column
            count += (job.flags[(y + row) * job.width + x + column] & flag) != 0
    return count


cdef inline void copy_surroundings(const Pass* job, Group* group) noexcept nogil:
    cdef idx row, column, y, start = max(-group.left, 0), stop = min(job.width - group.left, PITCH)
    cdef real* line
    for row in range(ROWS + group.search.side - 1):
        y, line = group.top + row, group.search.surroundings + row * PITCH
        for column in range(PITCH):
            line[column] = NAN
        if 0 <= y < job.height:
            for column in range(start, stop):
                line[column] = job.values[y * job.width + group.left + column]


cdef inline void rule_out_shifts(const Pass* job, Group* group) noexcept nogil:
    """Rule out the patches that reach beyond the image, and put the tile's own one first."""
    cdef idx row, column, y, x, side = group.search.side
    group.search.distances[(REACH - 1) * COLUMNS + REACH] = 0
    if 0 <= group.top <= job.height - side - ROWS and 0 <= group.left <= job.width - side - COLUMNS:
        return
    for row in range(ROWS):
        for column in range(COLUMNS):
            y, x = group.top + row, group.left + column
            if not (0 <= y <= job.height - side and 0 <= x <= job.width - side):
                group.search.distances[row * COLUMNS + column] = INFINITY


cdef inline void gather(Group* group) noexcept nogil:
    """Copy the best patches without their levels, and drop those that lack a value."""
    cdef Search* search = &group.search
    cdef idx member, row, part, kept = 0, side = search.side, pixels = group.pixels
    cdef const real* source
    cdef real* patch
    cdef vreal first, level
    for member in range(search.found):
        source = search.surroundings + corner_of(search.best[member])
        patch, first, level = group.patches + kept * pixels, splat(source[0]), splat(0)
        for row in range(side):
            # A narrow patch's surplus is overwritten by the next row.
            memcpy(patch + row * side, source + row * PITCH, WIDEST * sizeof(real))
        for part in range(pixels // LANES):
            level += load(patch + part * LANES) - first
        level = splat(lane_sum(level) / pixels)
        for part in range(pixels // LANES):
            store(patch + part * LANES, load(patch + part * LANES) - first - level)
        search.best[kept] = search.best[member]
        kept += patch[0] == patch[0]
    search.found = kept


cdef inline void sum_products(
    const real* rows, idx count, idx length, real constant, real* matrix
) noexcept nogil:
    """Write the sum of the rows' outer products, plus a constant. Half of it is a mirror image."""
    cdef vreal sums[AT_ONCE]
    cdef vreal columns
    cdef idx band, part, row, i, j
    for band in range(length // AT_ONCE):
        for part in range((band * AT_ONCE + AT_ONCE - 1) // LANES + 1):
            for i in range(AT_ONCE):
                sums[i] = splat(constant)
            for row in range(count):
                columns = load(rows + row * length + part * LANES)
                for i in range(AT_ONCE):
                    sums[i] += splat(rows[row * length + band * AT_ONCE + i]) * columns
            for i in range(AT_ONCE):
                store(matrix + (band * AT_ONCE + i) * length + part * LANES, sums[i])
        for j in range(band * AT_ONCE):
            for i in range(band * AT_ONCE, (band + 1) * AT_ONCE):
                matrix[j * length + i] = matrix[i * length + j]


cdef inline void find_covariance(Group* group, real nugget) noexcept nogil:
    """Take the group's mean from its patches, and find their covariance. Better ones count more."""
    cdef const Search* search = &group.search
    cdef idx member, a, count = search.found, pixels = group.pixels
    cdef real total = 0, worst = search.distances[search.best[count - 1]]
    cdef real roots[GROUP_SIZE]
    cdef real shares[GROUP_SIZE]
    cdef real base[MOST_PIXELS]
    for member in range(count):
        roots[member] = 1 / (search.distances[search.best[member]] / worst + <real>0.5)
        total += roots[member] * roots[member]
    for member in range(count):
        roots[member] /= real_sqrt(total)
        shares[member] = roots[member] * roots[member]
    for a in range(pixels):
        base[a] = 0
    combine(base, base, group.patches, count, pixels, shares)

    cdef real* weighted = group.solved  # which is free as yet
    cdef vreal found, squares = splat(0)
    for member in range(count):
        for a in range(pixels // LANES):
            found = load(group.patches + member * pixels + a * LANES) - load(base + a * LANES)
            store(group.patches + member * pixels + a * LANES, found)
            found *= splat(roots[member])
            store(weighted + member * pixels + a * LANES, found)
            squares += found * found
    sum_products(weighted, count, pixels, LEVEL * lane_sum(squares) / pixels, group.covariance)
    for a in range(pixels):
        group.variances[a] = group.covariance[a * pixels + a] * (1 + JITTER) + nugget
        group.covariance[a * pixels + a] = group.variances[a]


cdef inline void add_sample(
    const real* row, real weight, real inverse, idx pixels, real* steps, real* variances
) noexcept nogil:
    cdef idx part
    cdef vreal solved
    for part in range(pixels // LANES):
        solved = load(row + part * LANES)
        store(steps + part * LANES, load(steps + part * LANES) + splat(weight) * solved)
        solved *= splat(inverse) * solved
        store(variances + part * LANES, load(variances + part * LANES) + solved)


cdef inline void krige(
    Group* group, const real* patch, const int* samples, int count, real* steps, real* precisions,
    idx pixels,
) noexcept nogil:
    """Find a patch's steps and their precisions, by eliminating one sample after another."""
    cdef real inverses[MOST_PIXELS]  # of the pivots, negated
    cdef real factors[MOST_PIXELS]
    cdef real weight, misfit = FREEDOM
    cdef idx i, j, part
    cdef real* row
    cdef vreal variance
    for part in range(pixels // LANES):
        store(steps + part * LANES, -load(patch + part * LANES))
        store(precisions + part * LANES, load(group.variances + part * LANES))
    for j in range(count):
        row = group.solved + j * pixels
        for i in range(j):
            factors[i] = group.solved[i * pixels + samples[j]] * inverses[i]
        combine(row, group.covariance + samples[j] * pixels, group.solved, j, pixels, factors)
        inverses[j] = -1 / max(precisions[samples[j]], JITTER * group.variances[samples[j]])
        weight = steps[samples[j]] * inverses[j]
        misfit -= steps[samples[j]] * weight
        add_sample(row, weight, inverses[j], pixels, steps, precisions)
    for part in range(pixels // LANES):
        variance = load(precisions + part * LANES)
        variance = vmax(variance, splat(JITTER) * load(group.variances + part * LANES))
        store(precisions + part * LANES, splat((FREEDOM + count) / misfit) / variance)


cdef inline void krige_members(const Pass* job, Group* group) noexcept nogil:
    cdef int samples[MOST_PIXELS + 1]
    cdef int gaps[MOST_PIXELS + 1]
    cdef real steps[MOST_PIXELS]
    cdef real precisions[MOST_PIXELS]
    cdef int member, count, gap_count, i, side = group.search.side, budget = BUDGET
    cdef idx y, x, pixel
    cdef const real* patch
    for member in range(min(group.search.found, MEMBERS)):
        y = group.top + group.search.best[member] // COLUMNS
        x = group.left + group.search.best[member] % COLUMNS
        gap_count = list_flagged(job, y, x, side, GAP, side, gaps)
        count = list_flagged(job, y, x, side, SAMPLE, side, samples) if gap_count else 0
        if count < FEWEST_SAMPLES:
            continue
        patch = group.patches + member * group.pixels
        if side == TILE:  # a constant size lets the compiler unroll the loops
            krige(group, patch, samples, count, steps, precisions, TILE * TILE)
        else:
            krige(group, patch, samples, count, steps, precisions, MOST_PIXELS)
        for i in range(gap_count):
            pixel = gaps[i] // TILE if side == TILE else gaps[i] // WIDEST
            pixel = (y + pixel) * job.width + x + gaps[i] - pixel * side
            job.steps[pixel] += precisions[gaps[i]] * steps[gaps[i]]
            job.precisions[pixel] += precisions[gaps[i]]
            job.counts[pixel] += 1
        budget -= count * count
        if budget <= 0:
            break


cdef inline idx corner_near(idx centre, int side, idx size) noexcept nogil:
    return min(max(centre - side // 2, 0), size - side)


cdef void krige_tile(const Pass* job, Group* group, idx centre_y, idx centre_x) noexcept nogil:
    cdef int listed[MOST_PIXELS + 1]
    cdef Search* search = &group.search
    cdef idx y = corner_near(centre_y, WIDEST, job.height)
    cdef idx x = corner_near(centre_x, WIDEST, job.width)
    search.side = WIDEST if list_flagged(job, y, x, WIDEST, FAR, 0, listed) > MOST_FAR else TILE
    y = corner_near(centre_y, search.side, job.height)
    x = corner_near(centre_x, search.side, job.width)
    cdef int i, gaps = list_flagged(job, y, x, search.side, GAP, job.width, listed)
    if not gaps:
        return
    cdef real precision = 0
    for i in range(gaps):
        precision += 1 / job.nuggets[y * job.width + x + listed[i]]
    search.sample_count = list_flagged(job, y, x, search.side, SAMPLE, PITCH, search.samples)
    if search.sample_count < FEWEST_SAMPLES:
        return
    group.pixels, group.top, group.left = search.side * search.side, y - REACH + 1, x - REACH
    copy_surroundings(job, group)
    measure_distances(search, job.surcharges)
    rule_out_shifts(job, group)
    rank_best(search)
    gather(group)
    if search.found >= GROUP_SIZE // 4:
        find_covariance(group, gaps / precision)
        krige_members(job, group)


cdef Status krige_block(void* data, idx task, Buffer* scratch) noexcept nogil:
    cdef const Pass* job = <Pass*>data
    cdef Group* group = <Group*>reserve_aligned(scratch, sizeof(Group))
    if group == NULL:
        return OUT_OF_MEMORY
    cdef idx tile, y, x, row, column, columns = (job.width + CELL - 1) // CELL
    for tile in range((BLOCK // TILE) * (BLOCK // TILE)):
        # The centres of the tiles, of which the last may lie just beyond the image.
        y = job.blocks[2 * task] + tile // (BLOCK // TILE) * TILE + job.shift[0]
        x = job.blocks[2 * task + 1] + tile % (BLOCK // TILE) * TILE + job.shift[1]
        if y < job.height + TILE // 2 and x < job.width + TILE // 2:
            row, column = min(y, job.height - 1) // CELL, min(x, job.width - 1) // CELL
            if job.is_active[row * columns + column]:
                krige_tile(job, group, y, x)
    return DONE


def krige_blocks(values, nuggets, flags, is_active, sums, blocks, shift, int threads):
    """Add to the sums of steps, precisions and counts, for blocks that do not touch one another."""
    cdef Pass job
    cdef int number
    job.height, job.width = values.shape
    job.values = <real*>address(values, sizeof(real))
    job.nuggets = <real*>address(nuggets, sizeof(real))
    job.flags, job.is_active = <uint8_t*>address(flags, 1), <uint8_t*>address(is_active, 1)
    job.steps = <real*>address(sums, sizeof(real))
    job.precisions = job.steps + job.height * job.width
    job.counts = job.precisions + job.height * job.width
    job.blocks = <int*>address(blocks, sizeof(int))
    job.shift[0], job.shift[1] = shift
    for number in range(SHIFTS):
        job.surcharges[number] = 1 + SURCHARGE / REACH * hypot(
            number // COLUMNS - REACH + 1, number % COLUMNS - REACH
        )
    run(krige_block, &job, len(blocks), threads)
