"""Draws panels of points with matplotlib, and saves the figure."""

import math
import textwrap
from typing import Any, NamedTuple, Optional, Sequence, cast

from ._columns import PER_CYCLE, is_number, label, number_text, order, setting_text, size_text
from ._errors import InputError, one_line
from ._flags import FLAGS, SUBSTITUTIONS, explanations, flag_text
from ._panels import Panel, x_of
from ._settings import Value, grouped
from ._statistics import EXACT_IN_FLOAT
from ._summary import Point, known_error, label_of, rules_in
from ._switches import SWITCHES, add_up, names_of

PANEL_INCHES = (5.6, 3.9)
NAME_WIDTH = 14  # characters on a line of a series' name
ASIDE = {"frameon": False, "loc": "upper left", "bbox_to_anchor": (1, 1)}  # for a legend

# Okabe and Ito's colours. Marker and dashes tell the modes apart in grey: saving state is hollow.
STYLES = {
    "seq": ("#000000", "*", "-", True),
    "none": ("#777777", "x", ":", True),
    "conservative": ("#56b4e9", "d", "-", True),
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
OTHER_STYLE = ("#999933", "P", "-", True)
# A series with substitutions has its mode's colour and marker, but sparse dots and one half filled.
SUBSTITUTED_DASHES = (0, (1, 3))
HALVES = ("left", "right", "top", "bottom")


class Look(NamedTuple):
    title: str = ""
    ratio_to: Optional[str] = None  # a mode
    log: bool = False
    x_scale: str = "auto"
    size: Optional[tuple[float, float]] = None  # inches
    quick: bool = False  # with fixed margins, which takes half the time of fitted ones


def draw(
    panels: Sequence[tuple[str, Panel]], x: str, look: Look, relative: Sequence[str] = ()
) -> Any:
    """Each panel comes with its metric. Those of one metric share their y scale. Only the metrics
    in `relative` are drawn as ratios."""
    from matplotlib.figure import Figure

    metrics = list(dict.fromkeys(metric for metric, _ in panels))
    each = len(panels) / len(metrics)
    in_rows = len(metrics) > 1 and each in (2, 3, 4)  # one for each metric
    columns = int(each) if in_rows else min(len(panels), 2 if len(panels) in (2, 4) else 3)
    rows = math.ceil(len(panels) / columns)
    size = look.size or (PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows)
    figure = Figure(figsize=size, constrained_layout=not look.quick)
    room = min(1.5, size[0] / columns / PANEL_INCHES[0]), size[1] / rows / PANEL_INCHES[1]
    if look.title:
        figure.suptitle(fitted(look.title, 10 * size[0]), fontsize=11)

    number, baseline = 0, look.ratio_to
    for metric in metrics:
        look = look._replace(ratio_to=baseline if metric in relative else None)
        own = [panel for name, panel in panels if name == metric]
        heights = [_height(point, look)[0] for panel in own for point in _shown(panel, look)]
        log = look.log and min(heights, default=0) > 0
        first = None
        for panel in own:
            number += 1
            axes = figure.add_subplot(rows, columns, number, sharey=first)
            first = first or axes
            _draw_panel(axes, panel, x, metric, look, log, room)
        _scale_y(first, metric, heights, log)
    if look.quick:
        notes = max(axes.texts[-1].get_text().count("\n") + 1 for axes in figure.axes)
        wide = any(point.substitutions for _, panel in panels for point in panel.points)
        set_margins(figure, rows, columns, 1.6 if wide else 1.05, bottom=0.55 + 0.125 * notes)
    return figure


def set_margins(figure: Any, rows: int, columns: int, right: float, bottom: float) -> None:
    """In inches, for panels of the usual size."""
    width, height = PANEL_INCHES
    left, top = 1.0, 0.15 * max(axes.get_title().count("\n") + 2 for axes in figure.axes)
    figure.subplots_adjust(
        left=left / width / columns,
        right=1 - right / width / columns,
        bottom=bottom / height / rows,
        top=1 - top / height / rows,
        wspace=(left + right) / (width - left - right),
        hspace=(top + bottom) / (height - top - bottom),
    )


def fitted(text: str, width: float) -> str:
    """Users' text is never mathematics."""
    lines = textwrap.fill(one_line(text), max(8, int(width)), max_lines=4, placeholder="…")
    return lines.replace("$", r"\$")


def _shown(panel: Panel, look: Look) -> list[Point]:
    return [point for point in panel.points if not look.ratio_to or point.ratio is not None]


def _height(point: Point, look: Look) -> tuple[float, float, float]:
    if not look.ratio_to or point.ratio is None:
        return float(point.median), float(point.low), float(point.high)
    return point.ratio, point.ratio_low or point.ratio, point.ratio_high or point.ratio


def _flags_of(point: Point, look: Look) -> list[str]:
    """Those that get a star. The legend has the substitutions."""
    flags = point.ratio_flags if look.ratio_to else point.flags
    return [flag for flag in flags if flag not in SUBSTITUTIONS]


def _draw_panel(
    axes: Any, panel: Panel, x: str, y: str, look: Look, log: bool, room: tuple[float, float]
) -> None:
    """`room` is the panel's width and height, as shares of the usual."""
    points = _shown(panel, look)
    values = sorted({x_of(point, x) for point in points}, key=order)
    numeric = all(is_number(each) and abs(cast(float, each)) <= EXACT_IN_FLOAT for each in values)
    places = {value: cast(float, value) if numeric else i for i, value in enumerate(values)}
    _mark_x(axes, x, places, look.x_scale if numeric else None)
    _draw_lines(axes, points, x, places, look, joined=numeric or _accumulates(x, values))

    name = label_of(y, points) + f", over {look.ratio_to}'s" * bool(look.ratio_to)
    axes.set_ylabel(fitted(name + ", log scale" * log, 38 * room[1]))
    if look.ratio_to:
        axes.axhline(1, color="#444444", linewidth=0.8, zorder=1)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    axes.set_title(fitted(panel.title, 62 * room[0]), fontsize=9)

    flags = sorted({flag for point in points for flag in _flags_of(point, look)})
    notes = _provenance(points, look) + known_error(points, y) + panel.notes
    for flag in flags:
        if explained := explanations([flag]):  # the panel has that note, and it only lacks its star
            notes = [note for note in notes if note not in explained]
        notes.append(f"* {flag_text(flag)}: {FLAGS.get(flag, 'see the record')}")
    if look.ratio_to and any(p.ratio is None and p.mode != look.ratio_to for p in panel.points):
        notes.append(f"not drawn: points with no {look.ratio_to} run of the same settings")
    if numeric and len({(point.mode, point.host) for point in points}) > 1:
        notes.append("lines are moved a little sideways, so that none hides another")
    if look.log and not log and points:
        notes.append("the axis is linear, since some values are 0")
    text = "\n".join(fitted(note, 110 * room[0] - 25) for note in notes)
    anchor = ("axes fraction", "offset points")
    below = 42 if x == SWITCHES else 34  # its ticks have two lines
    axes.annotate(text, (0, 0), (0, -below), *anchor, va="top", fontsize=7.5, color="#444444")


def _scale_y(axes: Any, y: str, heights: Sequence[float], log: bool) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    if log:
        axes.set_yscale("log")
        steps = (1, 2, 5) if max(heights) < 1e3 * min(heights) else (1,)
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif heights and min(heights) >= 0:
        axes.set_ylim(0, 1.04 * axes.get_ylim()[1])
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:g}" if y == PER_CYCLE else number_text(value))
    )


