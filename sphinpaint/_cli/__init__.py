"""The `sphinpaint` command: run it, and turn each failure into one line.

`arguments` parses. `filling` has `repair` fill a picture, a large raster in `windows`, or a NetCDF
file's `variables`; `masks` and `nodata` say what is missing, and `deviations` serves --std.
`sampling` and `demo` are the other commands, and `formats` read and write.
May import everything.
"""

from __future__ import annotations

import io
import logging
import re
import signal
import sys
import warnings
from collections.abc import Sequence

from .arguments import parse_arguments

# The library names its arguments as Python spells them.
_ARGUMENTS = "max_distance|min_neighbors|guide_scale|wrap_axes|channel_axis|max_size"
_SPELLINGS = {
    r"\bmax_bytes\b": lambda _: "the budget (--bytes)",
    rf"\b({_ARGUMENTS}|method|order|kernel)=(?:np\.)?'?([\w.-]*\w)'?": lambda m: (
        f"--{m[1].replace('_', '-')} {m[2]}"
    ),
    rf"(?<![\w./-])({_ARGUMENTS})(?![\w.-])": lambda m: f"--{m[1].replace('_', '-')}",
    r"^(spacing|workers|density|effort|bits|order)(?= (must|is|\d))": lambda m: f"--{m[1]}",
    r", or None for no limit|, with inpaint_sph": lambda _: "",
}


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
        _say("error", "not enough memory for this image")
    except (TypeError, ValueError) as error:
        _say("error", error)
    else:
        return 0
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 1


def _say(level: str, message: object) -> None:
    line = " ".join(str(message).splitlines())
    for pattern, as_flag in _SPELLINGS.items():
        line = re.sub(pattern, as_flag, line)
    print(f"sphinpaint: {level}: {line}", file=sys.stderr)
