"""The figures and tables of one section of a report."""

import contextlib
import functools
from typing import Iterator, Sequence

from ._breakdown import COLOURS, draw_bars, has_parts, legend_of_parts, splits_of
from ._charts import Design, charts_of
from ._columns import (
    MODELLED_RATE,
    MODELLED_TIME,
    PER_CYCLE,
    PROFILED_TIME,
    all_columns,
    label,
    order,
    settings_text,
)
from ._errors import InputError
from ._gallery import Picture, Set, left_out, rows_html, set_of
from ._map import draw_map, map_panels
from ._markup import MOST_HTML_ROWS, as_html, escaped
from ._panels import Panel, best_axis, follows, panels_of, scales_of, varying
from ._profiles import last_profiles, tables_of
from ._settings import PE, SEQ
from ._summary import Point, Summary, label_of, rows_for, rules_in, runs_of
from ._tables import meanings, points_table
from ._timeline import MOST_LINES, draw_timeline, legend_of_timeline

MOST_PANELS = 12  # in a figure
EXPLAINED = ("l1d_misses", "l2_misses", "dtlb_misses")

# The figures, most wanted first. The other counts come last.
LEADING = ("event_rate", "speedup", *EXPLAINED, MODELLED_RATE, PER_CYCLE, "modelled_speedup")
FURTHER = (
    "speedup_over_seq",
    "efficiency",
    "rolled_back_share",
    "modelled_rolled_back_share",
    "waiting_share",
    "saved_bytes_per_event",
    "history_peak_bytes",
)


