"""What this processor and this build's OpenMP runtime offer."""

from .platform cimport HAS_OPENMP, openmp_threads, runs_avx2, runs_avx512


def has_openmp():
    return HAS_OPENMP


def default_threads():
    """OpenMP's own choice, which follows OMP_NUM_THREADS and threadpoolctl."""
    return openmp_threads()


def instruction_sets():
    """The instruction sets that the processor runs, widest last."""
    return ["baseline"] + ["avx2"] * (runs_avx2() != 0) + ["avx512"] * (runs_avx512() != 0)
