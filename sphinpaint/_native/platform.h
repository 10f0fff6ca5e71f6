/* What GCC and Clang offer beyond C: bit tricks, atomics, OpenMP and the processor's features. */
#ifndef SPHINPAINT_PLATFORM_H
#define SPHINPAINT_PLATFORM_H

#include <stdint.h>
#include <time.h>

#ifdef _OPENMP
#include <omp.h>
#define HAS_OPENMP 1
#define openmp_threads omp_get_max_threads
#define openmp_places() (omp_get_proc_bind() ? omp_get_num_places() : 0)
#define place_size omp_get_place_num_procs
#define list_place omp_get_place_proc_ids
#else
#define HAS_OPENMP 0
#define openmp_threads() 1
#define openmp_places() 0
#define place_size(place) 0
#define list_place(place, processors) (void)0
#endif

#define count_ones __builtin_popcountll
#define lowest_one __builtin_ctzll
#define zeros_above __builtin_clzll
#define prefetch __builtin_prefetch
#define shared_add(place, x) __atomic_fetch_add(place, x, __ATOMIC_RELAXED)
#define shared_or(place, x) __atomic_fetch_or(place, x, __ATOMIC_RELAXED)
#define shared_read(place) __atomic_load_n(place, __ATOMIC_RELAXED)
#define shared_write(place, x) __atomic_store_n(place, x, __ATOMIC_RELAXED)

#ifdef __x86_64__
#define HAS(feature) __builtin_cpu_supports(feature)
#define runs_avx2() (HAS("avx2") && HAS("fma") && HAS("bmi") && HAS("bmi2") && HAS("popcnt"))
#define runs_avx512() \
    (runs_avx2() && HAS("avx512f") && HAS("avx512dq") && HAS("avx512vl") && HAS("avx512bw"))
#else
#define runs_avx2() 0
#define runs_avx512() 0
#endif

static inline double clock_seconds(void)
{
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#endif