class Section:
    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        self.rates = summary.points("event_rate")
        self.x = best_axis(self.rates)
        self.profiles = last_profiles(summary.points(PROFILED_TIME), self.x)
        self.repeats: list[str] = []  # notes on the metrics that get no figure
        self.metrics = self._telling_metrics()

    def html(self, most_panels: int, status: str) -> str:
        """It draws at most `most_panels`, since each takes a moment."""
        figures = list(self._figures())
        drawn = figures[:most_panels]
        each = min(MOST_PANELS, most_panels // max(1, len(drawn)))
        leading, more = (
            rows_html([figure for figure in drawn if figure.leads == leads], each, status)
            for leads in (True, False)
        )
        more += left_out(len(figures) - len(drawn), "figures")
        more += "".join(f"<p>{escaped(note)}</p>\n" for note in self.repeats)
        folded = f"<details><summary>More figures</summary>\n{more}</details>\n" if more else ""
        tables = [*self._tables(), *(tables_of(*each) for each in self.profiles.items())]
        hint = "<p>To see where the time goes, sweep with <code>--profile</code>.</p>\n"
        ending = folded + self._settings() + hint * (not self.profiles)
        return leading + "".join(tables) + ending

    def _telling_metrics(self) -> dict[str, list[Point]]:
        """Without those that say nothing, or the same as an earlier one."""
        columns = all_columns(self.summary.runs)
        counts = [name.removesuffix(".event") for name in columns if name.endswith(".event")]
        has_scaling = "procs" in varying([point for point in self.rates if point.mode != SEQ])
        found: dict[str, list[Point]] = {}
        first_with: dict[tuple[float, ...], str] = {}
        for metric in dict.fromkeys((*LEADING, *FURTHER, *counts)):
            if metric.endswith(("speedup", "efficiency")) and not has_scaling:
                continue
            points = self.summary.points(metric)
            has_clock = metric == PER_CYCLE and len(found.get(MODELLED_RATE, ())) == len(points)
            if not points or has_clock:
                continue
            medians, name = tuple(point.median for point in points), label_of(metric, points)
            if not any(medians):
                self.repeats.append(f"Not drawn, since it is always 0: {name}.")
            elif len(points) > 1 and first_with.setdefault(medians, name) != name:
                self.repeats.append(f"Not drawn: {name}, the same as {first_with[medians]}.")
            else:
                found[metric] = points
        return found

    def _lines(self, y: str, points: Sequence[Point], x: str, leads: bool) -> Set:
        medians = [point.median for point in points]
        design = Design(x, y, log=max(medians) > 200 * min(medians) > 0)
        charts = charts_of([panel for panel in panels_of(points, x, y) if panel.points], design, {})
        return set_of(f"{label_of(y, points)}, by {label(x)}", charts, leads)

    def _figures(self) -> Iterator[Set]:
        lines = [self._lines(y, each, self.x, y in LEADING) for y, each in self.metrics.items()]
        leading = [figure for figure in lines if figure.leads]
        figures = [*self._maps(), *leading[:1], *self._bars(PROFILED_TIME), *self._timelines()]
        figures += [*leading[1:], *self._bars(MODELLED_TIME), *self._bars(*EXPLAINED)]
        figures += [*self._loads(), *(figure for figure in lines if not figure.leads)]
        return (figure for figure in figures if figure.pictures)

    def _maps(self) -> Iterator[Set]:
        """If a second setting varies apart from x, and both are numbers."""
        shared = [key for key in scales_of(self.rates) if key not in rules_in(self.rates).modes]
        others = [key for key in shared if not follows(self.rates, key, [self.x])]
        for y in others[:1]:
            with contextlib.suppress(InputError):
                drawing = functools.partial(draw_map, map_panels(self.rates, self.x, y), self.x, y)
                name = f"the fastest mode, by {label(self.x)} and {label(y)}"
                yield Set([Picture(name, drawing)], (), True, is_wide=True)

    def _bars(self, *metrics: str) -> Iterator[Set]:
        """Of the last panel, which is the one that the verdict speaks of."""
        found = []
        for y in metrics:
            points = self.metrics.get(y, []) if y in EXPLAINED else self.summary.points(y)
            for split, columns in splits_of(y, points).items():
                own = [point for point in points if has_parts(point, columns)]
                x, panels = self.x, panels_of(own, self.x, y)
                if len(panels) > 1 and len({point.mode for point in own}) == len(own):
                    x, panels = "mode", [Panel("each with its own settings", own)]
                pictures = [
                    Picture(
                        f"{label_of(y, own)}, {label(split)}",
                        functools.partial(draw_bars, panel, x, y, split, columns),
                    )
                    for panel in panels[-1:]
                    if panel.points
                ]
                leads = y in (PROFILED_TIME if self.profiles else MODELLED_TIME, EXPLAINED[0])
                found.append(
                    (split, Set(pictures, legend_of_parts(split, columns.values()), leads))
                )
        return (each for split in COLOURS for own, each in found if own == split)

    def _timelines(self) -> Iterator[Set]:
        timelines = {title: profile["timeline"] for title, profile in self.profiles.items()}
        counts = [len(timeline["pes"]) for timeline in timelines.values()]
        most = max((count for count in counts if count <= MOST_LINES), default=0)
        for title, timeline in timelines.items():
            drawing = functools.partial(draw_timeline, timeline, title)
            picture = Picture(f"the run over time: {title}", drawing)
            yield Set([picture], legend_of_timeline(timeline, most), True)

    def _loads(self) -> Iterator[Set]:
        """At the last setting that has the most PEs."""
        last = max(
            self.rates,
            key=lambda point: [order(point.settings.get(key)) for key in ("procs", self.x)],
        )
        if last.settings["procs"] == 1:
            return
        runs = [runs_of(point)[0] for point in self.rates if point.settings == last.settings]
        points = Summary(rows_for(runs, ["pe_load"]), pool_seeds=True).points("pe_load")
        if points:
            yield self._lines("pe_load", points, PE, False)

    def _tables(self) -> Iterator[str]:
        for metric, points in self.metrics.items():
            table = points_table(points, self.summary.baseline, metric, MOST_HTML_ROWS)
            name = escaped(label_of(metric, points))
            notes = "".join(f"<p>Note: {escaped(text)}.</p>\n" for text in meanings(points))
            yield f"<details><summary>Table: {name}</summary>\n{as_html(table)}{notes}</details>\n"

    def _settings(self) -> str:
        changing = varying(self.rates)
        fixed = [item for item in self.rates[0].settings.items() if item[0] not in changing]
        seeds = len({run["seed"] for run in self.summary.runs})
        pooled = f" Their {seeds} seeds are pooled." if seeds > 1 else ""
        fixed += [("seed", self.summary.runs[0]["seed"])] * (seeds == 1)
        return (
            f"<details><summary>Settings</summary>\n<p>{len(self.summary.runs):,} runs, with "
            f"{escaped(settings_text(fixed))}.{pooled}</p>\n</details>\n"
        )
