# The parallel loop. Each task owns its output, so results do not depend on the threads.
#
# A thread begins with its own run of tasks, and then helps the others. So from one loop to the
# next it mostly keeps the same pixels, which are still in its cache.

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange, threadid
from libc.stdlib cimport calloc, free

from .._native.memory cimport DONE, INTERRUPTED, OUT_OF_MEMORY, Buffer, Status, check, idx, release
from .._native.platform cimport clock_seconds, moment_is_over, shared_add

cdef enum:
    SCRATCH_BUFFERS = 8  # for each thread, kept from one task to the next

ctypedef Status (*Task)(void* job, idx number, Buffer* scratch) noexcept nogil

cdef struct Share:
    Buffer scratch[SCRATCH_BUFFERS]  # this also keeps the counters in separate cache lines
    int next
    int stop

cdef struct Loop:
    Task task
    void* job
    Share* shares
    int threads
    Status status
    bint interrupted
    double last_check


cdef extern from *:
    # Declared without `except`, since the exception must wait until the threads have joined.
    int run_signal_handlers "PyErr_CheckSignals"() noexcept


cdef bint signal_raised() noexcept with gil:
    return run_signal_handlers() != 0


cdef void work(Loop* loop, int own, bint is_caller) noexcept nogil:
    cdef Share* share
    cdef Status status
    cdef int turn, number
    for turn in range(loop.threads):
        share = &loop.shares[(own + turn) % loop.threads]
        while loop.status == DONE and not loop.interrupted:
            number = shared_add(&share.next, 1)
            if number >= share.stop:
                break
            status = loop.task(loop.job, number, loop.shares[own].scratch)
            if status != DONE:
                loop.status = status
            # Only the caller's thread can see a Ctrl-C.
            if is_caller and moment_is_over(loop.last_check):
                loop.interrupted = signal_raised()
                loop.last_check = clock_seconds()


cdef int run(Task task, void* job, idx count, int threads) except -1:
    """Call task(job, number, scratch) for each number below count, without the GIL."""
    PyErr_CheckSignals()
    threads = max(1, min(threads, count))
    cdef Share* shares = <Share*>calloc(threads, sizeof(Share))
    if shares == NULL:
        check(OUT_OF_MEMORY)
    cdef Loop loop = Loop(task, job, shares, threads, DONE, False, clock_seconds())
    cdef Loop* shared = &loop
    cdef int own
    for own in range(threads):
        shares[own].next, shares[own].stop = own * count // threads, (own + 1) * count // threads
    for own in prange(threads, nogil=True, schedule="static", num_threads=threads):
        work(shared, own, threadid() == 0)
    for own in range(threads):
        release(shares[own].scratch, SCRATCH_BUFFERS)
    free(shares)
    return check(INTERRUPTED if loop.interrupted else loop.status)
