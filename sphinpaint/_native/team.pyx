"""A team of threads that stays together for a whole fill, in one parallel region.

Entering or leaving a region waits for every thread, and on a busy machine one is often off its
core. Inside the region the caller's thread leads: it runs the Python that drives the fill, and
posts each loop. A loop ends when its tasks are done, whichever threads have turned up for it.
"""

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange
from libc.stdlib cimport calloc, free

from .memory cimport DONE, INTERRUPTED, OUT_OF_MEMORY, check, release
from .platform cimport clock_seconds, moment_is_over, shared_add


cdef extern from "waiting.h" nogil:
    void* own_team  # one for each Python thread
    int ordered_add(int* place, int x)
    int ordered_read(int* place)
    void wait_a_moment(double waited)

cdef extern from *:
    # Declared without `except`, since the exception must wait until the loop has ended.
    int run_signal_handlers "PyErr_CheckSignals"() noexcept

cdef struct Member:
    Buffer scratch[SCRATCH_BUFFERS]  # this also keeps the counters in separate cache lines
    # Its own run of tasks, with which it begins. So from one loop to the next it mostly keeps the
    # same pixels, which are still in its cache.
    int next
    int stop

cdef struct Team:
    int size
    Member* members
    int is_dismissed
    double seconds_worked  # by the leader
    int turn  # odd while a loop is open
    int helping  # the members inside it, besides the leader
    Loop loop
    void* job
    int threads
    Status status
    bint is_interrupted

# When a region last waited longer than it worked, and for how long the machine counts as crowded.
cdef double crowded_since = 0, crowded_for = 0


cdef bint signal_raised() noexcept with gil:
    return run_signal_handlers() != 0


cdef void perform(Team* team, Task task, idx number, int own) noexcept nogil:
    if task == NULL or team.status != DONE:
        return
    cdef Status status = task(team.job, number, team.members[own].scratch)
    if status != DONE:
        team.status = status


cdef void take_tasks(Team* team, int own) noexcept nogil:
    cdef Member* member
    cdef int other, number
    cdef double last_check = clock_seconds()
    perform(team, team.loop.begin, 0, own)
    for other in range(own, own + team.threads):
        member = &team.members[other % team.threads]
        while team.status == DONE and not team.is_interrupted:
            number = shared_add(&member.next, 1)
            if number >= member.stop:
                break
            perform(team, team.loop.task, number, own)
            # Only the caller's thread can see a Ctrl-C.
            if own == 0 and moment_is_over(last_check):
                team.is_interrupted, last_check = signal_raised(), clock_seconds()
    perform(team, team.loop.end, 0, own)


cdef void assist(Team* team, int own) noexcept nogil:
    cdef int turn, last_turn = 0
    cdef double idle_since = clock_seconds()
    while not ordered_read(&team.is_dismissed):
        turn = ordered_read(&team.turn)
        if turn % 2 == 0 or turn == last_turn:
            wait_a_moment(clock_seconds() - idle_since)
            continue
        ordered_add(&team.helping, 1)
        if ordered_read(&team.turn) == turn and own < team.threads:  # it may have closed since
            take_tasks(team, own)
        ordered_add(&team.helping, -1)
        last_turn, idle_since = turn, clock_seconds()


cdef int post(Team* team, Loop loop, void* job, idx count, int threads) except -1:
    cdef int own
    cdef double started
    team.loop, team.job, team.threads = loop, job, min(threads, team.size)
    team.status, team.is_interrupted = DONE, False
    for own in range(team.threads):
        team.members[own].next = own * count // team.threads
        team.members[own].stop = (own + 1) * count // team.threads
    with nogil:
        ordered_add(&team.turn, 1)
        take_tasks(team, 0)
        ordered_add(&team.turn, 1)
        started = clock_seconds()
        while ordered_read(&team.helping):
            wait_a_moment(clock_seconds() - started)
    return check(INTERRUPTED if team.is_interrupted else team.status)


cdef void lead(Team* team, void* work, void* outcome) noexcept with gil:
    global own_team
    cdef void* outer = own_team
    cdef double started = clock_seconds()
    own_team = team
    try:
        (<list>outcome)[0] = (<object>work)()
    except BaseException as error:
        (<list>outcome)[1] = error
    finally:
        own_team, team.seconds_worked = outer, clock_seconds() - started
        ordered_add(&team.is_dismissed, 1)


cdef bint is_free(const Team* team) noexcept:
    """Tell whether a team can take a loop. A signal handler may start one while another is open."""
    return team != NULL and team.turn % 2 == 0


cdef void note_wait(double waited, double worked) noexcept:
    global crowded_since, crowded_for
    if waited > max(worked, 1e-3):
        crowded_since, crowded_for = clock_seconds(), min(20 * waited, 0.2)


def is_crowded():
    """Tell whether a region has just waited long for a thread that was off its core."""
    return 0 <= clock_seconds() - crowded_since < crowded_for


def together(int threads, work):
    """Return work(), whose loops this many threads share. A caller's team serves, if it will do."""
    if is_free(<Team*>own_team) and (<Team*>own_team).size >= threads:
        return work()
    cdef Team storage
    cdef Team* team = &storage
    cdef list outcome = [None, None]
    cdef void* arguments[2]
    cdef int own
    cdef double started = clock_seconds()
    team.size, team.members = threads, <Member*>calloc(threads, sizeof(Member))
    if team.members == NULL:
        check(OUT_OF_MEMORY)
    team.is_dismissed = team.turn = team.helping = 0
    arguments[0], arguments[1] = <void*>work, <void*>outcome
    if threads == 1:  # under OMP_PROC_BIND, a region would bind this thread to the first place
        lead(team, arguments[0], arguments[1])
    else:
        # Should OpenMP grant fewer threads, the first does all the work.
        for own in prange(threads, nogil=True, schedule="static", num_threads=threads):
            if own == 0:
                lead(team, arguments[0], arguments[1])
            else:
                assist(team, own)
        note_wait(clock_seconds() - started - team.seconds_worked, team.seconds_worked)
    for own in range(threads):
        release(team.members[own].scratch, SCRATCH_BUFFERS)
    free(team.members)
    if outcome[1] is not None:
        raise outcome.pop()
    return outcome[0]


cdef int run(Task task, void* job, idx count, int threads) except -1:
    """Call task(job, number, scratch) for each number below count, without the GIL."""
    return run_loop(Loop(NULL, task, NULL), job, count, threads)


cdef int run_loop(Loop loop, void* job, idx count, int threads) except -1:
    PyErr_CheckSignals()
    threads = max(1, min(threads, count))
    if is_free(<Team*>own_team) and (<Team*>own_team).size >= threads:
        return post(<Team*>own_team, loop, job, count, threads)
    return together(threads, lambda: post(<Team*>own_team, loop, job, count, threads))
