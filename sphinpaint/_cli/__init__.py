"""The `sphinpaint` command: run it, and turn each failure into one line.

`arguments` parses, `commands` act, and `formats` read and write. May import everything.
"""

from __future__ import annotations

import logging
import signal
import sys
import warnings
from collections.abc import Sequence

from .arguments import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    # What the readers log or warn of either does not matter or ends in an error of ours.
    for library in ("imagecodecs", "netpbmfile", "PIL", "tifffile"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    # Leave as on Ctrl-C, so that a half-written file is removed.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="PIL")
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
    print(f"sphinpaint: {level}: {' '.join(str(message).splitlines())}", file=sys.stderr)
