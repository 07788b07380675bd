"""The tables of a report, as HTML."""

import html
import math
from typing import Iterable, Sequence

from ._columns import BASELINE, label, number_text, order, setting_text
from ._errors import one_line
from ._panels import follows, varying
from ._summary import Point

MOST_ROWS = 1000


def escaped(text: object) -> str:
    return html.escape(one_line(text))


def table(heads: Sequence[str], rows: Sequence[Iterable[object]]) -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escaped(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    rest = len(rows) - MOST_ROWS
    return (
        f"<div class=wide><table>\n{row('th', heads)}"
        + "".join(row("td", cells) for cells in rows[:MOST_ROWS])
        + "</table></div>\n"
        + (
            f"<p>{rest:,} more rows are left out; <code>twstudy export</code> has every run.</p>\n"
            if rest > 0
            else ""
        )
    )


def points_table(points: Sequence[Point]) -> str:
    """Medians and intervals, and each mode's ratio to css."""
    keys: list[str] = []
    for key in varying(points):
        if (
            not keys
            or not follows(points, key, keys)
            or key.startswith("params.")
            or key == "procs"
        ):
            keys.append(key)
    origins = [part for part in range(4) if len({_origin(point)[part] for point in points}) > 1]
    ordered = sorted(
        points,
        key=lambda point: (
            _origin(point),
            [order(point.settings.get(key)) for key in keys],
            order(point.mode),
        ),
    )
    heads = [
        *(("host", "machine", "build", "source")[part] for part in origins),
        *map(label, keys),
        "mode",
        "runs",
        "median",
        "confidence interval",
        f"ratio to {BASELINE}",
        "note",
    ]
    return table(
        heads,
        [
            [
                *(_origin(point)[part] for part in origins),
                *(
                    setting_text(point.settings[key]) if key in point.settings else ""
                    for key in keys
                ),
                point.mode,
                point.runs,
                number_text(point.median),
                _interval(point),
                _ratio(point),
                _note(point),
            ]
            for point in ordered
        ],
    )


def _origin(point: Point) -> tuple[str, ...]:
    return (point.host, *point.setup)


def _interval(point: Point) -> str:
    if point.modelled or point.runs == 1:
        return ""
    return (
        f"{number_text(point.low)} to {number_text(point.high)} "
        f"({math.floor(100 * point.confidence)}%)"
    )


def _ratio(point: Point) -> str:
    if point.ratio is None:
        return ""
    if point.modelled or point.ratio_low is None or point.ratio_high is None:
        return f"{point.ratio:.2f}"
    return f"{point.ratio:.2f} ({point.ratio_low:.2f} to {point.ratio_high:.2f})"


def _note(point: Point) -> str:
    notes = ["modelled"] * point.modelled + ["oversubscribed"] * point.oversubscribed
    notes += [flag.replace("_", " ") for flag in point.flags]
    if point.ratio is not None and point.within_noise:
        notes.append("within the noise" + ": too few runs to tell" * (point.ratio_low is None))
    return "; ".join(notes)
