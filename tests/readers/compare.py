#!/usr/bin/env python3
"""Holds dffs.py and the boot reader against `dffs extract`, on sound volumes and damaged ones."""

import argparse
import gzip
import os
import random
import re
import shutil
import stat
import subprocess
import sys
import tempfile
import zlib
from collections import Counter
from pathlib import Path
from typing import NamedTuple

TOP = Path(__file__).resolve().parents[2]
sys.dont_write_bytecode = True
sys.path.insert(0, str(TOP / "lib/python"))
import dffs

IO, NO_VOLUME, DAMAGED, NOT_FOUND, NOT_DIRECTORY, NOT_FILE = "-1", "-4", "-6", "-11", "-13", "-14"
REFUSALS = (IO, NO_VOLUME, DAMAGED)
BLOCK_PAGES = 8
PAGE_SIZES = (256, 264, 512, 528, 1024, 1056)
# The parts of tests/images, by the code in their headers.
RELEASED_CHIPS = dict(enumerate("AT45DB041 AT45DB021D AT45DB041D AT45DB161D AT25DF021A".split(), 1))


class Entry(NamedTuple):
    mode: int
    mtime_ns: int
    links: int  # of a regular file
    contents: str  # as boot-sums prints them, or a link's target


Tree = dict[str, Entry]


class Array(NamedTuple):
    name: str
    chip: str
    page_size: int
    kind: str  # as the simulator names it, or "released"
    data: bytes


class Difference(Exception):
    pass


def sums(data: bytes) -> str:
    return f"{len(data)} {zlib.crc32(data)}"


def survey(directory: Path) -> Tree:
    """Less what only root gets from `dffs extract`. It removes what it has seen."""
    tree, waiting, seen = {}, [""], []
    for parent in waiting:
        os.chmod(f"{directory}{parent}", 0o700)
        for name in os.listdir(f"{directory}{parent}"):
            path = f"{directory}{parent}/{name}"
            status, links, contents = os.lstat(path), 0, ""
            if stat.S_ISDIR(status.st_mode):
                waiting.append(f"{parent}/{name}")
            else:
                seen.append(path)
            if stat.S_ISREG(status.st_mode):
                os.chmod(path, 0o600)
                links, contents = status.st_nlink, sums(Path(path).read_bytes())
                os.chmod(path, status.st_mode)
            elif stat.S_ISLNK(status.st_mode):
                contents = os.readlink(path)
            if not stat.S_ISCHR(status.st_mode) and not stat.S_ISBLK(status.st_mode):
                mode = status.st_mode & ~(stat.S_ISUID | stat.S_ISGID)
                tree[f"{parent}/{name}"] = Entry(mode, status.st_mtime_ns, links, contents)
    for path in seen:
        os.remove(path)
    for parent in reversed(waiting):
        os.rmdir(f"{directory}{parent}")
    return tree


def boot_answer(tree: Tree, path: str) -> str:
    if path in tree:
        return tree[path].contents if stat.S_ISREG(tree[path].mode) else NOT_FILE
    return NOT_FOUND


