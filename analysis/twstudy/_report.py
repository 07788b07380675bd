import base64
import collections
import io
import shlex
from typing import Any, Sequence

from ._breakdown import Breakdown
from ._columns import PER_CYCLE, is_number, label, option_of, settings_text
from ._files import PathLike, whole_file
from ._panels import best_axis, panels_of, varying
from ._plot import draw, save
from ._records import Run, Value, mismatches, settings_of
from ._summary import Point, label_of, summarise
from ._tables import escaped, points_table, table

MOST_SECTIONS = 20
MOST_PANELS = 12
MOST_BREAKDOWNS = 4
EXPLAINED = ("l1d_misses", "l2_misses", "dtlb_misses")

# The policy lets the page load nothing and run nothing.
HEAD = """<!DOCTYPE html>
<html lang=en>
<meta charset=utf-8>
<meta name=viewport content="width=device-width, initial-scale=1">
<meta http-equiv=Content-Security-Policy
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; max-width: 76rem; margin: 2rem auto; padding: 0 1rem;
       color: #1a1a1a; background: white; overflow-wrap: anywhere }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
img { max-width: 100%; vertical-align: top; margin: 0 1rem 1rem 0 }
pre { background: #f4f4f4; padding: .6rem; white-space: pre-wrap }
summary { cursor: pointer; margin: .3rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { text-align: left; padding: .15rem .9rem .15rem 0; border-bottom: 1px solid #e4e4e4 }
.wide { overflow-x: auto }
.alarm { border: 2px solid #b00020; color: #b00020; padding: .6rem; font-weight: bold }
</style>
"""

METHOD = """<h2>How to read it</h2>
<p>A value is the median of its runs. Its interval lies between two of the runs, and holds the true
median with the stated confidence. A ratio is a median over that of css, with a 95% interval from
the Mann-Whitney test. If that holds 1, the difference is <em>within the noise</em>; it takes 4 runs
of each to tell. <em>Modelled</em> values come from a cache model and not from hardware. In an
<em>oversubscribed</em> run PEs took turns on too few CPUs, so its rate says nothing of scaling.
Different hosts, builds and sources of counts are never pooled. A value with a * is doubtful, for
the reason under its figure and in its table.</p>
"""


def report(runs: Sequence[Run], path: PathLike) -> None:
    """Writes one HTML page that needs no other file: figures, tables, machines and commands."""
    with whole_file(path) as file:
        file.write(_page(runs).encode())


def _page(runs: Sequence[Run]) -> str:
    studies = list(dict.fromkeys(str(run["study"]) for run in runs if run["study"]))
    name = escaped(", ".join(studies[:5]) or "results")
    good = [run for run in runs if not run["failed"]]
    sections: dict[tuple[Value, ...], list[Run]] = {}
    for run in good:
        sections.setdefault((run["study"], run["title"] or run["model"]), []).append(run)

    parts = [HEAD, f"<title>twstudy: {name}</title>\n<h1>twstudy: {name}</h1>\n"]
    parts += [f"<p class=alarm>{escaped(text)}</p>\n" for text in mismatches(runs)[:20]]
    if len(good) < len(runs):
        parts.append(f"<p class=alarm>{len(runs) - len(good)} of {len(runs)} runs failed.</p>\n")
    for study, title in sorted(sections, key=lambda key: (str(key[0]), str(key[1])))[
        :MOST_SECTIONS
    ]:
        heading = f"{study}: {title}" if len(studies) > 1 and study else title
        parts += [f"<h2>{escaped(heading)}</h2>\n", _section(sections[study, title])]
    parts.append(_left_out(len(sections) - MOST_SECTIONS, "sections"))
    parts += [
        _failures([run for run in runs if run["failed"]]),
        _machines(good),
        _commands(runs),
        METHOD,
    ]
    return "".join(parts)


