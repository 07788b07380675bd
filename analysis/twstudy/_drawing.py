"""Draws charts with matplotlib. A figure has one legend, and its notes are in its `caption`."""

import math
import warnings
from typing import Any, Optional, Sequence

from ._charts import Axis, Chart, Line
from ._columns import PER_CYCLE, listed, number_text
from ._errors import one_line
from ._settings import grouped
from ._styles import LETTER_WIDTH, PANEL_INCHES, Legend, fitted

_MOST_MARKERS = 64  # on a line
_FLATTEST = 1 / 3  # the least share of a common scale that a chart's values must reach


def legend_of(charts: Sequence[Chart]) -> Legend:
    return tuple({line.name: line.style for c in charts for line in c.lines if line.name}.items())


def with_shared_scales(charts: Sequence[Chart]) -> list[Chart]:
    """Charts of one metric get the same scale, unless that would flatten one of them."""
    scaled = []
    for own in grouped(charts, lambda chart: chart.metric).values():
        ranges = [found for chart in own if (found := _range_of(chart))]
        if len(ranges) < 2:
            scaled += own
            continue
        low, high = min(each[0] for each in ranges), max(each[1] for each in ranges)
        if own[0].y.is_log:
            fits = min(max(2, b / a) for a, b in ranges) >= (high / low) ** _FLATTEST
        else:
            fits = min(max(b, 0) - min(a, 0) for a, b in ranges) >= _FLATTEST * (high - min(low, 0))
        for chart in own:
            shared = chart._replace(y=chart.y._replace(limits=(low, high)))
            apart = chart._replace(notes=[*chart.notes, "each panel has a scale of its own"])
            scaled.append(shared if fits else apart)
    return scaled


def _range_of(chart: Chart) -> Optional[tuple[float, float]]:
    heights = [y for line in chart.lines for spot in line.spots for y in spot.y]
    heights = [y for y in heights + [1.0] * chart.is_ratio if y > 0 or not chart.y.is_log]
    return (min(heights), max(heights)) if heights else None


def caption_of(charts: Sequence[Chart]) -> str:
    """A note that is not true of all charts names those that it is true of."""
    ys = dict.fromkeys(chart.y.name for chart in charts)
    xs = [*dict.fromkeys(chart.x.name for chart in charts)]
    sentences = [f"{'; '.join(ys)}, by {listed(xs)}"]
    for note in dict.fromkeys(note for chart in charts for note in chart.notes if note):
        own = [chart for chart in charts if note in chart.notes]
        sentences.append(note if len(own) == len(charts) else f"for {_names(own, charts)}: {note}")
    return " ".join(f"{each[0].upper()}{one_line(each[1:])}." for each in sentences)


def _names(own: Sequence[Chart], charts: Sequence[Chart]) -> str:
    """By their metrics or by their titles, if that is enough."""
    metrics, titles = {chart.metric for chart in own}, {chart.title for chart in own}
    if sum(chart.metric in metrics for chart in charts) == len(own):
        names = [chart.y.name for chart in own]
    elif sum(chart.title in titles for chart in charts) == len(own):
        names = [chart.title for chart in own]
    else:
        names = [f"{chart.y.name} with {chart.title}" for chart in own]
    return listed([*dict.fromkeys(names)])


def draw(
    charts: Sequence[Chart],
    title: str = "",
    size: Optional[tuple[float, float]] = None,
    has_legend: bool = True,
) -> Any:
    from matplotlib.figure import Figure

    metrics = len({chart.metric for chart in charts})
    each = len(charts) / metrics
    in_rows = metrics > 1 and each in (2, 3, 4)  # one for each metric
    columns = int(each) if in_rows else min(len(charts), 2 if len(charts) in (2, 4) else 3)
    rows = math.ceil(len(charts) / columns)
    width, height = size or (PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows)
    figure = Figure(figsize=(width, height))
    font = max(6, min(10, round(4.5 + min(width / columns, 1.44 * height / rows))))
    top = _draw_heading(figure, title, legend_of(charts) if has_legend else (), font)
    room = 72 * width / columns - 5 * font, 72 * height * top / rows - 4 * font
    for number, chart in enumerate(charts):
        _draw_chart(figure.add_subplot(rows, columns, number + 1), chart, font, room)
    _lay_out(figure, top)
    setattr(figure, "caption", caption_of(charts))
    return figure


