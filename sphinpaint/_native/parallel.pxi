# The parallel loop. Each task owns its output, so results do not depend on the threads.

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange, threadid
from libc.stdlib cimport calloc, free

from .._native.memory cimport DONE, INTERRUPTED, OUT_OF_MEMORY, Buffer, Status, check, idx, release
from .._native.platform cimport clock_seconds, moment_is_over

cdef enum:
    SCRATCH_BUFFERS = 8  # for each thread, kept from one task to the next

ctypedef Status (*Task)(void* job, idx number, Buffer* scratch) noexcept nogil

cdef struct Loop:
    Task task
    void* job
    Buffer* scratch
    Status status
    bint interrupted
    double last_check


cdef extern from *:
    # Declared without `except`, since the exception must wait until the threads have joined.
    int run_signal_handlers "PyErr_CheckSignals"() noexcept


cdef bint signal_raised() noexcept with gil:
    return run_signal_handlers() != 0


cdef void run_task(Loop* loop, idx number, int thread) noexcept nogil:
    if loop.status != DONE or loop.interrupted:
        return
    cdef Status status = loop.task(loop.job, number, loop.scratch + thread * SCRATCH_BUFFERS)
    if status != DONE:
        loop.status = status
    # Thread 0 is the caller's, the only one that can see a Ctrl-C.
    if thread == 0 and moment_is_over(loop.last_check):
        loop.interrupted = signal_raised()
        loop.last_check = clock_seconds()


cdef int run(Task task, void* job, idx count, int threads) except -1:
    """Call task(job, number, scratch) for each number below count, without the GIL."""
    PyErr_CheckSignals()
    threads = max(1, min(threads, count))
    cdef Buffer* scratch = <Buffer*>calloc(threads * SCRATCH_BUFFERS, sizeof(Buffer))
    if scratch == NULL:
        check(OUT_OF_MEMORY)
    cdef Loop loop = Loop(task, job, scratch, DONE, False, clock_seconds())
    cdef Loop* shared = &loop
    cdef idx number
    for number in prange(count, nogil=True, schedule="dynamic", num_threads=threads):
        run_task(shared, number, threadid())
    release(scratch, threads * SCRATCH_BUFFERS)
    free(scratch)
    return check(INTERRUPTED if loop.interrupted else loop.status)
