"""For meson.build: translate several .pyx files to C in one run of Cython, which is slow to start.

Usage: translate.py CYTHON FOLDER DEPFILE SOURCE...
"""

import subprocess
import sys
from pathlib import Path

OPTIONS = ["-3", "-X", "cdivision=True,cpow=True,binding=False,auto_pickle=False", "--depfile"]


def dependencies(output: Path) -> list[str]:
    """List this script, and the files that Cython read, from the Makefile rule that it left."""
    lines = Path(f"{output}.dep").read_text().splitlines()[1:]
    return [__file__, *(line.removesuffix("\\").strip().replace("\\ ", " ") for line in lines)]


def is_current(output: Path) -> bool:
    try:
        written = output.stat().st_mtime_ns
        return all(Path(path).stat().st_mtime_ns < written for path in dependencies(output))
    except FileNotFoundError:
        return False


def translate(cython: str, folder: str, depfile: str, *sources: str) -> None:
    outputs = {source: Path(folder, f"{Path(source).stem}.c") for source in sources}
    # What is not written again is not compiled again.
    stale = [source for source in sources if not is_current(outputs[source])]
    if stale and subprocess.call([cython, *OPTIONS, "--output-file", folder, *stale]):
        sys.exit(1)
    paths = sorted({path for output in outputs.values() for path in dependencies(output)})
    listed = " ".join(path.replace(" ", "\\ ") for path in paths)
    Path(depfile).write_text(f"{outputs[sources[0]].as_posix()}: {listed}\n")


if __name__ == "__main__":
    translate(*sys.argv[1:])
