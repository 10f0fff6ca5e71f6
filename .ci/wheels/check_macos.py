"""Check that these modules are signed code for arm64, and link to nothing but the system."""

import sys

from macholib.mach_o import CPU_TYPE_NAMES, LC_CODE_SIGNATURE
from macholib.MachO import MachO

for path in sys.argv[1:]:
    (header,) = MachO(path).headers
    libraries = {name for _, _, name in header.walkRelocatables()}
    if CPU_TYPE_NAMES[header.header.cputype] != "ARM64":
        sys.exit(f"error: {path} is not for arm64")
    if libraries - {"/usr/lib/libSystem.B.dylib"}:
        sys.exit(f"error: {path} links to {libraries}")
    if all(command.cmd != LC_CODE_SIGNATURE for command, _, _ in header.commands):
        sys.exit(f"error: {path} is not signed, and macOS would refuse it")
