"""Tables of points: medians, intervals and ratios."""

import math
from pathlib import Path
from typing import Optional, Sequence

from ._columns import label, order, setting_text, settings_text, value_text
from ._export import write_csv
from ._files import Output
from ._flags import explanations, flag_text
from ._marks import as_comment
from ._markup import Table, as_latex, as_markdown
from ._panels import follows, varying
from ._settings import Value
from ._summary import Point, Summary, known_error, label_of

_ORIGINS = ("host", "machine", "build", "source")
_NUMBERS = ("runs", "median", "low", "high", "confidence", "ratio", "ratio_low", "ratio_high")


def write_tables(summary: Summary, metrics: Sequence[str], output: Output) -> None:
    """CSV has every setting and the full numbers. The other formats are for people."""
    output.warn_of_ending("Markdown", ".md", ".markdown", ".txt", ".csv", ".tex")
    ending = Path(output.path).suffix.lower()
    if ending == ".csv":
        return write_csv(output, *_plain_rows(summary, metrics))
    tables = [points_table(summary.points(metric), summary.baseline, metric) for metric in metrics]
    if ending == ".tex":
        return output.write(f"% {output.mark}\n" + "\n".join(map(as_latex, tables)))
    write_markdown("\n".join(map(as_markdown, tables)), output)


def write_markdown(text: str, output: Output) -> None:
    """A terminal would show the comment."""
    output.write(text if output.is_stream else text + as_comment(output.mark))


def _plain_rows(summary: Summary, metrics: Sequence[str]) -> tuple[list[str], list[list[Value]]]:
    points = [(metric, point) for metric in metrics for point in summary.points(metric)]
    keys = list(dict.fromkeys(key for _, point in points for key in point.settings))
    heads = ["metric", "mode", *keys, *_NUMBERS, "baseline", "note", *_ORIGINS, "substitutions"]
    return heads, [
        [
            metric,
            point.mode,
            *map(point.settings.get, keys),
            *(getattr(point, name) for name in _NUMBERS),
            summary.baseline,
            "; ".join(filter(None, [_note(point), *explanations(point.flags)])),
            *origin_of(point),
            " ".join(point.substitutions),
        ]
        for metric, point in points
    ]


def telling_keys(points: Sequence[Point]) -> list[str]:
    """The settings that tell the points apart, without those that only follow the others."""
    keys: list[str] = []
    for key in varying(points):
        is_subject = key.startswith("params.") or key == "procs"
        if not keys or is_subject or not follows(points, key, keys):
            keys.append(key)
    return keys


def cells_of(point: Point, keys: Sequence[str]) -> list[str]:
    return [setting_text(point.settings[key]) if key in point.settings else "" for key in keys]


def row_order(point: Point, keys: Sequence[str]) -> list[tuple[int, float, str]]:
    return [*(order(point.settings.get(key)) for key in keys), order(point.mode)]


def origin_of(point: Point) -> tuple[str, ...]:
    return (point.host, *point.setup)


def points_table(
    points: Sequence[Point], baseline: str, metric: str, most: Optional[int] = None
) -> Table:
    keys = telling_keys(points)
    origins = [i for i, values in enumerate(zip(*map(origin_of, points))) if len(set(values)) > 1]
    ordered = sorted(points, key=lambda point: (origin_of(point), row_order(point, keys)))[:most]
    heads = [*(_ORIGINS[i] for i in origins), *map(label, keys), "mode", "runs", "median"]
    rows: list[list[object]] = [
        [
            *(origin_of(point)[i] for i in origins),
            *cells_of(point, keys),
            point.mode,
            point.runs,
            value_text(point.median, metric),
            _interval(point, metric),
            ratio_text(point.ratio, point.ratio_low, point.ratio_high),
            _note(point),
        ]
        for point in ordered
    ]
    fixed = [(key, points[0].settings[key]) for key in ("model", "procs") if key not in keys]
    source = [] if _ORIGINS.index("source") in origins else [points[0].setup.source]
    caption = "; ".join(filter(None, [label_of(metric, points), settings_text(fixed), *source]))
    caption = "; ".join([caption, *known_error(points, metric), *meanings(points)])
    heads += ["confidence interval", f"ratio to {baseline}", "note"]
    return Table(heads, rows, caption, len(points) - len(rows))


def meanings(points: Sequence[Point]) -> list[str]:
    """What a reader must know of the points' flags and of their number of runs."""
    once = any(point.per_seed and not point.modelled for point in points)
    notes = ["the repeats of a seed give one value, and count as one run"] * once
    return notes + explanations(flag for point in points for flag in point.flags)


def _interval(point: Point, metric: str) -> str:
    if point.runs == 1:
        return ""
    confidence = math.floor(100 * point.confidence)
    return f"{value_text(point.low, metric)} to {value_text(point.high, metric)} ({confidence}%)"


def ratio_text(ratio: Optional[float], low: Optional[float], high: Optional[float]) -> str:
    interval = "" if low is None or high is None else f" ({low:.2f} to {high:.2f})"
    return "" if ratio is None else f"{ratio:.2f}{interval}"


def noise_text(per_seed: bool, ratio_low: Optional[float]) -> str:
    if ratio_low is not None:
        return "within the noise"
    return f"too few {'seeds' if per_seed else 'runs'} to tell"


def _note(point: Point) -> str:
    notes = ["modelled"] * point.modelled + ["oversubscribed"] * point.oversubscribed
    notes += map(flag_text, point.flags)
    if point.ratio is not None and point.within_noise:
        notes.append(noise_text(point.per_seed, point.ratio_low))
    return "; ".join(notes)
