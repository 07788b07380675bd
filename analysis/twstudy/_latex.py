"""Tables and captions for a paper. They need no package, and users' text stays text."""

import itertools
import math
import re
import string
import textwrap
from typing import Mapping, NamedTuple, Optional, Sequence

from ._errors import one_line
from ._settings import NO_COUNTERS
from ._summary import Point
from ._tables import notes_on, outline_of

_LATEX = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    **{each: "\\" + each for each in "{}$&#_%"},
    # These could be read as an argument of the line break before, or join their neighbours.
    **{each: "{" + each + "}" for each in "[*`'-"},
}
_UNITS = ((9, "billions"), (6, "millions"), (3, "thousands"))
_COLUMN_WIDTH = 60  # characters that fit a column of a page that has two


class _Column(NamedTuple):
    head: str
    cells: list[str]
    group: str = ""  # a head that it shares with its neighbours

    @property
    def head_lines(self) -> list[str]:
        return textwrap.wrap(self.head, max(11, *map(len, self.cells)), break_long_words=False)


def latex_text(text: object) -> str:
    return "".join(_LATEX.get(character, character) for character in one_line(text))


def _label(kind: str, name: str) -> str:
    return rf"\label{{{kind}:{re.sub('[^A-Za-z0-9]+', '-', name).strip('-')}}}"


def latex_caption(text: str, name: str) -> str:
    return rf"\caption{{{latex_text(text)}}}{_label('fig', name)}" + "\n"


def latex_table(points: Sequence[Point], baseline: str, metric: str, name: str) -> str:
    """A row's notes are letters, which are explained under the table."""
    outline = outline_of(points, metric)
    points = outline.points
    shared = [note for note in notes_on(points[0]) if all(note in notes_on(p) for p in points)]
    own = dict.fromkeys(note for point in points for note in notes_on(point) if note not in shared)
    letters = dict(zip(own, string.ascii_letters))
    marks = [",".join(letters[note] for note in notes_on(p) if note in own) for p in points]

    columns = [
        _Column(head, list(cells)) for head, cells in zip(outline.heads, zip(*outline.names))
    ]
    runs = {point.runs for point in points}
    columns += [_Column("runs", [str(point.runs) for point in points])] * (len(runs) > 1)
    columns += _numbers(points, baseline, metric)
    columns = [column for column in columns if any(column.cells)]
    notes = [_method(points), *(f"all values: {note}" for note in shared), *outline.notes]
    under = [latex_text(f"{n[0].upper()}{n[1:]}.") for n in notes if n != NO_COUNTERS]
    under += [
        rf"\textsuperscript{{{letter}}}{latex_text(note)}." for note, letter in letters.items()
    ]

    width = sum(max(map(len, (*column.head_lines, *column.cells))) + 2 for column in columns)
    kind = "table" if width <= _COLUMN_WIDTH else "table*"
    sides = "".join("r" if all(map(_is_number, column.cells)) else "l" for column in columns)
    mode = next(i for i, column in enumerate(columns) if column.head == "mode")
    rows = [[*map(_cell, cells)] for cells in zip(*(column.cells for column in columns))]
    for row, mark in zip(rows, marks):
        row[mode] += rf"\textsuperscript{{{mark}}}" * bool(mark)
    title = latex_text(outline.title[0].upper() + outline.title[1:])
    lines = [
        rf"\begin{{{kind}}}\centering\small\setlength{{\tabcolsep}}{{4pt}}",
        rf"\caption{{{title}.}}{_label('tab', name)}\smallskip",
        rf"\begin{{tabular}}{{{sides}}}",
        r"\hline",
        *_groups(columns),
        " & ".join(map(_head, columns, sides)) + r" \\",
        r"\hline",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\hline",
        r"\end{tabular}",
        r"\par\smallskip\parbox{\linewidth}{\footnotesize " + " ".join(under) + "}",
        rf"\end{{{kind}}}",
    ]
    return "\n".join(lines) + "\n"


def _numbers(points: Sequence[Point], baseline: str, metric: str) -> list[_Column]:
    values: dict[str, Sequence[Optional[float]]] = {
        "median": [point.median for point in points],
        "low": [point.low if point.runs > 1 else None for point in points],
        "high": [point.high if point.runs > 1 else None for point in points],
    }
    is_exact = metric.startswith("results.") and all(isinstance(p.median, int) for p in points)
    largest = max(abs(point.median) for point in points)
    shift, unit = next((each for each in _UNITS if largest >= 10 ** max(4, each[0])), (0, ""))
    shift, unit = (0, "") if is_exact else (shift, unit)
    means = {key: [getattr(p, name) for p in points] for key, name in _parts("mean")}
    ratios = {key: [getattr(p, name) for p in points] for key, name in _parts("ratio")}
    return [
        *_aligned(values, unit, shift, is_exact),
        *_aligned(means, unit, shift),
        *_aligned(ratios, f"ratio to {baseline}", 0),
    ]


def _parts(name: str) -> list[tuple[str, str]]:
    return [(name, name), ("low", f"{name}_low"), ("high", f"{name}_high")]


def _aligned(
    columns: Mapping[str, Sequence[Optional[float]]], group: str, shift: int, is_exact: bool = False
) -> list[_Column]:
    """All get the same decimals: three digits for the largest, and two for the smallest."""
    sizes = [abs(value) / 10**shift for values in columns.values() for value in values if value]
    decimals = 0
    if sizes and not is_exact:
        first, last = (math.floor(math.log10(size)) for size in (max(sizes), min(sizes)))
        decimals = max(0, 2 - first, 1 - last)

    def text(value: Optional[float]) -> str:
        if value is None:
            return ""
        return str(value) if is_exact else f"{value / 10**shift:.{decimals}f}"

    return [_Column(head, [*map(text, values)], group) for head, values in columns.items()]


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"(-?[\d.]+)?", cell))


def _cell(text: str) -> str:
    return f"${text}$" if text.startswith("-") and _is_number(text) else latex_text(text)


def _head(column: _Column, side: str) -> str:
    lines = [latex_text(line) for line in column.head_lines]
    return rf"\shortstack[{side}]{{" + r"\\".join(lines) + "}" if len(lines) > 1 else "".join(lines)


def _groups(columns: Sequence[_Column]) -> list[str]:
    spans = [(group, len([*own])) for group, own in itertools.groupby(c.group for c in columns)]
    cells = [rf"\multicolumn{{{count}}}{{c}}{{{latex_text(group)}}}" for group, count in spans]
    return [" & ".join(cells) + r" \\"] * any(group for group, _ in spans)


def _method(points: Sequence[Point]) -> str:
    runs = {point.runs for point in points}
    things = "seed" if points[0].per_seed else "run"
    if runs == {1}:
        return f"each value is from one {things}"
    confidence = math.floor(100 * min(point.confidence for point in points if point.runs > 1))
    text = f"medians of {min(runs)} {things}s" if len(runs) == 1 else "medians"
    text += f", with intervals of at least {confidence}%"
    has_others = any((p.ratio_low, p.mean_low) != (None, None) for p in points)
    return text + "; the other intervals are 95%" * has_others
