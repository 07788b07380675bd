import difflib
import importlib
import sys
import unicodedata
from typing import Any, Iterable, Optional, Sequence


class InputError(ValueError):
    """What was asked for cannot be done. The message names the cause and the remedy."""


def imported(module: str) -> Any:
    """For a library that is slow to start, and that not every command needs."""
    try:
        return importlib.import_module(module)
    except Exception as error:
        raise RuntimeError(
            f"{module.split('.')[0]} does not start in {sys.executable}: {error}; install it "
            "there, or set TWSTUDY_PYTHON to another Python"
        ) from None


def one_line(text: object) -> str:
    """With what a terminal, a font or XML cannot show written as an escape."""
    if str(text).isprintable():
        return str(text)
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in str(text)
    )


def folded(name: str) -> str:
    return one_line(name).strip().lower().replace("-", "_")


def choose(what: str, given: str, names: Iterable[str]) -> str:
    """The name that `given` is, in any letter case and with - for _. "params." may be left out."""
    names = list(names)
    if name := known_name(given, names):
        return name
    by_key = _by_key(names)
    near = difflib.get_close_matches(folded(given), by_key, 1)
    hint = f" (did you mean '{by_key[near[0]]}'?)" if near else ""
    raise InputError(f"unknown {what} '{given}'{hint}; choose from {', '.join(names)}")


def known_name(given: str, names: Sequence[str]) -> Optional[str]:
    """Names may differ only in their case or their spaces, so the exact spelling goes first."""
    if given in names:
        return given
    by_key = _by_key(names)
    loose = by_key.get(folded(given))
    if loose and folded(loose) == folded(given):
        return loose
    return next((name for name in names if name.split(".", 1)[-1] == given), loose)


def _by_key(names: Sequence[str]) -> dict[str, str]:
    by_key = {folded(name).split(".", 1)[-1]: name for name in reversed(names)}
    by_key.update({folded(name): name for name in names})
    return by_key
