"""Declarations of platform.h."""

from libc.stdint cimport uint64_t


cdef extern from "platform.h" nogil:
    const bint HAS_OPENMP
    int openmp_threads()
    int openmp_places()  # the sets of processors to which it binds threads, if it does
    int place_size(int place)
    void list_place(int place, int* processors)
    int count_ones(uint64_t word)
    int lowest_one(uint64_t word)
    int zeros_above(uint64_t word)  # the highest one
    void prefetch(const void* place)  # which need not exist
    int shared_add(int* place, int x)  # returns what was there
    void shared_or(int* place, int x)
    uint64_t shared_read(uint64_t* place)
    void shared_write(uint64_t* place, uint64_t x)
    bint runs_avx2()
    bint runs_avx512()
    double clock_seconds()


cdef inline bint moment_is_over(double started) noexcept nogil:
    """Tell whether it is time to look for a Ctrl-C."""
    return not 0 <= clock_seconds() - started < 0.05
