"""Finds names and values in the text of an option. Any of them may hold a comma."""

from typing import Callable, Iterable, Sequence

from ._columns import all_columns, setting_text
from ._errors import choose, known_name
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
