"""The default method's steps, each over one level of the pyramid: they lay out a job and run it."""

from libc.math cimport NAN
from libc.stdint cimport uint64_t, uint8_t
from libc.string cimport memchr

from .._native.bitmap cimport flat_index
from .._native.cores cimport offer
from .._native.memory cimport OUT_OF_MEMORY, check
from .._native.simd cimport CORNERS, NDIM, real
from .._native.team cimport Task, run
from .batch cimport MOST_NEIGHBOURS
from .clipping cimport Clipping, clip_strips
from .constants cimport Parameters
from .guide cimport coarsen_guide_strips
from .job cimport ANY_ORDER, SolveJob
from .level cimport DEEP, KINDS, Level, NARROW, SCATTERED, SHALLOW, SPARSE
from .model_selection cimport POOLED_SITES, SCORES
from .neighbours cimport lay_out_offsets
from .planning cimport PATCH, Plan, plan_strips
from .pyramid cimport Coarsening, PARENT_REACH, coarsen_strips, merge_strips, need_strips
from .relaxation cimport Relaxation, relax_strips
from .solving cimport solve_strips
from .sources cimport mark_sources
from .stencil cimport (
    Lessons, Moments, SITE, Stencil, Teaching, fit_stencil, measure_moments, teach_strips,
    weigh_evidence,
)
from .strips cimport TALL, strip_grid, task_count
from .structure_tensor cimport TENSOR_ENTRIES, TENSOR_WINDOW
from .surveying cimport measure_strips, probe_strips
from .upsampling cimport Upsampling, upsample_strips
from .variogram cimport Profile
from .windows cimport Sites, shape_sites

# For the halo of a chunk: how far each step looks, in cells or in sites.
density_reach, parent_reach = 2 * PATCH, PARENT_REACH
tensor_window, pooled_sites = TENSOR_WINDOW, POOLED_SITES
sparse, deep, narrow = 1 << SPARSE, 1 << DEEP, 1 << NARROW
scattered, shallow = 1 << SCATTERED, 1 << SHALLOW

cdef struct Cells:
    Level level
    Sites scores
    Owner owner
    int threads

cdef struct Solving:
    SolveJob job


cdef void* zeros(Cells* cells, idx count, idx size) except NULL:
    return cells.owner.zeros(cells.owner.level, (count + 1) * size)


cdef real* scratch(Cells* cells, idx count) except NULL:
    return <real*>cells.owner.scratch(cells.owner.level, count * sizeof(real))


cdef int new_bitmaps(Cells* cells, Bitmap** bitmaps, int count) except -1:
    cdef const idx* shape = cells.level.shape
    cdef idx row_words = (shape[2] + 63) // 64, size = shape[0] * shape[1] * row_words
    cdef uint64_t* words = <uint64_t*>zeros(cells, count * size, sizeof(uint64_t))
    cdef int i
    for i in range(count):
        bitmaps[i][0] = Bitmap(cells.level.shape, row_words, words + i * size, NULL, NULL)
    return 0


cdef idx cell_count(const Level* level) noexcept:
    return level.shape[0] * level.shape[1] * level.shape[2]


cdef bint has_any(const Level* level, const uint8_t* flags) noexcept:
    cdef idx shape[3]
    return memchr(flags, 1, strip_grid(level.shape, TALL, 0, shape)) != NULL


cdef int over_strips(Cells* cells, Task task, void* job, int side=TALL, int extra=0) except -1:
    return run(task, job, task_count(cells.level.shape, side, extra), cells.threads)


cdef void own(Cells* cells, Owner owner, int threads) noexcept:
    cells.owner, cells.threads = owner, threads


cdef void view_image(Cells* cells, Image image) noexcept:
    cdef Level* level = &cells.level
    level.occupied, level.needed, level.has_inland = image.known, image.wanted, True
    level.shape = level.occupied.shape
    level.record = level.channels = image.channels
    level.particles = level.values = <real*>image.values
    level.cell_guide = level.source_guide = <real*>image.guide
    level.guides = image.guides


cdef void view_particles(Cells* cells, void* particles, idx record, Bitmap shore) noexcept:
    cells.level.number, cells.level.shore = 1, shore
    cells.level.particles, cells.level.record = <real*>particles, record


cdef void* values(Cells* cells, idx* shape) noexcept:
    shape[:3], shape[3] = cells.level.shape, cells.level.channels
    return cells.level.values


