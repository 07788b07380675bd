"""A model's own results. They are the same in every mode, so each simulation counts once."""

import json
import math
from typing import Any, Optional, Sequence

from ._charts import Axis, Chart, Line, Spot, is_log_scale, style_in_turn
from ._columns import is_number, label, order, setting_text, settings_text, value_text
from ._errors import InputError
from ._markup import Table
from ._records import simulation_of
from ._settings import RESULTS, Run, Value, grouped
from ._statistics import mean_interval, median, median_interval
from ._styles import Style
from ._tables import MEAN_HEAD, mean_text

PREFIX = "results."
_Case = tuple[tuple[str, Value], ...]


class Results:
    """By case, which is a simulation without its seed."""

    def __init__(self, runs: Sequence[Run], pool_seeds: bool = True) -> None:
        once = {simulation_of(run): run[RESULTS] for run in runs if not run["failed"]}
        self.cases: dict[_Case, list[Any]] = {}
        for simulation in sorted(once, key=lambda each: [(key, order(v)) for key, v in each]):
            case = tuple(item for item in simulation if item[0] != "seed" or not pool_seeds)
            self.cases.setdefault(case, []).append(json.loads(str(once[simulation])))
        names = {name: v for each in self.cases.values() for one in each for name, v in one.items()}
        self.lists = [name for name, value in names.items() if isinstance(value, (list, dict))]
        self.numbers = [name for name in names if name not in self.lists]
        self.keys = self._telling_keys()

    def _telling_keys(self) -> list[str]:
        cases = [dict(case) for case in self.cases]
        known = dict.fromkeys(key for case in cases for key in case)
        keys: list[str] = []

        def kinds(of: Sequence[str]) -> int:
            return len({tuple(map(case.get, of)) for case in cases})

        for key in sorted(known, key=lambda key: (key != "model", not key.startswith("params."))):
            keys += [key] * (kinds([*keys, key]) > kinds(keys))
        return keys

    def table(self) -> Table:
        rows = []
        has_seeds = any(len(seeds) > 1 for seeds in self.cases.values())
        for name in self.numbers:
            for case, seeds in self.cases.items():
                values = sorted(one[name] for one in seeds if is_number(one.get(name)))
                settings = dict(case)
                cells = [setting_text(settings[k]) if k in settings else "" for k in self.keys]
                if any(name in one for one in seeds):
                    rows.append([name, *cells, *_summary(values, PREFIX + name, has_seeds)])
        heads = ["seeds", "median", "confidence interval", MEAN_HEAD] if has_seeds else ["value"]
        return Table(["result", *map(label, self.keys), *heads], rows)

    def charts(
        self,
        name: str,
        lines: Optional[Sequence[str]],
        styles: dict[str, Style],
        log: bool = False,
        x_scale: str = "auto",
    ) -> list[Chart]:
        """Of a list, a series or a histogram. Settings that are not `lines` get panels."""
        for key in lines or ():
            if not any(key in dict(case) for case in self.cases):
                raise InputError(
                    f"a model's results do not depend on {label(key)}; give --lines a parameter"
                )
        lines = self.keys[-1:] if lines is None else lines
        cases = [case for case, seeds in self.cases.items() if any(name in one for one in seeds)]

        def named(case: _Case, keys: Sequence[str]) -> str:
            return settings_text(item for item in case if item[0] in keys)

        others = [key for key in self.keys if key not in lines]
        charts = []
        for title, own in grouped(cases, lambda case: named(case, others)).items():
            drawn = [self._line(name, case, named(case, lines), styles) for case in own]
            drawn = [line for line in drawn if line.spots]
            value = next(one[name] for one in self.cases[own[0]] if name in one)
            x, y = _axes(name, value)
            places = sorted(spot.x[1] for line in drawn for spot in line.spots)
            x = x._replace(is_log=x_scale == "log" and is_log_scale(x.name, places, x_scale))
            heights = [spot.y[0] for line in drawn for spot in line.spots]
            y = y._replace(is_log=log and min(heights, default=0) > 0)
            notes = [_seeds_note([len(self.cases[case]) for case in own])]
            notes += ["the axis is linear, since some values are 0"] * (log and not y.is_log)
            charts.append(Chart(title, PREFIX + name, x, y, drawn, notes))
        return charts

    def _line(self, name: str, case: _Case, title: str, styles: dict[str, Style]) -> Line:
        values: dict[tuple[float, float], list[float]] = {}
        for one in self.cases[case]:
            for place, value in _items(one.get(name)):
                if is_number(value) and math.isfinite(value):
                    values.setdefault(place, []).append(value)
        spots = []
        for (left, right), own in sorted(values.items()):
            mean, low, high = mean_interval(own)
            y = mean, mean if low is None else low, mean if high is None else high
            spots.append(Spot(((left + right) / 2, left, right), y))
        has_bins = any(left != right for left, right in values)
        style = style_in_turn(title, styles)
        return Line(title, style._replace(marker="") if has_bins else style, spots, True, has_bins)


def _items(value: Any) -> list[tuple[tuple[float, float], Any]]:
    """Each with where it begins and ends along x."""
    if isinstance(value, list):
        return [((index, index), item) for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return []
    if "edges" in value:
        return list(zip(zip(value["edges"], value["edges"][1:]), value["counts"]))
    return list(zip(zip(value["x"], value["x"]), value["y"]))


def _axes(name: str, value: Any) -> tuple[Axis, Axis]:
    words = label(PREFIX + name)
    if isinstance(value, dict) and "edges" in value:
        return Axis(words), Axis("count")
    return Axis("x" if isinstance(value, dict) else "place in the list"), Axis(words)


def _seeds_note(counts: Sequence[int]) -> str:
    if max(counts) == 1:
        return "one seed, with no interval"
    more = " or more" * (min(counts) < max(counts))
    return f"means of {min(counts)}{more} seeds, with 95% confidence intervals"


def _summary(values: Sequence[float], metric: str, has_seeds: bool) -> list[object]:
    middle = value_text(median(values), metric) if values else "undefined"
    if not has_seeds:
        return [middle]
    if len(values) < 2:
        return [len(values), middle, "", ""]
    low, high, confidence = median_interval(values)
    ends = " to ".join(value_text(end, metric) for end in (low, high))
    interval = f"{ends} ({math.floor(100 * confidence)}%)"
    return [len(values), middle, interval, mean_text(*mean_interval(values))]
