"""The mark by which a command knows a file as its own output, with not a byte changed.

The mark names the command and has a checksum. An output is made with a blank mark, whose checksum
is all zeros, and the checksum is that of this whole content.
"""

import hashlib
import mmap
import re
import zlib
from pathlib import Path

METADATA_KEY = "Keywords"  # under which a PNG or a PDF has the mark
_DIGITS = 16


def _prefix(command: str) -> str:
    return f"twstudy {command} checksum "


def blank_mark(command: str) -> str:
    return _prefix(command) + "0" * _DIGITS


def as_comment(mark: str) -> str:
    """For HTML, SVG and Markdown. The empty line ends a Markdown table."""
    return f"\n<!-- {mark} -->\n"


def signed(content: bytes, command: str) -> bytes:
    """With the checksum in each blank mark."""
    mark = _prefix(command) + hashlib.sha256(content).hexdigest()[:_DIGITS]
    return _swapped(content, blank_mark(command).encode(), mark.encode())


def is_output_of(command: str, path: Path) -> bool:
    """The file is mapped, since that of a user may be larger than the memory."""
    pattern = f"{_prefix(command)}[0-9a-f]{{{_DIGITS}}}".encode()
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
        marks = re.findall(pattern, view)
        if not marks:
            return False
        content = view[:]
    blank = _swapped(content, marks[-1], blank_mark(command).encode())
    return blank != content and signed(blank, command) == content


def _swapped(content: bytes, old: bytes, new: bytes) -> bytes:
    if content.startswith(b"\x89PNG"):
        old, new = _png_chunk(old), _png_chunk(new)
    return content.replace(old, new)


def _png_chunk(mark: bytes) -> bytes:
    chunk = b"tEXt" + METADATA_KEY.encode() + b"\0" + mark
    return chunk + zlib.crc32(chunk).to_bytes(4, "big")
