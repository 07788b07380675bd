"""Stacked bars of the cache model's misses, by structure and by cause."""

from typing import Any, Sequence

from ._columns import all_columns, label, order
from ._panels import Panel, x_of
from ._plot import fitted, tick
from ._records import Run, Value
from ._summary import Point, label_of, summarise

MOST_BARS = 30
SPLITS = ("by_structure", "by_cause")

# Tol's colours, which differ in grey too, and which no mode has.
COLOURS = {
    "by_structure": ("#332288", "#cc6677", "#88ccee", "#117733", "#ddcc77", "#bbbbbb"),
    "by_cause": ("#ddaa33", "#004488", "#bb5566"),
}


class Breakdown:
    """The parts of each point of one metric."""

    def __init__(self, runs: Sequence[Run], metric: str) -> None:
        self.metric = metric
        self.columns = {
            split: [name for name in all_columns(runs) if name.startswith(f"{metric}.{split}.")]
            for split in SPLITS
        }
        self.parts: dict[object, dict[str, float]] = {}
        for column in self.columns["by_structure"] + self.columns["by_cause"]:
            for point in summarise(runs, column):
                self.parts.setdefault(_key(point), {})[column] = point.median

    def explains(self, point: Point) -> bool:
        return _key(point) in self.parts

    def draw(self, panels: Sequence[Panel], x: str) -> Any:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(12.4, 3.3 * len(panels)), constrained_layout=True)
        for panel, pair in zip(panels, figure.subplots(len(panels), 2, squeeze=False)):
            for split, axes in zip(SPLITS, pair):
                self._draw_bars(axes, panel, x, split)
        return figure

    def _draw_bars(self, axes: Any, panel: Panel, x: str, split: str) -> None:
        groups: dict[Value, dict[str, Point]] = {}
        for point in sorted(panel.points, key=lambda p: (order(x_of(p, x)), order(p.mode))):
            groups.setdefault(None if x == "mode" else x_of(point, x), {})[point.mode] = point
        shown = _thinned(list(groups), MOST_BARS // max(map(len, groups.values())))

        points: list[Point] = []
        places: list[float] = []
        for number, value in enumerate(shown):
            first = len(points) + 0.8 * number
            points += groups[value].values()
            places += [first + i for i in range(len(groups[value]))]
            if x != "mode":
                middle = ((first + places[-1]) / 2, 0)
                anchor = ("data", "axes fraction")
                axes.annotate(
                    tick(x, value), middle, (0, -36), anchor, "offset points", ha="center"
                )

        bottoms = [0.0] * len(points)
        for column, colour in zip(self.columns[split], COLOURS[split]):
            heights = [self.parts[_key(point)].get(column, 0) for point in points]
            axes.bar(places, heights, 0.85, bottoms, color=colour, label=fitted(_name(column), 24))
            bottoms = [bottom + height for bottom, height in zip(bottoms, heights)]

        axes.set_xticks(places)
        axes.set_xticklabels([fitted(point.mode, 12) for point in points], fontsize=8, rotation=90)
        if x != "mode":
            some = f" ({len(shown)} of {len(groups)} values)" * (len(shown) < len(groups))
            axes.set_xlabel(fitted(label(x) + some, 60), labelpad=18)
        axes.set_ylabel(fitted(f"{label_of(self.metric, points)} (modelled)", 32))
        axes.set_title(fitted("; ".join(filter(None, [label(split), panel.title])), 62), fontsize=9)
        for side in ("top", "right"):
            axes.spines[side].set_visible(False)
        handles, names = axes.get_legend_handles_labels()
        axes.legend(
            handles[::-1],
            names[::-1],
            frameon=False,
            fontsize=8,
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )


def _key(point: Point) -> object:
    return frozenset(point.settings.items()), point.mode, point.host, point.setup


def _name(column: str) -> str:
    return label(column.rpartition(".")[2])


def _thinned(values: list[Value], most: int) -> list[Value]:
    """Evenly, keeping both ends."""
    most = max(2, most)
    if len(values) <= most:
        return values
    return [values[round(i * (len(values) - 1) / (most - 1))] for i in range(most)]
