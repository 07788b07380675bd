"""--where, which takes values as a sweep does."""

import re
from typing import Optional

from ._columns import all_columns, order, setting_text
from ._errors import InputError, choose
from ._settings import HUGE_PAGES, Run, Value


def select(runs: list[Run], condition: str) -> list[Run]:
    name, equals, text = condition.partition("=")
    if not equals:
        raise InputError(f"--where must be COLUMN=VALUE, not '{condition}'")
    columns = all_columns(runs)
    column = choose("column", name, columns)
    if f"params.{column}" in columns:  # phold's parameter remote, and not the count of that name
        column = f"params.{column}"
    if column == "huge_pages" and text.split(",")[0].strip().lower() in ("auto", "on", "off"):
        column = HUGE_PAGES
    values = sorted({run[column] for run in runs if column in run}, key=order)
    is_one_text = any(_matches(value, text) for value in values)
    kept: set[Value] = set()
    for item in [text] if is_one_text else text.split(","):
        found = [value for value in values if _matches(value, item)]
        if not found:
            choices = ", ".join(map(setting_text, values[:20]))
            raise InputError(f"no run has {name}={item}; choose from {choices}")
        kept.update(found)
    return [run for run in runs if column in run and run[column] in kept]


def _number(text: str) -> Optional[float]:
    sized = re.fullmatch(r"(.*?)\s*([kmgt])(i?b)?", text.strip().lower())
    try:
        return float(sized[1]) * 1024.0 ** (1 + "kmgt".index(sized[2])) if sized else float(text)
    except ValueError:
        return None


def _matches(value: Value, wanted: str) -> bool:
    if setting_text(value).lower() == wanted.strip().lower():
        return True
    first, _, last = wanted.partition("..")
    low, high = _number(first), _number(last or first)
    if low is None or high is None:
        return False
    return isinstance(value, (int, float)) and low <= value <= high
