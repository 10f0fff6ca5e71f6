"""The pinned compilers and Pythons from which the wheels are built, all on x86-64 Linux."""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
FOLDER = Path(os.environ.get("SPHINPAINT_TOOLCHAINS", ROOT / "build/toolchains")).resolve()
GLIBC, MACOS = "2.17", "11.0"  # the oldest that the wheels run on


class Environment(NamedTuple):
    """Packages from conda-forge, for this machine or for another."""

    name: str
    packages: tuple[str, ...]
    subdir: str = "linux-64"
    requirements: Path | None = None  # for pip, afterwards

    def fetched(self) -> Path:
        """Its folder. That is made on first use, and again whenever a pin has changed."""
        prefix, pins = FOLDER / self.name, repr(self[:3])
        pins += self.requirements.read_text() if self.requirements else ""
        stamp = prefix / f"fetched-{hashlib.sha256(pins.encode()).hexdigest()[:12]}"
        if not stamp.exists():
            shutil.rmtree(prefix, ignore_errors=True)
            run(
                _micromamba(), "create", "--quiet", "--yes", "--prefix", prefix, "--platform",
                self.subdir, "--override-channels", "--channel", "conda-forge", *self.packages,
            )  # fmt: skip
            if self.requirements:
                run(prefix / "bin/python", "-m", "pip", "install", "-qr", self.requirements)
            stamp.touch()
        return prefix


class Target(NamedTuple):
    system: str  # these two as Meson spells them
    processor: str
    platform: str  # as sysconfig does
    python: Environment  # for its headers
    compiler: Environment
    prefix: str  # of its compiler's programs


def _python(subdir: str, version: str, *options: str) -> Environment:
    return Environment(f"python-{subdir}", (f"python={version}", *options), subdir)


def _gcc(subdir: str, version: str, *others: str) -> Environment:
    return Environment(f"gcc-{subdir}", (f"gcc_impl_{subdir}={version}", *others))


# The wheels are tagged for the Python that builds them, so it is the oldest that we support.
TOOLS = Environment(
    "tools", ("python=3.11.16", "pip", "patchelf=0.19.2", "pkg-config=0.29.2"),
    requirements=HERE / "requirements.txt",
)  # fmt: skip
TARGETS = {
    "linux-x86_64": Target(
        "linux", "x86_64", "linux-x86_64", TOOLS,
        _gcc("linux-64", "14.4.0", f"sysroot_linux-64={GLIBC}"), "x86_64-conda-linux-gnu-",
    ),
    "linux-aarch64": Target(
        "linux", "aarch64", "linux-aarch64", _python("linux-aarch64", "3.11.15", "--no-deps"),
        _gcc("linux-aarch64", "14.3.0", f"sysroot_linux-aarch64={GLIBC}"),
        "aarch64-conda-linux-gnu-",
    ),
    "windows": Target(
        "windows", "x86_64", "win-amd64", _python("win-64", "3.11.16"), _gcc("win-64", "15.2.0"),
        "x86_64-w64-mingw32-",
    ),
    # Zig brings Clang with the headers of macOS.
    "macos": Target(
        "darwin", "aarch64", f"macosx-{MACOS}-arm64", _python("osx-arm64", "3.11.8", "--no-deps"),
        TOOLS, "",
    ),
}  # fmt: skip


def run(*command: object, **environment: object) -> None:
    """The program's output is shown only if it fails, which ends the script."""
    words = [str(word) for word in command]
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    done = subprocess.run(words, env=variables, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if done.returncode:
        sys.exit(f"{done.stdout.decode(errors='replace')}\nerror: `{' '.join(words)}` failed")


def _micromamba() -> str:
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        sys.exit("error: the wheels of all systems are built on x86-64 Linux")
    return shutil.which("micromamba") or sys.exit(
        "error: micromamba is needed to fetch the compilers. It is a single file: see "
        "https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html"
    )
