#!/usr/bin/env python3
"""Builds the library for a Cortex-M4, prints what it costs, and holds it to its limits."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
# The bytes of code that each configuration may take, by its compiler flags. These limits cover
# the whole object, except for the sections that only optional calls reach.
CODE_LIMITS = {"": 57 * 1024 + 256, "-DDFFS_NO_WRITING": 26 * 1024}
# A call is optional if it is not one of these, which the last release had. The linker drops its
# sections from firmware that does not make it.
RELEASED_CALLS = """close discard error_text format get_health idle list mkdir mount open read remove
    rename repair seek space stat sync truncate unmount write"""
OPTIONAL_CODE_LIMIT = 3 * 1024
LOGGER_CALLS = "format mount open read write seek sync close rename remove unmount"
STACK_LIMIT = 2176
REPAIRING_STACK_LIMIT = 2560
REPAIRING = ("mount_attempt", "repair_and_mount")  # these go deep only with DFFS_REPAIR
STRING_FUNCTION = re.compile(r"mem(chr|cmp|cpy|move|set)|str(r?chr|n?cmp|n?cpy|len|c?spn)")
STRING_FUNCTION_STACK = 32  # the most that any of them takes in newlib
WARNINGS = "-std=c99 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wvla -Werror"
SKIPPED = 77


class Failure(Exception):
    pass


def tool(name: str, *arguments: object) -> str:
    command = [f"arm-none-eabi-{name}", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def make(target: Path, flags: str) -> None:
    settings = [f"BUILD={target.parent}", f"CFLAGS={WARNINGS} -fcallgraph-info=su {flags}"]
    subprocess.run(["make", "-s", *settings, target], cwd=TOP / "examples/logger", check=True)


def bare(function: str) -> str:
    """GCC writes a static function as FILE:NAME, and a specialised copy as NAME.SUFFIX."""
    return function.split(":")[-1].split(".")[0]


class CallGraph:
    """What GCC's -fcallgraph-info says, with the calls through pointers filled in."""

    def __init__(self, library: Path) -> None:
        self.frames: dict[str, int] = {}
        self.calls: dict[str, set[str]] = {}
        self.deepest: dict[str, list[str]] = {}
        self.text = library.with_suffix(".c").read_text()
        graph = library.with_suffix(".ci").read_text()

        for name, size, kind in re.findall(r'title: "(.*?)".*\\n(\d+) bytes \((.*?)\)', graph):
            if kind != "static":
                raise Failure(f"{name} has a frame of no fixed size")
            self.frames[name] = int(size)
            self.calls[name] = set()

        taken = re.findall(r"R_ARM_ABS32 +(\w+)", tool("objdump", "-r", library))
        self.pointed_at = {f for f in self.frames if f.split(":")[-1] in taken}
        pattern = r'sourcename: "(.*?)" targetname: "(.*?)"(?: label: "(.*?)")?'
        edges = re.findall(pattern, graph)
        self.homes = dict(re.findall(r'title: "(.*?)" label: ".*?\\n(.*?):', graph))
        visitors = set()  # these call a function that they are passed
        for caller, callee, place in edges:
            callees = self.member_targets(place) if callee == "__indirect_call" else {callee}
            self.calls[caller] |= callees or set()
            if callees is None:
                visitors.add(caller)
        for caller, callee, place in edges:
            if callee in visitors:
                self.add_visit(caller, callee, place.split(":")[0])

    def add_visit(self, caller: str, visitor: str, path: str) -> None:
        """A function that is passed as an argument is from the file that passes it."""
        visit = f"{visitor}.{path.replace('/', '-')}"
        passed = self.pointed_at - self.assigned_to(r"\w+")
        self.frames[visit] = self.frames[visitor]
        self.calls[visit] = self.calls[visitor] | {f for f in passed if self.homes[f] == path}
        self.calls[caller].add(visit)

    def assigned_to(self, member: str) -> set[str]:
        values = re.findall(rf"[.>]{member} = ([^,;}}]*)", self.text)
        names = set(re.findall(r"\w+", " ".join(values)))
        return {function for function in self.pointed_at if bare(function) in names}

    def member_targets(self, place: str) -> set[str] | None:
        """What `x->member()` may reach. None if the call is through a plain pointer."""
        path, line, column = place.split(":")
        if path.startswith("lib/"):
            return set()  # the user's callbacks
        call = (TOP / path).read_text().splitlines()[int(line) - 1][int(column) - 1 :]
        member = re.match(r"(?:\w+\([^()]*\))?[\w.>-]*[.>](\w+)\(", call)
        return self.assigned_to(member[1]) if member else None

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


