#!/usr/bin/env python3
"""dffs.py as its users meet it: the command, the module, and names that a host may misread."""

import ast
import contextlib
import io
import ntpath
import os
import random
import stat
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path, PureWindowsPath
from typing import Any
from unittest import mock

SOURCE = Path(__file__).resolve().parents[2] / "lib/python/dffs.py"
sys.dont_write_bytecode = True
sys.path.insert(0, str(SOURCE.parent))
import dffs
from forge import DEVICE, DIRECTORY, FILE, SYMLINK, forge, node

DFFS = os.path.abspath(os.environ["DFFS"])
TEXT = b"all work and no play\n" * 900
NOISE = random.Random(1).randbytes(9000)
WINDOWS_TRAPS = [
    *(r"..\up", r"a\..\..\up", r"\root", r"\\host\share", "C:", "C:drive", r"C:\x", "f:stream"),
    *(".. ", "...", "dot.", "space ", "NUL", "con.txt", "Aux .c", "COM1", "lpt\xb9", "CONOUT$"),
    *("new\nline", "why?", "star*", "\udcff", "?" * 200),
]


def mkfs(*options: str) -> None:
    subprocess.check_output([DFFS, "mkfs", "chip.img", "--chip", "AT45DB021D", *options])


def command(*arguments: str) -> tuple[int, bytes, str]:
    output, errors = io.TextIOWrapper(io.BytesIO(), encoding="utf-8"), io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        status = dffs.main(arguments)
    output.buffer.seek(0)
    return status, output.buffer.read(), errors.getvalue()


