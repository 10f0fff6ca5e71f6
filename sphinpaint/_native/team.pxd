"""The parallel loop, which team.pyx holds for every extension."""

from .memory cimport Buffer, Status, idx


cdef enum:
    SCRATCH_BUFFERS = 8  # for each thread, kept from one task to the next

# A task owns its output, so results do not depend on which thread runs it.
ctypedef Status (*Task)(void* job, idx number, Buffer* scratch) noexcept nogil

cdef struct Loop:
    # Each thread calls `begin` and `end` round its tasks, which may leave work in its scratch.
    Task begin  # or NULL, and so may `end` be
    Task task
    Task end

cdef int run(Task task, void* job, idx count, int threads) except -1
cdef int run_loop(Loop loop, void* job, idx count, int threads) except -1
