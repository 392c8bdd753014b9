#!/usr/bin/env python3
"""Reads the files in a raw image of a dffs volume, on any system that has Python 3.9 or later.

As a command it has ``ls``, ``cat`` and ``extract``: try ``--help``. As a module::

    import dffs

    volume = dffs.load("flash.img")
    for path, inode in volume.walk():
        print(path, inode.size)
    settings = volume.lookup("/etc/settings").read()

It follows docs/format.md, and shares no code with dffs. It replays the whole log, and so does
without the stored index. It never changes the image, and trusts nothing in it.
"""

from __future__ import annotations

import argparse
import bisect
import contextlib
import errno
import functools
import os
import re
import stat
import struct
import sys
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

__all__ = ["DamagedError", "Error", "FormatError", "Inode", "Volume", "extract", "load"]


class Error(Exception):
    """The image, or a file in it, cannot be read."""


class FormatError(Error):
    """This is not a raw image of a volume, or the volume is for a newer dffs."""


class DamagedError(Error):
    """Part of the volume is lost, so the right answer cannot be known."""


# Pages

_PAGE_SIZES = (264, 256, 528, 512, 1056, 1024)
_PAGE_COUNTS = (512, 1024, 2048, 4096, 8192, 32768)
_LARGEST_IMAGE = 32768 * 264
# By the chip's code in a header.
_SECTORS = dict(enumerate((1, 8, 8, 16, 4, 4, 16, 64, 32, 8, 8, 16, 16, 64, 32), start=1))

_CARRY, _OWN, _COMMIT, _AFTER_OWN, _AFTER_COMMIT, _SINGLE = 0x7FF, *(1 << n for n in range(11, 16))
_NOT_A_COPY = 0x600
_KEY_FACTOR, _KEY_INVERSE = 0x9E3779B1, 0x0E8B2F51
_U32 = 0xFFFFFFFF
_NONE = 0xFFFF
_SEQUENCE_END = 0xF0000000
_SEQUENCE_REACH = 4096  # how far past the newest header a lost one is looked for


class _Page(NamedTuple):
    head: int
    data: bytes

    @property
    def is_copy(self) -> bool:
        return bool(self.head & _OWN) and self.head & _CARRY != _NOT_A_COPY


def _crc(number: int, data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(number.to_bytes(4, "little")))


@functools.lru_cache(maxsize=None)
def _flips(page_size: int) -> dict[int, int]:
    """For each change that one flipped bit makes to a page's check, the number of that bit."""
    flips, change = {}, 1 << 31
    for bit in reversed(range(8 * page_size)):
        flips[change] = bit
        change = change >> 1 ^ (0xEDB88320 if change & 1 else 0)
    return flips