class Bench:
    def __init__(self, build: Path, work: Path, damages: int) -> None:
        self.build = build
        self.work = work
        self.image = work / "chip.img"
        self.damages = damages
        self.counts: Counter[str] = Counter()
        self.page_sizes: Counter[int] = Counter()
        self.earlier_paths: set[str] = set()

    def by_dffs(self) -> tuple[Tree, str]:
        """What it copied, and its complaints."""
        (self.work / "out").mkdir()
        command = [f"{self.build}/cli/dffs", "extract", str(self.image), f"{self.work}/out"]
        result = subprocess.run(command, stderr=subprocess.PIPE, text=True, errors="replace")
        return survey(self.work / "out"), result.stderr

    def by_python(self) -> tuple[Tree, set[str]] | None:
        """What it copied, and the path of everything in the volume. None if it refuses."""
        try:
            volume = dffs.load(self.image)
        except dffs.Error:
            return None
        dffs.extract(volume, self.work / "out")
        return survey(self.work / "out"), {path for path, _ in volume.walk()}

    def by_boot(self, array: Array, paths: list[str]) -> dict[str, str]:
        program = str(self.build / "tests/readers/boot-sums")
        result = subprocess.run(
            [program, str(self.image), array.chip, str(array.page_size)],
            input=b"".join(os.fsencode(path) + b"\0" for path in paths),
            stdout=subprocess.PIPE,
        )
        if result.returncode:
            raise Difference(f"boot-sums exits with {result.returncode}")
        return dict(zip(paths, result.stdout.decode().splitlines(), strict=True))

    def check_sound(self, array: Array, dice: random.Random) -> tuple[Tree, set[str]]:
        expected, complaints = self.by_dffs()
        python = self.by_python()
        if not python:
            raise Difference(f"dffs.py refuses it; dffs says: {complaints}")
        tree, paths = python
        for path in expected.keys() | tree.keys():
            if tree.get(path) != expected.get(path):
                raise Difference(f"{path!r}: dffs.py {tree.get(path)}, dffs {expected.get(path)}")
        # What dffs leaves out must be refused, and what has gone since the last array not be found.
        gone = sorted(self.earlier_paths - paths)
        asked = sorted(paths) + dice.sample(gone, min(len(gone), 4))
        for path, answer in self.by_boot(array, asked).items():
            allowed = [boot_answer(expected, path)]
            if path not in expected:
                allowed = [IO, NOT_FILE] if path in paths else [NOT_FOUND, NOT_DIRECTORY]
            if answer not in allowed:
                raise Difference(f"{path!r}: the boot reader gives {answer}, not {allowed}")
        self.earlier_paths = paths
        self.counts["files"] += sum(stat.S_ISREG(entry.mode) for entry in expected.values())
        return expected, paths

    def check_damaged(self, array: Array, expected: Tree, paths: list[str], mild: bool) -> None:
        """Whatever either gives must be right, and neither may deny that a file is there.

        If the damage is mild, neither may refuse.
        """
        python = self.by_python()
        for path, entry in python[0].items() if python else ():
            if entry != expected.get(path):
                raise Difference(f"{path!r}: dffs.py has {entry}, not {expected.get(path)}")
        if python and not expected.keys() <= python[1]:
            raise Difference(f"dffs.py does not list {expected.keys() - python[1]}")
        if mild and (not python or python[0] != expected):
            raise Difference("dffs.py refuses")
        for path, answer in self.by_boot(array, paths).items():
            if answer != boot_answer(expected, path) and (mild or answer not in REFUSALS):
                raise Difference(f"{path!r}: the boot reader gives {answer}")
            self.counts["refused after damage" if answer in REFUSALS else "right after damage"] += 1

    def damage(self, array: Array, dice: random.Random) -> str:
        """Spoils the image, and returns how. Headers and the newest pages are the most at stake."""
        size, data = array.page_size, bytearray(array.data)
        log, _ = dffs._find_log(array.data)
        written = [page for page in range(len(data) // size) if not log.chip.is_blank(page)]
        page = dice.choice(dice.choice([written, range(max(log.end - 8, 0), log.end + 2)]))
        page -= page % log.chip.segment_pages if dice.randrange(4) == 0 else 0
        way = dice.choice(["one bit", "two bits", "noise", "zeros", "blank", "blank block"])
        # To lose the last pages of the log is to go back to an earlier commit, as after a cut.
        if way == "blank block" and page // BLOCK_PAGES < (log.end - 1) // BLOCK_PAGES:
            start = page // BLOCK_PAGES * BLOCK_PAGES * size
            data[start : start + BLOCK_PAGES * size] = b"\xff" * BLOCK_PAGES * size
        elif "bit" in way:
            for bit in dice.sample(range(8 * size), 1 if way == "one bit" else 2):
                data[page * size + bit // 8] ^= 1 << bit % 8
            # A second flip in a page that already has one is no longer a single flip.
            way += "" if log.chip.stored(page)[2:-4] == (log.page(page) or (0, b""))[1] else " more"
        else:
            fill = {"noise": dice.randbytes(size), "zeros": bytes(size)}.get(way, b"\xff" * size)
            data[page * size : (page + 1) * size] = fill
        self.image.write_bytes(data)
        return f"{way}, page {page}"

    def check(self, array: Array) -> None:
        dice = random.Random(array.name)
        self.image.write_bytes(array.data)
        how = "as it is"
        try:
            if array.kind == "damaged":
                self.check_against_dffs(array)
                self.counts["damaged by the simulator"] += 1
                return
            expected, _ = self.check_sound(array, dice)
            self.counts[array.kind] += 1
            self.page_sizes[array.page_size] += 1
            for _ in range(self.damages if array.kind == "uncut" else 0):
                how = self.damage(array, dice)
                asked = dice.sample(sorted(expected), min(len(expected), 6))
                self.check_damaged(array, expected, asked, how.startswith("one bit,"))
                self.counts["damaged here"] += 1
        except Difference as difference:
            print(f"FAILED: {array.name} ({how}): {difference}", flush=True)
            self.counts["failed"] += 1

    def check_against_dffs(self, array: Array) -> None:
        """What the volume held is not known, but dffs gives right bytes or none."""
        expected, _ = self.by_dffs()
        python = self.by_python()
        if python and not expected and python[0]:
            raise Difference("dffs.py reads what dffs refuses")
        self.check_damaged(array, expected, sorted(expected)[:20], mild=False)

    def check_releases(self) -> None:
        for path in sorted((TOP / "tests/images").glob("*.img.gz")):
            data = gzip.decompress(path.read_bytes())
            log, _ = dffs._find_log(data)
            chip = RELEASED_CHIPS[log.newest.chip_code]
            self.check(Array(path.name, chip, log.chip.page_size, "released", data))

    def wants(self, volumes: int, page_size: int) -> bool:
        """Chance seldom chooses the largest pages, so each size must have a fiftieth of them."""
        compared = self.page_sizes.total() - self.counts["released"]
        return compared < volumes or self.page_sizes[page_size] < volumes // 50

    def check_seed(self, seed: int, volumes: int) -> None:
        arrays = Path(tempfile.mkdtemp(dir=self.work))
        command = [str(self.build / "tests/sim/sim"), "--arrays", str(arrays), str(seed)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
            assert simulator.stdout
            chosen = re.search(r"pages of (\d+)", simulator.stdout.readline())
            if chosen and not self.wants(volumes, int(chosen[1])):
                simulator.kill()
                simulator.wait()
                shutil.rmtree(arrays)
                return
            simulator.stdout.read()
        if simulator.returncode:
            print(f"FAILED: the simulator itself, with seed {seed}", flush=True)
            self.counts["failed in the simulator"] += 1
        for path in sorted(arrays.iterdir(), key=lambda path: int(path.stem.split("-")[1])):
            chip, page_size, kind = path.stem.split("-")[2:]
            self.check(Array(path.name, chip, int(page_size), kind, path.read_bytes()))
            path.unlink()


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/compare-readers", description=__doc__)
    parser.add_argument("--build", type=Path, default=TOP / "build", help="Meson's directory")
    parser.add_argument("--damages", type=int, default=2, help="to try on each uncut volume")
    parser.add_argument("--volumes", type=int, default=5000, help="to compare, if no SEED is given")
    parser.add_argument("seeds", metavar="SEED", type=int, nargs="*", help="of the simulator")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory(prefix="dffs-readers.") as work:
        bench = Bench(options.build.resolve(), Path(work), options.damages)
        bench.check_releases()
        for seed in options.seeds or range(1, 2**32 - 1):
            bench.check_seed(seed, options.volumes)
            if not any(bench.wants(options.volumes, size) for size in PAGE_SIZES):
                break
    print(f"up to seed {seed}:", ", ".join(f"{n} {what}" for what, n in bench.counts.items()))
    print("by page size:", ", ".join(f"{bench.page_sizes[size]} of {size}" for size in PAGE_SIZES))
    return 1 if bench.counts["failed"] or bench.counts["failed in the simulator"] else 0


if __name__ == "__main__":
    sys.exit(main())