cdef int plan(Cells* cells, Shares shares, int shore, bint is_top, bint* has_others) except -1:
    cdef Level* level = &cells.level
    cdef Plan job = Plan(level, shares.least, shares.sparse, shares.thin, shares.solid, shore, 0)
    cdef int kind
    cdef idx shape[3]
    cdef idx strips = strip_grid(level.shape, TALL, 0, shape)
    level.is_top = is_top
    cdef Bitmap* bitmaps[3 + <int>KINDS]
    bitmaps[0], bitmaps[1], bitmaps[2] = &level.solved, &level.pseudo_samples, &level.loose
    for kind in range(<int>KINDS):
        bitmaps[3 + kind] = &level.by_kind[kind]
    new_bitmaps(cells, bitmaps, 3 + KINDS)
    level.solves = <uint8_t*>zeros(cells, 3 * strips, 1)
    level.upsamples, level.relaxes = level.solves + strips, level.solves + 2 * strips
    over_strips(cells, plan_strips, &job)
    has_others[0] = has_any(level, level.upsamples)
    return job.present


cdef int coarsen(Cells* cells, Cells* child) except -1:
    cdef Level* level = &cells.level
    cdef Coarsening job
    cdef int a
    for a in range(3):
        level.shape[a] = (child.level.shape[a] + 1) // 2
    level.number, level.guides = child.level.number + 1, child.level.guides
    level.channels, level.record = child.level.channels, child.level.channels + NDIM
    job.level, job.parent = &child.level, level
    cdef Bitmap* bitmaps[4]
    bitmaps[0], bitmaps[1] = &level.occupied, &level.shore
    bitmaps[2], bitmaps[3] = &level.needed, &job.served
    new_bitmaps(cells, bitmaps, 4)
    over_strips(cells, coarsen_strips, &job)
    return over_strips(cells, need_strips, &job)


cdef int merge(Cells* cells, Cells* child, bint is_everywhere) except -1:
    cdef Level* level = &cells.level
    cdef Coarsening job
    cdef idx count = cell_count(level)
    cdef idx at[3]
    cdef int a, corner
    level.values = <real*>zeros(cells, count * (level.channels + level.record), sizeof(real))
    level.particles = level.values + count * level.channels
    job.level, job.parent, job.is_everywhere = &child.level, level, is_everywhere
    for corner in range(CORNERS):
        for a in range(3):
            at[a] = corner >> (2 - a) & 1
        job.to_child[corner] = flat_index(child.level.shape, at) * child.level.record
    over_strips(cells, merge_strips, &job)
    if level.guides:
        level.cell_guide = <real*>zeros(cells, 2 * count * level.guides, sizeof(real))
        level.source_guide = level.cell_guide + count * level.guides
        over_strips(cells, coarsen_guide_strips, &job)
    return 0


cdef void blank(Cells* cells) noexcept:
    cdef idx i
    for i in range(cell_count(&cells.level) * cells.level.channels):
        cells.level.values[i] = NAN


cdef int prepare_sources(Cells* cells, idx margin) except -1:
    cdef Level* level = &cells.level
    cdef idx count = 1
    cdef int a
    for a in range(3):
        level.margin[a] = min(margin, level.shape[a] - 1)
        level.source_shape[a] = level.shape[a] + 2 * level.margin[a]
        count *= level.source_shape[a]
    level.sources = <uint8_t*>zeros(cells, count, 1) + flat_index(level.source_shape, level.margin)
    return over_strips(cells, mark_sources, level)


cdef int upsample(
    Cells* cells, Cells* parent, bint cubic, double gain, double sharpness, double* spread
) except -1:
    cdef Upsampling job
    cdef int i
    job.level, job.parent, job.extrapolates = &cells.level, &parent.level, cubic
    job.residual_gain = <real>gain / (2.5 if NDIM == 3 else 1)  # a voxel has more neighbours
    job.taps[0], job.taps[3] = -7 / 128.0 * cubic, -5 / 128.0 * cubic
    job.taps[2] = 0.25 + 3 / 128.0 * cubic
    job.bilateral.sharpness, job.bilateral.only_averages = sharpness, not cubic
    for i in range(3):
        job.bilateral.spread[i] = spread[i]
    return over_strips(cells, upsample_strips, &job)


