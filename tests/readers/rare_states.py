#!/usr/bin/env python3
"""States of the log that the simulator seldom reaches, put to both readers."""

import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "lib/python"))
import dffs
from compare import DAMAGED, IO, sums
from forge import AFTER_COMMIT, AFTER_OWN, COMMIT, FILE, NOT_A_COPY, OWN, ROOM, SEGMENT_PAGES
from forge import Page, frame, header, node, seal

OLD, NEW = b"old", b"n" * 600
START: list[Page] = [(COMMIT, header(0) + node(2, FILE, 1, "f", OLD))]
LONG = node(2, FILE, 1, "f", NEW)  # takes three pages
FIRST, MIDDLE, LAST = LONG[:ROOM], LONG[ROOM : 2 * ROOM], LONG[2 * ROOM :]
PADDING = OWN | NOT_A_COPY


class RareStates(unittest.TestCase):
    def expect(self, pages: list[Page], answer: str) -> None:
        """What both say of the file /f, in the words of boot-sums."""
        image, file = seal(pages), None
        try:
            file = dffs.Volume(image).lookup("f")
            self.assertEqual(sums(file.read()), answer)
        except dffs.DamagedError:
            self.assertEqual(IO if file else DAMAGED, answer)
        with tempfile.TemporaryDirectory(prefix="dffs-test.") as work:
            Path(work, "chip.img").write_bytes(image)
            command = [os.environ["BOOT_SUMS"], f"{work}/chip.img", "AT45DB011D", "264"]
            said = subprocess.check_output(command, input="f\0", text=True)
        self.assertEqual(said, answer + "\n")

    def test_a_commit_that_has_faded_is_read_from_its_copy(self) -> None:
        copy = OWN | AFTER_COMMIT | len(LAST), LAST
        self.expect([*START, (0, FIRST), (ROOM, MIDDLE), None, copy], sums(NEW))

    def test_a_frame_that_a_cut_ended_has_no_effect(self) -> None:
        for name in "f", "renamed":
            cut = node(2, FILE, 1, name, NEW)[:ROOM]
            self.expect([*START, (COMMIT, cut)], sums(OLD))
            self.expect([*START, (COMMIT, cut), (COMMIT, node(3, FILE, 1, "g"))], sums(OLD))

    def test_a_length_may_be_split_between_pages_even_by_a_cut(self) -> None:
        filler = frame(b"\x7f\xfc\x01" + bytes(252))
        new = node(2, FILE, 1, "f", NEW[:200])
        first = COMMIT, filler + new[:1]
        self.expect([*START, first, (COMMIT | len(new) - 1, new[1:])], sums(NEW[:200]))
        self.expect([*START, first, (COMMIT, node(3, FILE, 1, "g", NEW[:200]))], sums(OLD))

    def test_a_lost_own_page_costs_nothing(self) -> None:
        rest: list[Page] = [(AFTER_OWN | ROOM, MIDDLE), (COMMIT | len(LAST), LAST)]
        self.expect([*START, (0, FIRST), None, *rest], sums(NEW))

    def test_a_lost_page_is_payload_only_if_both_of_its_neighbours_say_so(self) -> None:
        self.expect([*START, (0, FIRST), None, (COMMIT | len(LAST), LAST)], IO)
        self.expect([*START, (0, FIRST), None, (COMMIT, node(3, FILE, 1, "g"))], DAMAGED)
        # The log may have ended at a commit, and gone on with a frame that happens to fit.
        self.expect([*START, (COMMIT, FIRST), None, (COMMIT | len(LAST), LAST)], DAMAGED)

    def test_a_release_is_spent_only_before_a_checkpoint_in_the_same_segment(self) -> None:
        first = START + [(PADDING, b"")] * (SEGMENT_PAGES - 1)
        release = frame(b"\x40\x01\x00")
        for checkpoint, old in (SEGMENT_PAGES + 2, True), (5, False):
            head: list[Page] = [(0, header(1, checkpoint=checkpoint)), (0, release), (PADDING, b"")]
            # With no data of its own, this inode is whole only if the first segment is in use.
            inode = frame(b"\x02\x02\x07\xa4\x83\x02\x00\x00\x03\x01\x01f")
            self.expect([*first, *head, (COMMIT, inode)], sums(OLD) if old else IO)


if __name__ == "__main__":
    unittest.main()
