import math
import textwrap
import warnings
from pathlib import Path
from typing import IO, Any, Optional, Sequence, cast

from ._columns import (
    BASELINE,
    FLAGS,
    PER_CYCLE,
    find_axis,
    find_metric,
    is_number,
    label,
    number_text,
    order,
    setting_text,
)
from ._errors import InputError, one_line
from ._files import PathLike
from ._panels import Panel, best_axis, panels_of, x_of
from ._records import Run, Value, mismatches
from ._summary import Point, label_of, summarise

MOST_PANELS = 24
FORMATS = ("png", "svg", "pdf")

# Okabe and Ito's colours. Marker and dashes tell the modes apart in grey: saving state is hollow.
STYLES = {
    "seq": ("#000000", "*", "-", True),
    "none": ("#777777", "x", ":", True),
    "css": ("#d55e00", "s", "--", False),
    "pss": ("#e69f00", "D", "-.", False),
    "iss": ("#cc79a7", "v", ":", False),
    "rc": ("#0072b2", "o", "-", True),
    "rcc": ("#009e73", "^", (0, (6, 1)), True),
    "janus": ("#000000", "h", "-.", True),
    "stream": ("#e69f00", "<", "--", True),
    "prc": ("#009e73", ">", "-.", True),
    "lookback": ("#cc79a7", "X", (0, (3, 1)), True),
}
OTHER_STYLE = ("#56b4e9", "P", "-", True)


def plot(
    runs: Sequence[Run],
    x: Optional[str] = None,
    y: str = "event_rate",
    *,
    ratio: bool = False,
    log: bool = False,
    title: Optional[str] = None,
) -> Any:
    """A matplotlib Figure of metric `y` against setting `x`, with a line for each mode.

    Every other setting that varies, and every build and source of counts, gets its own panel. With
    `ratio`, values are relative to css. With no `x`, it is a setting that varies.
    """
    failed = [run["failed"] for run in runs if run["failed"]]
    if failed and len(failed) == len(runs):
        raise InputError(f"every run failed ({failed[0]}); sweep again with --retry-failed")
    y = find_metric(runs, y)
    measured = summarise(runs, y)
    if not measured:
        remedy = "sweep again with --retry-failed" if failed else "sweep with counters"
        raise InputError(f"no run has a value of {y}; {remedy}, or choose another metric")
    x = best_axis(measured) if x is None else find_axis(runs, x)
    points = [point for point in measured if x == "mode" or x in point.settings]
    if not points:
        raise InputError(f"no run has both {x} and {y}; choose another axis")
    if ratio and all(point.ratio is None for point in points):
        raise InputError(f"--ratio needs {BASELINE} and another mode, in the sweep and in --where")
    panels = panels_of(points, x, y)
    if others := {str(each.settings["model"]) for each in measured} - {
        str(each.settings["model"]) for each in points
    }:
        panels[0].notes.append(f"not drawn: {', '.join(sorted(others))}, with no {label(x)}")
    if len(panels) > MOST_PANELS:
        raise InputError(
            f"that would be {len(panels)} panels, such as '{panels[0].title}', and the "
            f"most is {MOST_PANELS}; choose among them with --where"
        )
    if title is None:
        names = {run["title"] or run["study"] or run["model"] for run in runs}
        title = str(names.pop()) if len(names) == 1 else ""
    if mismatches(runs):
        title += " (DIGEST MISMATCH)"
    return draw(panels, x, y, title, ratio=ratio, log=log)


def format_of(path: PathLike) -> str:
    kind = Path(path).suffix[1:].lower()
    if kind not in FORMATS:
        raise InputError(f"cannot tell the format of '{path}'; end it in .png, .svg or .pdf")
    return kind


def save(figure: Any, file: IO[bytes], kind: str) -> None:
    import matplotlib

    # Text stays text, and PDF gets the TrueType fonts that publishers ask for.
    with matplotlib.rc_context(
        {"svg.fonttype": "none", "svg.hashsalt": "twstudy", "pdf.fonttype": 42}
    ):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")
            figure.savefig(
                file,
                format=kind,
                dpi=150,
                metadata={"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind),
            )


def draw(
    panels: Sequence[Panel], x: str, y: str, title: str, *, ratio: bool = False, log: bool = False
) -> Any:
    from matplotlib.figure import Figure

    columns = min(len(panels), 2 if len(panels) <= 4 else 3)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(5.6 * columns, 3.9 * rows), constrained_layout=True)
    if title:
        figure.suptitle(fitted(title, 55 * columns), fontsize=11)
    for number, panel in enumerate(panels, 1):
        _draw_panel(figure.add_subplot(rows, columns, number), panel, x, y, ratio, log)
    return figure


def fitted(text: str, width: int) -> str:
    """Users' text is never mathematics."""
    return textwrap.fill(one_line(text), width, max_lines=4, placeholder="…").replace("$", r"\$")