def _draw_lines(
    axes: Any, points: Sequence[Point], x: str, places: dict[Value, float], look: Look, joined: bool
) -> None:
    """Modes often have the same values. So each line is moved a little to the side of the one
    before, with its bars, and is thinner than the one that it may lie on."""
    from matplotlib.transforms import ScaledTranslation

    ordered = sorted(points, key=lambda each: (order(each.mode), places[x_of(each, x)]))
    lines = grouped(ordered, lambda point: (point.mode, point.host))
    handles = {}
    kinds = sorted({point.substitutions for point in points} - {()})
    step = 0 if x == "mode" else min(4, 20 / max(1, len(lines))) * (1 if joined else 2.5)  # points
    for number, ((mode, _), line) in enumerate(lines.items()):
        colour, marker, dashes, filled = STYLES.get(line[0].asked_mode, OTHER_STYLE)
        half = "full"
        if kind := line[0].substitutions:
            dashes, filled, half = SUBSTITUTED_DASHES, True, HALVES[kinds.index(kind) % len(HALVES)]
        is_own = x in rules_in(line).modes
        is_curve = joined or (is_own and all(is_number(x_of(each, x)) for each in line))
        aside = step * (number - (len(lines) - 1) / 2)
        moved = axes.transData + ScaledTranslation(aside / 72, 0, axes.figure.dpi_scale_trans)
        across = [places[x_of(point, x)] for point in line]
        middle, low, high = zip(*(_height(point, look) for point in line))
        axes.update_datalim([*zip(across, low), *zip(across, high)])
        axes.vlines(across, low, high, color=colour, linewidth=1).set_transform(moved)
        for point, spot in zip(line, zip(across, middle)):
            if _flags_of(point, look):
                axes.annotate("*", spot, (aside + 1, 2), textcoords="offset points", color=colour)
        (handles[mode],) = axes.plot(
            across,
            middle,
            color=colour,
            marker=marker,
            markersize=5,
            linewidth=0.9 + 1.6 * (len(lines) - 1 - number) / max(2, len(lines) - 1),
            markevery=math.ceil(len(line) / 64),
            linestyle=dashes if is_curve else "none",
            markerfacecolor=colour if filled else "white",
            markerfacecoloralt="white",
            fillstyle=half,
            clip_on=False,
        )
        handles[mode].set_transform(moved)
    axes.autoscale_view()
    if handles:
        names = [fitted(mode, NAME_WIDTH) for mode in handles]
        axes.legend(handles.values(), names, fontsize=9, handlelength=3, borderaxespad=0.3, **ASIDE)