class _Chip:
    """An image, taken as pages of one size."""

    def __init__(self, image: bytes, page_size: int) -> None:
        self.image = image
        self.page_size = page_size
        self.pages = len(image) // page_size
        self.segment_pages = max(32, self.pages // 256)
        self.segments = self.pages // self.segment_pages

    def pages_of(self, segment: int) -> range:
        return range(segment * self.segment_pages, (segment + 1) * self.segment_pages)

    def stored(self, number: int) -> bytes:
        return self.image[number * self.page_size : (number + 1) * self.page_size]

    def is_blank(self, number: int) -> bool:
        return self.stored(number) == b"\xff" * self.page_size

    def key_shown(self, number: int) -> int:
        """The key with which the page would be intact."""
        stored = self.stored(number)
        return _crc(number, stored[:-4]) ^ int.from_bytes(stored[-4:], "little")

    def intact(self, number: int, key: int) -> _Page | None:
        stored = self.stored(number)
        change = self.key_shown(number) ^ key
        if self.is_blank(number):
            return None
        if change:
            bit = _flips(self.page_size).get(change)
            if bit is None:
                return None
            mended = int.from_bytes(stored, "little") ^ 1 << bit
            stored = mended.to_bytes(self.page_size, "little")
            carry = mended & _CARRY
            if (carry >= self.page_size and carry != _NOT_A_COPY) or stored[-4:] == b"\xff" * 4:
                return None
        return _Page(int.from_bytes(stored[:2], "little"), stored[2:-4])


# Segments, and finding the log

_FRAME_MAX = 4608
_HEADER = struct.Struct("<4sBBBBBH2xIIIII16xHHHH")


class _Suspect(NamedTuple):
    segment: int
    parity_page: int
    head_parity: int


class _Header:
    def __init__(self, chip: _Chip, data: bytes) -> None:
        fields = _HEADER.unpack_from(data)
        magic, self.version, self.chip_code, _, _, self.incompatible, page_size = fields[:7]
        first, count, self.volume_id, self.sequence, self.previous = fields[7:12]
        self.checkpoint = fields[12]
        self.suspect = _Suspect(*fields[13:])
        self.size = _HEADER.size + chip.segments // 8
        self.map = int.from_bytes(data[_HEADER.size : self.size], "little")
        self.segments = range(first // chip.segment_pages, (first + count) // chip.segment_pages)
        self.is_valid = (
            magic == b"dffs"
            and page_size == chip.page_size
            and first + count <= chip.pages
            and 0 < self.sequence < _SEQUENCE_END
        )


def _intact_headers(chip: _Chip) -> dict[int, _Header]:
    headers = {}
    for segment in range(chip.segments):
        page = chip.intact(segment * chip.segment_pages, 0)
        if page and (header := _Header(chip, page.data)).is_valid and segment in header.segments:
            headers[segment] = header
    return headers


class _Log:
    """The log of the volume that `newest` names. `head` is None if that has no commit."""

    def __init__(self, chip: _Chip, newest: _Header, headers: dict[int, _Header]) -> None:
        if newest.version != 1 or newest.incompatible or newest.chip_code not in _SECTORS:
            raise FormatError("the volume was made by a newer dffs; use that version's dffs.py")
        self.chip = chip
        self.newest = newest
        self.id_key = _crc(newest.volume_id, b"")
        self.suspect = _Suspect(_NONE, 0, 0)
        self.sequences: dict[int, int] = {}
        for segment in newest.segments:
            if segment not in headers:
                self.sequences[segment] = self._sequence_shown(segment)
            elif headers[segment].volume_id == newest.volume_id:
                self.sequences[segment] = headers[segment].sequence
        self.sequences = {segment: n for segment, n in self.sequences.items() if n}
        self.head: int | None = None
        for segment in sorted(self.sequences, key=self.sequences.__getitem__, reverse=True):
            self.end = self._last_commit(segment)
            if self.end >= 0:
                self.head = segment
                break

    def _sequence_shown(self, segment: int) -> int:
        """The sequence number that the pages of a segment with no header give away, or 0."""
        before = (0, 0)
        for number in self.chip.pages_of(segment)[1:]:
            if not self.chip.is_blank(number):
                shown = (self.chip.key_shown(number) ^ self.id_key) * _KEY_INVERSE & _U32
                lead = shown - self.newest.sequence
                if lead == 1 or (shown in before and lead <= _SEQUENCE_REACH):
                    return shown
                before = (before[1], shown)
        return 0

    def _intact(self, number: int) -> _Page | None:
        segment, index = divmod(number, self.chip.segment_pages)
        if segment not in self.sequences:
            return None
        key = self.id_key ^ self.sequences[segment] * _KEY_FACTOR & _U32
        return self.chip.intact(number, key if index else 0)

    def _after(self, number: int) -> _Page | None:
        return self._intact(number + 1) if (number + 1) % self.chip.segment_pages else None

    def _intact_or_copied(self, number: int) -> _Page | None:
        page = self._intact(number)
        if page or not (copy := self._after(number)) or not copy.is_copy:
            return page
        head = _OWN | _NOT_A_COPY if copy.head & _AFTER_OWN else copy.head & _CARRY
        return _Page(head | (_COMMIT if copy.head & _AFTER_COMMIT else 0), copy.data)

    def _rebuilt(self, number: int) -> _Page | None:
        segment, parity_page, head = self.suspect
        if number // self.chip.segment_pages != segment:
            return None
        bits = 0
        for other in (parity_page, *(n for n in self.chip.pages_of(segment) if n != number)):
            page = self._intact_or_copied(other)
            if not page:
                return None
            bits ^= int.from_bytes(page.data, "little")
            head ^= page.head if other != parity_page else 0
        return _Page(head, bits.to_bytes(self.chip.page_size - 6, "little"))

    def page(self, number: int) -> _Page | None:
        """None if it is lost. A lost own page is given with no bytes: the stream needs none."""
        page = self._intact_or_copied(number) or self._rebuilt(number)
        if not page and (after := self._after(number)) and after.head & _AFTER_OWN:
            return _Page(_OWN | _NOT_A_COPY, b"")
        return page

    def _last_commit(self, segment: int) -> int:
        pages = self.chip.pages_of(segment)
        for number in reversed(pages):
            page = self._intact(number)
            if page and page.head & _COMMIT:
                return number
            if page and page.head & _AFTER_COMMIT and number != pages[0]:
                return number - 1
        return -1

    def header(self, segment: int) -> _Header:
        number = segment * self.chip.segment_pages
        page = self.page(number)
        if page and page.data:
            header = _Header(self.chip, page.data)
            if header.is_valid and header.sequence == self.sequences.get(segment):
                return header
        raise DamagedError(f"page {number} is lost")

    def _checkpoint(self, last: int) -> bytes | None:
        """The checkpoint that ends with that page, from its suspect on, if it can be read."""
        size = 31 + 4 * _SECTORS[self.newest.chip_code] + 6 * self.chip.segments
        first = last - (size - 1) // (self.chip.page_size - 6)
        page = self._intact_or_copied(last)
        if not page or page.head & (_OWN | _COMMIT) != _OWN | _COMMIT:
            return None
        if first <= last - last % self.chip.segment_pages:
            return None
        pages = [self._intact_or_copied(number) for number in range(first, last + 1)]
        parts = [page.data for page in pages if page and page.head & _OWN]
        return b"".join(parts)[:size] if len(parts) == len(pages) else None

    def _segments_in_use(self, head: int) -> set[int]:
        first = head * self.chip.segment_pages
        for last in range(self.end, first, -1):
            if checkpoint := self._checkpoint(last):
                states = checkpoint[-6 * self.chip.segments :: 6]
                used = {segment for segment, state in enumerate(states) if state == 0}
                after = self._after(last)
                is_done = after and after.head & (_AFTER_COMMIT | _SINGLE) == _AFTER_COMMIT
                if not (checkpoint[0] & 2 and is_done):
                    self.suspect = _Suspect(*struct.unpack_from("<3H", checkpoint, 1))
                break
        else:
            header = self.header(head)
            last = header.checkpoint if first <= header.checkpoint <= self.end else first
            used = {segment for segment in range(self.chip.segments) if header.map >> segment & 1}
            self.suspect = header.suspect
        return used.difference(*map(self._releases, range(last, self.end + 1)))

    def _releases(self, number: int) -> Iterator[int]:
        page = self.page(number)
        if page and not page.head & _OWN:
            position = page.head & _CARRY
            position += 0 if number % self.chip.segment_pages else self.newest.size
            while len(start := page.data[position : position + 4]) == 4 and start[0]:
                if start.startswith(b"\x03\x40\x01"):
                    yield start[3]
                position += _frame_size(start)

    def frames(self, head: int) -> Iterator[tuple[int, bytes, list[range]]]:
        """Each complete frame of the log: its last page, its records, and the bytes it has lost."""
        used = self._segments_in_use(head)
        order = [s for _, s in sorted((self.header(s).sequence, s) for s in used)]
        if order[-1:] != [head] or len({self.sequences[s] for s in order}) != len(order):
            raise DamagedError("the segments in use do not make a log")
        return self._frames(order)

    def _stream(self, segments: list[int]) -> Iterator[tuple[int, _Page | None, bool]]:
        """The stream's pages, each with whether it may continue a frame from the one before."""
        previous = 0
        for segment in segments:
            header, pages = self.header(segment), self.chip.pages_of(segment)
            follows, previous = header.previous == previous, header.sequence
            for number in range(pages[0], self.end + 1) if segment == self.head else pages:
                page = self.page(number)
                if page and number == pages[0]:
                    page = _Page(page.head, page.data[header.size :])
                if not page or not page.head & _OWN:
                    yield number, page, follows
                    follows = True

    def _frames(self, segments: list[int]) -> Iterator[tuple[int, bytes, list[range]]]:
        room = self.chip.page_size - 6
        frame = b""  # what there is so far of one that runs on, with its length
        lost: list[range] = []
        lost_page = before = -1  # `before` is the last page, if the log cannot have ended there
        for number, page, follows in self._stream(segments):
            if not page:
                # If a frame runs into this page and out of it, only that frame's bytes are lost.
                if before != number - 1 or not frame or _frame_size(frame) <= len(frame) + room:
                    raise DamagedError(f"page {number} is lost")
                lost.append(range(len(frame), len(frame) + room))
                frame, lost_page, before = frame + bytes(room), number, number
                continue
            before = -1 if page.head & _COMMIT else number
            carry, data = page.head & _CARRY, page.data
            if carry > len(data):
                raise DamagedError(f"page {number} carries more than it holds")
            wanted = min(len(data), _frame_size(frame + data) - len(frame))
            if frame and follows and carry == wanted:
                frame += data[:carry]
            elif lost:
                raise DamagedError(f"page {lost_page} is lost")
            else:
                frame = b""
            position = carry
            while frame or (position < len(data) and data[position]):
                if not frame:
                    frame = data[position : position + _frame_size(data[position : position + 2])]
                    position += len(frame)
                if _frame_size(frame) > 2 + _FRAME_MAX:
                    raise DamagedError(f"page {number} has a frame that is too long")
                if len(frame) < _frame_size(frame):
                    break
                start = 1 if frame[0] < 0x80 else 2
                yield number, frame[start:], [range(r.start - start, r.stop - start) for r in lost]
                frame, lost = b"", []
        if lost:
            raise DamagedError(f"page {lost_page} is lost")


def _frame_size(start: bytes) -> int:
    """The size of the frame that begins so, with its length. 2 if that is not all there yet."""
    if start[0] < 0x80:
        return 1 + start[0]
    return 2 + (start[0] & 0x7F | start[1] << 7) if len(start) > 1 else 2


def _find_log(image: bytes) -> tuple[_Log, int]:
    chips = [
        _Chip(image, size)
        for size in _PAGE_SIZES
        if len(image) % size == 0 and len(image) // size in _PAGE_COUNTS
    ]
    if not chips:
        raise FormatError(
            "it does not have the size of any chip, so it is not a raw image; "
            "the dffs command reads other kinds of dump"
        )
    for chip in chips:
        headers = _intact_headers(chip)
        tried = set()
        for newest in sorted(headers.values(), key=attrgetter("sequence"), reverse=True):
            if newest.volume_id not in tried:
                tried.add(newest.volume_id)
                log = _Log(chip, newest, headers)
                if log.head is not None:
                    return log, log.head
    raise FormatError("it holds no dffs volume")


# Files

_ROOT = 1
_XATTRS_AT = 0xFFFF0000  # also the largest size of a file
_PAYLOAD_MAX = 4096
_ZEROS = bytes(1 << 16)
_TIME, _INODE, _LINK, _TOUCH, _ALIVE, _HOLE, _LOST, _PLAIN, _DEFLATED = range(1, 10)
_WITH_TOUCH, _SKIPPED = 0x10, 0x40
_TYPES = {
    0o100000: "file",
    0o040000: "directory",
    0o120000: "symlink",
    0o010000: "fifo",
    0o140000: "socket",
    0o020000: "character device",
    0o060000: "block device",
}


class _Piece(NamedTuple):
    """The bytes of a file from `start` to `end`. Byte 0 of the payload belongs at `origin`."""

    start: int
    end: int
    tag: int
    origin: int = 0
    payload: bytes = b""

    def data(self) -> bytes:
        if self.tag == _LOST:
            raise DamagedError(f"bytes {self.start} to {self.end - 1} are lost")
        data = self.payload
        if self.tag == _DEFLATED:
            inflater = zlib.decompressobj(-zlib.MAX_WBITS)
            try:
                data = inflater.decompress(data, _PAYLOAD_MAX + 1)
            except zlib.error:
                data = b""
            if not inflater.eof or not self.end - self.origin <= len(data) <= _PAYLOAD_MAX:
                raise DamagedError(f"bytes {self.start} to {self.end - 1} do not inflate")
        return data[self.start - self.origin : self.end - self.origin]


class _Contents:
    """Pieces that do not overlap, in order."""

    def __init__(self) -> None:
        self.pieces: list[_Piece] = []

    def _overlapping(self, start: int, end: int) -> tuple[int, int]:
        first = bisect.bisect_left(self.pieces, (start,))
        first -= first > 0 and self.pieces[first - 1].end > start
        return first, bisect.bisect_left(self.pieces, (end,))

    def replace(self, start: int, end: int, *new: _Piece) -> None:
        if start < end:
            first, last = self._overlapping(start, end)
            old = self.pieces[first:last]
            before = [piece._replace(end=start) for piece in old[:1] if piece.start < start]
            after = [piece._replace(start=end) for piece in old[-1:] if piece.end > end]
            self.pieces[first:last] = *before, *new, *after

    def between(self, start: int, end: int) -> Iterator[_Piece]:
        """Pieces that cover just that range. Any gap is given as lost."""
        first, last = self._overlapping(start, end) if start < end else (0, 0)
        for piece in self.pieces[first:last]:
            if piece.start > start:
                yield _Piece(start, piece.start, _LOST)
            yield piece._replace(start=max(start, piece.start), end=min(end, piece.end))
            start = piece.end
        if start < end:
            yield _Piece(start, end, _LOST)


class Inode:
    """A file, directory, symbolic link or special file. Hard links share one Inode.

    `mode` has Linux's values, and times are nanoseconds since 1970.
    """

    def __init__(self, number: int) -> None:
        self.number = number
        self.mode = self.uid = self.gid = self.size = self.device = self.links = 0
        self.atime_ns = self.mtime_ns = self.ctime_ns = 0
        self.entries: dict[str, Inode] = {}  # of a directory, by name
        self._xattr_size = 0
        self._contents = _Contents()

    @property
    def type(self) -> str:
        """file, directory, symlink, fifo, socket, character device or block device"""
        return _TYPES[self.mode & 0o170000]

    def chunks(self, offset: int = 0, size: int | None = None) -> Iterator[bytes]:
        """As read(), in parts of at most 64 KiB."""
        if offset < 0 or (size is not None and size < 0):
            raise ValueError("the offset and the size cannot be negative")
        return self._chunks(offset, self.size if size is None else min(self.size, offset + size))

    def _chunks(self, start: int, end: int) -> Iterator[bytes]:
        for piece in self._contents.between(start, end):
            if piece.tag == _HOLE:
                for at in range(piece.start, piece.end, len(_ZEROS)):
                    yield _ZEROS[: piece.end - at]
            else:
                yield piece.data()

    def read(self, offset: int = 0, size: int | None = None) -> bytes:
        """The bytes of a file, or the target of a link. Raises DamagedError if any is lost."""
        return b"".join(self.chunks(offset, size))

    def xattrs(self) -> dict[str, bytes]:
        """The extended attributes."""
        fields = _Fields(b"".join(self._chunks(_XATTRS_AT, _XATTRS_AT + self._xattr_size)))
        xattrs = {}
        while fields.remain():
            name_size, value_size = fields.integer(1), fields.integer(2)
            name = _text(fields.take(name_size))
            xattrs[name] = fields.take(value_size)
        return xattrs


def _text(name: bytes) -> str:
    return name.decode("utf-8", "surrogateescape")


class _Fields:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def remain(self) -> int:
        return len(self.data) - self.position

    def take(self, size: int) -> bytes:
        if size > self.remain():
            raise DamagedError("a record is cut short")
        self.position += size
        return self.data[self.position - size : self.position]

    def integer(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def varint(self, most: int = _U32) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.take(1)[0]
            value |= (byte & 0x7F) << shift
            if byte < 0x80 and value <= most:
                return value
            if byte < 0x80:
                break
        raise DamagedError("a record has a number that is out of range")

    def time(self) -> int:
        zigzag = self.varint(2**64 - 1)
        return (zigzag >> 1 ^ -(zigzag & 1)) * 10**9 + self.integer(4)

    def name(self) -> tuple[int, bytes]:
        return self.varint(), self.take(self.integer(1))


class _Name(NamedTuple):
    inode: int  # the node's own id, unless it is a link
    parent: int
    text: bytes


class _Replay:
    """What the records say so far."""

    def __init__(self, id_end: int) -> None:
        self.last_id = id_end - 1
        self.names: dict[int, _Name] = {}  # of every node
        self.inodes: dict[int, Inode] = {}  # also those of which only data has been seen
        self.groups: dict[int, int] = {}  # a mask of the ids that are in either
        self.now = 0

    def _inode(self, number: int) -> Inode:
        if number not in self.inodes:
            self.inodes[number] = Inode(number)
            self.groups[number // 64] = self.groups.get(number // 64, 0) | 1 << number % 64
        return self.inodes[number]

    def apply(self, frame: bytes, lost: list[range]) -> None:
        fields = _Fields(frame)
        self.now = 0
        while fields.remain():
            tag = fields.integer(1)
            if tag >= _SKIPPED:
                size = fields.varint()
                if lost and lost[0].start >= fields.position and size == fields.remain():
                    return
                fields.take(size)
            elif _HOLE <= tag & ~_WITH_TOUCH <= _DEFLATED:
                if self._apply_data(tag, fields, lost):
                    return
            elif tag == _TIME:
                self.now = fields.time()
            elif tag == _INODE:
                self._apply_inode(fields)
            elif tag == _LINK:
                number = fields.varint(self.last_id)
                self._inode(number)._contents = _Contents()
                self.names[number] = _Name(fields.varint(), *fields.name())
            elif tag == _TOUCH:
                self._touch(fields.varint(self.last_id))
            elif tag == _ALIVE:
                self._apply_alive(fields.varint(self.last_id // 64), fields.varint(2**64 - 1))
            else:
                raise DamagedError(f"a record has the unknown tag {tag}")
        if lost:
            raise DamagedError("a page of records is lost")

    def _touch(self, number: int) -> None:
        if number in self.names:
            self.inodes[number].mtime_ns = self.inodes[number].ctime_ns = self.now

    def _apply_inode(self, fields: _Fields) -> None:
        number, flags = fields.varint(self.last_id), fields.integer(1)
        owner = fields.varint(0xFFFF), fields.varint(), fields.varint()
        size = fields.varint(_XATTRS_AT)
        device = fields.varint() if flags & 8 else 0
        xattr_size = fields.varint(_PAYLOAD_MAX) if flags & 16 else 0
        times = [self.now if flags & flag else fields.time() for flag in (1, 2, 4)]
        name = fields.name()
        if flags & 32:
            return
        if owner[0] & 0o170000 not in _TYPES:
            raise DamagedError(f"inode {number} is of no known type")
        self.names[number] = _Name(number, *name)
        inode = self._inode(number)
        inode.mode, inode.uid, inode.gid = owner
        inode.size, inode.device, inode._xattr_size = size, device, xattr_size
        inode.atime_ns, inode.mtime_ns, inode.ctime_ns = times
        inode._contents.replace(size, _XATTRS_AT)
        inode._contents.replace(_XATTRS_AT + xattr_size, _U32)

    def _apply_alive(self, group: int, mask: int) -> None:
        dead = self.groups.get(group, 0) & ~mask
        self.groups[group] = self.groups.get(group, 0) & mask
        while dead:
            bit = dead.bit_length() - 1
            dead ^= 1 << bit
            del self.inodes[64 * group + bit]
            self.names.pop(64 * group + bit, None)

    def _apply_data(self, tag: int, fields: _Fields, lost: list[range]) -> bool:
        """Returns whether the record has a payload, and so ends the frame."""
        kind = tag & ~_WITH_TOUCH
        number, start = fields.varint(self.last_id), fields.varint()
        end = start + (fields.remain() if kind == _PLAIN else fields.varint())
        skip = fields.varint(_PAYLOAD_MAX) if kind == _DEFLATED else 0
        payload_at = fields.position
        payload = fields.take(fields.remain()) if kind >= _PLAIN else b""
        if end > _XATTRS_AT + (_PAYLOAD_MAX if start >= _XATTRS_AT else 0):
            raise DamagedError(f"inode {number} has data past the largest size")
        if lost and lost[0].start < payload_at:
            raise DamagedError("a page of records is lost")
        inode = self._inode(number)
        if lost and kind == _DEFLATED:
            kind = _LOST
        inode._contents.replace(start, end, _Piece(start, end, kind, start - skip, payload))
        for gap in lost if kind == _PLAIN else ():
            first, last = start + gap.start - payload_at, start + gap.stop - payload_at
            inode._contents.replace(first, last, _Piece(first, last, _LOST))
        if start < _XATTRS_AT:
            inode.size = max(inode.size, end)
        if tag & _WITH_TOUCH:
            self._touch(number)
        return bool(payload)

    def tree(self) -> Inode:
        """Gives each directory its entries, and returns the root."""
        inodes = {n: self.inodes[n] for n, name in self.names.items() if name.inode == n}
        root = inodes.get(_ROOT)
        if not root or root.type != "directory" or self.names[_ROOT].parent:
            raise DamagedError("there is no root directory")
        for number, (target, parent, name) in sorted(self.names.items(), key=lambda x: x[1].text):
            if not parent and target == number:
                continue
            directory, inode = inodes.get(parent), inodes.get(target)
            if not directory or not inode or directory.type != "directory":
                raise DamagedError(f"node {number} has lost its directory or its inode")
            if name in (b"", b".", b"..") or b"/" in name or b"\0" in name:
                raise DamagedError(f"node {number} has a name that is not allowed")
            if _text(name) in directory.entries or (target != number and inode.type == "directory"):
                raise DamagedError(f"node {number} is one name too many")
            directory.entries[_text(name)] = inode
            inode.links += 1
        reached = [root]
        for inode in reached:
            reached += inode.entries.values()
            if inode.type == "directory":
                inode.links = 2 + sum(e.type == "directory" for e in inode.entries.values())
        if len(set(reached)) != len(inodes):
            raise DamagedError("some files cannot be reached from the root")
        return root


_LINKS_FOLLOWED = 40
_PATH_MAX = 4095


class Volume:
    """The files in the bytes of a raw image, as they were at its last commit.

    Names are decoded as UTF-8, with "surrogateescape" for any other bytes.
    """

    def __init__(self, image: bytes) -> None:
        log, head = _find_log(image)
        pages = len(log.newest.segments) * log.chip.segment_pages
        replay = _Replay(64 * (pages * (log.chip.page_size - 6) // 3072))
        for _, frame, lost in log.frames(head):
            replay.apply(frame, lost)
        self.root = replay.tree()
        self.label = _text(replay.names[_ROOT].text)

    def lookup(self, path: str, follow: bool = True) -> Inode:
        """The inode at a path, which starts at the root. Raises OSError as os.stat() does.

        Symbolic links are followed within the volume; the last one only with `follow`.
        """
        trail, names, links = [self.root], path.split("/")[::-1], 0
        while names:
            name = names.pop()
            if trail[-1].type != "directory":
                raise _os_error(errno.ENOTDIR, path)
            if name == "..":
                trail = trail[:-1] or trail
            elif name not in ("", "."):
                inode = trail[-1].entries.get(name)
                if not inode:
                    raise _os_error(errno.ENOENT, path)
                if inode.type != "symlink" or not (names or follow):
                    trail.append(inode)
                    continue
                if (links := links + 1) > _LINKS_FOLLOWED:
                    raise _os_error(errno.ELOOP, path)
                target = _target(inode)
                names += target.split("/")[::-1]
                del trail[1 if target.startswith("/") else len(trail) :]
        return trail[-1]

    def walk(self, path: str = "/") -> Iterator[tuple[str, Inode]]:
        """The path and inode of everything below a directory, each directory before its entries."""
        below = path.rstrip("/")
        stack = [(len(below), iter(self.lookup(below + "/").entries.items()))]
        while stack:
            length, entries = stack[-1]
            if entry := next(entries, None):
                below = f"{below[:length]}/{entry[0]}"
                yield below, entry[1]
                stack.append((len(below), iter(entry[1].entries.items())))
            else:
                stack.pop()


def _os_error(number: int, path: str) -> OSError:
    return OSError(number, os.strerror(number), path)


def _target(link: Inode) -> str:
    target = link.read(0, _PATH_MAX + 1)
    if not 0 < len(target) <= _PATH_MAX or b"\0" in target:
        raise DamagedError("the link has no valid target")
    return _text(target)


def load(path: str | os.PathLike[str]) -> Volume:
    """Reads a raw image from a file."""
    with open(path, "rb") as file:
        return Volume(file.read(_LARGEST_IMAGE + 1))


# Extracting

_ACL_OWNING_GROUP = 4
_NAME_MAX = 255
_BAD_NAME = (errno.EILSEQ, errno.EINVAL, errno.ENAMETOOLONG)
_IS_WINDOWS = sys.platform in ("win32", "cygwin", "msys")
_WINDOWS_DEVICE = r"(?:CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(?:COM|LPT)[0-9\xb9\xb2\xb3]) *(?:\.|\Z)"
_UNPORTABLE = re.compile(
    rf'[\x00-\x1f<>:"\\|?*\udc80-\udcff]|[. ]\Z|\A(?={_WINDOWS_DEVICE}).', re.IGNORECASE
)


def _portable(name: str) -> str:
    """A name that means only itself on Windows too, with %XX for the bytes that would not."""
    return _UNPORTABLE.sub(lambda match: f"%{ord(match[0]) & 0xFF:02X}", name)


def _write_file(inode: Inode, path: str) -> None:
    file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))
    try:
        with file:
            for piece in inode._contents.between(0, inode.size):
                if piece.tag != _HOLE:
                    file.seek(piece.start)
                    file.write(piece.data())
            file.truncate(inode.size)
    except BaseException:
        os.remove(path)
        raise


def _group_rights(inode: Inode) -> int:
    """With an access control list, the mode's group bits are its mask, and may grant too much."""
    try:
        acl = inode.xattrs().get("system.posix_acl_access")
    except DamagedError:
        return 0
    if acl is None:
        return 7
    entries = (acl[at : at + 8] for at in range(4, len(acl) - 7, 8))
    return next((entry[2] & 7 for entry in entries if entry[0] == _ACL_OWNING_GROUP), 0)


def _set_attributes(inode: Inode, path: str) -> None:
    """Not owners or set-ID bits, which would be the image's to choose."""
    is_link = inode.type == "symlink"
    try:
        if not is_link:
            os.chmod(path, inode.mode & (0o1707 | _group_rights(inode) << 3))
        if not is_link or os.utime in os.supports_follow_symlinks:
            os.utime(path, ns=(inode.atime_ns, inode.mtime_ns), follow_symlinks=not is_link)
    except (OSError, OverflowError) as error:
        raise Error(f"copied, but its mode or time cannot be set: {_cause(error)}") from None


class _Extraction:
    """Nothing lands outside the target, because each name is one component, each entry is made
    new, and only directories that were made here are entered.

    Symbolic links come last. So where the host takes two names for the same, as for "a" and "A",
    no file is written through a link.
    """

    def __init__(self, portable: bool, report: Callable[[str, str], None]) -> None:
        self.portable = portable
        self.report = report
        self.failures = 0
        self.made: dict[Inode, str] = {}  # each directory before its entries

    def attempt(self, path: str, action: Callable[..., None], *arguments: object) -> None:
        try:
            action(*arguments)
        except (Error, OSError) as error:
            self.failures += 1
            self.report(path, _cause(error))

    def make(self, inode: Inode, path: str) -> None:
        if inode in self.made:
            with contextlib.suppress(OSError):  # a host without hard links gets another copy
                os.link(self.made[inode], path)
                return
        if inode.type == "directory":
            os.mkdir(path, 0o777 if _IS_WINDOWS else 0o700)
        elif inode.type == "file":
            _write_file(inode, path)
        elif inode.type == "symlink" and not _IS_WINDOWS:
            os.symlink(_target(inode), path)
            _set_attributes(inode, path)
            return
        elif inode.type in ("fifo", "socket") and hasattr(os, "mknod"):
            os.mknod(path, inode.mode & 0o170000 | 0o600)
        else:
            raise Error(f"not copied: it is a {inode.type}")
        self.made.setdefault(inode, path)

    def place(self, inode: Inode, path: str, directory: str, name: str) -> None:
        """Makes it under the first spelling that the host allows, and takes for no other file."""
        portable = _portable(name)
        spellings = [name, portable, f"{portable[:60]}~{inode.number}"][self.portable :]
        for spelling in spellings:
            made = os.path.join(directory, spelling)
            try:
                if len(spelling) > _NAME_MAX or os.path.lexists(made):
                    continue
                self.make(inode, made)
            except (OSError, UnicodeError) as error:
                if getattr(error, "errno", errno.EILSEQ) not in _BAD_NAME:
                    raise
            else:
                if spelling != name:
                    self.report(path, f"copied as {spelling}")
                return
        raise Error("not copied: its name or its path is not allowed here")

    def run(self, root: Inode, target: str) -> None:
        self.made[root] = target
        paths = {root: ""}
        directories, links = [root], []
        for directory in directories:
            for name, inode in directory.entries.items():
                path = paths[inode] = f"{paths[directory]}/{name}"
                if inode.type == "symlink":
                    links.append((inode, path, self.made[directory], name))
                    continue
                self.attempt(path, self.place, inode, path, self.made[directory], name)
                if inode.type == "directory" and inode in self.made:
                    directories.append(inode)
        for link in links:
            self.attempt(link[1], self.place, *link)
        del self.made[root]
        for inode, made in reversed(self.made.items()):
            self.attempt(paths[inode], _set_attributes, inode, made)


def extract(
    volume: Volume,
    directory: str | os.PathLike[str],
    report: Callable[[str, str], None] = lambda path, message: None,
    portable_names: bool = False,
) -> int:
    """Copies every file into a new or empty directory, and returns how many could not be copied.

    `report` gets a path and a message for each of those, and for each name that was changed.
    `portable_names` changes the names that Windows does not allow; there it is always on.
    """
    target = os.path.abspath(directory)
    try:
        os.mkdir(target)
    except FileExistsError:
        if os.listdir(target):
            message = "it is not empty; name a new or empty directory"
            raise OSError(errno.ENOTEMPTY, message, os.fspath(directory)) from None
    if os.name == "nt" and re.match("[A-Za-z]:", target):
        target = "\\\\?\\" + target  # lifts the limit of 260 characters on a path
    extraction = _Extraction(portable_names or _IS_WINDOWS, report)
    extraction.run(volume.root, target)
    return extraction.failures


# The command


def _shown(text: str) -> str:
    """Text that a terminal takes for nothing else."""
    return "".join(
        character
        if character.isprintable()
        else "".join(f"\\x{byte:02x}" for byte in character.encode("utf-8", "surrogateescape"))
        for character in text
    )


def _cause(error: Exception) -> str:
    return (error.strerror if isinstance(error, OSError) else None) or str(error)


def _complain(subject: str, message: str) -> None:
    print(f"dffs.py: {_shown(subject)}: {_shown(message)}", file=sys.stderr)


def _long_line(name: str, inode: Inode) -> str:
    try:
        when = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(inode.mtime_ns // 10**9))
    except (OSError, OverflowError, ValueError):
        when = f"@{inode.mtime_ns // 10**9}"
    line = f"{stat.filemode(inode.mode)} {inode.links:3} {inode.uid:5} {inode.gid:5}"
    line += f" {inode.size:10} {when} {name}"
    return f"{line} -> {_target(inode)}" if inode.type == "symlink" else line


def _ls(volume: Volume, path: str, options: argparse.Namespace) -> None:
    inode = volume.lookup(path, follow=False)
    entries: Iterator[tuple[str, Inode]]
    if inode.type != "directory":
        entries = iter([(path, inode)])
    elif options.recursive:
        entries = volume.walk(path)
    else:
        prefix = path.rstrip("/") + "/" if len(options.paths) > 1 else ""
        entries = ((prefix + name, entry) for name, entry in inode.entries.items())
    for name, entry in entries:
        line = _shown(_long_line(name, entry) if options.long else name) + "\n"
        sys.stdout.buffer.write(line.encode(sys.stdout.encoding, "backslashreplace"))


def _cat(volume: Volume, path: str, _: argparse.Namespace) -> None:
    inode = volume.lookup(path)
    if inode.type != "file":
        raise Error(f"it is a {inode.type}, not a file")
    sys.stdout.buffer.writelines(inode.chunks())


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dffs.py",
        description="Reads the files in a raw image of a dffs volume. It never changes the image.",
        epilog="It exits with 0 on success, 1 if anything could not be read, and 2 on bad usage.",
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        command.add_argument("image", metavar="IMAGE", help="a file with every byte of the chip")
        return command

    command = add("ls", "list files")
    command.add_argument("paths", metavar="PATH", nargs="*", default=["/"], help="/ if left out")
    command.add_argument(
        "-l", dest="long", action="store_true", help="add mode, links, owner, size and time (UTC)"
    )
    command.add_argument("-R", dest="recursive", action="store_true", help="list all that is below")
    command = add("cat", "write files to standard output")
    command.add_argument("paths", metavar="PATH", nargs="+", help="from the volume's root")
    command = add("extract", "copy every file into a directory, and write nothing outside it")
    command.add_argument("directory", metavar="DIR", help="a new or empty directory")
    command.add_argument(
        "--portable-names",
        action="store_true",
        help="write %%XX for what Windows does not allow in a name; there it is always on",
    )
    return parser


def _run(volume: Volume, options: argparse.Namespace) -> int:
    if options.command == "extract":
        return int(extract(volume, options.directory, _complain, options.portable_names) > 0)
    status = 0
    for path in options.paths:
        try:
            (_ls if options.command == "ls" else _cat)(volume, path, options)
        except (Error, OSError) as error:
            if isinstance(error, OSError) and error.filename is None:
                raise  # from the output, not from the volume
            _complain(path, _cause(error))
            status = 1
    sys.stdout.flush()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        return _run(load(options.image), options)
    except DamagedError as error:
        advice = "'dffs extract --salvage' copies what is left"
        _complain(options.image, f"the volume is damaged: {error}; {advice}")
    except Error as error:
        _complain(options.image, str(error))
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            _complain(error.filename or "cannot read or write", _cause(error))
        # Python would otherwise try the output again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    return 1


if __name__ == "__main__":
    sys.exit(main())
