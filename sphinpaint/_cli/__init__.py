"""The `sphinpaint` command: run it, and turn each failure into one line.

`arguments` parses. `filling` takes each of the input's `layers` in parts or `windows`, has `repair`
fill them `along` some axes, and hands them to the `outputs`. `masks`, `beside` and `nodata` say
what is missing. `sampling` and `demo` are the other commands, and `formats` read and write.
"""

from __future__ import annotations

import io
import logging
import signal
import sys
import warnings
from collections.abc import Sequence

from .._inputs.messages import Argument, Message
from .arguments import parse_arguments

_FLAGS = {"max_bytes": "the budget (--bytes)", "return_std": "--std"}  # the others match by name


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    # What the readers log or warn of either does not matter or ends in an error of ours.
    for library in ("imagecodecs", "netpbmfile", "PIL", "rasterio", "tifffile"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    # Leave as on Ctrl-C, so that a half-written file is removed.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="PIL")
            warnings.filterwarnings("always", category=UserWarning, module=r"sphinpaint\._cli")
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            arguments.run(arguments)
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError:
        _say("error", "not enough memory for this image; from Python, fill it as a Dask array")
    except (TypeError, ValueError) as error:
        _say("error", error)
    else:
        return 0
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 1


def _as_flag(argument: Argument) -> str:
    flag = _FLAGS.get(argument.name, f"--{argument.name.replace('_', '-')}")
    if argument.value is None:
        return flag
    return f"{flag} " + argument.value.removeprefix("np.").strip("'")


def _say(level: str, message: object) -> None:
    """Print an error or a warning as one line, with flags for the arguments that it carries."""
    carried = message.args[0] if isinstance(message, Exception) and message.args else None
    parts: Sequence[object] = carried.parts if isinstance(carried, Message) else [message]
    text = "".join(_as_flag(part) if isinstance(part, Argument) else str(part) for part in parts)
    print(f"sphinpaint: {level}: {' '.join(text.splitlines())}", file=sys.stderr)
