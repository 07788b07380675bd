"""Tables of points: medians, intervals and ratios."""

import math
from typing import Callable, NamedTuple, Optional, Sequence

from ._columns import (
    factor_text,
    label,
    number_text,
    order,
    setting_text,
    settings_text,
    value_text,
)
from ._flags import explanations, flag_text
from ._markup import Table
from ._panels import telling_keys
from ._settings import Value
from ._summary import Point, Summary, known_error, label_of

_ORIGINS = ("host", "machine", "build", "source")
_NUMBERS = ("runs", "median", "low", "high", "confidence", "ratio", "ratio_low", "ratio_high")
_MEANS = ("mean", "mean_low", "mean_high")
MEAN_HEAD = "mean (95% interval)"


def plain_rows(summary: Summary, metrics: Sequence[str]) -> tuple[list[str], list[list[Value]]]:
    """With every setting and the full numbers."""
    points = [(metric, point) for metric in metrics for point in summary.points(metric)]
    keys = list(dict.fromkeys(key for _, point in points for key in point.settings))
    heads = ["metric", "mode", *keys, *_NUMBERS, "baseline", "note", *_ORIGINS, "substitutions"]
    return [*heads, *_MEANS], [
        [
            metric,
            point.mode,
            *map(point.settings.get, keys),
            *(getattr(point, name) for name in _NUMBERS),
            summary.baseline,
            "; ".join([*notes_on(point), *explanations(point.flags)]),
            *origin_of(point),
            " ".join(point.substitutions),
            *(getattr(point, name) for name in _MEANS),
        ]
        for metric, point in points
    ]


def cells_of(point: Point, keys: Sequence[str]) -> list[str]:
    return [setting_text(point.settings[key]) if key in point.settings else "" for key in keys]


def row_order(point: Point, keys: Sequence[str]) -> list[tuple[int, float, str]]:
    return [*(order(point.settings.get(key)) for key in keys), order(point.mode)]


def origin_of(point: Point) -> tuple[str, ...]:
    return (point.host, *point.setup)


class Outline(NamedTuple):
    """What a table of points has in any format."""

    points: list[Point]  # in order
    heads: list[str]  # these two are of the columns that name a point
    names: list[list[str]]
    title: str
    notes: list[str]


def outline_of(points: Sequence[Point], metric: str, most: Optional[int] = None) -> Outline:
    keys = telling_keys(points)
    origins = [i for i, values in enumerate(zip(*map(origin_of, points))) if len(set(values)) > 1]
    ordered = sorted(points, key=lambda point: (origin_of(point), row_order(point, keys)))[:most]
    fixed = [(key, points[0].settings[key]) for key in ("model", "procs") if key not in keys]
    source = [] if _ORIGINS.index("source") in origins else [points[0].setup.source]
    return Outline(
        ordered,
        [*(_ORIGINS[i] for i in origins), *map(label, keys), "mode"],
        [[*(origin_of(p)[i] for i in origins), *cells_of(p, keys), p.mode] for p in ordered],
        "; ".join(filter(None, [label_of(metric, points), settings_text(fixed)])),
        [*source, *known_error(points, metric), *meanings(points)],
    )


def points_table(
    points: Sequence[Point], baseline: str, metric: str, most: Optional[int] = None
) -> Table:
    outline = outline_of(points, metric, most)
    has_mean = any(point.mean is not None for point in points)
    rows = [
        [
            *names,
            point.runs,
            value_text(point.median, metric),
            interval_text(point, metric),
            *[mean_text(point.mean, point.mean_low, point.mean_high)] * has_mean,
            ratio_text(point.ratio, point.ratio_low, point.ratio_high),
            "; ".join(notes_on(point)),
        ]
        for point, names in zip(outline.points, outline.names)
    ]
    heads = [*outline.heads, "runs", "median", "confidence interval", *[MEAN_HEAD] * has_mean]
    caption = "; ".join([outline.title, *outline.notes])
    return Table([*heads, f"ratio to {baseline}", "note"], rows, caption, len(points) - len(rows))


def meanings(points: Sequence[Point]) -> list[str]:
    """What a reader must know of the points' flags and of their number of runs."""
    once = any(point.per_seed and not point.modelled for point in points)
    notes = ["the repeats of a seed give one value, and count as one run"] * once
    return notes + explanations(flag for point in points for flag in point.flags)


def interval_text(point: Point, metric: str) -> str:
    if point.runs == 1:
        return ""
    confidence = math.floor(100 * point.confidence)
    return f"{value_text(point.low, metric)} to {value_text(point.high, metric)} ({confidence}%)"


def ratio_text(ratio: Optional[float], low: Optional[float], high: Optional[float]) -> str:
    return _with_interval(factor_text, ratio, low, high)


def mean_text(mean: Optional[float], low: Optional[float], high: Optional[float]) -> str:
    """With enough digits to tell the ends of the interval apart."""
    width = abs((high or 0) - (low or 0))
    size = max(abs(high or 0), abs(low or 0))
    if not 0 < width < size / 10:
        return _with_interval(number_text, mean, low, high)
    decimals = max(0, 1 - math.floor(math.log10(width)))
    return _with_interval(lambda value: f"{value:,.{decimals}f}", mean, low, high)


def _with_interval(
    text: Callable[[float], str],
    value: Optional[float],
    low: Optional[float],
    high: Optional[float],
) -> str:
    interval = "" if low is None or high is None else f" ({text(low)} to {text(high)})"
    return "" if value is None else text(value) + interval


def noise_text(per_seed: bool, ratio_low: Optional[float]) -> str:
    if ratio_low is not None:
        return "within the noise"
    return f"too few {'seeds' if per_seed else 'runs'} to tell"


def notes_on(point: Point) -> list[str]:
    notes = ["modelled"] * point.modelled + ["oversubscribed"] * point.oversubscribed
    notes += map(flag_text, point.flags)
    if point.ratio is not None and point.within_noise:
        notes.append(noise_text(point.per_seed, point.ratio_low))
    return notes
