"""Chooses what a figure shows."""

from typing import Any, Optional, Sequence, Union

from ._charts import Chart, Design, charts_of
from ._columns import BASELINE, all_columns, axes_in, find_axis, find_metric, label, metrics_in
from ._drawing import draw, with_shared_scales
from ._errors import InputError, choose, known_name
from ._flags import explanations
from ._map import draw_map, map_panels
from ._panels import Panel, best_axis, panels_of, scales_of
from ._records import mismatches
from ._results import PREFIX, Results
from ._settings import Run, Value
from ._styles import Style
from ._summary import Point, Summary, rows_for
from ._switches import SWITCHES

MOST_PANELS = 24


def plot(
    runs: Sequence[Run],
    x: Optional[str] = None,
    y: Union[str, Sequence[str]] = "event_rate",
    *,
    lines: Union[str, Sequence[str], None] = None,
    ratio: Union[bool, Sequence[str]] = False,
    log: bool = False,
    title: Optional[str] = None,
    x_label: Optional[str] = None,
    y_label: Optional[str] = None,
    baseline: str = BASELINE,
    pool_seeds: Optional[bool] = None,
    size: Optional[tuple[float, float]] = None,
    x_scale: str = "auto",
    winner_by: Optional[str] = None,
) -> Any:
    """A matplotlib Figure of metric `y`, or of several. Its notes are in its attribute `caption`.

    `x` is a setting or a metric, and by default a setting that varies. There is a line for each
    mode, or for each value of the settings in `lines`. Every other setting that varies, and every
    build and source of counts, gets its own panel. A `y` that is a model's list, series or
    histogram has its own x. With `ratio`, values are relative to the mode `baseline`; as a list,
    it names the metrics whose values are. `size` is in inches, and `x_scale` is auto, linear or
    log. With `winner_by`, it maps the fastest mode over `x` and that setting.
    """
    metrics = [y] if isinstance(y, str) else list(y)
    rows = rows_for(runs, metrics)
    keys = [find_axis(rows, key) for key in ([lines] if isinstance(lines, str) else lines or ())]
    x_scale = choose("x scale", x_scale, ("auto", "linear", "log"))
    axes = [known_name(given, axes_in(rows)) for given in (x, winner_by) if given]
    pool_seeds = False if "seed" in (*axes, *keys) else pool_seeds
    if title is None:
        names = set(map(_title_of, runs))
        title = str(names.pop()) if len(names) == 1 else ""
    title += " (DIGEST MISMATCH)" * bool(mismatches(runs))

    results, styles = Results(runs, pool_seeds is not False), dict[str, Style]()
    lists = {given: name for given in metrics if (name := _list_named(given, results, runs))}
    if lists and (x or ratio or winner_by or len(lists) < len(metrics)):
        raise InputError(
            f"{next(iter(lists))} has an x of its own; leave out --x, --ratio, --winner-by and "
            "other kinds of --y"
        )
    if lists:
        charts = [
            chart
            for name in lists.values()
            for chart in results.charts(name, keys or None, styles, log, x_scale)
        ]
    else:
        summary = Summary(rows, baseline, pool_seeds)
        measured = measured_points(runs, summary, metrics)
        design = _design(runs, summary, measured, x, keys)._replace(log=log, x_scale=x_scale)
        if winner_by is not None:
            if list(measured) != ["event_rate"] or design.x or keys:
                raise InputError(
                    "--winner-by ranks the modes by event_rate, over two settings; leave out --y "
                    "and --lines, and give --x a setting"
                )
            up = find_axis(summary.runs, winner_by)
            maps = map_panels(measured["event_rate"], design.along, up)
            return draw_map(maps, design.along, up, title, size, (x_label, y_label))
        charts, relative = [], _relative(ratio, list(measured))
        for metric, points in measured.items():
            own = design._replace(
                y=metric, ratio_to=summary.baseline * (metric in relative) or None
            )
            charts += charts_of(_panels(points, own), own, styles)
    return draw(_finished(charts, x_label, y_label), title, size)


def _title_of(run: Run) -> Value:
    """A sweep with no study file is named sweep."""
    return run["title"] or (run["study"] != "sweep" and run["study"]) or run["model"]


