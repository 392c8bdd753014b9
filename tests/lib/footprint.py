#!/usr/bin/env python3
"""Builds the library for a Cortex-M4, prints what it costs, and holds it to its limits."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
CODE_GOAL = 32 * 1024  # for the core; not met yet, so only reported
CODE_LIMIT = 38 * 1024 + 512
STACK_LIMIT = 2 * 1024
STRING_FUNCTION = re.compile(r"mem(chr|cmp|cpy|move|set)|str(r?chr|n?cmp|n?cpy|len|c?spn)")
STRING_FUNCTION_STACK = 32  # the most that any of them takes in newlib
WARNINGS = "-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wvla -Werror"
SKIPPED = 77


class Failure(Exception):
    pass


def tool(name: str, *arguments: object) -> str:
    command = [f"arm-none-eabi-{name}", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def bare(function: str) -> str:
    """GCC writes a static function as FILE:NAME, and a specialised copy as NAME.SUFFIX."""
    return function.split(":")[-1].split(".")[0]


class CallGraph:
    """What GCC's -fcallgraph-info says, with the calls through pointers filled in."""

    def __init__(self, build: Path, sources: list[str]) -> None:
        self.frames: dict[str, int] = {}
        self.calls: dict[str, set[str]] = {}
        self.deepest: dict[str, list[str]] = {}
        self.texts = {source: (TOP / source).read_text() for source in sources}
        graphs = "".join((build / source).with_suffix(".ci").read_text() for source in sources)

        for name, size, kind in re.findall(r'title: "(.*?)".*\\n(\d+) bytes \((.*?)\)', graphs):
            if kind != "static":
                raise Failure(f"{name} has a frame of no fixed size")
            self.frames[name] = int(size)
            self.calls[name] = set()

        self.pointed_at = self.address_taken(build, sources)
        unreached = set(self.pointed_at)
        edge = r'sourcename: "(.*?)" targetname: "(.*?)"(?: label: "(.*?)")?'
        for caller, callee, place in re.findall(edge, graphs):
            callees = self.pointer_targets(place) if callee == "__indirect_call" else {callee}
            self.calls[caller] |= callees
            if callee == "__indirect_call":
                unreached -= callees
        if unreached:
            raise Failure(f"cannot tell what calls these through a pointer: {sorted(unreached)}")

    def address_taken(self, build: Path, sources: list[str]) -> set[str]:
        functions = set()
        for source in sources:
            relocations = tool("objdump", "-r", (build / source).with_suffix(".o"))
            for name in re.findall(r"R_ARM_ABS32 +(\w+)", relocations):
                functions |= {name, f"../../{source}:{name}"} & self.frames.keys()
        return functions

    def pointer_targets(self, place: str) -> set[str]:
        path, line, column = place.removeprefix("../../").split(":")
        if path.startswith("lib/"):
            return set()  # the user's callbacks
        call = self.texts[path].splitlines()[int(line) - 1][int(column) - 1 :]
        pointer = re.findall(r"\w+", call)[0]
        member = re.match(r"(?:\w+\([^()]*\))?[\w.>-]*[.>](\w+)\(", call)
        if member:
            # `x->member()` may reach any function that is assigned to a `.member`.
            everything = "".join(self.texts.values())
            values = re.findall(rf"[.>]{member[1]} = ([^,;}}]*)", everything)
            names = set(re.findall(r"\w+", " ".join(values)))
            return {function for function in self.pointed_at if bare(function) in names}
        # A plain `pointer()` may reach any in the same file, or any that is named after it.
        return {f for f in self.pointed_at if f"{path}:" in f or bare(f).startswith(pointer)}

    def depth(self, chain: list[str]) -> int:
        return sum(self.frames.get(function, STRING_FUNCTION_STACK) for function in chain)

    def deepest_chain(self, function: str, callers: tuple[str, ...] = ()) -> list[str]:
        if function in callers:
            cycle = (*callers[callers.index(function) :], function)
            raise Failure("recursion: " + " > ".join(map(bare, cycle)))
        if function not in self.deepest:
            callees = sorted(self.calls.get(function, ()))
            chains = [self.deepest_chain(callee, (*callers, function)) for callee in callees]
            self.deepest[function] = [function] + max(chains, key=self.depth, default=[])
        return self.deepest[function]


def check_needs(library: Path) -> list[str]:
    needs = tool("nm", "--undefined-only", "--format=just-symbols", library).split()
    print("needs:", *needs)
    return [f"needs {name}" for name in needs if not STRING_FUNCTION.fullmatch(name)]


def sizes(path: Path) -> tuple[int, int]:
    """Bytes of code and constants, and of writable data."""
    code, data, bss = map(int, tool("size", path).splitlines()[1].split()[:3])
    return code, data + bss


def linked_size(build: Path, calls: set[str]) -> int:
    """What a program that makes these calls links of the library."""
    roots = [f"--undefined={call}" for call in calls]
    tool("ld", "-r", "--gc-sections", *roots, "-o", build / "linked.o", build / "dffs.o")
    return sizes(build / "linked.o")[0]


def check_sizes(build: Path, sources: list[str]) -> list[str]:
    calls = set(tool("nm", "--extern-only", "--defined-only", "-j", build / "dffs.o").split())
    parts = {source: sizes((build / source).with_suffix(".o")) for source in sources}
    total = linked_size(build, calls)
    core = total - sum(code for source, (code, _) in parts.items() if source.startswith("lib/"))

    print("code and constants:")
    print(f"{sizes(build / 'dffs.o')[0]:8} compiled, with what only a host calls")
    print(f"{total:8} linked by every call of dffs.h")
    print(f"{core:8} of that in the core: {core - CODE_GOAL:+} on the goal of {CODE_GOAL}")
    print(f"{linked_size(build, calls - {'dffs_format', 'dffs_repair'}):8} without format or repair")
    faults = [f"{source} has a writable global" for source, (_, data) in parts.items() if data]
    return faults + [f"the core is over {CODE_LIMIT} bytes"] * (core > CODE_LIMIT)


def check_stack(graph: CallGraph) -> list[str]:
    chains = {function: graph.deepest_chain(function) for function in graph.frames}
    worst = max((c for f, c in chains.items() if f.startswith("dffs_")), key=graph.depth)
    print(f"stack, worst case without callbacks: {graph.depth(worst)} bytes")
    for function in worst:
        print(f"{graph.depth([function]):8} {bare(function)}")
    return [f"more than {STACK_LIMIT} bytes of stack"] * (graph.depth(worst) > STACK_LIMIT)


def main() -> int:
    if not shutil.which("arm-none-eabi-gcc"):
        print("skipped: gcc-arm-none-eabi is not installed")
        return SKIPPED
    sources = (TOP / "lib/sources.txt").read_text().split()
    with tempfile.TemporaryDirectory() as directory:
        build = Path(directory)
        make = ["make", "-sj2", f"BUILD={build}", f"CFLAGS={WARNINGS} -fcallgraph-info=su"]
        subprocess.run([*make, build / "dffs.o"], cwd=TOP / "examples/logger", check=True)
        faults = check_needs(build / "dffs.o") + check_sizes(build, sources)
        try:
            faults += check_stack(CallGraph(build, sources))
        except Failure as failure:
            faults.append(str(failure))
    for fault in faults:
        print("FAILED:", fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
