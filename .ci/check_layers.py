"""Run import-linter, which reads only .py files, on the stubs and the Cython too."""

import os
import re
import sys
import tempfile
from pathlib import Path

from importlinter.cli import lint_imports

ROOT = Path(__file__).resolve().parents[1]
CIMPORT = re.compile(r"^from (\.\S+) cimport", re.MULTILINE)


def write_as_python(folder: Path) -> None:
    for path in sorted(ROOT.glob("sphinpaint/**/*.p[yx]*")):
        if path.suffix in (".py", ".pyi"):
            name, text = path.stem, path.read_text("utf-8")
        elif path.suffix in (".pyx", ".pxd", ".pxi"):
            # A .pxd may share its name with a .py, and is another module.
            name = path.stem + "_pxd" * (path.suffix == ".pxd")
            modules = CIMPORT.findall(path.read_text("utf-8"))
            text = "".join(f"from {module}_pxd import *\n" for module in modules)
        else:
            continue
        target = folder / path.relative_to(ROOT).with_name(f"{name}.py")
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("a", encoding="utf-8") as file:
            file.write(text)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_as_python(Path(scratch))
        os.chdir(scratch)
        sys.path.insert(0, scratch)
        # An editable install's hook would find the real package first.
        sys.meta_path[:] = [hook for hook in sys.meta_path if "Mesonpy" not in type(hook).__name__]
        sys.exit(lint_imports(config_filename=str(ROOT / "pyproject.toml"), no_cache=True))