def draw_legend(legend: Legend, width: float) -> Any:
    """A figure with nothing else."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, 1))
    figure.set_size_inches(width, 1 - _draw_heading(figure, "", legend, 9))
    return figure


def _draw_heading(figure: Any, title: str, legend: Legend, font: float) -> float:
    """Returns the share of the height that is left."""
    from matplotlib.lines import Line2D

    width, height = 72 * figure.get_size_inches()
    used = 0.0
    if title:
        text = fitted(title, width / (LETTER_WIDTH * (font + 1)) - 2)
        figure.text(0.5, 1 - 3 / height, text, ha="center", va="top", fontsize=font + 1)
        used = 4 + 1.25 * (font + 1) * (text.count("\n") + 1)
    if legend:
        letter = LETTER_WIDTH * font
        names = [fitted(name, min(40, width / letter - 8)) for name, _ in legend]
        widths = [letter * max(map(len, name.splitlines() or [""])) + 3.4 * font for name in names]
        # It fills one column after another.
        rows = next(
            count
            for count in range(1, len(names) + 1)
            if count == len(names)
            or sum(max(widths[i:i + count]) for i in range(0, len(names), count)) <= width
        )
        figure.legend(
            [Line2D([], [], markersize=0.65 * font, **style.of_line()) for _, style in legend],
            names,
            loc="upper center",
            bbox_to_anchor=(0.5, 1 - used / height),
            ncol=math.ceil(len(names) / rows),
            fontsize=font,
            frameon=False,
            borderaxespad=0,
            columnspacing=1,
            handletextpad=0.4,
            labelspacing=0.25,
        )
        used += font * (0.5 + 1.3 * rows * (1 + max(name.count("\n") for name in names)))
    return float(1 - used / height)


def _lay_out(figure: Any, top: float) -> None:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        renderer = FigureCanvasAgg(figure).get_renderer()
        for _ in range(2):  # the ticks change with the size of the axes
            figure.tight_layout(pad=0.5, w_pad=1, h_pad=1, rect=(0, 0, 1, max(0.1, top)))
        for axes in figure.axes:
            _thin_ticks(axes, renderer)
    for message in (str(each.message) for each in caught):
        if "layout not applied" in message:
            warnings.warn("the labels do not fit the figure; raise --size")
        elif "Glyph" not in message:  # saving the figure tells of those, if they matter
            warnings.warn(message)


def _thin_ticks(axes: Any, renderer: Any) -> None:
    """Of numbers, any whose label would touch the one before loses it."""
    from matplotlib.ticker import FixedLocator

    if not isinstance(axes.xaxis.get_major_locator(), FixedLocator) or axes.get_gid() == "names":
        return
    right, texts = -math.inf, []
    for text in axes.get_xticklabels():
        box = text.get_window_extent(renderer)
        texts.append(text.get_text() * bool(box.x0 > right + 2))
        right = box.x1 if texts[-1] else right
    axes.set_xticklabels(texts)


def _draw_chart(axes: Any, chart: Chart, font: float, room: tuple[float, float]) -> None:
    """`room` is about the width and the height of its axes, in points."""
    across, up = (side / (LETTER_WIDTH * font) for side in room)
    for number, line in enumerate(chart.lines):
        _draw_line(axes, line, font, number / max(1, len(chart.lines) - 1), len(chart.lines) == 1)
    if chart.is_ratio:
        axes.axhline(1, color="#444444", linewidth=0.8, zorder=1)
    axes.tick_params(labelsize=font - (font > 7))
    _mark_x(axes, chart.x, font, across)
    _scale_y(axes, chart)
    axes.set_xlabel(fitted(chart.x.name, across), fontsize=font)
    axes.set_title(fitted(chart.title, across), fontsize=font - 1)
    up -= 2 * len(axes.get_title().splitlines())
    axes.set_ylabel(fitted(chart.y.name, up), fontsize=font)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)


def _draw_line(axes: Any, line: Line, font: float, rank: float, is_alone: bool) -> None:
    """Lines often have the same values. So each is thinner, and has smaller markers, than those
    that it may lie on. `rank` goes from 0 for the first to 1 for the last."""
    rank = 0.6 if is_alone else rank
    (x, left, right), (y, low, high) = (zip(*spans) for spans in zip(*(s[:2] for s in line.spots)))
    looks = line.style.of_line()
    looks.update(linewidth=font * (0.19 - 0.11 * rank), clip_on=False)
    colour, has_many = line.style.colour, len(x) > _MOST_MARKERS
    if line.has_bins:
        edges = [edge for pair in zip(left, right) for edge in pair]
        axes.plot(edges, [each for each in y for _ in "lr"], **looks)
    else:
        looks["linestyle"] = line.style.dashes if line.is_joined else "none"
        looks["marker"] = "" if has_many else line.style.marker
        axes.plot(x, y, markersize=font * (0.75 - 0.35 * rank), **looks)
        if left != right:
            axes.hlines(y, left, right, color=colour, linewidth=0.1 * font)
    if has_many and line.is_joined:
        axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    else:
        axes.vlines(x, low, high, color=colour, linewidth=0.1 * font)
    for spot in line.spots:
        if spot.is_flagged:
            place = spot.x[0], spot.y[0]
            axes.annotate("*", place, (2, 1), textcoords="offset points", color=colour, size=font)


def _mark_x(axes: Any, x: Axis, font: float, letters: float) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    if x.is_log:
        axes.set_xscale("log", base=2)
        axes.minorticks_off()
    if x.ticks is None:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _tick_text(value)))
        if not x.is_log:
            axes.xaxis.set_major_locator(MaxNLocator(max(2, int(letters / 9)), steps=(1, 2, 5, 10)))
        return
    axes.set_xticks([*x.ticks])
    axes.set_xticklabels([*x.ticks.values()])
    if x.is_scale:
        return
    axes.set_gid("names")
    axes.set_xlim(-0.5, len(x.ticks) - 0.5)
    longest = max((len(row) for name in x.ticks.values() for row in name.split("\n")), default=0)
    if longest * len(x.ticks) > letters:
        names = [name.replace("\n", " ") for name in x.ticks.values()]
        axes.set_xticklabels(names, rotation=35, ha="right", rotation_mode="anchor")


def _tick_text(value: float) -> str:
    """Ticks that are close together need more digits than a value does."""
    return number_text(value) if float(f"{value:.3g}") == float(f"{value:.9g}") else f"{value:,.9g}"


def _scale_y(axes: Any, chart: Chart) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    low, high = chart.y.limits or _range_of(chart) or (0, 0)
    if chart.y.is_log and high > 0:
        axes.set_yscale("log")
        margin = max(1.1, (high / low) ** 0.05)
        axes.set_ylim(low / margin, high * margin)
        steps = range(1, 10) if high < 4 * low else (1, 2, 5) if high < 1e3 * low else (1,)
        axes.yaxis.set_major_locator(LogLocator(subs=[*steps]))
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif (low, high) != (0, 0):
        axes.set_ylim(1.08 * min(0, low), 1.08 * max(0, high))
    axes.yaxis.set_major_formatter(
        FuncFormatter(
            lambda value, _: f"{value:g}" if chart.metric == PER_CYCLE else _tick_text(value)
        )
    )
