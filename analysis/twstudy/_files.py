"""Writes an output whole or not at all, and replaces only what it may."""

import contextlib
import os
import re
import secrets
import shutil
import sys
import warnings
from pathlib import Path
from typing import NamedTuple, Sequence, Union

from ._errors import InputError
from ._marks import blank_mark, is_output_of, signed
from ._reader import STANDARD, PathLike, holds_results


class Output(NamedTuple):
    """The file that a command writes."""

    path: PathLike
    command: str
    force: bool = False
    inputs: Sequence[PathLike] = ()

    @property
    def mark(self) -> str:
        """Content that has this is known later as the command's own."""
        return blank_mark(self.command)

    @property
    def is_stream(self) -> bool:
        """A pipe, a device or an open descriptor, which is added to and not replaced."""
        path = self.path
        return path == STANDARD or (
            os.path.exists(path) and (not os.path.isfile(path) or _is_descriptor(path))
        )

    def check(self) -> None:
        """Raises InputError if the file may not be written."""
        if self.path == STANDARD:
            return
        target = Path(os.path.realpath(self.path))
        if os.path.isdir(target):
            raise self._unwritable("it is a folder")
        if not self.is_stream and not os.access(target.parent, os.W_OK):
            raise self._unwritable("its folder is missing or closed to you")
        try:
            if os.path.isfile(target):
                self._check_content(target)
        except OSError as error:
            raise InputError(
                f"cannot tell what '{self.path}' holds: {error.strerror}; name another file"
            ) from None

    def _check_content(self, target: Path) -> None:
        status = target.stat()
        for source in self.inputs:
            with contextlib.suppress(OSError):  # reading it gives the better message
                if os.path.samestat(status, os.stat(0 if source == STANDARD else source)):
                    raise InputError(f"--out names the results file '{self.path}'; name another")
        if status.st_size == 0 or is_output_of(self.command, target):
            return
        if holds_results(target):
            raise InputError(
                f"'{self.path}' is a results file, and the output would destroy it; name another "
                "file"
            )
        if not self.force and not self.is_stream:
            raise InputError(
                f"'{self.path}' exists, and is not an unchanged output of twstudy {self.command}; "
                "name another file, or replace it with --force"
            )

    def warn_of_ending(self, what: str, *fitting: str) -> None:
        if Path(self.path).suffix.lower() not in ("", *fitting):
            warnings.warn(
                f"'{self.path}' will hold {what}, so {fitting[0]} would be a better ending"
            )

    def write(self, content: Union[str, bytes]) -> None:
        data = content.encode(errors="replace") if isinstance(content, str) else content
        data = signed(data, self.command)
        if self.path == STANDARD:
            sys.stdout.flush()
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
            return
        target, in_place = Path(os.path.realpath(self.path)), self.is_stream
        draft = target.with_name(f".twstudy-{secrets.token_hex(4)}.tmp")
        try:
            file = open(self.path, "ab") if in_place else open(draft, "xb")
        except OSError as error:
            raise self._unwritable(error.strerror) from None
        try:
            with file:
                file.write(data)
                if in_place:
                    return
                file.flush()
                os.fsync(file.fileno())
            self.check()  # a sweep or an editor may have written there meanwhile
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            if not in_place:
                draft.unlink(missing_ok=True)

    def _unwritable(self, why: object) -> InputError:
        return InputError(
            f"cannot write '{self.path}': {why}; name a file in a folder that you can write"
        )


def _is_descriptor(path: PathLike) -> bool:
    """Such as /dev/stdout."""
    name = os.path.abspath(path)
    for _ in range(40):
        if re.fullmatch(r"/dev/fd|/proc/.*/fd", os.path.realpath(os.path.dirname(name))):
            return True
        if not os.path.islink(name):
            break
        name = os.path.join(os.path.dirname(name), os.readlink(name))
    return False
