"""Install the Windows wheel in dist/ into Windows' Python under Wine, and run the tests there.

make test-windows [TESTS="arguments for pytest"]
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from toolchains import FOLDER, ROOT, TOOLS, Environment, run

# Later than the Python that the wheel was built for, as its stable interface allows.
VERSION = "3.12"
PYTHON = Environment("python-under-wine", (f"python={VERSION}.14",), "win-64")
# pip chooses dependencies for the system that it runs on, and so misses these.
ONLY_ON_WINDOWS = ("colorama", "tzdata")
MOST_SECONDS = 3600
WINE = {
    "WINEPREFIX": FOLDER / "wine",
    "WINEDEBUG": "-all",
    # NumPy needs Microsoft's own C runtime. The next two would ask to be downloaded, and the
    # debugger would keep a crashed process waiting.
    "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree=;mshtml=;winedbg.exe=",
    "LC_ALL": "C.UTF-8",  # Wine names its files in this encoding
}


def install(site: Path) -> None:
    wheels = sorted(ROOT.glob("dist/*-win_amd64.whl"), key=os.path.getmtime)
    if not wheels:
        sys.exit("error: dist/ has no wheel for Windows; run `make wheels TARGETS=windows` first")
    run(
        TOOLS.fetched() / "bin/python", "-I", "-m", "pip", "install", "--no-compile",
        "--target", site, "--platform", "win_amd64", "--python-version", VERSION,
        "--only-binary", ":all:", f"{wheels[-1]}[test]", *ONLY_ON_WINDOWS,
    )  # fmt: skip


def on_drive(path: object) -> str:
    return f"Z:{Path(str(path)).resolve()}"


def under_wine(environment: dict[str, str], *command: str) -> int:
    """Python there takes only pipes for its streams, and Wine's services keep those open."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["wine", *command], 0, cwd=ROOT, env=environment, **pipes) as process:
        output = open(sys.stdout.fileno(), "wb", 0, closefd=False)  # noqa: SIM115
        relay = threading.Thread(target=shutil.copyfileobj, args=(process.stdout, output))
        relay.start()
        try:
            return process.wait(MOST_SECONDS)
        finally:
            subprocess.run(["wineserver", "--kill"], env=environment, check=False)
            relay.join()


def main(arguments: list[str]) -> int:
    if not shutil.which("wine"):
        sys.exit("error: Wine is needed; on Debian or Ubuntu, `apt-get install wine wine64`")
    python = PYTHON.fetched()
    (python / "DLLs/_wmi.pyd").unlink(missing_ok=True)  # `platform` would abort in it
    settings = {name: str(value) for name, value in WINE.items()}
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")} | settings
    if data := environment.get("SPHINPAINT_TEST_DATA"):
        environment["SPHINPAINT_TEST_DATA"] = on_drive(data)
    environment["WINEPATH"] = on_drive(python / "Library/bin")

    with tempfile.TemporaryDirectory() as scratch:
        install(site := Path(scratch, "site"))
        environment |= {
            "PYTHONPATH": on_drive(site),
            "PYTHONPYCACHEPREFIX": on_drive(Path(scratch, "bytecode")),
        }
        tests = "-P", "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments
        return under_wine(environment, "winecfg", "-v", "win10") or under_wine(
            environment, str(python / "python.exe"), *tests
        )


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or ["-n", "auto", "--maxprocesses", "4"]))
