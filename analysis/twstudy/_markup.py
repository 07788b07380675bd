"""A table of texts, in HTML or Markdown. Whatever a cell holds stays text."""

import functools
import html
import re
from typing import Iterable, NamedTuple, Sequence

from ._errors import one_line

MOST_HTML_ROWS = 1000


class Table(NamedTuple):
    heads: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    left_out: int = 0  # rows


@functools.lru_cache(maxsize=4096, typed=True)
def escaped(text: object) -> str:
    return html.escape(one_line(text))


def as_html(table: Table) -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escaped(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    rest = table.left_out + max(0, len(table.rows) - MOST_HTML_ROWS)
    body = "".join(row("td", cells) for cells in table.rows[:MOST_HTML_ROWS])
    note = f"<p>{rest:,} more rows are left out; <code>twstudy table</code> has them all.</p>\n"
    head = row("th", table.heads)
    return f"<div class=wide><table>\n{head}{body}</table></div>\n" + note * bool(rest)


def markdown_text(text: object) -> str:
    """An underscore within a word means nothing to Markdown."""
    special = r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])|^[#+=-]"
    return re.sub(special, r"\\\g<0>", one_line(text))


def as_markdown(table: Table) -> str:
    """The columns line up, so it also reads well in a terminal."""
    lines = [[markdown_text(cell) for cell in row] for row in (table.heads, *table.rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    text = "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)
    return f"{markdown_text(table.caption)}\n\n{text}" if table.caption else text
