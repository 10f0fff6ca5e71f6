"""Threads, forks, signals, memory and imports."""

import os
import re
import subprocess
import sys
import textwrap
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from ctypes.util import find_library
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from damage import refill
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_limits

import sphinpaint
from sphinpaint import inpaint_sph
from sphinpaint._inputs import threads
from sphinpaint._inputs.threads import thread_count
from sphinpaint._native import machine, team

ROOT = Path(__file__).resolve().parents[2]
SETUP = """
import os, signal, sys, threading
import numpy as np
from sphinpaint import *
rng = np.random.default_rng(0)
image = rng.random((300, 300))
mask = rng.random(image.shape) > 0.05
"""
needs_openmp = pytest.mark.skipif(not machine.has_openmp(), reason="built without OpenMP")


@pytest.fixture
def python(tmp_path):
    """Run code in a fresh interpreter, and return what it printed. A hang fails."""

    def run(code, **environment):
        done = subprocess.run(
            [sys.executable, "-c", SETUP + textwrap.dedent(code)],
            cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True, timeout=100,
        )  # fmt: skip
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run


@pytest.fixture
def large(photo, mask):
    return np.tile(photo, (4, 4)).astype(np.float32), np.tile(mask, (4, 4))


def test_threads_do_not_change_a_bit(large, method):
    results = [refill(*large, method=method, workers=n) for n in (1, 2, 7, 10**6)]
    for result in results[1:]:
        assert_array_equal(result, results[0])


def test_calls_from_several_python_threads(large, method):
    image, mask = large
    jobs = [(image + n, np.roll(mask, n)) for n in range(6)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda job: refill(*job, method=method), jobs))
    for job, result in zip(jobs, results, strict=True):
        assert_array_equal(result, refill(*job, method=method))


def test_a_fill_opens_one_parallel_region(large, method):
    """The loops within it would otherwise each call `together` from compiled code."""
    opened, together = [], team.together
    with mock.patch.object(team, "together", lambda *a: opened.append(a[0]) or together(*a)):
        refill(*large, method=method, workers=2)
    assert opened == [2]


def test_a_team_passes_on_an_error_and_works_with_fewer_threads(python):
    with pytest.raises(ZeroDivisionError):
        team.together(3, lambda: 1 / 0)
    code = (
        "print((inpaint_sph(image, mask, workers=4) == inpaint_sph(image, mask, workers=1)).all())"
    )
    assert python(code, OMP_THREAD_LIMIT="1") == "True"


def test_small_jobs_get_one_thread():
    assert thread_count(8, 100 * 100) == 1
    assert thread_count(8, 1000 * 1000) == 8


@needs_openmp
@pytest.mark.skipif(os.name == "nt", reason="there OpenMP is linked in, where it cannot be seen")
def test_default_threads_follow_threadpoolctl():
    with threadpool_limits(1):
        assert thread_count(None, 10**7) == 1


@needs_openmp
def test_default_threads_follow_the_environment_and_affinity(python):
    count = "from sphinpaint._inputs.threads import thread_count; print(thread_count(None, 10**7))"
    assert python(count, OMP_NUM_THREADS="5") == "5"
    if not hasattr(os, "sched_setaffinity"):
        return
    pin = (
        "os.environ.pop('OMP_NUM_THREADS'); os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])"
    )
    assert python(f"{pin}; {count}", OMP_NUM_THREADS="5") == "1"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
def test_a_forked_child_does_not_hang(python):
    code = """
        expected = inpaint_sph(image, mask, workers=2)
        if os.fork() == 0:
            signal.alarm(60)
            os._exit(int((inpaint_sph(image, mask, workers=2) != expected).any()))
        print(os.wait()[1])
    """
    assert python(code) == "0"


@pytest.mark.parametrize(
    "call",
    [
        "inpaint_sph(big, big > 0.5, method='isotropic', min_neighbors=700, workers=2)",
        "any(inpaint_sph(big, big > 0.1, min_neighbors=64, workers=2) is None for _ in big)",
        "optimize_samples(image, 0.3, effort=12)",
        "optimize_samples(big[:400, :400], 0.3, effort=12, workers=2)",
        "compress(big[:300, :300], 900, effort=12, workers=2)",
        "optimize_mask(big, 0.9, method='anisotropic')",
    ],
)
def test_ctrl_c_stops_work_that_would_take_hours(python, call):
    """The timer's thread can only run while the call has released the GIL."""
    code = f"""
        big = rng.random((2000, 2000))
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
        try:
            {call}
        except KeyboardInterrupt:
            print("stopped", np.isfinite(inpaint_sph(image, mask)).all(), flush=True)
        os._exit(0)  # Python exits by SIGINT if even a caught one passed through an import's exec()
    """
    assert python(code) == "stopped True"


