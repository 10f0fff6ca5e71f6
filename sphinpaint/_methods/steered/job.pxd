"""What one pass over a level is asked to do."""

from ..._native.memory cimport idx
from ..._native.simd cimport real
from ..kriging.variogram cimport Profile
from .constants cimport Parameters
from .gathering.neighbours cimport SearchOffsets
from .gathering.windows cimport Sites
from .pyramid.level cimport Level


cdef enum:
    ANY_ORDER = -1

cdef struct Roughness:
    const Level* level
    Sites sites  # those of the first channel, with one entry each; NULL on the finest levels
    idx stride  # from one channel's entries to the next's

cdef struct SolveJob:
    const Level* level
    const Level* parent  # or NULL
    const Parameters* parameters
    Profile profile
    int order
    int rank  # the directions that order 1 must span
    SearchOffsets offsets
    Sites scores
    Sites parent_scores
    Sites tensors
    Roughness roughness
    int kinds  # a bit for each that the pass takes
    int measured  # and for each round which the tensors were taken earlier in this level
    int neighbours
    int shift  # 1 moves the blocks by a cell along each axis
    bint finds_std  # in this pass, and no values
    bint is_pilot
    real inland_tolerance  # or 0, if the pass does no screening
    bint marks_for_relaxation  # whether smooth blocks are marked for relaxing
    bint keeps_draft  # whether the cells' present values keep a share