cdef int relax(Cells* cells, double* weights, double step, double sharpness) except -1:
    cdef Relaxation job
    cdef idx count = cells.level.channels
    cdef int a
    if not has_any(&cells.level, cells.level.relaxes):
        return 0
    for a in range(2, -1, -1):
        job.weights[a], job.strides[a] = weights[a], count
        count *= cells.level.shape[a]
    job.level, job.changes = &cells.level, scratch(cells, count)
    job.step, job.sharpness = step, sharpness
    for job.applies in range(2):
        over_strips(cells, relax_strips, &job)
    return 0


cdef int clip(Cells* cells, void* bounds) except -1:
    cdef Clipping job = Clipping(&cells.level, <real*>bounds)
    return over_strips(cells, clip_strips, &job)


cdef void start(Solving* solving, Method method) noexcept:
    cdef SolveJob* job = &solving.job
    cdef int a
    job.parameters = <Parameters*>method.constants
    job.profile = Profile(method.kernel, method.support, method.least_nugget)
    job.order, job.rank = ANY_ORDER if method.order < 0 else method.order, method.rank
    job.finds_std, job.first_level = method.finds_std, method.first_level
    for a in range(3):
        job.offsets.spacing[a] = method.spacing[a]


cdef int enter(SolveJob* job, const Level* level, Reach reach) except -1:
    job.level, job.neighbours = level, min(reach.neighbours, MOST_NEIGHBOURS)
    if not lay_out_offsets(&job.offsets, level, reach.offsets, reach.steps, reach.room):
        check(OUT_OF_MEMORY)
    return 0


cdef int probe(
    Solving* solving, Cells* cells, Cells* parent, Reach reach, int site_shift
) except -1:
    cdef SolveJob* job = &solving.job
    enter(job, &cells.level, reach)
    cdef idx count = shape_sites(&cells.scores, cells.level.shape, site_shift, SCORES)
    cells.scores.entries = <real*>zeros(cells, count, sizeof(real))
    job.scores, job.tensors.entries, job.measured = cells.scores, NULL, 0
    job.parent_scores.entries = NULL
    if parent != NULL:
        job.parent_scores = parent.scores
    return over_strips(cells, probe_strips, job, 1 << site_shift)


cdef int teach_stencils(Solving* solving, Cells* cells, int rounds) except -1:
    cdef idx sites = cells.scores.shape[1] * cells.scores.shape[2]
    cdef Lessons job = Lessons(
        Teaching(&cells.level, solving.job.parameters, cells.scores, NULL, rounds, False),
        weigh_evidence,
    )
    cells.level.stencils = <real*>zeros(cells, sites, sizeof(Stencil))
    over_strips(cells, teach_strips, &job, SITE)
    if job.teaching.is_used:
        job.teaching.moments = <Moments*>zeros(cells, sites, sizeof(Moments))
        job.lesson = measure_moments
        over_strips(cells, teach_strips, &job, SITE)
        job.lesson = fit_stencil
        over_strips(cells, teach_strips, &job, SITE)
    return 0


cdef int measure(Solving* solving, Cells* cells, int kinds) except -1:
    cdef SolveJob* job = &solving.job
    cdef idx count = shape_sites(&job.tensors, cells.level.shape, 1, TENSOR_ENTRIES)
    job.kinds, job.tensors.entries = kinds, scratch(cells, count)
    over_strips(cells, measure_strips, job)
    job.measured = kinds
    return 0


cdef int solve(Solving* solving, Cells* cells, Reach reach, Pass step) except -1:
    cdef SolveJob* job = &solving.job
    cdef Level* level = &cells.level
    cdef idx blocks = 1
    cdef int a
    enter(job, level, reach)
    job.kinds, job.shift = step.kinds, step.shift
    job.is_pilot, job.keeps_draft = step.is_pilot, step.keeps_draft
    job.screens = level.has_inland and not job.is_pilot and job.kinds & (1 << SPARSE | 1 << DEEP)
    job.loosens = not (level.number or job.shift or job.is_pilot) and job.kinds & 1 << DEEP
    if job.loosens:
        for a in range(3):
            blocks *= (level.shape[a] + 1) // 2
        level.relaxation_weight = <real*>zeros(cells, blocks, sizeof(real))
    return over_strips(cells, solve_strips, job, TALL, job.shift)


cdef Core core = Core(
    sizeof(real), sizeof(Cells), sizeof(Solving), own, view_image, view_particles, values, plan,
    coarsen, merge, blank, prepare_sources, upsample, relax, clip, start, probe, teach_stencils,
    measure, solve,
)
table = offer(&core, "cascade")
