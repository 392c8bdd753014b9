#!/usr/bin/env python3
"""Builds the boot reader for a Cortex-M4, prints what it costs, and holds it to its limits."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

BOOT = Path(__file__).resolve().parents[2] / "lib/boot"
CODE_LIMIT, RAM_LIMIT = 6144, 4096
FLAGS = "-mcpu=cortex-m4 -mthumb -Os -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Werror"
SKIPPED = 77


def deepest_stack(graph: str) -> int:
    """By GCC's call graph. Every call through a pointer is to one of the user's callbacks."""
    frames = dict(re.findall(r'title: "(.*?)".*\\n(\d+) bytes \(static\)', graph))
    calls = re.findall(r'sourcename: "(.*?)" targetname: "(.*?)"', graph)

    def depth(function: str) -> int:
        callees = {callee for caller, callee in calls if caller == function} - {"__indirect_call"}
        return int(frames[function]) + max(map(depth, callees), default=0)

    return max(depth(function) for function in frames if function.startswith("dffs_boot_"))


def main() -> int:
    if not shutil.which("arm-none-eabi-gcc"):
        print("skipped: gcc-arm-none-eabi is not installed")
        return SKIPPED
    with tempfile.TemporaryDirectory() as work:

        def tool(command: str) -> str:
            return subprocess.check_output(f"arm-none-eabi-{command}".split(), cwd=work, text=True)

        # Away from the rest of the project, and linked with no library, since it stands alone.
        shutil.copytree(BOOT, work, dirs_exist_ok=True)
        Path(work, "state.c").write_text('#include "dffs_boot.h"\nstruct dffs_boot boot;\n')
        tool(f"gcc {FLAGS} -fcallgraph-info=su -c dffs_boot.c state.c")
        tool(f"gcc {FLAGS} -nostdlib -e dffs_boot_mount dffs_boot.o state.o -o boot.elf")
        code, data, state = map(int, tool("size boot.elf").splitlines()[1].split()[:3])
        stack = deepest_stack(Path(work, "dffs_boot.ci").read_text())
    ram = data + state + stack
    print(f"code and constants: {code} bytes, of {CODE_LIMIT}")
    print(f"RAM: {ram} bytes, of {RAM_LIMIT}: {state} in struct dffs_boot, and {stack} of stack")
    return 0 if code <= CODE_LIMIT and ram <= RAM_LIMIT else 1


if __name__ == "__main__":
    sys.exit(main())
