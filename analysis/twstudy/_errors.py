import difflib
import re
import unicodedata
from typing import Iterable


class InputError(ValueError):
    """What was asked for cannot be done. The message names the cause and the remedy."""


def one_line(text: object) -> str:
    """With what a terminal, a font or XML cannot show written as an escape."""
    if str(text).isprintable():
        return str(text)
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in str(text)
    )


def folded(name: str) -> str:
    return re.sub("[-_]", "_", name.strip().lower())


def choose(what: str, given: str, names: Iterable[str]) -> str:
    """The name that `given` is, in any letter case and with - for _. "params." may be left out."""
    names = list(names)
    by_key = {folded(name).split(".", 1)[-1]: name for name in reversed(names)}
    by_key.update({folded(name): name for name in names})
    if folded(given) in by_key:
        return by_key[folded(given)]
    near = difflib.get_close_matches(folded(given), by_key, 1)
    hint = f" (did you mean '{by_key[near[0]]}'?)" if near else ""
    raise InputError(f"unknown {what} '{given}'{hint}; choose from {', '.join(names)}")
