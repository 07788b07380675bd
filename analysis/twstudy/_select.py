"""--where, which takes values as a sweep does."""

import re
from typing import Optional, Sequence

from ._columns import all_columns, order, setting_text
from ._errors import InputError, known_name
from ._names import columns_named, items_in
from ._settings import Run, Value


def select(runs: list[Run], condition: str) -> list[Run]:
    name, text = _halves(condition, all_columns(runs))
    refusals = []
    for column in columns_named(runs, name):
        values = sorted({run[column] for run in runs if column in run}, key=order)
        items = items_in(text, values, lambda item: bool(_matching(values, item)))
        found = {item: _matching(values, item) for item in items}
        if all(found.values()):
            kept = {value for each in found.values() for value in each}
            return [run for run in runs if column in run and run[column] in kept]
        refusals.append((next(item for item in items if not found[item]), values[:20]))
    choices = ", ".join(setting_text(value) for _, values in refusals for value in values)
    raise InputError(f"no run has {name}={refusals[-1][0]}; choose from {choices}")


def _halves(condition: str, columns: Sequence[str]) -> tuple[str, str]:
    """The name and the values. Either may hold an = of its own."""
    halves = [(condition[: at.start()], condition[at.end():]) for at in re.finditer("=", condition)]
    if not halves:
        raise InputError(f"--where must be COLUMN=VALUE, not '{condition}'")
    return next((each for each in reversed(halves) if known_name(each[0], columns)), halves[0])


def _matching(values: Sequence[Value], wanted: str) -> list[Value]:
    """A text that is spelt exactly so stands for itself alone."""
    if wanted in values:
        return [wanted]
    first, _, last = wanted.partition("..")
    low, high = _number(first), _number(last or first)
    return [
        value
        for value in values
        if setting_text(value).strip().lower() == wanted.strip().lower()
        or (
            isinstance(value, (int, float))
            and low is not None
            and high is not None
            and low <= value <= high
        )
    ]


def _number(text: str) -> Optional[float]:
    """A whole number stays one, since a float has too few digits for 64 bits."""
    sized = re.fullmatch(r"(.*?)\s*([kmgt])(i?b)?", text.strip().lower())
    digits, shift = (sized[1], 10 + 10 * "kmgt".index(sized[2])) if sized else (text, 0)
    try:
        is_whole = re.fullmatch(r"\s*[-+]?\d+\s*", digits)
        return (int(digits) if is_whole else float(digits)) * (1 << shift)
    except ValueError:
        return None