def _list_named(given: str, results: Results, runs: Sequence[Run]) -> Optional[str]:
    names = [PREFIX + name for name in results.lists]
    found = known_name(given, [*all_columns(runs), *names]) if names else None
    return found.removeprefix(PREFIX) if found and found in names else None


def _design(
    runs: Sequence[Run],
    summary: Summary,
    measured: dict[str, list[Point]],
    x: Optional[str],
    lines: Sequence[str],
) -> Design:
    y, points = next(iter(measured.items()))
    free = [key for key in (*scales_of(points), best_axis(points), "mode") if key not in lines]
    design = Design(free[0] if free else "procs", y, lines or ("mode",))
    if x is None:
        return design
    if axis := known_name(x, axes_in(summary.runs)):
        if axis in lines:
            raise InputError(f"--x and --lines both name {label(axis)}; give each its own axis")
        return design._replace(along=axis)
    x = choose("axis", x, [*axes_in(summary.runs), *metrics_in(summary.runs)])
    return design._replace(x=x, x_points=measured_points(runs, summary, [x])[x])


def _finished(charts: list[Chart], x_label: Optional[str], y_label: Optional[str]) -> list[Chart]:
    if len(charts) > MOST_PANELS:
        raise InputError(
            f"that would be {len(charts)} panels, such as '{charts[0].title}', and the "
            f"most is {MOST_PANELS}; choose among them with --where"
        )
    if y_label and len({chart.metric for chart in charts}) > 1:
        raise InputError("--y-label names one metric, and --y has several; leave it out")
    return [
        chart._replace(x=chart.x.renamed(x_label), y=chart.y.renamed(y_label))
        for chart in with_shared_scales(charts)
    ]


def _relative(ratio: Union[bool, Sequence[str]], metrics: list[str]) -> list[str]:
    if not isinstance(ratio, (list, tuple)):
        return metrics if ratio else []
    return [choose("metric of this figure", name, metrics) for name in ratio]


def measured_points(
    runs: Sequence[Run], summary: Summary, metrics: Sequence[str]
) -> dict[str, list[Point]]:
    """By the metrics' own names. Raises InputError, with the cause, for one that has no value."""
    failed = [run["failed"] for run in runs if run["failed"]]
    if failed and len(failed) == len(runs):
        raise InputError(f"every run failed ({failed[0]}); sweep again with --retry-failed")
    found = {}
    for given in metrics:
        metric = find_metric(summary.runs or runs, given)
        found[metric] = summary.points(metric)
        if not found[metric]:
            raise InputError(f"no run has a value of {metric}; {_remedy(runs, metric)}")
    return found


def _remedy(runs: Sequence[Run], metric: str) -> str:
    if not any(run.get("window.committed") for run in runs):
        return "they committed no event, so raise --end"
    if metric.endswith(("speedup", "efficiency", "speedup_over_seq")):
        reference = "mode seq" if metric.endswith("seq") else "--procs 1"
        return f"it needs runs with {reference}, of the same settings, host and build"
    if any(run["failed"] for run in runs):
        return "sweep again with --retry-failed, or choose another metric"
    return "sweep with counters, or choose another metric"


def _panels(measured: Sequence[Point], design: Design) -> list[Panel]:
    x, y, baseline = design.along, design.y, design.ratio_to
    points = [point for point in measured if x in ("mode", SWITCHES) or x in point.settings]
    if not points:
        raise InputError(f"no run has both {x} and {y}; choose another axis")
    if baseline and all(point.ratio is None for point in points):
        if flags := [f for p in points if p.asked_mode == baseline for f in p.substitutions]:
            raise InputError(
                f"{baseline} did not run as asked, so it is no baseline: "
                f"{'; '.join(explanations(flags))}; leave out --ratio, or pick another --baseline"
            )
        raise InputError(
            f"--ratio needs {baseline} and another mode, in the sweep and in --where; "
            "--baseline picks another"
        )
    panels = panels_of(points, x, y, design.lines)
    drawn = {str(point.settings["model"]) for point in points}
    if others := {str(each.settings["model"]) for each in measured} - drawn:
        panels[0].notes.append(f"not drawn: {', '.join(sorted(others))}, with no {label(x)}")
    return panels
