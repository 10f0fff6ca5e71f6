"""The default method's steps, each over one level of the pyramid. model.py takes them in turn."""

from libc.math cimport NAN
from libc.stdint cimport int8_t, uint64_t, uint8_t
from libc.string cimport memchr

from .._native.bitmap cimport Bitmap, as_bitmap, flat_index
from .._native.kernels cimport kernel_named
from .._native.memory cimport OUT_OF_MEMORY, Buffer, address, check, idx, release
from .._native.simd cimport CORNERS, real
from .batch cimport MOST_NEIGHBOURS, Profile
from .choice cimport ANY_ORDER, Pass, Tuning, take_roots
from .level cimport DEEP, KINDS, NARROW, SCATTERED, SHALLOW, SPARSE, Level
from .neighbours cimport lay_out_walks
from .smoothness cimport MISFITS, POOLED_SITES
from .steering cimport TENSOR_ENTRIES, TENSOR_WINDOW
from .strips cimport TALL, strip_grid, task_count
from .windows cimport Sites, shape_sites

include "../_native/parallel.pxi"
include "planning.pxi"
include "pyramid.pxi"
include "sources.pxi"
include "guiding.pxi"
include "upsampling.pxi"
include "surveying.pxi"
include "solving.pxi"
include "relaxing.pxi"
include "clipping.pxi"

import numpy as np

# For the halo of a chunk: how far each step looks, in cells or in sites.
density_reach, parent_reach = 2 * PATCH, PARENT_REACH
sparse, deep, narrow = 1 << SPARSE, 1 << DEEP, 1 << NARROW
scattered, shallow = 1 << SCATTERED, 1 << SHALLOW
tensor_window, pooled_sites = TENSOR_WINDOW, POOLED_SITES


cdef class Cells:
    """A `Level`, with the arrays that it points to."""

    cdef Level level
    cdef list arrays
    cdef object spare
    cdef object dtype
    cdef int threads

    cdef void* zeros(self, idx count, dtype) except NULL:
        array = np.zeros(count + 1, dtype)
        self.arrays.append(array)
        return address(array, array.itemsize)

    cdef void* scratch(self, idx count) except NULL:
        """Room for reals that are written before they are read. It serves one step at a time."""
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
            bitmaps[i][0] = Bitmap(self.level.shape, row_words, words + i * size, NULL, NULL)
        return 0

    cdef bint has_any(self, const uint8_t* flags) noexcept:
        cdef idx shape[3]
        return memchr(flags, 1, strip_grid(self.level.shape, TALL, 0, shape)) != NULL

    cdef int over_strips(self, Task task, void* job, int side=TALL, int extra=0) except -1:
        return run(task, job, task_count(self.level.shape, side, extra), self.threads)

    @staticmethod
    def of_image(image, guide, known, wanted, int threads):
        """Level 0, whose values are a (z, y, x, channel) image."""
        cdef Cells cells = Cells()
        cdef Level* level = &cells.level
        cells.arrays, cells.dtype = [image, guide, known, wanted], image.dtype
        cells.threads = threads
        level.occupied = as_bitmap(known, False, False)
        level.needed = as_bitmap(wanted, False, False)
        level.shape = level.occupied.shape
        level.record = level.channels = image.shape[3]
        level.particles = level.values = <real*>address(image, sizeof(real))
        level.is_signal = level.shape[1] == 1
        level.guides = 0 if guide is None else guide.shape[3]
        level.cell_tones = level.source_tones = <real*>address(guide, sizeof(real))
        return cells

    def plan(self, double least, double sparse, double solid, int shore):
        """Choose the cells to solve: all, if the least density is 0.

        Returns a bit for each kind that they are of, and whether others are left.
        """
        cdef Level* level = &self.level
        cdef Plan job = Plan(level, least, sparse, solid, shore, 0)
        cdef int kind
        cdef idx shape[3]
        cdef idx strips = strip_grid(level.shape, TALL, 0, shape)
        level.is_top = least == 0
        cdef Bitmap* bitmaps[3 + <int>KINDS]
        bitmaps[0], bitmaps[1], bitmaps[2] = &level.solved, &level.anchors, &level.loose
        for kind in range(<int>KINDS):
            bitmaps[3 + kind] = &level.by_kind[kind]
        self.new_bitmaps(bitmaps, 3 + KINDS)
        level.solves = <uint8_t*>self.zeros(3 * strips, np.uint8)
        level.upsamples, level.relaxes = level.solves + strips, level.solves + 2 * strips
        self.over_strips(plan_strips, &job)
        return job.present, self.has_any(level.upsamples)

    def merged(self):
        """The level above."""
        cdef Cells cells = Cells()
        cdef Level* parent = &cells.level
        cdef Pair job
        cdef idx count = 1
        cdef idx at[3]
        cdef int a, child
        cells.arrays, cells.dtype = [], self.dtype
        for a in range(3):
            parent.shape[a] = (self.level.shape[a] + 1) // 2
            count *= parent.shape[a]
        cells.threads = self.threads
        parent.number, parent.is_signal = self.level.number + 1, self.level.is_signal
        parent.channels, parent.record = self.level.channels, self.level.channels + NDIM
        parent.values = <real*>cells.zeros(count * (parent.channels + parent.record), self.dtype)
        parent.particles = parent.values + count * parent.channels
        job.level, job.parent = &self.level, parent
        for child in range(CORNERS):
            for a in range(3):
                at[a], job.halves[a] = child >> (2 - a) & 1, a == 2 or not parent.is_signal
            job.to_child[child] = flat_index(self.level.shape, at) * self.level.record
        cdef Bitmap* bitmaps[3]
        bitmaps[0], bitmaps[1], bitmaps[2] = &parent.occupied, &parent.needed, &job.served
        cells.new_bitmaps(bitmaps, 3)
        cells.over_strips(merge_strips, &job)
        cells.over_strips(need_strips, &job)
        parent.guides = self.level.guides
        if parent.guides:
            parent.cell_tones = <real*>cells.zeros(2 * count * parent.guides, self.dtype)
            parent.source_tones = parent.cell_tones + count * parent.guides
            cells.over_strips(merge_tone_strips, &job)
        return cells

    def blank(self):
        """Give no cell a value."""
        cdef const idx* shape = self.level.shape
        cdef idx i
        for i in range(shape[0] * shape[1] * shape[2] * self.level.channels):
            self.level.values[i] = NAN

    def mark_sources(self, idx margin):
        """Prepare for searches that go this far."""
        cdef Level* level = &self.level
        cdef idx count = 1
        cdef int a
        for a in range(3):
            level.margin[a] = min(margin, level.shape[a] - 1)
            level.source_shape[a] = level.shape[a] + 2 * level.margin[a]
            count *= level.source_shape[a]
        level.sources = <uint8_t*>self.zeros(count, np.uint8)
        level.sources += flat_index(level.source_shape, level.margin)
        self.over_strips(mark_sources, level)

    def upsample(self, Cells parent, bint cubic, real pull, real sharpness, spread):
        """Linear, if not cubic, so that nothing overshoots."""
        cdef Upsampling job
        job.level, job.parent, job.extrapolates, job.pull = &self.level, &parent.level, cubic, pull
        job.pull /= 2.5 if NDIM == 3 else 1  # a voxel has more neighbours
        job.taps[0], job.taps[3] = -7 / 128.0 * cubic, -5 / 128.0 * cubic
        job.taps[2] = 0.25 + 3 / 128.0 * cubic
        job.bilateral.sharpness, job.bilateral.only_averages = sharpness, not cubic
        job.bilateral.spread[0], job.bilateral.spread[1], job.bilateral.spread[2] = spread
        self.over_strips(upsample_strips, &job)

    def relax(self, weights, steps):
        cdef Sweep sweep
        cdef idx count = self.level.channels
        cdef int a
        for a in range(2, -1, -1):
            sweep.weights[a], sweep.strides[a] = weights[a], count
            count *= self.level.shape[a]
        if self.has_any(self.level.relaxes):
            sweep.level, sweep.changes = &self.level, <real*>self.scratch(count)
            for sweep.step in steps:
                for sweep.applies in range(2):
                    self.over_strips(relax_strips, &sweep)

    def clip(self, bounds):
        cdef Clipping job = Clipping(&self.level, <real*>address(bounds, sizeof(real)))
        self.over_strips(clip_strips, &job)


