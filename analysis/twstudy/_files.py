import contextlib
import io
import os
import secrets
import shutil
from pathlib import Path
from typing import IO, Iterator, Union

from ._errors import InputError

PathLike = Union[str, "os.PathLike[str]"]


@contextlib.contextmanager
def open_text(path: PathLike) -> Iterator[IO[str]]:
    """Reads UTF-8, UTF-16 or UTF-32, with any line ends. A byte-order mark is left in."""
    try:
        with open(path, "rb") as raw:
            start = raw.peek(4)[:4].ljust(4)
            encoding = (
                "utf-32-be"
                if start[:2] == b"\0\0" and start[2:] != b"\0\0"
                else "utf-32-le"
                if start[:2] != b"\0\0" and start[2:] == b"\0\0"
                else "utf-16-be"
                if start[:2] in (b"\xfe\xff", b"\0{")
                else "utf-16-le"
                if start[:2] in (b"\xff\xfe", b"{\0")
                else "utf-8"
            )
            yield io.TextIOWrapper(
                raw, encoding, errors="surrogateescape" if encoding == "utf-8" else "replace"
            )
    except OSError as error:
        raise InputError(f"cannot read '{path}': {error.strerror}; name a results file") from None


@contextlib.contextmanager
def whole_file(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that appears whole or not at all. A pipe or a device is written directly."""
    target = Path(os.path.realpath(path))
    in_place = os.path.exists(path) and (not target.is_file() or str(path).startswith("/dev/"))
    draft = Path(path) if in_place else target.with_name(f".twstudy-{secrets.token_hex(4)}.tmp")
    try:
        out = open(draft, "ab" if in_place else "xb")
    except OSError as error:
        raise InputError(
            f"cannot write '{path}': {error.strerror}; "
            "name a file in a folder that you can write"
        ) from None
    try:
        with out:
            yield out
            out.flush()
            if not in_place:
                os.fsync(out.fileno())
        if not in_place:
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)
