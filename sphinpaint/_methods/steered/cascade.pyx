"""The default method's steps, each over one level of the pyramid. driver.py takes them in turn."""

from libc.math cimport NAN
from libc.stdint cimport int8_t, uint64_t, uint8_t
from libc.string cimport memchr, memcpy

from ..._native.bitmap cimport Bitmap, as_bitmap, flat_index
from ..._native.kernels cimport kernel_named
from ..._native.memory cimport Buffer, OUT_OF_MEMORY, address, check, idx, release
from ..._native.simd cimport CORNERS, LANES, NDIM, real
from ..._native.team cimport Loop, Task, run_loop
from ..kriging.batch cimport MOST_NEIGHBOURS
from ..kriging.variogram cimport Profile
from .constants cimport Fixed, Parameters
from .gathering.neighbours cimport lay_out_offsets
from .gathering.windows cimport Sites, shape_sites
from .job cimport ANY_ORDER, Roughness, SolveJob
from .learning.model_selection cimport POOLED_SITES, SCORES
from .learning.roughness cimport roughness_strips
from .learning.stencil cimport (
    Moments, SITE, Stencil, StencilFit, StencilStep, fit_stencil, fit_strips, measure_moments,
    weigh_evidence,
)
from .learning.structure_tensor cimport TENSOR_ENTRIES, TENSOR_WINDOW
from .learning.surveying cimport begin_probing, end_probing, measure_strips, probe_strips
from .likeness cimport room_for_like_samples
from .pyramid.clipping cimport Clipping, clip_strips
from .pyramid.coarsening cimport (
    Coarsening, PARENT_REACH, choose_merged_strips, coarsen_strips, merge_strips, want_strips,
)
from .pyramid.guide cimport coarsen_guide_strips
from .pyramid.level cimport (
    DEEP, KINDS, LONE, Level, NARROW, RIM, SCATTERED, SHALLOW, SPARSE, cells_within, child_along,
    parent_along,
)
from .pyramid.planning cimport Plan, plan_strips, sound_strips
from .pyramid.samples cimport mark_inland, mark_samples
from .pyramid.strips cimport TALL, along, strip_grid, task_count
from .pyramid.tiles cimport TILE
from .pyramid.upsampling cimport Upsampling, upsample_strips
from .relaxation cimport Relaxation, Run, apply_changes, find_changes, list_runs
from .solving cimport begin_solving, end_solving, solve_strips

import math

import numpy as np

# For the halo of a chunk: how far each step looks, in cells or in sites.
density_reach, parent_reach = 2 * TILE + 1, PARENT_REACH
lone, sparse, rim, deep = 1 << LONE, 1 << SPARSE, 1 << RIM, 1 << DEEP
narrow, scattered, shallow = 1 << NARROW, 1 << SCATTERED, 1 << SHALLOW
tensor_window, pooled_sites = TENSOR_WINDOW, POOLED_SITES

cdef Loop PROBING = Loop(begin_probing, probe_strips, end_probing)
cdef Loop SOLVING = Loop(begin_solving, solve_strips, end_solving)


