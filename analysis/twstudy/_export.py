import csv
import io
from typing import IO, Iterable, Sequence

from ._columns import all_columns
from ._files import PathLike, whole_file
from ._settings import Run, Value


def export(runs: Sequence[Run], path: PathLike) -> None:
    """Writes a CSV with a row for each run. What was not measured is empty."""
    columns = all_columns(runs)
    with whole_file(path) as file:
        write_csv(file, columns, ([run.get(column) for column in columns] for run in runs))


def write_csv(file: IO[bytes], heads: Sequence[str], rows: Iterable[Iterable[Value]]) -> None:
    text = io.TextIOWrapper(file, "utf-8", errors="replace", newline="")
    writer = csv.writer(text)
    writer.writerow(map(_cell, heads))
    writer.writerows(map(_cell, row) for row in rows)
    text.detach()


def _cell(value: Value) -> Value:
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, str):
        return value
    # A spreadsheet would take it for a formula.
    is_formula = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    return "'" * is_formula + value.replace("\0", "\\x00")
