"""Stacked bars of time and of misses, by phase, by structure and by cause."""

import statistics
from typing import Any, Iterable, Sequence, cast

from ._columns import all_columns, label, order, parts_in
from ._panels import Panel, x_of
from ._settings import Value, grouped
from ._styles import PANEL_INCHES, Legend, Style, fitted, ticks
from ._summary import Point, label_of, runs_of
from ._switches import SWITCHES

MOST_BARS = 20

# Tol's colours, which differ in grey too, and which no mode has.
COLOURS = {
    "by_phase": (
        *("#332288", "#ddcc77", "#882255", "#cc6677", "#88ccee"),
        *("#117733", "#aa4499", "#44aa99", "#dddddd"),
    ),
    "by_structure": ("#332288", "#cc6677", "#88ccee", "#117733", "#ddcc77", "#bbbbbb"),
    "by_cause": ("#ddaa33", "#004488", "#bb5566"),
    "by_part": (
        *("#332288", "#88ccee", "#44aa99", "#117733", "#ddcc77"),
        *("#cc6677", "#882255", "#aa4499", "#dddddd"),
    ),
}


def splits_of(metric: str, points: Sequence[Point]) -> dict[str, dict[str, str]]:
    """The columns of the metric's parts and their names, for each way in which it is split."""
    columns = all_columns(run for point in points for run in runs_of(point))
    splits = {split: parts_in(columns, metric, split) for split in COLOURS}
    return {
        split: parts
        for split, parts in splits.items()
        if parts and any(has_parts(point, parts) for point in points)
    }


def has_parts(point: Point, columns: Iterable[str]) -> bool:
    return any(run.get(column) is not None for run in runs_of(point) for column in columns)


def legend_of_parts(split: str, names: Iterable[str]) -> Legend:
    return tuple(zip(names, map(Style, COLOURS[split])))


def draw_bars(panel: Panel, x: str, y: str, split: str, columns: dict[str, str]) -> Any:
    """It has no legend."""
    from matplotlib.figure import Figure
    from matplotlib.transforms import offset_copy

    # In points, for long names of series, which stand upright.
    extra = 4.5 * max(0, *(len(each.mode) - 5 for each in panel.points))
    width, height = PANEL_INCHES[0] - 1, PANEL_INCHES[1] - 0.3
    wider = 1.4 if x == SWITCHES else 1  # for long names
    figure = Figure(figsize=(width * wider, height + extra / 72))
    axes = figure.add_subplot()

    ordered = sorted(panel.points, key=lambda p: (order(x_of(p, x)), order(p.mode)))
    groups = grouped(ordered, lambda point: None if x == "mode" else x_of(point, x))
    shown = _thinned(list(groups), MOST_BARS // max(map(len, groups.values())))
    names = dict(zip(groups, ticks(x, [*groups])))
    points: list[Point] = []
    places: list[float] = []
    for number, value in enumerate(shown):
        first = len(points) + 0.8 * number
        points += groups[value]
        places += [first + i for i in range(len(groups[value]))]
        if x != "mode":
            middle, anchor = ((first + places[-1]) / 2, 0), ("data", "axes fraction")
            name = axes.annotate(names[value], middle, (0, -36 - extra), anchor, "offset points")
            name.set(ha="center", **({"fontsize": 7} if x == SWITCHES else {}))

    bottoms = [0.0] * len(points)
    for column, colour in zip(columns, COLOURS[split]):
        heights = [_mean(point, column) for point in points]
        axes.bar(places, heights, 0.85, bottoms, color=colour)
        bottoms = [bottom + part for bottom, part in zip(bottoms, heights)]

    axes.set_xticks(places)
    axes.set_xticklabels([fitted(point.mode, 99) for point in points], fontsize=8, rotation=90)
    if x != "mode":
        some = f" ({len(shown)} of {len(groups)} values)" * (len(shown) < len(groups))
        axes.set_xlabel(fitted(label(x) + some, 60), labelpad=18)
        if extra:
            under = offset_copy(axes.transAxes, figure, y=-42 - extra, units="points")
            axes.xaxis.set_label_coords(0.5, 0, under)
    axes.set_ylabel(fitted(label_of(y, points), 32))
    axes.set_title(fitted("; ".join(filter(None, [label(split), panel.title])), 50), fontsize=9)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    width, height = figure.get_size_inches()
    top = 0.15 * (axes.get_title().count("\n") + 2)
    figure.subplots_adjust(1 / width, (0.9 + extra / 72) / height, 0.98, 1 - top / height)
    return figure


def _mean(point: Point, column: str) -> float:
    """Over the point's runs that have it. Means add up, as medians would not."""
    values = [cast(float, run[column]) for run in runs_of(point) if run.get(column) is not None]
    return statistics.fmean(values or [0])


def _thinned(values: list[Value], most: int) -> list[Value]:
    """Evenly, keeping both ends."""
    most = max(2, most)
    if len(values) <= most:
        return values
    return [values[round(i * (len(values) - 1) / (most - 1))] for i in range(most)]
