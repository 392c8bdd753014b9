#!/usr/bin/env python3
"""Runs dffs.py on crafted volumes (see crafted.h), each as it is and with seeded changes.

It may refuse one, but not crash, hang, or write outside the directory that it is given.
"""

import argparse
import contextlib
import faulthandler
import io
import os
import random
import subprocess
import sys
import tempfile
import zlib
from collections import Counter
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "lib/python"))
import dffs

PAGES, PAGE_SIZE, SEGMENT_PAGES = 1024, 264, 32
CRAFTED_PAGE_SIZE = 262
WRONG_CRC, FLIPPED_BIT = 0xA5, 0x5A
SECONDS_AN_INPUT = 20


def build(crafted: bytes) -> bytes:
    starts = range(1, len(crafted) - CRAFTED_PAGE_SIZE + 1, CRAFTED_PAGE_SIZE)
    given = {crafted[at]: crafted[at + 1 : at + CRAFTED_PAGE_SIZE] for at in starts}
    pages = [b"\xff" * PAGE_SIZE] * PAGES
    for number, page in sorted(given.items()):
        header, key = pages[number - number % SEGMENT_PAGES], 0
        if number % SEGMENT_PAGES:
            key = zlib.crc32(header[23:27]) ^ int.from_bytes(header[27:31], "little") * 0x9E3779B1
        crc = zlib.crc32(number.to_bytes(4, "little") + page[1:]) ^ key & 0xFFFFFFFF
        pages[number] = page[1:] + crc.to_bytes(4, "little")
    for number, page in given.items():
        spoilt = bytearray(pages[number])
        spoilt[260] ^= 0xFF * (page[0] == WRONG_CRC)
        spoilt[number] ^= page[0] == FLIPPED_BIT
        pages[number] = bytes(spoilt)
    return b"".join(pages)


def run(crafted: bytes) -> bool:
    """Returns whether the volume could be listed."""
    with tempfile.TemporaryDirectory(prefix="dffs-fuzz.") as work:
        image = Path(work, "chip.img")
        image.write_bytes(build(crafted))
        output = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(io.StringIO()):
            is_listed = dffs.main(["ls", "-lR", str(image)]) == 0
            dffs.main(["extract", str(image), f"{work}/out"])
        assert set(os.listdir(work)) <= {"chip.img", "out"}, "it wrote outside the directory"
    return is_listed


def changed(crafted: bytes, dice: random.Random) -> bytes:
    """Records begin at the front of a page, and most pages are far from full."""
    data = bytearray(crafted)
    page = dice.randrange(max(1, len(data) // CRAFTED_PAGE_SIZE))
    at = 3 + page * CRAFTED_PAGE_SIZE + dice.randrange(dice.choice([32, 260]))
    data[at : at + 1] = dice.randbytes(1)
    return bytes(data)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("corpus", type=Path, nargs="?", help="a directory of inputs")
    source.add_argument("--corpus-from", help="the program that writes the first inputs")
    parser.add_argument("--changes", type=int, default=3, help="to try on each input")
    options = parser.parse_args()
    counts: Counter[bool] = Counter()

    with tempfile.TemporaryDirectory(prefix="dffs-corpus.") as made:
        if options.corpus_from:
            subprocess.run([options.corpus_from, made], check=True)
        for path in sorted((options.corpus or Path(made)).iterdir()):
            crafted, dice = path.read_bytes(), random.Random(path.name)
            faulthandler.dump_traceback_later(SECONDS_AN_INPUT * (1 + options.changes), exit=True)
            try:
                is_listed = run(crafted)
                assert is_listed or options.corpus, "a sound volume is refused"
                counts[is_listed] += 1
                counts.update(run(changed(crafted, dice)) for _ in range(options.changes))
            except Exception:
                print(f"FAILED on {path}, or a change to it", file=sys.stderr)
                raise
    print(f"dffs.py listed {counts[True]} volumes and refused {counts[False]}")
    return 0 if counts[True] else 1


if __name__ == "__main__":
    sys.exit(main())