cdef class Solver:
    """The probes and passes of one fill."""

    cdef Pass job
    cdef Tuning tuning
    cdef Buffer walks

    def __init__(self, tuning, kernel, real support, real least_nugget, order, int rank, spacing):
        self.tuning = tuning
        take_roots(&self.tuning)
        self.job.tuning, self.job.rank = &self.tuning, rank
        self.job.profile = Profile(kernel_named(kernel), support, least_nugget)
        self.job.order = ANY_ORDER if order is None else order
        self.job.walks.spacing[0], self.job.walks.spacing[1], self.job.walks.spacing[2] = spacing

    def __dealloc__(self):
        release(&self.walks, 1)

    cdef int enter(self, Cells cells, walks, int neighbours) except -1:
        self.job.level, self.job.neighbours = &cells.level, min(neighbours, MOST_NEIGHBOURS)
        if not lay_out_walks(
            &self.job.walks, &cells.level, <int8_t*>address(walks, 1), walks.shape[1], &self.walks
        ):
            check(OUT_OF_MEMORY)
        return 0

    def probe(self, Cells cells, walks, int neighbours, int site_shift):
        """Begin a level, by measuring how smooth its samples are."""
        self.enter(cells, walks, neighbours)
        self.job.tensors.entries, self.job.measured = NULL, 0
        cdef idx count = shape_sites(&self.job.misfits, cells.level.shape, site_shift, MISFITS)
        self.job.misfits.entries = <real*>cells.zeros(count, cells.dtype)
        cells.over_strips(probe_strips, &self.job, 1 << site_shift)

    def measure(self, Cells cells, int kinds):
        """Take the structure tensors of the values so far, for passes over these kinds."""
        self.job.kinds = kinds
        cdef Sites* tensors = &self.job.tensors
        cdef idx count = shape_sites(tensors, cells.level.shape, 1, TENSOR_ENTRIES)
        tensors.entries = <real*>cells.scratch(count)
        cells.over_strips(measure_strips, &self.job)
        self.job.measured = kinds

    def solve(
        self, Cells cells, walks, int kinds, int neighbours, int shift, bint is_pilot,
        bint remembers
    ):
        cdef Pass* job = &self.job
        self.enter(cells, walks, neighbours)
        job.kinds, job.shift, job.is_pilot, job.remembers = kinds, shift, is_pilot, remembers
        job.loosens = cells.level.number == 0 and not shift and not is_pilot and kinds & deep
        if job.loosens:
            ease = np.empty([(size + 1) // 2 for size in cells.level.shape], cells.dtype)
            cells.arrays.append(ease)
            cells.level.ease = <real*>address(ease, sizeof(real))
        cells.over_strips(solve_strips, job, TALL, shift)
