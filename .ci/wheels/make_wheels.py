"""Write the source archive of the last commit to dist/, and build and check the wheels from it.

make wheels [TARGETS="linux-x86_64 linux-aarch64 windows macos"]
"""

import shutil
import sys
import tempfile
import time
import zipfile
from collections import Counter
from pathlib import Path

from cross_file import write_cross_file
from toolchains import GLIBC, MACOS, ROOT, TARGETS, TOOLS, Target, run

DIST = ROOT / "dist"
INSTRUCTION_SETS = {"x86_64": ["baseline", "avx2", "avx512"], "aarch64": ["baseline"]}


def tool(module: str, *arguments: object, **environment: object) -> None:
    programs = TOOLS.fetched() / "bin"
    path = f"{programs}:/usr/bin:/bin"
    run(programs / "python", "-I", "-m", module, *arguments, PATH=path, **environment)


def only(folder: Path, pattern: str) -> Path:
    (found,) = folder.glob(pattern)
    return found


def build(target: Target, archive: Path, folder: Path) -> Path:
    shutil.unpack_archive(archive, folder / "source")
    settings = [
        f"--cross-file={write_cross_file(target, folder)}",
        f"-Dinstruction_sets={','.join(INSTRUCTION_SETS[target.processor])}",
        "-Db_asneeded=false",  # auditwheel tells the system from each module's link to libc
        # A second OpenMP runtime in a process can abort it on macOS.
        f"-Dopenmp={'disabled' if target.system == 'darwin' else 'enabled'}",
    ]
    tool(
        "build", "--wheel", "--no-isolation", "--outdir", folder / "built",
        *(f"-Csetup-args={setting}" for setting in settings), only(folder / "source", "*"),
        _PYTHON_HOST_PLATFORM=target.platform, MACOSX_DEPLOYMENT_TARGET=MACOS,
    )  # fmt: skip
    return only(folder / "built", "*.whl")


def repaired(target: Target, wheel: Path, folder: Path) -> Path:
    """With the libraries that its system lacks, and without the linker's leftovers."""
    if target.system == "linux":
        compiler = target.compiler.fetched()
        libraries = (
            max(compiler.glob("lib/**/libgomp.so.1")).parent,
            only(compiler, "*/sysroot/lib64"),
        )
        paths = ":".join(map(str, libraries))
        tool("auditwheel", "repair", "--ldpaths", paths, "-w", folder / "repaired", wheel)
    elif target.system == "windows":
        tool("wheel", "unpack", "--dest", folder / "unpacked", wheel)
        for leftover in folder.glob("unpacked/**/*.dll.a"):
            leftover.unlink()
        tool("wheel", "pack", "--dest-dir", wheel.parent, only(folder / "unpacked", "*"))
        tool("delvewheel", "repair", "-w", folder / "repaired", wheel)
    else:
        return wheel
    return only(folder / "repaired", "*.whl")


def check(target: Target, wheel: Path, folder: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(contents := folder / "contents")
    modules = [path for path in contents.glob("sphinpaint/**/*") if path.suffix in (".so", ".pyd")]
    endings = Counter(path.name.partition(".")[0].rpartition("_")[2] for path in modules)
    counts = {endings[name] for name in INSTRUCTION_SETS[target.processor]}
    if len(counts) > 1 or 0 in counts:
        sys.exit(f"error: {wheel.name} lacks the builds of an instruction set")
    if target.system == "linux" and f"manylinux_{GLIBC.replace('.', '_')}_" not in wheel.name:
        sys.exit(f"error: {wheel.name} needs a later glibc than {GLIBC}")
    if target.system == "darwin":
        run(TOOLS.fetched() / "bin/python", Path(__file__).with_name("check_macos.py"), *modules)
    tool("abi3audit", "--strict", "--summary", wheel)
    tool("twine", "check", "--strict", wheel)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(TARGETS):
        sys.exit(f"error: no target is called {', '.join(unknown)}; there are {', '.join(TARGETS)}")
    with tempfile.TemporaryDirectory() as scratch:
        sources = Path(scratch, "sdist")
        tool("build", "--sdist", "--no-isolation", "--outdir", sources, ROOT)
        tool("twine", "check", "--strict", archive := only(sources, "*.tar.gz"))
        DIST.mkdir(exist_ok=True)
        shutil.copy(archive, DIST)
        for name in names:
            target, folder, start = TARGETS[name], Path(scratch, name), time.monotonic()
            wheel = repaired(target, build(target, archive, folder), folder)
            check(target, wheel, folder)
            shutil.copy(wheel, DIST)
            print(f"== dist/{wheel.name}, in {time.monotonic() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(TARGETS))