def _accumulates(x: str, values: Sequence[Value]) -> bool:
    return x == SWITCHES and add_up(values)


def ticks(x: str, values: Sequence[Value]) -> list[str]:
    if x == SWITCHES:
        return [fitted(name, 10) for name in names_of(values)]
    text = size_text if x.endswith(("_bytes", "_interval")) else setting_text
    return [fitted(text(value), 14) for value in values]


def _mark_x(axes: Any, x: str, places: dict[Value, float], scale: Optional[str]) -> None:
    """With no scale, the values are not numbers."""
    spots = list(places.values())
    if scale == "log" and spots and spots[0] <= 0:
        raise InputError(f"{label(x)} is {spots[0]:g} in some runs; use --x-scale linear")
    bunched = len(spots) > 2 and 0 < spots[0] and spots[len(spots) // 2] < spots[-1] / 3
    log = scale == "log" or (scale == "auto" and bunched)
    name = "switches, each added to those on its left" if _accumulates(x, [*places]) else label(x)
    axes.set_xlabel(fitted(name + ", log scale" * log, 60))
    if log:
        axes.set_xscale("log", base=2)
        axes.minorticks_off()
    if len(spots) <= 16 or scale is None:
        axes.set_xticks(spots)
        size = 7 if x == SWITCHES else 9 if len(spots) < 10 else 8
        axes.set_xticklabels(ticks(x, [*places]), fontsize=size)
    if scale is None:
        axes.set_xlim(-0.5, len(spots) - 0.5)


def _provenance(points: Sequence[Point], look: Look) -> list[str]:
    if not points:
        return []
    hosts = sorted({point.host for point in points})
    notes = [f"a line for each host, never pooled: {', '.join(hosts)}"] if len(hosts) > 1 else []
    fewest = min(points, key=lambda point: (point.runs, point.confidence))
    more = " or more" if any(point.runs > fewest.runs for point in points) else ""
    things = "seeds" if fewest.per_seed else "runs"
    medians = f"medians of {fewest.runs}{more} {things}"
    if fewest.runs == 1 and not more:
        spread = f"{'one seed' if fewest.per_seed else 'single runs'}, with no interval"
    elif look.ratio_to:
        spread = f"{medians}; bars are 95% intervals, if there are enough"
    else:
        least = min(point.confidence for point in points if point.runs > 1)
        spread = f"{medians}; bars are {math.floor(100 * least)}%{more} confidence intervals"
    source = fewest.setup.source
    if fewest.modelled:
        return [f"not measured: {source} by the cache model; {spread}", *notes]
    return [spread + (f"; {source}" if source.startswith("measured") else ""), *notes]
