"""The default method's steps, for driver.py. Any build of cascade_core.pyx carries them out."""

from libc.stdint cimport int8_t
from libc.string cimport memcpy

from .._native.bitmap cimport as_bitmap
from .._native.cores cimport table_of
from .._native.kernel_names cimport kernel_named
from .._native.memory cimport Buffer, address, idx, release
from .cascade_core cimport Cells, Core, Image, Method, Owner, Pass, Reach, Shares, Solving

import numpy as np


cdef void* zeros(void* level, idx size) except NULL:
    array = np.zeros(size, np.uint8)
    (<PyramidLevel>level).arrays.append(array)
    return address(array, 1)


cdef void* scratch(void* level, idx size) except NULL:
    """Room that is written before it is read. It serves one step at a time."""
    cdef PyramidLevel owner = <PyramidLevel>level
    if owner.spare is None or len(owner.spare) < size:
        owner.spare = None
        owner.spare = np.empty(size, np.uint8)
    return address(owner.spare, 1)


cdef class PyramidLevel:
    """A `Level` of level.pxd, with the arrays that it points to."""

    cdef const Core* core
    cdef Cells* cells
    cdef object build, spare
    cdef list arrays
    cdef int threads

    def __init__(self, build, int threads):
        self.build, self.core = build, <Core*>table_of(build, "cascade")
        self.arrays, self.threads = [], threads
        self.cells = <Cells*>zeros(<void*>self, self.core.cells_size)
        self.core.own(self.cells, Owner(<void*>self, zeros, scratch), threads)

    cdef void* reals(self, array) except? NULL:
        self.arrays.append(array)
        return address(array, self.core.real_size)

    def view_image(self, image, guide, known, wanted):
        """Become level 0, whose values are a (z, y, x, channel) image."""
        self.arrays += [known, wanted]
        self.core.view_image(self.cells, Image(
            self.reals(image), image.shape[3], self.reals(guide),
            0 if guide is None else guide.shape[3], as_bitmap(known, False, False),
            as_bitmap(wanted, False, False),
        ))

    def view_particles(self, values, particles, occupied, shore, wanted):
        """Become level 1, with no image below it. `values` has the particles' values, or NaN."""
        self.view_image(values, None, occupied, wanted)
        self.arrays.append(shore)
        self.core.view_particles(
            self.cells, self.reals(particles), particles.shape[3], as_bitmap(shore, False, False)
        )

    def values(self):
        """A copy of the fill so far, by cell and channel."""
        cdef idx shape[4]
        cdef const void* values = self.core.values(self.cells, shape)
        copy = np.empty(shape, f"f{self.core.real_size}")
        memcpy(address(copy, self.core.real_size), values, copy.nbytes)
        return copy

    def plan(self, double least, double sparse, double thin, double solid, int shore, bint is_top):
        """Choose the cells to solve: all, on the top level.

        Returns a bit for each kind that they are of, and whether others are left.
        """
        cdef Shares shares = Shares(least, sparse, thin, solid)
        cdef bint has_others = False
        kinds = self.core.plan(self.cells, shares, shore, is_top, &has_others)
        return kinds, has_others

    def coarsen(self):
        """The level above, with no samples' values yet."""
        cdef PyramidLevel parent = PyramidLevel(self.build, self.threads)
        self.core.coarsen(parent.cells, self.cells)
        return parent

    def merge(self, PyramidLevel child, bint is_everywhere):
        """Take the samples of the level below: everywhere, or round the cells that are solved."""
        self.core.merge(self.cells, child.cells, is_everywhere)

    def blank(self):
        """Give no cell a value."""
        self.core.blank(self.cells)

    def mark_sources(self, idx margin):
        """Prepare for searches that go this far."""
        self.core.prepare_sources(self.cells, margin)

    def upsample(self, PyramidLevel parent, bint cubic, double gain, double sharpness, spread):
        """Linear, if not cubic, so that nothing overshoots."""
        cdef double[3] by_parent = spread
        self.core.upsample(self.cells, parent.cells, cubic, gain, sharpness, by_parent)

    def relax(self, weights, steps, double sharpness):
        cdef double[3] by_axis = weights
        for step in steps:
            self.core.relax(self.cells, by_axis, step, sharpness)

    def clip(self, bounds):
        self.core.clip(self.cells, address(bounds, self.core.real_size))


cdef class Solver:
    """The probes and passes of one fill."""

    cdef const Core* core
    cdef Solving* solving
    cdef tuple arrays
    cdef Buffer room

    def __init__(
        self, build, constants, kernel, profile, order, int rank, spacing, bint finds_std,
        int first_level,
    ):
        self.core = <Core*>table_of(build, "cascade")
        self.arrays = np.zeros(self.core.solving_size, np.uint8), constants
        self.solving = <Solving*>address(self.arrays[0], 1)
        cdef double[3] steps = spacing
        self.core.start(self.solving, Method(
            address(constants, self.core.real_size), kernel_named(kernel), profile.support,
            profile.least_nugget, -1 if order is None else order, rank, steps, finds_std,
            first_level,
        ))

    def __dealloc__(self):
        release(&self.room, 1)

    cdef Reach reach(self, offsets, int neighbours) except *:
        return Reach(<int8_t*>address(offsets, 1), offsets.shape[1], &self.room, neighbours)

    def probe(
        self, PyramidLevel level, PyramidLevel parent, offsets, int neighbours, int site_shift
    ):
        """Begin a level, by measuring how smooth its samples are."""
        self.core.probe(
            self.solving, level.cells, NULL if parent is None else parent.cells,
            self.reach(offsets, neighbours), site_shift,
        )

    def teach_stencils(self, PyramidLevel level, int rounds):
        """For an image's level 0, after its probes. They serve this many rounds of relaxation."""
        self.core.teach_stencils(self.solving, level.cells, rounds)

    def measure(self, PyramidLevel level, int kinds):
        """Take the structure tensors of the values so far, for passes over these kinds."""
        self.core.measure(self.solving, level.cells, kinds)

    def solve(
        self, PyramidLevel level, offsets, int kinds, int neighbours, int shift, bint is_pilot,
        bint keeps_draft
    ):
        cdef Pass step = Pass(kinds, shift, is_pilot, keeps_draft)
        self.core.solve(self.solving, level.cells, self.reach(offsets, neighbours), step)
