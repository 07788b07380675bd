"""Chooses what a figure shows."""

from typing import Any, Optional, Sequence, Union

from ._columns import BASELINE, find_axis, find_metric, label
from ._drawing import Look, draw
from ._errors import InputError, choose
from ._flags import explanations
from ._map import draw_map, map_panels
from ._panels import Panel, best_axis, panels_of
from ._records import mismatches
from ._settings import Run
from ._summary import Point, Summary, rows_for
from ._switches import SWITCHES

MOST_PANELS = 24


def plot(
    runs: Sequence[Run],
    x: Optional[str] = None,
    y: Union[str, Sequence[str]] = "event_rate",
    *,
    ratio: Union[bool, Sequence[str]] = False,
    log: bool = False,
    title: Optional[str] = None,
    baseline: str = BASELINE,
    pool_seeds: bool = False,
    size: Optional[tuple[float, float]] = None,
    x_scale: str = "auto",
    winner_by: Optional[str] = None,
) -> Any:
    """A matplotlib Figure of metric `y`, or of several, against setting `x`, with a line a mode.

    Every other setting that varies, and every build and source of counts, gets its own panel. With
    `ratio`, values are relative to the mode `baseline`; as a list, it names the metrics whose
    values are. With no `x`, it is a setting that varies. `size` is in inches, and `x_scale` is
    auto, linear or log. With `winner_by`, it maps the fastest mode over `x` and that setting.
    """
    metrics = [y] if isinstance(y, str) else y
    summary = Summary(rows_for(runs, metrics), baseline, pool_seeds)
    measured = measured_points(runs, summary, metrics)
    x = best_axis(next(iter(measured.values()))) if x is None else find_axis(summary.runs, x)
    if title is None:
        names = {run["title"] or run["study"] or run["model"] for run in runs}
        title = str(names.pop()) if len(names) == 1 else ""
    if mismatches(runs):
        title += " (DIGEST MISMATCH)"
    if winner_by is not None:
        if list(measured) != ["event_rate"]:
            raise InputError("--winner-by ranks the modes by event_rate; leave out --y")
        winner_by = find_axis(summary.runs, winner_by)
        return draw_map(map_panels(measured["event_rate"], x, winner_by), x, winner_by, title, size)
    relative = _relative(ratio, list(measured))
    panels = [
        (metric, panel)
        for metric, points in measured.items()
        for panel in _panels(points, x, metric, summary.baseline if metric in relative else None)
    ]
    if len(panels) > MOST_PANELS:
        raise InputError(
            f"that would be {len(panels)} panels, such as '{panels[0][1].title}', and the "
            f"most is {MOST_PANELS}; choose among them with --where"
        )
    x_scale = choose("x scale", x_scale, ("auto", "linear", "log"))
    return draw(panels, x, Look(title, summary.baseline, log, x_scale, size), relative)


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


def _panels(measured: Sequence[Point], x: str, y: str, baseline: Optional[str]) -> list[Panel]:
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
    panels = panels_of(points, x, y)
    drawn = {str(point.settings["model"]) for point in points}
    if others := {str(each.settings["model"]) for each in measured} - drawn:
        panels[0].notes.append(f"not drawn: {', '.join(sorted(others))}, with no {label(x)}")
    return panels
