"""Finds columns and values in the text of an option. Any of them may hold a comma."""

import re
from typing import Callable, Iterable, Optional, Sequence

from ._columns import all_columns, order, setting_text
from ._errors import InputError, choose, known_name
from ._settings import Run, Value


def items_in(text: str, choices: Iterable[Value], is_known: Callable[[str], bool]) -> list[str]:
    """Splits a list at the commas that leave the fewest unknown items, and then the longest."""
    parts = text.split(",")
    most = 1 + max((setting_text(choice).count(",") for choice in choices), default=0)
    best: dict[int, tuple[int, list[str]]] = {len(parts): (0, [])}  # for the parts from each on
    for start in reversed(range(len(parts))):
        ways = []
        for end in range(min(len(parts), start + most), start, -1):
            item = ",".join(parts[start:end])
            if (known := is_known(item)) or end == start + 1:
                ways.append((best[end][0] + (not known), [item, *best[end][1]]))
        best[start] = min(ways, key=lambda way: way[0])
    return best[0][1]


def names_in(lists: Iterable[str], runs: Sequence[Run]) -> list[str]:
    """The items of a repeatable option that takes lists of columns."""
    columns = all_columns(runs)
    return [
        name
        for text in lists
        for name in items_in(text, columns, lambda item: bool(known_name(item, columns)))
    ]


def columns_named(runs: Sequence[Run], given: str, *others: str) -> list[str]:
    """What a name can mean, the likeliest first.

    remote is a parameter of phold and a count of events. kernel is the host's and an option.
    """
    columns = [*others, *all_columns(runs)]
    column = choose("column", given, columns)
    return [name for name in (f"params.{column}", column, f"config.{column}") if name in columns]


def select(runs: list[Run], condition: str) -> list[Run]:
    """--where, which takes values as a sweep does."""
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