cdef class PyramidLevel:
    """A `Level`, with the arrays that it points to."""

    cdef Level level
    cdef list arrays
    cdef object spare
    cdef object dtype
    cdef int threads
    cdef Sites scores

    cdef void* zeros(self, idx count, dtype) except NULL:
        array = np.zeros(count + 1, dtype)
        self.arrays.append(array)
        return address(array, array.itemsize)

    cdef void* scratch(self, idx count) except NULL:
        """Return uninitialised room for some reals, which serves one step at a time."""
        if self.spare is None or len(self.spare) < count:
            self.spare = None
            self.spare = np.empty(count, self.dtype)
        return address(self.spare, sizeof(real))

    cdef int new_bitmaps(self, Bitmap** bitmaps, int count) except -1:
        cdef const idx* shape = self.level.shape
        cdef idx row_words = (shape[2] + 63) // 64, size = shape[0] * shape[1] * row_words
        cdef uint64_t* words = <uint64_t*>self.zeros(count * size, np.uint64)
        cdef int i
        for i in range(count):
            bitmaps[i][0] = Bitmap(self.level.shape, row_words, words + i * size, NULL)
        return 0

    cdef bint has_any(self, const uint8_t* flags) noexcept:
        cdef idx shape[3]
        return memchr(flags, 1, strip_grid(self.level.shape, TALL, 0, shape)) != NULL

    cdef int over_strips(self, Task task, void* job, int side=TALL) except -1:
        return self.in_batches(Loop(NULL, task, NULL), job, side, 0)

    cdef int in_batches(self, Loop loop, void* job, int side, int extra) except -1:
        return run_loop(loop, job, task_count(self.level.shape, side, extra), self.threads)

    cdef int set_sides(self, sides) except -1:
        cdef int a
        for a in range(3):
            self.level.spacing[a] = <double>sides.spacing[a]
            self.level.is_thick[a] = sides.is_thick[a]
        return 0

    @staticmethod
    def of_image(image, deviations, guide, known, wanted, sides, int threads):
        """Make level 0, whose values are a (z, y, x, channel) image."""
        cdef PyramidLevel cells = PyramidLevel()
        cdef Level* level = &cells.level
        cells.arrays, cells.dtype = [image, deviations, guide, known, wanted], image.dtype
        cells.threads = threads
        cells.set_sides(sides)
        level.known = as_bitmap(known)
        level.wanted = as_bitmap(wanted)
        level.shape = level.known.shape
        level.record = level.channels = image.shape[3]
        level.particles = level.values = <real*>address(image, sizeof(real))
        level.deviations = <real*>address(deviations, sizeof(real))
        level.guides = 0 if guide is None else guide.shape[3]
        level.cell_guide = level.sample_guide = <real*>address(guide, sizeof(real))
        return cells

    def values(self):
        """Return a copy of the fill so far, by cell and channel."""
        cdef const idx* shape = self.level.shape
        copy = np.empty((shape[0], shape[1], shape[2], self.level.channels), self.dtype)
        memcpy(address(copy, sizeof(real)), self.level.values, copy.nbytes)
        return copy

    def plan(self, densities, int depth, bint is_top):
        """Choose the cells to solve: all, on the top level.

        Returns a bit for each kind that they are of, and whether any cell needs the level above.
        """
        cdef Level* level = &self.level
        cdef Plan job
        job.level, job.depth, job.has_core, job.present = level, depth, False, 0
        job.least, job.sparse, job.thin, job.solid, job.land = densities
        if is_top:
            job.least = 0
        cdef int kind
        cdef idx shape[3]
        cdef idx strips = strip_grid(level.shape, TALL, 0, shape)
        level.is_top = is_top
        cdef Bitmap* bitmaps[6 + <int>KINDS]
        bitmaps[0], bitmaps[1], bitmaps[2] = &level.solved, &level.pseudo_samples, &level.relaxed
        bitmaps[3], bitmaps[4], bitmaps[5] = &job.narrow, &job.deep, &job.core
        for kind in range(<int>KINDS):
            bitmaps[6 + kind] = &level.by_kind[kind]
        self.new_bitmaps(bitmaps, 6 + KINDS)
        level.solves = <uint8_t*>self.zeros(4 * strips, np.uint8)
        level.merges = level.solves + 3 * strips
        level.upsamples, level.relaxes = level.solves + strips, level.solves + 2 * strips
        self.over_strips(sound_strips, &job)
        self.over_strips(plan_strips, &job)
        cdef bint needs_parent = self.has_any(level.upsamples)
        if level.number == 0 and (needs_parent or job.present & (sparse | rim | deep | narrow)):
            bitmaps[0] = &level.inland
            self.new_bitmaps(bitmaps, 1)
            self.over_strips(mark_inland, level)
        return job.present, needs_parent

    def coarsen(self, sides):
        """Make the level above, with no samples' values yet."""
        cdef PyramidLevel cells = PyramidLevel()
        cdef Level* parent = &cells.level
        cdef Coarsening job
        cdef int a
        cells.arrays, cells.dtype, cells.threads = [], self.dtype, self.threads
        cells.set_sides(sides)
        for a in range(3):
            parent.shape[a] = parent_along(&self.level, a, self.level.shape[a] - 1) + 1
        parent.number = self.level.number + 1
        parent.channels, parent.record = self.level.channels, self.level.channels + NDIM
        parent.guides = self.level.guides
        job.level, job.parent = &self.level, parent
        cdef Bitmap* bitmaps[4]
        bitmaps[0], bitmaps[1] = &parent.known, &parent.inland
        bitmaps[2], bitmaps[3] = &parent.wanted, &job.served
        cells.new_bitmaps(bitmaps, 4)
        cells.over_strips(coarsen_strips, &job)
        cells.over_strips(want_strips, &job)
        return cells

    def choose_merged(self, PyramidLevel parent, bint is_everywhere):
        """Choose where samples are needed: everywhere, or for the wanted cells and the parent."""
        cdef Coarsening job
        job.level, job.is_everywhere = &self.level, is_everywhere
        job.parent = NULL if parent is None else &parent.level
        self.over_strips(choose_merged_strips, &job)

    def merge(self, PyramidLevel child):
        """Take the samples of the level below."""
        cdef Level* level = &self.level
        cdef Coarsening job
        cdef idx count = level.shape[0] * level.shape[1] * level.shape[2]
        cdef idx at[3]
        cdef int a, corner
        level.values = <real*>self.zeros(count * (level.channels + level.record), self.dtype)
        level.particles = level.values + count * level.channels
        if child.level.deviations != NULL:
            level.deviations = <real*>self.zeros(count * level.channels, self.dtype)
        job.level, job.parent = &child.level, level
        for corner in range(CORNERS):
            for a in range(3):
                at[a] = child_along(&child.level, a, 0, corner >> (2 - a) & 1)
            job.to_child[corner] = flat_index(child.level.shape, at) * child.level.record
        self.over_strips(merge_strips, &job)
        if level.guides:
            level.cell_guide = <real*>self.zeros(2 * count * level.guides, self.dtype)
            level.sample_guide = level.cell_guide + count * level.guides
            self.over_strips(coarsen_guide_strips, &job)

    def release(self):
        """Free the arrays, once the level below has taken its values."""
        self.arrays, self.spare = [], None

    def blank(self):
        """Give no cell a value."""
        cdef const idx* shape = self.level.shape
        cdef idx i
        for i in range(shape[0] * shape[1] * shape[2] * self.level.channels):
            self.level.values[i] = NAN

    def mark_samples(self, idx margin):
        """Prepare for searches that go this far."""
        cdef Level* level = &self.level
        cdef idx count = 1
        cdef int a
        for a in range(3):
            level.margin[a] = along(a, min(cells_within(level, a, margin), level.shape[a] - 1))
            level.padded_shape[a] = level.shape[a] + 2 * level.margin[a]
            count *= level.padded_shape[a]
        level.is_sample = <uint8_t*>self.zeros(count, np.uint8)
        level.is_sample += flat_index(level.padded_shape, level.margin)
        self.over_strips(mark_samples, level)

    def upsample(
        self, PyramidLevel parent, bint cubic, double sharpness, spread, bint finds_std
    ):
        """Interpolate values or deviations from the parent; linearly if nothing may overshoot."""
        cdef Upsampling job
        cdef Level fine = self.level, coarse = parent.level
        cdef double bend = 1 if cubic else 0
        if finds_std:
            fine.values, coarse.values = fine.deviations, coarse.deviations
        job.level, job.parent, job.extrapolates, job.finds_std = &fine, &coarse, cubic, finds_std
        job.taps[0], job.taps[3] = -7 / 128.0 * bend, -5 / 128.0 * bend
        job.taps[2] = 0.25 + 3 / 128.0 * bend
        job.bilateral.sharpness, job.bilateral.only_averages = sharpness, not cubic
        for nearness in range(3):
            job.bilateral.spread[nearness] = <double>spread[nearness]
        self.over_strips(upsample_strips, &job)

    def relax(self, weights, steps, double sharpness):
        cdef Relaxation job
        job.sharpness = sharpness
        cdef idx count = self.level.channels
        cdef int a
        for a in range(2, -1, -1):
            job.weights[a], job.strides[a] = <double>weights[a], count
            count *= self.level.shape[a]
        if not self.has_any(self.level.relaxes):
            return
        cdef idx task, tasks = task_count(self.level.shape, TALL, 0)
        job.level, job.runs, job.starts = &self.level, NULL, <idx*>self.zeros(tasks + 1, np.intp)
        self.over_strips(list_runs, &job)
        for task in range(tasks):
            job.starts[task + 1] += job.starts[task]
        job.runs = <Run*>self.scratch(job.starts[tasks] * sizeof(Run) // sizeof(real) + 1)
        self.over_strips(list_runs, &job)
        for step in steps:
            job.step = <double>step
            self.over_strips(find_changes, &job)
            self.over_strips(apply_changes, &job)

    def clip(self, bounds):
        cdef Clipping job = Clipping(&self.level, <real*>address(bounds, sizeof(real)))
        self.over_strips(clip_strips, &job)


cdef real inland_tolerance(const SolveJob* job):
    """Choose how a pass screens the inland samples. Specks need no screening."""
    cdef const Fixed* fixed = &job.parameters.fixed
    if not job.kinds & (sparse | rim | deep):
        return 0
    if job.kinds & rim or job.level.number == 1:
        return fixed.rim_tolerance
    return fixed.inland_tolerance


cdef class Solver:
    """The probes and passes of one fill."""

    cdef SolveJob job
    cdef object constants
    cdef object table  # of steps, which `offsets` holds as they fit the present level
    cdef Buffer offsets

    def __init__(self, constants, kernel, profile, order, int rank):
        self.constants, self.job.rank = constants, rank
        self.job.parameters = <Parameters*>address(constants, sizeof(real))
        self.job.profile = Profile(
            kernel_named(kernel), <double>profile.support, <double>profile.least_nugget
        )
        self.job.order = ANY_ORDER if order is None else order

    def __dealloc__(self):
        release(&self.offsets, 1)

    cdef int enter(self, PyramidLevel cells, offsets, int neighbours) except -1:
        self.job.level = &cells.level
        self.job.neighbours = min(neighbours, MOST_NEIGHBOURS - room_for_like_samples(&self.job))
        if offsets is self.table:
            return 0
        self.table = offsets
        if not lay_out_offsets(
            &self.job.offsets, &cells.level, <int8_t*>address(offsets, 1), offsets.shape[1],
            &self.offsets,
        ):
            check(OUT_OF_MEMORY)
        return 0

    def probe(
        self, PyramidLevel cells, PyramidLevel parent, offsets, int neighbours, int site_shift
    ):
        """Begin a level, by measuring how smooth its samples are."""
        self.table = None
        self.enter(cells, offsets, neighbours)
        self.job.tensors.entries, self.job.measured = NULL, 0
        cdef idx count = shape_sites(&self.job.scores, cells.level.shape, site_shift, SCORES)
        self.job.scores.entries = <real*>cells.zeros(count, cells.dtype)
        cells.scores = self.job.scores
        self.job.parent, self.job.parent_scores.entries = NULL, NULL
        self.job.roughness.sites.entries = NULL
        if parent is not None:
            self.job.parent, self.job.parent_scores = &parent.level, parent.scores
        cells.in_batches(PROBING, &self.job, 1 << site_shift, 0)

    def measure_roughness(self, PyramidLevel cells):
        """Measure in each site how the samples bend. They must have been merged everywhere."""
        cdef Roughness* job = &self.job.roughness
        job.level = &cells.level
        job.stride = shape_sites(&job.sites, cells.level.shape, cells.scores.shift, 1)
        job.sites.entries = <real*>cells.zeros(job.stride * cells.level.channels, cells.dtype)
        cells.over_strips(roughness_strips, job, 1 << job.sites.shift)

    def find_deviations(self, PyramidLevel cells, offsets, int kinds, int neighbours):
        """Find the deviations of these kinds, before pseudo-samples hide the gaps."""
        self.enter(cells, offsets, neighbours)
        self.job.kinds, self.job.shift, self.job.keeps_draft = kinds, 0, False
        self.job.finds_std, self.job.is_pilot = True, False
        cells.in_batches(SOLVING, &self.job, TALL, 0)

    def fit_stencils(self, PyramidLevel cells, int rounds):
        """Fit the stencils of level 0, after its probes, for this many rounds of relaxation."""
        cdef idx sites = math.prod(cells.scores.shape)
        cdef StencilStep job = StencilStep(
            StencilFit(&cells.level, self.job.parameters, cells.scores, NULL, rounds, False),
            weigh_evidence,
        )
        cells.level.stencils = <real*>cells.zeros(sites * sizeof(Stencil), np.uint8)
        cells.over_strips(fit_strips, &job, SITE)
        if job.fit.is_used:
            job.fit.moments = <Moments*>cells.scratch(sites * sizeof(Moments) // sizeof(real))
            job.at_site = measure_moments
            cells.over_strips(fit_strips, &job, SITE)
            job.at_site = fit_stencil
            cells.over_strips(fit_strips, &job, SITE)

    def measure(self, PyramidLevel cells, int kinds):
        """Take the structure tensors of the values so far, for passes over these kinds."""
        self.job.kinds = kinds
        cdef Sites* tensors = &self.job.tensors
        cdef idx count = shape_sites(tensors, cells.level.shape, 1, TENSOR_ENTRIES)
        tensors.entries = <real*>cells.scratch(count)
        cells.over_strips(measure_strips, &self.job)
        self.job.measured = kinds

    def solve(
        self, PyramidLevel cells, offsets, int kinds, int neighbours, int shift, bint is_pilot,
        bint keeps_draft
    ):
        cdef SolveJob* job = &self.job
        self.enter(cells, offsets, neighbours)
        job.kinds, job.shift, job.is_pilot, job.keeps_draft = kinds, shift, is_pilot, keeps_draft
        job.finds_std = False
        job.inland_tolerance = 0 if is_pilot else inland_tolerance(job)
        cdef bint is_final = cells.level.number == 0 and not shift and not is_pilot
        job.marks_for_relaxation = is_final and kinds & (rim | deep)
        if job.marks_for_relaxation and cells.level.relaxation_weight == NULL:
            blocks = math.prod([(cells.level.shape[a] - 1 >> along(a, 1)) + 1 for a in range(3)])
            cells.level.relaxation_weight = <real*>cells.zeros(blocks + LANES, cells.dtype)
        cells.in_batches(SOLVING, job, TALL, shift)
