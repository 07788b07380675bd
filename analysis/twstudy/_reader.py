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
LARGEST = 4 << 30  # bytes

# Between records: the marks of a JSON array, and byte-order marks from files that were joined.
_RECORD_START = re.compile(r"[^\s,[\]\ufeff\x1a]")


def _read_into(data: bytearray, path: PathLike, most: int) -> None:
    try:
        with open(sys.stdin.fileno() if path == STANDARD else path, "rb") as file:
            raw: Any = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while len(data) <= most and (block := raw.read1(1 << 20)):
                data += block
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"'{path}' is a damaged or unfinished .gz; copy it again") from None
    except OSError as error:
        raise InputError(f"cannot read '{path}': {error.strerror}; name a results file") from None


def _decoded(data: bytearray, errors: str) -> str:
    """The last character may have been cut short."""
    return codecs.getincrementaldecoder(json.detect_encoding(data))(errors).decode(data)


def _text_of(path: PathLike) -> str:
    data = bytearray()
    _read_into(data, path, LARGEST)
    if len(data) > LARGEST:
        raise InputError(f"'{path}' is over 4 GiB; split it by lines, and name all the parts")
    try:
        return _decoded(data, "strict")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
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
    while found := _RECORD_START.search(text, end):
        line, start = line + text.count("\n", start, found.start()), found.start()
        try:
            record, end = json.JSONDecoder().raw_decode(text, start)
        except (RecursionError, ValueError) as error:
            # A crash of the machine may leave zeros.
            if found[0] not in "{\0" or text.find("\n", getattr(error, "pos", 0)) >= 0:
                raise not_a_record(path, line) from None
            return warnings.warn(f"the last line of '{path}' was cut short, and is left out")
        yield line, record


def holds_results(path: PathLike) -> bool:
    """Whether the file has a sweep's record, several records, or the start of one."""
    data = bytearray()
    with contextlib.suppress(InputError):
        _read_into(data, path, 4 << 20)
    text = _decoded(data, "replace").strip()
    records = len(re.findall(r'"schema":\s*\d', text))
    is_cut = text.startswith('{"schema"') and text.count("{") != text.count("}")
    return records > 1 or (records == 1 and (is_cut or '"sweep":' in text))