def _section(runs: Sequence[Run]) -> str:
    counts = dict.fromkeys(
        key.removesuffix(".event") for run in runs for key in run if key.endswith(".event")
    )
    metrics = {
        metric: summarise(runs, metric)
        for metric in (
            "event_rate",
            *["waiting_share"] * any(run.get("waiting_share") for run in runs),
            PER_CYCLE,
            *counts,
            "saved_bytes_per_event",
            "history_peak_bytes",
        )
        if any(is_number(run.get(metric)) for run in runs)
    }
    if not metrics:
        return "<p>These runs measured nothing.</p>\n"
    points = next(iter(metrics.values()))
    x, changing = best_axis(points), varying(points)
    fixed = [item for item in points[0].settings.items() if item[0] not in changing]
    parts = [f"<p>{len(runs):,} runs, with {escaped(settings_text(fixed))}.</p>\n"]
    parts += [_figure(points, x, metric) for metric, points in metrics.items()]
    if bars := "".join(_bars(runs, metrics.get(metric, ()), x, metric) for metric in EXPLAINED):
        parts += ["<h3>Where the modelled misses are, and why</h3>\n", bars]
    for metric, points in metrics.items():
        modelled = " (modelled)" if all(point.modelled for point in points) else ""
        parts.append(
            f"<details{' open' * (metric == 'event_rate')}><summary>Table: "
            f"{escaped(label_of(metric, points))}{modelled}</summary>\n{points_table(points)}</details>\n"
        )
    return "".join(parts)


def _figure(points: Sequence[Point], x: str, y: str) -> str:
    panels = panels_of(points, x, y)
    medians = [point.median for point in points]
    figure = draw(panels[:MOST_PANELS], x, y, "", log=max(medians) > 200 * min(medians) > 0)
    name = label_of(y, points) + " (modelled)" * any(point.modelled for point in points)
    return _image(figure, f"{name}, by {label(x)}") + _left_out(len(panels) - MOST_PANELS, "panels")


def _bars(runs: Sequence[Run], points: Sequence[Point], x: str, y: str) -> str:
    breakdown = Breakdown(runs, y)
    panels = panels_of([point for point in points if breakdown.explains(point)], x, y)
    if not panels:
        return ""
    figure = breakdown.draw(panels[:MOST_BREAKDOWNS], x)
    name = f"{label_of(y, points)} (modelled), by structure and by cause"
    return _image(figure, name) + _left_out(len(panels) - MOST_BREAKDOWNS, "panels")


def _image(figure: Any, name: str) -> str:
    image = io.BytesIO()
    save(figure, image, "svg")
    data = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="{escaped(name)}" src="data:image/svg+xml;base64,{data}">\n'


def _left_out(count: int, things: str) -> str:
    note = f"<p>{count:,} more {things} are left out; choose with <code>--where</code>.</p>\n"
    return note if count > 0 else ""


def _failures(runs: Sequence[Run]) -> str:
    return (
        "<h2>Failed runs</h2>\n"
        + table(
            ["mode", "settings", "why"],
            [[run["mode"], settings_text(settings_of(run).items()), run["failed"]] for run in runs],
        )
        if runs
        else ""
    )


def _machines(runs: Sequence[Run]) -> str:
    keys = (
        "host",
        "cpu",
        "cores",
        "cpus",
        "kernel",
        "huge_pages",
        "version",
        "commit",
        "compiler",
        "flags",
    )
    counts = collections.Counter(tuple(run[key] for key in keys) for run in runs)
    return "<h2>Machine and build</h2>\n" + table(
        [*map(label, keys), "runs"], [[*values, count] for values, count in counts.items()]
    )


def _commands(runs: Sequence[Run]) -> str:
    """A run that was not part of a sweep is repeated by its own settings."""
    commands = dict.fromkeys(str(run["command"] or _run_command(run)) for run in runs)
    return (
        "<h2>To repeat it</h2>\n<pre>" + "\n".join(map(escaped, list(commands)[:200])) + "</pre>\n"
    )


def _run_command(run: Run) -> str:
    words = ["twstudy", "run", f"--mode={run['mode']}"]
    for key, value in settings_of(run).items():
        name = f"set={key[7:]}" if key.startswith("params.") else option_of(key)
        words += [f"--{name}={value}"] * (value is not None)
    machine = run["machine"] or run.get("modelled_machine")
    words += [f"--machine={machine}"] * bool(machine)
    return shlex.join(words)
