"""Volumes on an AT45DB011D that are made byte by byte from docs/format.md, as no writer would."""

import os
import struct
import zlib

FILE, DIRECTORY, SYMLINK, DEVICE = 0o100644, 0o40755, 0o120777, 0o60600
OWN, COMMIT, AFTER_OWN, AFTER_COMMIT, NOT_A_COPY = 0x800, 0x1000, 0x2000, 0x4000, 0x600
PAGES, PAGE_SIZE, ROOM, SEGMENT_PAGES, NONE = 512, 264, 258, 32, 0xFFFF

Page = tuple[int, bytes] | None  # its head and its bytes, or None if it is lost


def varint(number: int) -> bytes:
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + varint(number >> 7)


def frame(records: bytes) -> bytes:
    return varint(len(records)) + records


def node(number: int, mode: int, parent: int, name: str, data: bytes = b"") -> bytes:
    text = os.fsencode(name)
    inode = b"\x02" + b"".join(map(varint, (number, 7, mode, 0, 0, 0, parent)))
    inode += bytes([len(text)]) + text
    return frame(inode + (b"\x08" + varint(number) + b"\x00" + data if data else b""))


def header(segment: int, version: int = 1, checkpoint: int = NONE) -> bytes:
    """That segment and all before it are in use, in order. The root follows it."""
    identity = struct.pack("<4sBB3xH2x3I", b"dffs", version, 6, PAGE_SIZE, 0, PAGES, 0)
    used = (2 << segment) - 1
    rest = struct.pack("<2I14x3H4xH", segment + 1, segment, NONE, checkpoint, NONE, used)
    return identity + rest + node(1, DIRECTORY, 0, "")


def seal(pages: list[Page]) -> bytes:
    image = b""
    for number, page in enumerate(pages):
        segment, index = divmod(number, SEGMENT_PAGES)
        key = zlib.crc32(bytes(4)) ^ (segment + 1) * 0x9E3779B1 & 0xFFFFFFFF if index else 0
        stored = (struct.pack("<H", page[0]) + page[1] if page else b"").ljust(2 + ROOM, b"\0")
        crc = zlib.crc32(struct.pack("<I", number) + stored) ^ key if page else 0
        image += stored + struct.pack("<I", crc)
    return image.ljust(PAGES * PAGE_SIZE, b"\xff")


def forge(*frames: bytes, version: int = 1) -> bytes:
    """Each frame has a page of its own."""
    return seal([(COMMIT, data) for data in (header(0, version), *frames)])
