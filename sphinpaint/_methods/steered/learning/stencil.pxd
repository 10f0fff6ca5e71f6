"""A stencil that the data teaches, for specks in smooth data.

Data that was resampled or blurred ties each pixel to its neighbours more closely than any of the
models. So each site of level 0 fits the 12 weights w of a symmetric 5 × 5 predictor of the centre,
to the windows round it that are wholly known. With d the means of opposite pixels less the centre:

    minimise w' G w, for G the sum of d d', with the weights summing to 1

Relaxation then moves the pixels of shallow tiles towards that predictor.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from ...._native.bitmap cimport Box, bits_from, word_index
from ...._native.memory cimport Buffer, DONE, Status, idx
from ...._native.platform cimport count_ones, lowest_one, prefetch
from ...._native.simd cimport (
    LANES, if_less, keep_lanes, lane_sums, lanes, load, load_or_splat, real, real_pow, splat,
    store, vreal,
)
from ..constants cimport Fitted, MODELS, Parameters, ROUGH_MODELS
from ..gathering.windows cimport Sites, site_at
from ..pyramid.level cimport Level, SHALLOW, values_at
from ..pyramid.strips cimport Strips, advance, strips_of, tall_strip_at, word_at
from .model_selection cimport SCORES


cdef enum:
    SITE = 16
    TAPS = 12
    PRODUCTS = 78  # of two taps
    PADDED_PRODUCTS = 80  # a whole number of vectors
    REACH = 2
    PITCH = SITE + 2 * REACH
    AMPLE_WINDOWS = 160  # of a site; with more, those of every fourth row teach as much

cdef extern from *:
    enum:
        SITE_VECTORS "(16 * 16 / LANES)"

cdef struct Stencil:
    real weights[TAPS]
    real share  # that it gets in the end; 0 if it is not used
    real step  # towards it, in each round of relaxation
    real tolerance  # the squared change that is halved

cdef struct Moments:
    real products[PADDED_PRODUCTS]  # G's lower triangle, scaled to a trace of `windows`
    real windows

cdef struct StencilFit:
    Level* level
    const Parameters* parameters
    Sites scores
    Moments* moments  # by site
    int rounds
    bint is_used


cdef inline idx tap_offset(int tap, idx row, idx column) noexcept nogil:
    """Return the offset of a tap, one of the pixels that follow the centre in raster order."""
    return (tap + 3) // 5 * row + ((tap + 3) % 5 - REACH) * column


cdef inline vreal rises(const real* value, idx step, vreal here, bint is_one) noexcept nogil:
    """Sum the rises from a value, or a vector of them, to two opposite neighbours."""
    cdef vreal ahead = load_or_splat(value, step, is_one)
    return (ahead - here) + (load_or_splat(value, -step, is_one) - here)


cdef inline idx site_number(const Level* level, idx z, idx y, idx x) noexcept nogil:
    cdef idx row = z * ((level.shape[1] - 1) // SITE + 1) + y
    return row * ((level.shape[2] - 1) // SITE + 1) + x


cdef inline Stencil* stencil_of(const Level* level, idx z, idx y, idx x) noexcept nogil:
    return <Stencil*>level.stencils + site_number(level, z, y, x)


cdef inline uint64_t shallow_cells(const Level* level, idx z, idx y, idx x) noexcept nogil:
    """Return the cells of one site's row that lie in shallow tiles, in their word."""
    return word_at(&level.by_kind[<int>SHALLOW], z, y, x // 4) & 0xffffULL << SITE * (x % 4)


cdef inline Box sites_round(const Sites* sites, idx y, idx x) noexcept nogil:
    cdef Box box
    box.start[1], box.stop[1] = max(y - 1, 0), min(y + 2, sites.shape[1])
    box.start[2], box.stop[2] = max(x - 1, 0), min(x + 2, sites.shape[2])
    return box


cdef inline real falloff(real beside, idx rows, idx columns) noexcept nogil:
    return (beside if rows else 1) * (beside if columns else 1)


cdef inline void weigh_evidence(StencilFit* job, idx z, idx y, idx x) noexcept nogil:
    """Give a site's stencil a share, if the smooth models beat the rough ones there."""
    cdef Box box = sites_round(&job.scores, y, x)
    cdef real scores[MODELS]
    cdef real least[2]
    cdef real weight, total = 0
    cdef const real* site
    cdef idx row, column
    cdef int model
    memset(scores, 0, sizeof(scores))
    for row in range(box.start[1], box.stop[1]):
        for column in range(box.start[2], box.stop[2]):
            site = site_at(&job.scores, SCORES, z, row, column)
            weight = falloff(0.3, row - y, column - x)
            if site[0] > 0:
                total += weight
            for model in range(MODELS):
                scores[model] += weight * site[model]
    least[0] = least[1] = INFINITY
    for model in range(MODELS):
        least[model >= ROUGH_MODELS] = min(least[model >= ROUGH_MODELS], scores[model])
    cdef const Fitted* fitted = &job.parameters.fitted
    cdef real share = fitted.stencil_rate * (fitted.stencil_onset - least[1] / least[0])
    if not share > job.parameters.fixed.least_stencil_share:
        return
    cdef Stencil* stencil = stencil_of(job.level, z, y, x)
    for row in range(SITE * y, SITE * (y + 1)):
        if shallow_cells(job.level, z, row, x):
            stencil.share, job.is_used = min(share, 1), True
            stencil.tolerance = fitted.stencil_tolerance * least[1] / (total * job.level.channels)
            return


cdef inline idx find_windows(
    const Level* level, idx z, idx y, idx x, unsigned* centres
) noexcept nogil:
    """Flag the centres of a site's wholly known windows, by row. Return their number."""
    cdef unsigned runs[PITCH]
    cdef uint64_t bits
    cdef idx row, count = 0
    for row in range(PITCH):
        bits = bits_from(&level.known, z, SITE * y + row - REACH, SITE * x - REACH)
        runs[row] = bits & bits >> 1 & bits >> 2 & bits >> 3 & bits >> 4 & 0xffff
    for row in range(SITE):
        centres[row] = runs[row] & runs[row + 1] & runs[row + 2] & runs[row + 3] & runs[row + 4]
        count += count_ones(centres[row])
    if count > AMPLE_WINDOWS:
        for row in range(SITE):
            if row % 4 != 1:
                centres[row] = 0
    return count


cdef inline idx list_differences(
    const Level* level, idx z, idx y, idx x, idx channel, const unsigned* centres,
    vreal (*found)[TAPS]
) noexcept nogil:
    """List d for each vector of a site that has a centre, with 0 in its other lanes."""
    cdef real tile[PITCH * PITCH]
    cdef const real* middle
    cdef idx row, column, count = 0, top = SITE * y - REACH, left = SITE * x - REACH
    cdef vreal kept, here, mean
    cdef int tap, v
    memset(tile, 0, sizeof(tile))
    for row in range(max(-top, 0), min(<idx>PITCH, level.shape[1] - top)):
        middle = values_at(level, z, top + row, 0) + channel
        prefetch(middle + (left + 3 * SITE) * level.channels)
        if level.channels == 1 and 0 <= left <= level.shape[2] - PITCH:
            memcpy(tile + row * PITCH, middle + left, PITCH * sizeof(real))
            continue
        for column in range(max(-left, 0), min(<idx>PITCH, level.shape[2] - left)):
            tile[row * PITCH + column] = middle[(left + column) * level.channels]
    for row in range(SITE):
        for v in range(SITE // LANES):
            if centres[row] >> v * LANES & (1 << LANES) - 1:
                middle = tile + (row + REACH) * PITCH + REACH + v * LANES
                kept, here = keep_lanes(centres[row] >> v * LANES, splat(1)), load(middle)
                for tap in range(TAPS):
                    mean = rises(middle, tap_offset(tap, PITCH, 1), here, False)
                    found[count][tap] = if_less(splat(0), kept, mean, splat(0))
                count += 1
    return count


cdef inline void multiply_differences(
    const vreal (*differences)[TAPS], idx count, int row, int length, vreal* products
) noexcept nogil:
    """Write a row of G, lane by lane. It is padded to a constant length, to stay in registers."""
    cdef vreal sums[TAPS]
    cdef idx v, j
    for j in range(length):
        sums[j] = splat(0)
    for v in range(count):
        for j in range(length):
            sums[j] += differences[v][row] * differences[v][j]
    for j in range(length):
        products[row * (row + 1) // 2 + j] = sums[j]


cdef inline void add_products(
    const vreal (*differences)[TAPS], idx count, real* products
) noexcept nogil:
    cdef vreal by_lane[PADDED_PRODUCTS + 1]
    cdef idx i
    for i in range(TAPS // 2):
        multiply_differences(differences, count, i, TAPS // 2, by_lane)
    for i in range(TAPS // 2, TAPS):
        multiply_differences(differences, count, i, TAPS, by_lane)
    for i in range(PRODUCTS, PADDED_PRODUCTS + 1):
        by_lane[i] = splat(0)
    for i in range(PADDED_PRODUCTS // LANES):
        store(products + i * LANES, load(products + i * LANES) + lane_sums(by_lane + i * LANES))


cdef inline void measure_moments(StencilFit* job, idx z, idx y, idx x) noexcept nogil:
    """Sum a site's moments, if a stencil needs them. They count by windows, not by contrast."""
    cdef Box box = sites_round(&job.scores, y, x)
    cdef Moments* moments = job.moments + site_number(job.level, z, y, x)
    cdef unsigned centres[SITE]
    cdef vreal differences[SITE_VECTORS][TAPS]
    cdef idx row, column, channel, count
    cdef real trace = 0, shares = 0
    cdef int i
    for row in range(box.start[1], box.stop[1]):
        for column in range(box.start[2], box.stop[2]):
            shares += stencil_of(job.level, z, row, column).share
    if not shares:
        return
    memset(moments, 0, sizeof(Moments))
    cdef idx windows = find_windows(job.level, z, y, x, centres)
    if not windows:
        return
    for channel in range(job.level.channels):
        count = list_differences(job.level, z, y, x, channel, centres, differences)
        add_products(differences, count, moments.products)
    for i in range(TAPS):
        trace += moments.products[i * (i + 3) // 2]
    moments.windows = windows if 0 < trace < INFINITY else 0
    if not moments.windows:
        memset(moments.products, 0, sizeof(moments.products))
        return
    for i in range(PADDED_PRODUCTS):
        moments.products[i] = moments.products[i] / trace * windows


cdef inline void solve_stencil(double* products, double ridge, real* weights) noexcept nogil:
    """Find weights in proportion to inverse(G) 1, by Cholesky's factorisation in place."""
    cdef double solution[TAPS]
    cdef double* row
    cdef double total = 0
    cdef int i, j, k
    for i in range(TAPS):
        row, solution[i] = products + i * (i + 1) // 2, 1
        for j in range(i + 1):
            for k in range(j):
                row[j] -= row[k] * products[j * (j + 1) // 2 + k]
            if j < i:
                row[j] *= products[j * (j + 3) // 2]
                solution[i] -= row[j] * solution[j]
        row[i] = 1 / sqrt(max(row[i], 0) + ridge)
        solution[i] *= row[i]
    for i in range(TAPS - 1, -1, -1):
        row = products + i * (i + 1) // 2
        solution[i] *= row[i]
        total += solution[i]
        for j in range(i):
            solution[j] -= row[j] * solution[i]
    for i in range(TAPS):
        weights[i] = solution[i] / total


cdef inline void fit_stencil(StencilFit* job, idx z, idx y, idx x) noexcept nogil:
    """Fit a site's stencil, and mark the cells that it serves for relaxation."""
    cdef Stencil* stencil = stencil_of(job.level, z, y, x)
    if not stencil.share:
        return
    cdef Box box = sites_round(&job.scores, y, x)
    cdef double products[PRODUCTS]
    cdef vreal pooled[PADDED_PRODUCTS]
    cdef double weight, windows = 0
    cdef const Moments* moments
    cdef idx[3] at = [z, 0, SITE * x]
    cdef idx row, column, i
    for i in range(PADDED_PRODUCTS // LANES):
        pooled[i] = splat(0)
    for row in range(box.start[1], box.stop[1]):
        for column in range(box.start[2], box.stop[2]):
            moments = job.moments + site_number(job.level, z, row, column)
            weight = falloff(0.7, row - y, column - x)
            windows += weight * moments.windows
            for i in range(PADDED_PRODUCTS // LANES):
                pooled[i] += splat(weight) * load(moments.products + i * LANES)
    if windows <= job.parameters.fixed.stencil_windows:
        return
    for i in range(PRODUCTS):
        products[i] = lanes(pooled)[i]
    solve_stencil(products, job.parameters.fixed.stencil_ridge * windows / TAPS, stencil.weights)
    weight = stencil.share * (1 - job.parameters.fixed.stencil_windows / windows)
    stencil.step = 1 - real_pow(1 - weight, 1.0 / job.rounds)
    for row in range(SITE * y, min(SITE * (y + 1), job.level.shape[1])):
        at[1] = row
        i = word_index(&job.level.relaxed, z, row, at[2])
        job.level.relaxed.words[i] |= shallow_cells(job.level, z, row, x)
        job.level.relaxes[tall_strip_at(job.level.shape, at)] = True


ctypedef void (*SiteStep)(StencilFit* job, idx z, idx y, idx x) noexcept nogil

cdef struct StencilStep:
    StencilFit fit
    SiteStep at_site


cdef inline Status fit_strips(void* data, idx task, Buffer* _scratch) noexcept nogil:
    cdef StencilStep* job = <StencilStep*>data
    cdef Strips strips = strips_of(job.fit.level.shape, SITE, 0, task)
    cdef idx x
    while advance(&strips):
        for x in range(strips.box.start[2] // SITE, (strips.box.stop[2] - 1) // SITE + 1):
            job.at_site(&job.fit, strips.at.at[0], strips.at.at[1], x)
    return DONE


cdef inline real stencil_share(
    const Level* level, const Stencil* stencil, idx z, idx y, idx x
) noexcept nogil:
    """Return a pixel's step, damped by the weights of the missing pixels so that none diverges."""
    cdef uint64_t missing = 0
    cdef real damping = 1
    cdef int tap
    for tap in range(5):
        missing |= (~bits_from(&level.known, z, y + tap - REACH, x - REACH) & 31) << 5 * tap
    missing ^= 1 << TAPS
    while missing:
        tap, missing = lowest_one(missing) - TAPS, missing & (missing - 1)
        damping += <real>(0.25 * fabs(stencil.weights[max(tap, -tap) - 1]))
    return stencil.step / damping


cdef inline vreal stencil_change(
    const Stencil* stencil, const real* value, const idx* strides, bint is_one
) noexcept nogil:
    """Return the way to a stencil's prediction, for one value or a vector. A long one is damped."""
    cdef vreal change = splat(0), here = load_or_splat(value, 0, is_one)
    cdef int tap
    for tap in range(TAPS):
        change += stencil.weights[tap] * rises(
            value, tap_offset(tap, strides[1], strides[2]), here, is_one
        )
    change *= <real>0.5
    return change / (splat(1) + change * change / splat(stencil.tolerance))
