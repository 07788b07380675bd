"""Finds the JSON records in a file, however it was saved."""

import contextlib
import gzip
import io
import json
import os
import re
import sys
import warnings
import zlib
from typing import IO, Any, Iterator, Optional, Union

from ._errors import InputError

PathLike = Union[str, "os.PathLike[str]"]

STANDARD = "-"  # as the name of a file: standard input or output
LONGEST_RECORD = 64 << 20  # characters

# Between records: the marks of a JSON array, and byte-order marks from files that were joined.
_BETWEEN = re.compile(r"[\s,\]\ufeff\x1a]*")
_OBJECT = re.compile(r'\{\s*"(schema")?')
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


def _encoding(start: bytes) -> str:
    """JSON starts with an ASCII character, so without a mark its zero bytes tell the encoding."""
    if start == b"\0\0\0\0":
        return "utf-8"
    if start[:2] == b"\0\0":
        return "utf-32-be"
    if start[2:] == b"\0\0":
        return "utf-32-le"
    if start[:2] == b"\xfe\xff" or start[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if start[:2] == b"\xff\xfe" or start[1:2] == b"\0" else "utf-8"


@contextlib.contextmanager
def _open_text(path: PathLike) -> Iterator[IO[str]]:
    """Bytes that are not UTF-8 become lone surrogates."""
    try:
        with open(sys.stdin.fileno() if path == STANDARD else path, "rb") as file:
            raw: Any = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            encoding = _encoding(raw.peek(4)[:4])
            yield io.TextIOWrapper(
                raw, encoding, errors="surrogateescape" if encoding == "utf-8" else "replace"
            )
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"'{path}' is a damaged or unfinished .gz; copy it again") from None
    except OSError as error:
        raise InputError(f"cannot read '{path}': {error.strerror}; name a results file") from None


def not_a_record(path: PathLike, line: int) -> InputError:
    return InputError(
        f"line {line} of '{path}' is not a record; name a file from twstudy sweep or run, or "
        "remove that line"
    )


class _Scanner:
    def __init__(self, path: PathLike, file: IO[str]) -> None:
        self.path, self.file = path, file
        self.text, self.at, self.line = "", 0, 1

    def read_more(self) -> bool:
        rest = self.text[self.at :]  # noqa: E203
        if len(rest) > LONGEST_RECORD:
            raise not_a_record(self.path, self.line)
        more = self.file.read(max(1 << 20, len(rest)))
        self.text, self.at = rest + more, 0
        if not more.isascii() and (stray := _NOT_UTF8.search(self.text)):
            self.advance(stray.start())
            raise InputError(
                f"line {self.line} of '{self.path}' is not UTF-8, and may be in a legacy code page "
                "such as Windows-1252; save the file as UTF-8"
            )
        return bool(more)

    def advance(self, to: int) -> None:
        self.line += self.text.count("\n", self.at, to)
        self.at = to

    def next_character(self) -> Optional[str]:
        while True:
            gap = _BETWEEN.match(self.text, self.at)
            self.advance(gap.end() if gap else self.at)
            if self.at < len(self.text):
                return self.text[self.at]
            if not self.read_more():
                return None

    def take_object(self) -> Optional[Any]:
        """None if the file ends within it."""
        while True:
            try:
                value, end = json.JSONDecoder().raw_decode(self.text, self.at)
                self.advance(end)
                return value
            except json.JSONDecodeError as error:
                if self.text[error.pos :].strip().count("\n"):  # noqa: E203
                    raise not_a_record(self.path, self.line) from None
            except (RecursionError, ValueError):
                raise not_a_record(self.path, self.line) from None
            if not self.read_more():
                if self.text.endswith("\n"):
                    raise not_a_record(self.path, self.line)
                return None


def records_in(path: PathLike) -> Iterator[tuple[int, Any]]:
    """Each with its first line. They may be one to a line, laid out over many, or in an array."""
    with _open_text(path) as file:
        scanner = _Scanner(path, file)
        in_array = False
        while (first := scanner.next_character()) is not None:
            line = scanner.line
            if first == "[" and not in_array:
                scanner.advance(scanner.at + 1)
                in_array = True
                continue
            if first not in "{\0":  # a crash of the machine may leave zeros
                raise not_a_record(path, line)
            record = scanner.take_object()
            if record is None:
                warnings.warn(f"the last line of '{path}' was cut short, and is left out")
                return
            in_array = False
            yield line, record


def holds_results(path: PathLike) -> bool:
    """Whether the file has a sweep's record, or several records. It may be damaged."""
    lines, left = [], 4 << 20
    with contextlib.suppress(InputError), _open_text(path) as file:
        while left and (line := file.readline(left)):
            lines.append(line)
            left -= len(line)
    text, at, records = "".join(lines), 0, 0
    if '"schema"' not in text:
        return False
    while start := _OBJECT.search(text, at):
        try:
            value, at = json.JSONDecoder().raw_decode(text, start.start())
        except (ValueError, RecursionError):
            if start.start() == 0 and start[1]:  # a record, cut short here or in the file
                return True
            at = start.end()
            continue
        if "schema" in value and "config" in value:
            records += 1
            if "sweep" in value or records > 1:
                return True
    return False
