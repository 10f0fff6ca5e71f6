"""The `sphinpaint` command: run it, and turn each failure into one line.

`arguments` parses. `filling` hands each layer of its input to the library, with what lies `beside`
it: `masks`, regions and guides, which may need `warping`. It passes the results through `storing`
to the `outputs`, and makes a `report`. `sampling` and `demo` are the other commands.
"""

from __future__ import annotations

import io
import logging
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from logging.handlers import BufferingHandler

from .._messages import Argument, Message
from .arguments import parse_arguments

# The others match by name.
_FLAGS = {"max_bytes": "the budget (--bytes)", "return_std": "--std", "axes": "--along"}
_EXTRAS = {"rasterio": "geo", "netCDF4": "netcdf", "astropy": "fits", "dask": "dask"}


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    with (
        _leaving_on_signals(),
        _logged() as records,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", UserWarning)
        try:
            arguments.run(arguments)
        except KeyboardInterrupt:
            _say("error", "interrupted")
            return 130
        except (OSError, MemoryError, ModuleNotFoundError, TypeError, ValueError) as error:
            logged = dict.fromkeys(record.getMessage() for record in records)
            _say("error", " ".join([_cause(error), *(f"({remark})" for remark in logged)]))
            return 1
    remarks = [_text(warning.message) for warning in caught]
    for remark in dict.fromkeys(remarks + [record.getMessage() for record in records]):
        _say("warning", remark)
    return 0


@contextmanager
def _leaving_on_signals() -> Iterator[None]:
    """Leave as on Ctrl-C if the run is ended or its terminal closed, so that drafts are removed."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # One that is ignored, as under nohup, stays so.
    before = {n: signal.getsignal(n) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}

    def leave(*_: object) -> None:
        for number in before:  # a shell repeats the terminal's, which must not stop the tidying
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in before:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _logged() -> Iterator[list[logging.LogRecord]]:
    """Collect the warnings that the libraries log."""
    handler = BufferingHandler(sys.maxsize)
    handler.setLevel(logging.WARNING)
    logging.root.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logging.root.removeHandler(handler)


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "not enough memory for this image; fill a raster in chunks with --max-distance"
    if isinstance(error, ModuleNotFoundError):
        package = (error.name or "").partition(".")[0]
        extra = (
            f'; in the checkout, run `pip install ".[{_EXTRAS[package]}]"`'
            if package in _EXTRAS
            else ""
        )
        return f"this file needs the package {package}{extra}"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return _text(error)


def _text(problem: BaseException | str) -> str:
    """Return the text of an error or a warning, with flags for the arguments that it carries."""
    carried = problem.args[0] if isinstance(problem, BaseException) and problem.args else None
    return carried.spelt(_as_flag) if isinstance(carried, Message) else str(problem)


def _as_flag(argument: Argument) -> str:
    flag = _FLAGS.get(argument.name, f"--{argument.name.replace('_', '-')}")
    if argument.value is None:
        return flag
    return f"{flag} " + argument.value.removeprefix("np.").strip("'")


def _say(level: str, text: str) -> None:
    with suppress(OSError):  # the terminal may be gone
        print(f"sphinpaint: {level}: {' '.join(text.splitlines())}", file=sys.stderr)
