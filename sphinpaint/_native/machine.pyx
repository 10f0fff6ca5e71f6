"""What this processor and this build's OpenMP runtime offer."""

from .platform cimport HAS_OPENMP, openmp_threads, runs_avx2, runs_avx512


cdef extern from *:
    const char* BUILT_INSTRUCTION_SETS  # from meson.build


def has_openmp():
    return HAS_OPENMP


def default_threads():
    """OpenMP's own choice, which follows OMP_NUM_THREADS and threadpoolctl."""
    return openmp_threads()


def instruction_sets():
    """Those that were built and that the processor runs, widest last."""
    runs = {"baseline": True, "avx2": runs_avx2(), "avx512": runs_avx512()}
    return [name for name in BUILT_INSTRUCTION_SETS.decode().split() if runs[name]]