def _draw_panel(axes: Any, panel: Panel, x: str, y: str, ratio: bool, log: bool) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    points = [point for point in panel.points if not ratio or point.ratio is not None]
    values = sorted({x_of(point, x) for point in points}, key=order)
    numeric = all(map(is_number, values))
    places = {value: cast(float, value) if numeric else i for i, value in enumerate(values)}
    _draw_lines(axes, points, x, places, ratio, joined=numeric)
    _mark_x(axes, x, places, numeric)

    modelled = any(point.modelled for point in points)
    name = (
        label_of(y, points)
        + (f", over {BASELINE}'s" if ratio else "")
        + (" (modelled)" if modelled else "")
    )
    axes.set_ylabel(fitted(name, 42))
    if ratio:
        axes.axhline(1, color="#444444", linewidth=0.8, zorder=1)
    heights = [_height(point, ratio)[0] for point in points]
    notes = [*_provenance(points, ratio), *_flag_notes(points, ratio), *panel.notes]
    if any(point.ratio is None and point.mode != BASELINE for point in panel.points) and ratio:
        notes.append(f"not drawn: points with no {BASELINE} run of the same settings")
    if log and heights and min(heights) <= 0:
        notes.append("the axis is linear, since some values are 0")
    if log and heights and min(heights) > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if max(heights) < 1e3 * min(heights) else (1,))
        )
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif heights and min(heights) >= 0:
        axes.set_ylim(0, 1.04 * axes.get_ylim()[1])
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:g}" if y == PER_CYCLE else number_text(value))
    )
    axes.grid(color="#e4e4e4", linewidth=0.6)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    axes.set_title(fitted(panel.title, 62), fontsize=9)
    axes.annotate(
        "\n".join(fitted(note, 85) for note in notes),
        (0, 0),
        (0, -34),
        "axes fraction",
        "offset points",
        va="top",
        fontsize=7.5,
        color="#444444",
    )


def _height(point: Point, ratio: bool) -> tuple[float, float, float]:
    if not ratio or point.ratio is None:
        return point.median, point.low, point.high
    return point.ratio, point.ratio_low or point.ratio, point.ratio_high or point.ratio


def _flags_of(point: Point, ratio: bool) -> tuple[str, ...]:
    return point.ratio_flags if ratio else point.flags


def _flag_notes(points: Sequence[Point], ratio: bool) -> list[str]:
    flags = sorted({flag for point in points for flag in _flags_of(point, ratio)})
    return [f"* {flag.replace('_', ' ')}: {FLAGS.get(flag, 'see the record')}" for flag in flags]


def _draw_lines(
    axes: Any,
    points: Sequence[Point],
    x: str,
    places: dict[Value, float],
    ratio: bool,
    joined: bool,
) -> None:
    lines: dict[tuple[str, str], list[Point]] = {}
    for point in sorted(points, key=lambda each: (order(each.mode), places[x_of(each, x)])):
        lines.setdefault((point.mode, point.host), []).append(point)
    handles = {}
    for number, ((mode, _), line) in enumerate(lines.items()):
        colour, marker, dashes, filled = STYLES.get(mode, OTHER_STYLE)
        shift = 0 if joined or x == "mode" else 0.6 * ((number + 0.5) / len(lines) - 0.5)
        across = [places[x_of(point, x)] + shift for point in line]
        middle, low, high = zip(*(_height(point, ratio) for point in line))
        axes.vlines(across, low, high, color=colour, linewidth=1)
        for point, spot in zip(line, zip(across, middle)):
            if _flags_of(point, ratio):
                axes.annotate("*", spot, (3, 1), textcoords="offset points", color=colour)
        (handles[mode],) = axes.plot(
            across,
            middle,
            color=colour,
            marker=marker,
            markersize=5.5,
            linewidth=1.3,
            markevery=math.ceil(len(line) / 64),
            linestyle=dashes if joined else "none",
            markerfacecolor=colour if filled else "white",
            clip_on=False,
        )
    if handles:
        axes.legend(
            handles.values(),
            [fitted(mode, 12) for mode in handles],
            frameon=False,
            fontsize=9,
            handlelength=3,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            borderaxespad=0.3,
        )


def tick(x: str, value: Value) -> str:
    if x.endswith("_bytes") and isinstance(value, int) and value % 1024 == 0:
        return f"{value >> 10}K"
    return fitted(setting_text(value), 14)


def _mark_x(axes: Any, x: str, places: dict[Value, float], numeric: bool) -> None:
    axes.set_xlabel(fitted(label(x), 60))
    spots = list(places.values())
    if numeric and len(spots) > 2 and 0 < spots[0] and spots[len(spots) // 2] < spots[-1] / 3:
        axes.set_xscale("log", base=2)
        axes.minorticks_off()
    if len(spots) <= 16 or not numeric:
        axes.set_xticks(spots)
        axes.set_xticklabels(
            [tick(x, value) for value in places], fontsize=9 if len(spots) < 10 else 8
        )
    if not numeric:
        axes.set_xlim(-0.5, len(spots) - 0.5)


def _provenance(points: Sequence[Point], ratio: bool) -> list[str]:
    if not points:
        return []
    hosts = sorted({point.host for point in points})
    notes = [f"a line for each host, never pooled: {', '.join(hosts)}"] if len(hosts) > 1 else []
    source = points[0].setup.source
    if points[0].modelled:
        return [f"not measured: {source} by the cache model", *notes]
    fewest = min(points, key=lambda point: point.runs)
    more = " or more" if any(point.runs > fewest.runs for point in points) else ""
    spread = (
        "single runs, with no interval"
        if fewest.runs == 1 and not more
        else f"medians of {fewest.runs}{more} runs; bars are "
        + (
            "95% intervals, where there are runs enough"
            if ratio
            else f"{math.floor(100 * fewest.confidence)}%{more} confidence intervals"
        )
    )
    return [spread + (f"; {source}" if source.startswith("measured") else ""), *notes]