@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="ASan needs address space")
@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space as Linux does")
def test_a_failed_allocation_is_a_memory_error(python):
    code = """
        import resource
        signal_ = np.zeros(5 * 10**6, np.float32)
        gaps = np.arange(signal_.size) % 1000 > 0
        inpaint_sph(image, mask, method="isotropic", workers=1)
        inpaint_sph(signal_[:99], gaps[:99], method="isotropic")
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        # Room for the arrays, but not for the distance transform's own working space.
        resource.setrlimit(resource.RLIMIT_AS, (used + 24 * signal_.size, -1))
        try:
            inpaint_sph(signal_, gaps, method="isotropic", workers=1)
        except MemoryError as error:
            print(error)
    """
    assert "working space" in python(code)


@pytest.mark.parametrize("known", [0.05, 0.5])
def test_array_memory_is_bounded(rng, method, known):
    image = rng.random((500, 500))
    mask = rng.random(image.shape) > known
    tracemalloc.start()
    result = inpaint_sph(image, mask, method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (peak - result.nbytes) / image.size < (40 if method == "steered" else 20)


def test_import_loads_nothing_optional_or_slow(python):
    heavy = (
        "dask",
        "xarray",
        "matplotlib",
        "tqdm",
        "PIL",
        "tifffile",
        "imagecodecs",
        "scipy",
        "skimage",
    )
    assert python(f"inpaint_sph(image, mask); print(set({heavy}) & set(sys.modules))") == "set()"


@pytest.mark.skipif(not (ROOT / "sphinpaint").is_dir(), reason="not in a checkout")
def test_importing_the_source_folder_explains_the_mistake():
    # -S leaves out the hook of an editable install.
    code = f"import sys; sys.path += {sys.path!r}; import sphinpaint"
    done = subprocess.run(
        [sys.executable, "-S", "-c", code], cwd=ROOT, capture_output=True, text=True
    )
    assert "imported from its source folder" in done.stderr


@pytest.mark.skipif(not (ROOT / "meson.build").is_file(), reason="not in a checkout")
def test_version():
    declared = re.search(r"^  version: '(.*)'", (ROOT / "meson.build").read_text("utf-8"), re.M)
    assert sphinpaint.__version__ == declared[1]


@needs_openmp
@pytest.mark.skipif(sys.platform != "linux" or thread_count(None, 10**9) < 2, reason="needs cores")
def test_threads_that_are_bound_to_cores_all_count(python, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    code = "from sphinpaint._inputs.threads import thread_count; print(thread_count(None, 10**9))"
    assert python(code, OMP_PROC_BIND="true") == python(code) != "1"


@needs_openmp
def test_a_thread_that_has_filled_may_end(python):
    """As those of a web server do. It crashes if their storage is freed before OpenMP is done."""
    printed = python("""
        from concurrent.futures import ThreadPoolExecutor
        expected = inpaint_sph(image, mask, workers=1)
        for _ in range(150):
            with ThreadPoolExecutor(4) as pool:
                results = list(pool.map(lambda _: inpaint_sph(image, mask, workers=2), range(8)))
            assert all(np.array_equal(result, expected) for result in results)
        print("survived")
    """)
    assert "survived" in printed


def test_only_small_jobs_give_up_their_default_threads_on_a_crowded_machine(monkeypatch):
    monkeypatch.setattr(threads, "_default_threads", lambda: 4)
    for is_crowded, expected in (False, [4, 4, 3]), (True, [1, 4, 3]):
        monkeypatch.setattr(team, "is_crowded", lambda answer=is_crowded: answer)
        jobs = (None, 512**2), (None, 1024**2), (3, 512**2)
        assert [thread_count(*job) for job in jobs] == expected


FORK_BEFORE_IMPORT = """
import ctypes, os, signal
openmp = ctypes.CDLL("libgomp.so.1")
openmp.GOMP_parallel(ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None), None, 2, 0)
if child := os.fork():
    raise SystemExit(os.waitpid(child, 0)[1] != 0)
signal.alarm(30)
import numpy, sphinpaint
image = numpy.random.default_rng(0).random((400, 400))
sphinpaint.inpaint_sph(image, image < 0.5, workers=2)
os._exit(0)
"""


@pytest.mark.skipif(
    sys.platform != "linux" or not find_library("gomp"), reason="needs the system's libgomp"
)
def test_a_fork_after_another_librarys_openmp_and_before_our_import(tmp_path):
    subprocess.run([sys.executable, "-c", FORK_BEFORE_IMPORT], check=True, cwd=tmp_path)


@pytest.mark.parametrize(
    ("files", "cores"),
    [({"cpu.max": "150000 100000\n"}, 2), ({"cpu.max": "max 100000\n"}, np.inf), ({}, np.inf),
     ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
     ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, np.inf)],
)  # fmt: skip
def test_a_containers_quota(monkeypatch, tmp_path, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(threads, "_CGROUPS", tmp_path)
    assert threads._quota.__wrapped__() == cores
