#!/usr/bin/env python3
"""The benchmark's rows for a Cortex-M4: time with the processor's part, and the size of the code.

Usage: run.py time | size | profile ROW
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
MET, MISSED, BROKEN, CANNOT_RUN = 0, 1, 2, 77
SOURCES = """bench/processor/meter.c bench/processor/probe.S bench/processor/rows.c
    tests/lib/board.c tests/lib/station.c tests/support/dice.c flashio/chip.c flashio/lookup.c"""

# By name: the words, the target in ms, and littlefs 2.11.2 on the same model.
TIMES = {
    "mount": ("mount", 18, 3),
    "mount-many": ("mount, 200 files", 100, 23),
    "cycle": ("wake, append, power off: mean", 75, 62),
    "cycle-powered": ("the same, with powered_us", 60, 62),
    "cycle-worst": ("the same, worst", 400, 112),
    "append": ("synced append, mean", 7.6, 43),
    "overwrite": ("overwrite 64 bytes of 16 KiB, synced", 30, 310),
    "read-large": ("read 200 KiB written at once", 300, 223),
    "read-log": ("read a 32 KiB log of synced lines", 150, 37),
    "read-random": ("read 64 bytes at random", 4, 0.4),
    "list": ("list 200 files", 60, 34),
}

LOGGER_CALLS = "format mount open read write seek sync close rename remove unmount"
# The words, the compiler's flags, and the target in bytes.
SIZES = [
    ("as it comes", "", 56294),
    ("for one chip, without repair", "-DDFFS_CHIP=AT45DB041D -DDFFS_NO_REPAIR", 50000),
]


def output_of(*command: object, given: str | None = None) -> str:
    words = list(map(str, command))
    return subprocess.run(words, check=True, input=given, stdout=subprocess.PIPE, text=True).stdout


def make(build: Path, target: str, *settings: str) -> Path:
    output_of("make", "-sC", TOP / "examples/logger", f"BUILD={build}", *settings, build / target)
    return build / target


def run_rows(build: Path, *arguments: str) -> tuple[Path, list[list[str]]]:
    program = make(build, "rows.elf", "PROGRAM=rows", "SOURCES=" + " ".join(SOURCES.split()))
    os.environ["QEMU_OPTIONS"] = "-icount shift=7"
    lines = output_of(TOP / "examples/logger/qemu/run", program, *arguments).splitlines()
    return program, [line.split() for line in lines]


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def print_times(build: Path) -> bool:
    figures = {words[1]: words[2:] for words in run_rows(build)[1]}
    print(f"{'ms, at 48 MHz':37} {'row':13} {'dffs':>7} processor littlefs  target")
    all_met = True
    for name, (words, target, littlefs) in TIMES.items():
        total, processor = map(float, figures[name])
        all_met &= total <= target
        print(
            f"{words:37} {name:13} {total:7.2f} {processor:9.2f} {littlefs:8} {target:7} ",
            verdict(total <= target),
        )
    return all_met


def print_sizes(build: Path) -> bool:
    print(f"{'bytes of code in a logger':37} {'dffs':>7} {'target':>7}")
    all_met = True
    for number, (words, flags, target) in enumerate(SIZES):
        library = make(build / str(number), "dffs.o", f"CFLAGS={flags}")
        linked = library.with_suffix(".elf")
        roots = [f"--require-defined=dffs_{call}" for call in LOGGER_CALLS.split()]
        # The string functions are the firmware's own, and are not counted.
        options = ["--gc-sections", "--unresolved-symbols=ignore-all", "--entry=dffs_mount"]
        output_of("arm-none-eabi-ld", *options, *roots, library, "-o", linked)
        size = int(output_of("arm-none-eabi-size", linked).splitlines()[1].split()[0])
        all_met &= size <= target
        print(f"{words:37} {size:7} {target:7} ", verdict(size <= target))
    return all_met


def print_profile(build: Path, row: str) -> bool:
    """Each sample goes to the innermost function, even one that was inlined."""
    program, lines = run_rows(build, row)
    samples = {words[1]: int(words[2]) for words in lines if words[0] == "sample"}
    places = output_of("arm-none-eabi-addr2line", "-fe", program, given="\n".join(samples))
    found = places.splitlines()
    counts: Counter[str] = Counter()
    for count, function, place in zip(samples.values(), found[0::2], found[1::2]):
        counts[f"{function:28} {'/'.join(Path(place.split(':')[0]).parts[-2:])}"] += count
    print(f"{TIMES[row][0]}: {counts.total()} samples, one in each thousand instructions")
    for name, count in counts.most_common(30):
        print(f"{100 * count / counts.total():5.1f}%  {name}")
    return True


def main(arguments: list[str]) -> int:
    if not all(map(shutil.which, ["arm-none-eabi-gcc", "qemu-system-arm", "make"])):
        print("this needs gcc-arm-none-eabi, qemu-system-arm and make", file=sys.stderr)
        return CANNOT_RUN
    profiles = [name for name in TIMES if name != "cycle-worst"]
    with tempfile.TemporaryDirectory() as build:
        match arguments:
            case ["time"]:
                met = print_times(Path(build))
            case ["size"]:
                met = print_sizes(Path(build))
            case ["profile", row] if row in profiles:
                met = print_profile(Path(build), row)
            case _:
                print(f"{__doc__}ROW is one of:", *profiles, file=sys.stderr)
                return BROKEN
    return MET if met else MISSED


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except subprocess.CalledProcessError as failure:
        print(f"{failure.cmd[0]} failed", file=sys.stderr)
        sys.exit(BROKEN)
