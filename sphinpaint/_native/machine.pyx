"""What this processor and this build's OpenMP runtime offer."""

from .memory cimport address
from .platform cimport (
    HAS_OPENMP, list_place, openmp_places, openmp_threads, place_size, runs_avx2, runs_avx512,
)

from array import array


cdef extern from *:
    const char* BUILT_INSTRUCTION_SETS  # from meson.build


def has_openmp():
    return HAS_OPENMP


def default_threads():
    """Return OpenMP's number of threads, which follows OMP_NUM_THREADS and threadpoolctl."""
    return openmp_threads()


def bound_processors():
    """Return the processors to which OpenMP binds its threads, if it does so."""
    found = set()
    for place in range(openmp_places()):
        processors = array("i", [0] * place_size(place))
        list_place(place, <int*>address(processors, sizeof(int)))
        found.update(processors)
    return found


def instruction_sets():
    """List the instruction sets that were built and that this processor runs, widest last."""
    runs = {"baseline": True, "avx2": runs_avx2(), "avx512": runs_avx512()}
    return [name for name in BUILT_INSTRUCTION_SETS.decode().split() if runs[name]]