def sizes(library: Path) -> list[int]:
    """The bytes of code and constants, of initialised globals, and of zeroed ones."""
    return [int(size) for size in tool("size", library).splitlines()[1].split()[:3]]


def exported_by(library: Path) -> set[str]:
    names = tool("nm", "--defined-only", "--extern-only", "--format=just-symbols", library)
    return set(names.split())


def code_reached_by(library: Path, calls: set[str]) -> int:
    kept = library.with_name("kept.o")
    roots = [f"--require-defined={call}" for call in calls]
    tool("ld", "--relocatable", "--gc-sections", *roots, library, "-o", kept)
    return sizes(kept)[0]


def check_logger(library: Path, flags: str) -> list[str]:
    """
    An optional call could cost a logger bytes even though it is not linked, by changing what the
    compiler inlines. So the library is built once more with those calls static, which drops them.
    """
    released = {f"dffs_{call}" for call in RELEASED_CALLS.split()}
    without = library.parent / "without" / library.name
    make(without.with_suffix(".c"), flags)
    header = without.with_suffix(".h")
    header.write_text(
        re.sub(
            r"^int (dffs_\w+)\(",
            lambda call: call[0] if call[1] in released else f"static {call[0]}",
            header.read_text(),
            flags=re.MULTILINE,
        )
    )
    make(without, flags)
    if exported_by(without) != released:
        return ["the optional calls could not be left out"]
    calls = {f"dffs_{call}" for call in LOGGER_CALLS.split()}
    size, size_without = code_reached_by(library, calls), code_reached_by(without, calls)
    print(f"a logger: {size} bytes, and {size_without} if there were no optional calls")
    return ["the optional calls make a logger larger"] * (size > size_without)


def check_size(library: Path, limit: int) -> list[str]:
    code, data, bss = sizes(library)
    calls = exported_by(library)
    released = calls & {f"dffs_{call}" for call in RELEASED_CALLS.split()}
    optional = code_reached_by(library, calls) - code_reached_by(library, released)
    print(f"code and constants: {code - optional} bytes, of {limit} allowed")
    print(f"and for optional calls: {optional} bytes, of {OPTIONAL_CODE_LIMIT} allowed")
    print("   ", ", ".join(sorted(calls - released)) or "there are none")
    return (
        ["a global is writable"] * bool(data + bss)
        + [f"over {limit} bytes"] * (code - optional > limit)
        + [f"optional calls over {OPTIONAL_CODE_LIMIT} bytes"] * (optional > OPTIONAL_CODE_LIMIT)
    )


def check_depth(graph: CallGraph, title: str, limit: int) -> list[str]:
    graph.deepest.clear()
    chains = [graph.deepest_chain(f) for f in graph.frames if f.startswith("dffs_")]
    worst = max(chains, key=graph.depth)
    print(f"{title}: {graph.depth(worst)} bytes")
    print("   ", ", ".join(f"{bare(function)} {graph.depth([function])}" for function in worst))
    return [f"more than {limit} bytes of stack"] * (graph.depth(worst) > limit)


def check_stack(graph: CallGraph) -> list[str]:
    faults = check_depth(graph, "stack, worst case without callbacks", REPAIRING_STACK_LIMIT)
    for callees in graph.calls.values():
        callees -= {callee for callee in callees if bare(callee) in REPAIRING}
    return faults + check_depth(graph, "the same without DFFS_REPAIR", STACK_LIMIT)


def check(flags: str, limit: int) -> list[str]:
    print("built with", flags or "the defaults")
    with tempfile.TemporaryDirectory() as directory:
        library = Path(directory) / "dffs.o"
        make(library, flags)
        faults = check_needs(library) + check_size(library, limit)
        if not flags:
            faults += check_logger(library, flags)
        try:
            return faults + check_stack(CallGraph(library))
        except Failure as failure:
            return [*faults, str(failure)]


def main() -> int:
    if not shutil.which("arm-none-eabi-gcc"):
        print("skipped: gcc-arm-none-eabi is not installed")
        return SKIPPED
    faults = [fault for flags, limit in CODE_LIMITS.items() for fault in check(flags, limit)]
    for fault in faults:
        print("FAILED:", fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
