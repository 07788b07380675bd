import csv
import io
from typing import Iterable, Sequence

from ._columns import all_columns
from ._files import Output
from ._reader import PathLike
from ._settings import Run, Value


def export(runs: Sequence[Run], path: PathLike, *, force: bool = True) -> None:
    """Writes a CSV with a row for each run. What was not measured is empty.

    It never replaces a results file. Without `force`, it replaces only an earlier export.
    """
    output = Output(path, "export", force)
    output.check()
    columns = all_columns(runs)
    write_csv(output, columns, ([run.get(column) for column in columns] for run in runs))


def write_csv(output: Output, heads: Sequence[str], rows: Iterable[Iterable[Value]]) -> None:
    """CSV has no comments, so the mark is a last column, which any reader of CSV can pass over."""
    text, mark = io.StringIO(newline=""), output.mark
    writer = csv.writer(text)
    if heads:
        writer.writerow([*map(_cell, heads), "written_by"])
    writer.writerows([*map(_cell, row), mark] for row in rows)
    output.write(text.getvalue())


def _cell(value: Value) -> Value:
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, str):
        return value
    # A spreadsheet would take it for a formula.
    is_formula = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    return "'" * is_formula + value.replace("\0", "\\x00")