class Reader(unittest.TestCase):
    def setUp(self) -> None:
        work = self.enterContext(tempfile.TemporaryDirectory(prefix="dffs-test."))
        self.enterContext(contextlib.chdir(work))

    def make_volume(self) -> None:
        Path("tree/etc").mkdir(parents=True)
        Path("tree/etc/text").write_bytes(TEXT)
        Path("tree/noise").write_bytes(NOISE)
        Path("tree/\x1b[2Jé").touch()
        os.link("tree/noise", "tree/etc/hard")
        for name, target in ("up", "../../noise"), ("rooted", "/etc/text"), ("loop", "loop"):
            os.symlink(target, f"tree/etc/{name}")
        os.chmod("tree/etc/text", 0o640)
        os.utime("tree/etc/text", ns=(0, 1_700_000_000_123_456_789))
        mkfs("--from", "tree", "--label", "été")

    def test_it_runs_alone_with_only_what_windows_has(self) -> None:
        self.make_volume()
        Path("dffs.py").write_bytes(SOURCE.read_bytes())
        run = [sys.executable, "-I", "-S", "dffs.py"]
        self.assertEqual(subprocess.check_output([*run, "cat", "chip.img", "noise"]), NOISE)
        self.assertEqual(subprocess.run(run, capture_output=True).returncode, 2)
        for part in ast.walk(ast.parse(SOURCE.read_text(), feature_version=(3, 9))):
            for name in part.names if isinstance(part, ast.Import) else ():
                self.assertNotIn(name.name, ("fcntl", "grp", "posix", "pwd", "resource", "termios"))

    def test_ls_lists_and_keeps_names_as_text(self) -> None:
        self.make_volume()
        self.assertEqual(command("ls", "chip.img"), (0, "\\x1b[2Jé\netc\nnoise\n".encode(), ""))
        self.assertIn(b"\n/etc/hard\n/etc/loop\n", command("ls", "-R", "chip.img")[1])
        listing = command("ls", "-l", "chip.img", "etc")[1].decode()
        self.assertRegex(listing, r"-rw-r----- +1 +\d+ +\d+ +18900 2023-11-14 22:13:20 text\n")
        self.assertIn(" up -> ../../noise\n", listing)

    def test_cat_follows_links_within_the_volume_and_goes_on_after_an_error(self) -> None:
        self.make_volume()
        paths = "etc/up", "/none", "etc", "etc/loop", "noise/x", "etc/rooted"
        status, output, errors = command("cat", "chip.img", *paths)
        self.assertEqual((status, output), (1, NOISE + TEXT))
        self.assertRegex(errors, "none: No such.*\n.*a directory.*\n.*Too many.*\n.*Not a dir.*\n$")

    def test_the_module_reads_ranges_and_attributes(self) -> None:
        self.make_volume()
        volume = dffs.load("chip.img")
        text = volume.lookup("/etc/text")
        self.assertEqual((volume.label, text.mtime_ns), ("été", 1_700_000_000_123_456_789))
        self.assertEqual(text.read(4000, 200) + text.read(18890, 99), TEXT[4000:4200] + TEXT[-10:])
        self.assertIs(volume.lookup("etc/hard"), volume.lookup("etc/./../noise"))
        self.assertEqual(volume.lookup("etc/up", follow=False).read(), b"../../noise")
        self.assertRaises(FileNotFoundError, volume.lookup, "none")

    def test_extract_wants_a_new_or_empty_directory(self) -> None:
        self.make_volume()
        self.assertEqual(command("extract", "chip.img", "out"), (0, b"", ""))
        self.assertEqual(Path("out/etc/text").read_bytes(), TEXT)
        self.assertRegex(command("extract", "chip.img", "out")[2], "out: it is not empty")

    def test_a_file_with_a_lost_page_is_left_out(self) -> None:
        self.make_volume()
        image = bytearray(Path("chip.img").read_bytes())
        at = max(image.find(NOISE[3000:3008]), image.find(NOISE[3008:3016]))
        image[at : at + 2] = bytes(byte ^ 0xFF for byte in image[at : at + 2])
        Path("chip.img").write_bytes(image)
        status, _, errors = command("extract", "chip.img", "out")
        self.assertEqual((status, Path("out/noise").exists()), (1, False))
        self.assertRegex(errors, r"/noise: bytes \d+ to \d+ are lost")
        self.assertEqual(Path("out/etc/text").read_bytes(), TEXT)

    def test_each_refusal_names_its_cause(self) -> None:
        for image, cause in [
            (b"short", "not a raw image"),
            (b"\xff" * 512 * 264, "no dffs volume"),
            (forge(version=2), "newer dffs"),
            (forge(node(2, FILE, 1, "..")), "damaged.*not allowed.*--salvage"),
            (forge(node(2, FILE, 1, "../up")), "not allowed"),
            (forge(node(2, SYMLINK, 1, "a", b".."), node(3, FILE, 2, "up")), "lost its directory"),
            (forge(node(2, SYMLINK, 1, "a", b".."), node(3, DIRECTORY, 1, "a")), "one name too"),
            (forge(node(2, DIRECTORY, 3, "a"), node(3, DIRECTORY, 2, "b")), "cannot be reached"),
        ]:
            Path("chip.img").write_bytes(image)
            status, _, errors = command("extract", "chip.img", "out")
            self.assertEqual((status, os.listdir()), (1, ["chip.img"]))
            self.assertRegex(errors, cause)

    def test_the_image_chooses_no_device_and_no_set_id_bit(self) -> None:
        image = forge(node(2, DEVICE, 1, "disk"), node(3, 0o106755, 1, "shell"))
        self.assertEqual(dffs.extract(dffs.Volume(image), "out"), 1)
        self.assertEqual(os.listdir("out"), ["shell"])
        self.assertEqual(stat.S_IMODE(os.stat("out/shell").st_mode), 0o755)

    def test_a_group_gets_no_more_than_its_access_control_list_gave(self) -> None:
        Path("tree").mkdir()
        Path("tree/file").touch()
        subprocess.run(["setfacl", "-m", "u::rw,u:7:rwx,g::r,o::-", "tree/file"], check=True)
        mkfs("--from", "tree")
        volume = dffs.load("chip.img")
        self.assertEqual((volume.lookup("file").mode, dffs.extract(volume, "out")), (0o100670, 0))
        self.assertEqual(os.stat("out/file").st_mode, 0o100640)

    def test_on_windows_each_name_is_one_plain_file_inside_the_directory(self) -> None:
        files = [node(3 + i, FILE, 1, name, b"x") for i, name in enumerate(WINDOWS_TRAPS)]
        volume = dffs.Volume(forge(node(2, SYMLINK, 1, "link", b"C:/"), *files))
        with mock.patch.object(dffs, "_IS_WINDOWS", True):
            self.assertEqual(dffs.extract(volume, "out"), 1)
        self.assertEqual(len(os.listdir("out")), len(WINDOWS_TRAPS))
        for name in os.listdir("out"):
            path = ntpath.normpath(ntpath.join(r"D:\out", name)).rstrip(". ")
            self.assertEqual(ntpath.split(path), (r"D:\out", name))
            self.assertFalse(PureWindowsPath(name).is_reserved() or set(name) & set(':?*\n\udcff'))

    def test_where_case_is_ignored_no_file_is_written_through_a_link(self) -> None:
        def folded(directory: str, name: str, join: Any = os.path.join) -> str:
            return str(join(directory, name.lower()))

        links = node(2, SYMLINK, 1, "A", b".."), node(3, SYMLINK, 1, "B", b"../up")
        files = node(4, DIRECTORY, 1, "a"), node(5, FILE, 4, "up"), node(6, FILE, 1, "b")
        with mock.patch("os.path.join", folded):
            self.assertEqual(dffs.extract(dffs.Volume(forge(*links, *files)), "out"), 0)
        self.assertEqual(os.listdir(), ["out"])
        self.assertEqual(sorted(os.listdir("out")), ["a", "a~2", "b", "b~3"])
        self.assertTrue(Path("out/a/up").is_file() and Path("out/b").is_file())


if __name__ == "__main__":
    unittest.main()
