"""Finds the JSON records in a file, however it was saved."""

import codecs
import contextlib
import gzip
import json
import os
import re
import sys
import warnings
import zlib
from typing import Any, Iterator, Union

from ._errors import InputError

PathLike = Union[str, "os.PathLike[str]"]

STANDARD = "-"  # as the name of a file: standard input or output
_START = 64 << 20  # bytes, within which a file must have a record

# Between records: the marks of a JSON array, and byte-order marks from files that were joined.
_BETWEEN = re.compile(r"[\s,\]\ufeff\x1a]*(\[[\s,\]\ufeff\x1a]*)?")
_SCHEMA = re.compile(r'"schema"\s*:\s*\d')


def _blocks_of(path: PathLike) -> Iterator[bytes]:
    try:
        with open(sys.stdin.fileno() if path == STANDARD else path, "rb") as file:
            raw: Any = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while block := raw.read1(1 << 20):
                yield block
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"'{path}' is a damaged or unfinished .gz; copy it again") from None
    except OSError as error:
        raise InputError(f"cannot read '{path}': {error.strerror}; name a results file") from None


def _decoded(data: bytearray, errors: str = "replace") -> str:
    """The last character may have been cut short. Only UTF-8 can be mistaken for a code page."""
    encoding = json.detect_encoding(data)
    decoder = codecs.getincrementaldecoder(encoding)(errors if "8" in encoding else "replace")
    return decoder.decode(data).replace("\r\n", "\n").replace("\r", "\n")


def _text_of(path: PathLike) -> str:
    data = bytearray()
    for block in _blocks_of(path):
        if len(data) <= _START < len(data) + len(block) and not _SCHEMA.search(_decoded(data)):
            raise not_a_record(path, 1)  # it may have no end, as /dev/zero has none
        data += block
    try:
        return _decoded(data, "strict")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} of '{path}' is not UTF-8, and may be in a legacy code page such as "
            "Windows-1252; save the file as UTF-8"
        ) from None


def not_a_record(path: PathLike, line: int) -> InputError:
    return InputError(
        f"line {line} of '{path}' is not a record; name a file from twstudy sweep or run, or "
        "remove that line"
    )


def records_in(path: PathLike) -> Iterator[tuple[int, Any]]:
    """Each with its first line. They may be one to a line, laid out over many, or in an array."""
    text, line, start, end = _text_of(path), 1, 0, 0
    while (gap := _BETWEEN.match(text, end)) and gap.end() < len(text):
        line, start = line + text.count("\n", start, gap.end()), gap.end()
        try:
            record, end = json.JSONDecoder().raw_decode(text, start)
        except json.JSONDecodeError as error:
            is_last = "\n" not in text[error.pos:].strip() and not text.endswith("\n")
            if is_last and text[start] in "{\0":  # a crash of the machine may leave zeros
                return warnings.warn(f"the last line of '{path}' was cut short, and is left out")
            raise not_a_record(path, line) from None
        except (RecursionError, ValueError):
            raise not_a_record(path, line) from None
        yield line, record


def holds_results(path: PathLike) -> bool:
    """Whether the file has a sweep's record, several records, or the start of one."""
    data = bytearray()
    with contextlib.suppress(InputError):
        for block in _blocks_of(path):
            data += block
            if len(data) > 4 << 20:
                break
    text = _decoded(data)
    if re.match(r'\{\s*"schema"', text) and text.count("{") != text.count("}"):
        return True
    records = len(_SCHEMA.findall(text)) if '"config"' in text else 0
    return records > 1 or (records == 1 and bool(re.search(r'"sweep"\s*:', text)))
