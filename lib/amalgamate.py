#!/usr/bin/env python3
"""Joins the library into one C file, in which every name but dffs_* is static.

Usage: amalgamate.py DIRECTORY
Writes dffs.c and dffs.h there.
"""

import re
import shutil
import sys
from pathlib import Path

TOP = Path(__file__).resolve().parents[1]
PUBLIC_HEADER = "lib/include/dffs.h"

PREAMBLE = """\
/*
 * libdffs in one file, made by lib/amalgamate.py. Compile it beside dffs.h, as C99 or later.
 * These may be defined:
 *
 *	DFFS_CHIP=AT45DB041D	for that part alone
 *	DFFS_NO_REPAIR		without dffs_repair(), DFFS_REPAIR and DFFS_SALVAGE
 *	DFFS_NO_WRITING		for a library that only reads
 *	DFFS_ASSERTIONS		to assert the invariants
 */
#include "dffs.h"

#define DFFS_PLAIN_SPI

#if !defined(NDEBUG) && !defined(DFFS_ASSERTIONS)
#define NDEBUG
#endif

/* What only a host calls is left for the compiler to drop. */
#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-function"
#endif
"""

INCLUDE = re.compile(r'#include "(.*)"')
PROTOTYPE = re.compile(r"(?!static|typedef|enum \{)[a-z][\w *]*[ *]\w+\(")
SHARED_TABLE = re.compile(r"(extern )?(?=const struct \w+ \w+(,|;| =))")


def make_private(line: str, in_header: bool) -> str:
    """A function that is declared static stays so, however its definition is spelt."""
    if in_header and PROTOTYPE.match(line):
        return "static " + line
    table = SHARED_TABLE.match(line)
    return "static " + line[table.end() :] if table else line


def expand(path: str, seen: set[str]) -> list[str]:
    """The lines of a file, with each header of the project in place of its first #include."""
    lines = [f'#line 1 "{path}"']
    for number, line in enumerate((TOP / path).read_text().splitlines(), start=1):
        include = INCLUDE.match(line)
        if not include:
            lines.append(make_private(line, path.endswith(".h")))
        elif include[1] in seen:
            lines.append("")
        else:
            seen.add(include[1])
            lines += [*expand(include[1], seen), f'#line {number + 1} "{path}"']
    return lines


def main() -> int:
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        print(__doc__, file=sys.stderr)
        return 2
    directory = Path(sys.argv[1])
    seen = {PUBLIC_HEADER}
    lines = [PREAMBLE]
    for source in (TOP / "lib/sources.txt").read_text().split():
        lines += expand(source, seen)
    directory.mkdir(parents=True, exist_ok=True)
    (directory / "dffs.c").write_text("\n".join(lines) + "\n")
    shutil.copyfile(TOP / PUBLIC_HEADER, directory / "dffs.h")
    return 0


if __name__ == "__main__":
    sys.exit(main())
