"""One HTML page, which opens with the verdicts."""

import collections
import contextlib
import json
import shlex
from typing import Any, Optional, Sequence

from ._columns import BASELINE, MODES, label, option_of, order, settings_text, size_text
from ._errors import InputError
from ._files import Output
from ._flags import alarms_of
from ._gallery import left_out, rows_html, set_of
from ._marks import as_comment
from ._markup import Table, as_html, escaped
from ._progress import PROGRESS
from ._reader import PathLike
from ._records import mismatches
from ._results import Results
from ._section import Section
from ._settings import Run, grouped, settings_of
from ._summary import Summary
from ._verdict import Verdict, sections_of, verdict_of

MOST_SECTIONS = 20
MOST_WARNINGS = 200
MOST_PANELS = 48  # in all, shared among the sections
MOST_RESULTS = 12  # panels of the models' own results

# The policy lets the page load nothing and run nothing.
HEAD = """<!DOCTYPE html>
<html lang=en>
<meta charset=utf-8>
<meta name=viewport content="width=device-width, initial-scale=1">
<meta http-equiv=Content-Security-Policy
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; max-width: 76rem; margin: 1rem auto; padding: 0 1rem;
       color: #1a1a1a; background: white; overflow-wrap: anywhere }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
img { max-width: 100%; vertical-align: top }
figure { margin: 0 0 1rem }
figcaption { font-size: .75rem; line-height: 1.3; color: #444; max-width: 60rem }
.row { display: grid; gap: 0 1rem;
       grid-template-columns: repeat(auto-fill, minmax(min(100%, 23rem), 1fr)) }
.wide img { max-width: max(100%, 48rem) }
pre { background: #f4f4f4; padding: .6rem; white-space: pre-wrap }
summary { cursor: pointer; margin: .3rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { text-align: left; vertical-align: top;
         padding: .15rem .9rem .15rem 0; border-bottom: 1px solid #e4e4e4 }
.wide { overflow-x: auto }
.wide table { width: max-content; max-width: max(100%, 48rem) }
.verdict { border-left: 4px solid #0072b2; padding: 0 0 0 .8rem; margin: 0 0 1.1rem }
.verdict h3, .verdict p { margin: .2rem 0 }
.verdict h3 { font-size: .95rem }
.headline { font-size: 1.1rem; font-weight: bold }
h1 { font-size: 1.5rem; margin: 0 0 1rem }
dt { font-weight: bold; float: left; width: 7rem }
dd { margin-left: 7rem }
.alarm { border: 2px solid #b00020; color: #b00020; padding: .6rem; font-weight: bold }
</style>
"""

METHOD = """<p>An <em>LP</em> is a part of the model with its own state, and a <em>PE</em> is a
processor that runs some of the LPs. A PE may run too far ahead, and must then undo events. The
modes are ways to do that.</p>
<p>A value is the median of its runs, over all their seeds. Its interval holds the true median with
the stated confidence. A ratio is to the mode {baseline}, with a 95% interval. If that holds 1, the
difference is <em>within the noise</em>; it takes 4 runs of each to tell. Modes are <em>level</em>
if it is, or if their intervals overlap. <em>Modelled</em> values
come from a cache model and not from hardware. They repeat exactly, so their intervals need 6 seeds.
In an <em>oversubscribed</em> run PEs took turns on too few CPUs, so its rate says nothing of
scaling. Different hosts, builds and sources of counts are never pooled. A value with a * is
doubtful, for the reason under its figure and in its table. A mode with a word in brackets did not
run as asked. Its values are kept apart, and it is not ranked.</p>
"""

TIMED_MACHINE = """<p>Every cache is LRU. A miss counts even if a prefetch hides it. Modelled time
has the work between accesses, misses that overlap, prefetches, bandwidth, coherence and queues at
memory.</p>
"""
SERIAL_MACHINE = """<p>Every cache is LRU, and nothing is prefetched. A cycle is an access or a part
of a miss, so modelled rates leave out arithmetic and contention, and can overstate what a miss
costs.</p>
"""


def report(
    runs: Sequence[Run], path: PathLike, *, baseline: str = BASELINE, force: bool = True
) -> None:
    """Writes one HTML page that needs no other file: verdicts, figures, tables and machines.

    It never replaces a results file. Without `force`, it replaces only an earlier report.
    """
    output = Output(path, "report", force)
    output.check()
    output.write(page_of(runs, baseline) + as_comment(output.mark))


def page_of(
    runs: Sequence[Run], baseline: str, answer: Optional[Verdict] = None, advice: str = ""
) -> str:
    """An `answer` takes the place of each verdict, and `advice` is HTML that follows it."""
    studies = list(dict.fromkeys(str(run["study"]) for run in runs if run["study"]))
    name = escaped(", ".join(studies[:5]) or "results")
    good = [run for run in runs if not run["failed"]]
    sections = sections_of(good)
    shown = list(sections)[:MOST_SECTIONS]

    verdicts, chapters = [], []
    for number, heading in enumerate(shown):
        status = f"drawing section {number + 1} of {len(shown)}"
        PROGRESS.show(status)
        summary = Summary(sections[heading], baseline, pool_seeds=True)
        verdict = answer or verdict_of(summary)
        verdicts.append(_verdict(number, heading, verdict))
        body = f"<p>{escaped(verdict.headline)}</p>\n"
        if any(run["window.committed"] for run in summary.runs):
            body += Section(summary).html(MOST_PANELS // len(shown), status)
        chapters.append((heading, body))
    chapters += [
        ("The model's results", _results(good)),
        ("The modes", _modes(good)),
        ("The modelled machine", _modelled_machines(good)),
        ("Failed runs", _failures([run for run in runs if run["failed"]])),
        ("Warnings", _warnings(good)),
        ("Machine and build", _machines(good)),
        ("To repeat it", _commands(runs)),
        ("How to read it", METHOD.format(baseline=escaped(baseline))),
    ]
    chapters = [(escaped(heading), body) for heading, body in chapters if body]

    parts = [HEAD, f"<title>twstudy: {name}</title>\n<h1>twstudy: {name}</h1>\n"]
    parts += [f"<p class=alarm>{escaped(text)}</p>\n" for text in mismatches(runs)[:20]]
    if len(good) < len(runs):
        parts.append(f"<p class=alarm>{len(runs) - len(good)} of {len(runs)} runs failed.</p>\n")
    parts += [f"<p class=alarm>{escaped(text)}</p>\n" for text in alarms_of(good)]
    parts += [*verdicts, advice, left_out(len(sections) - len(shown), "sections")]
    parts.append("<nav><h2>Contents</h2>\n<ol>\n")
    parts += [f"<li><a href=#part{i}>{each[0]}</a></li>\n" for i, each in enumerate(chapters)]
    parts.append("</ol></nav>\n")
    for number, (heading, body) in enumerate(chapters):
        parts.append(f"<section id=part{number}><h2>{heading}</h2>\n{body}</section>\n")
    return "".join(parts)


def _verdict(number: int, heading: str, verdict: Verdict) -> str:
    why = f"<p><b>Why:</b> {escaped(verdict.why)}</p>\n" if verdict.why else ""
    details = f"<p>{escaped(' '.join(verdict.details))}</p>\n" if verdict.details else ""
    forecast = f"<p><b>{escaped(verdict.forecast)}</b></p>\n" if verdict.forecast else ""
    return (
        f"<div class=verdict><h3><a href=#part{number}>{escaped(heading)}</a></h3>\n"
        f"<p class=headline>{escaped(verdict.headline)}</p>\n{forecast}{why}{details}</div>\n"
    )


def _results(runs: Sequence[Run]) -> str:
    models = grouped(runs, lambda run: str(run["model"]))
    most = max(1, MOST_RESULTS // max(1, len(models)))
    html = ""
    for model in sorted(models)[:MOST_SECTIONS]:
        results = Results(models[model])
        sets = []
        for name in results.lists[:most]:
            with contextlib.suppress(InputError):  # it has too many lines
                sets.append(set_of(f"the result {name}", results.charts(name, None, {})))
        body = as_html(results.table()) if results.numbers else ""
        body += rows_html(sets, max(1, most // max(1, len(sets))), "drawing the results")
        body += left_out(len(results.lists) - len(sets), "figures")
        html += f"<h3>{escaped(model)}</h3>\n{body}" * bool(body)
    return html and "<p>These are the same in every mode, and on any number of PEs.</p>\n" + html


def _modes(runs: Sequence[Run]) -> str:
    modes = sorted({str(run["mode"]) for run in runs} & set(MODES), key=order)
    entries = "".join(f"<dt>{mode}</dt><dd>{escaped(MODES[mode])}</dd>\n" for mode in modes)
    return f"<dl>\n{entries}</dl>\n" if modes else ""


def _modelled_machines(runs: Sequence[Run]) -> str:
    texts = dict.fromkeys(run["modelled_machine.json"] for run in runs)
    return "".join(_modelled_machine(json.loads(str(text))) for text in texts if text)


def _modelled_machine(machine: Any) -> str:
    def fields(part: Any) -> str:
        if not isinstance(part, dict):
            return size_text(part)
        return ", ".join(f"{label(key)} {size_text(value)}" for key, value in part.items())

    names = {"l1d": "L1 data cache", "l2": "L2", "l3": "L3", "tlb": "TLB", "tlb2": "second TLB"}
    names.update(page_bytes="page bytes", huge_page_bytes="huge page bytes", numa="NUMA")
    names.update(clock_mhz="clock, in MHz", core="core", tlb_refill="TLB refill")
    names.update(coherence="coherence", memory="a node's memory")
    rows = [[name, fields(machine[key])] for key, name in names.items() if machine.get(key)]
    assumed = "".join(f"<li>{escaped(text)}</li>" for text in machine.get("assumptions") or ())
    return (
        f"<h3>{escaped(machine.get('name'))}</h3>\n{as_html(Table(['part', 'has'], rows))}"
        + (TIMED_MACHINE if "core" in machine else SERIAL_MACHINE)
        + f"<p>Assumed for this machine:</p>\n<ul>{assumed}</ul>\n" * bool(assumed)
    )


def _failures(runs: Sequence[Run]) -> str:
    rows = [[run["mode"], settings_text(settings_of(run).items()), run["failed"]] for run in runs]
    return as_html(Table(["mode", "settings", "why"], rows)) if runs else ""


def _warnings(runs: Sequence[Run]) -> str:
    counts = collections.Counter(
        (text, run["model"], run["series"], run["procs"])
        for run in runs
        for text in json.loads(str(run.get("warnings") or "[]"))
    )
    rows = [[*place, count, text] for (text, *place), count in counts.most_common(MOST_WARNINGS)]
    table = as_html(Table(["model", "mode", "PEs", "runs", "warning"], rows))
    return table + left_out(len(counts) - len(rows), "warnings") if rows else ""


def _machines(runs: Sequence[Run]) -> str:
    """Each model has its own compiler and flags."""
    keys = "host cpu cores cpus kernel huge_pages version commit compiler flags".split()
    models: dict[tuple[object, ...], list[str]] = {}
    for run in runs:
        models.setdefault(tuple(run[key] for key in keys), []).append(str(run["model"]))
    rows = [[*values, ", ".join(sorted(set(own))), len(own)] for values, own in models.items()]
    return as_html(Table([*map(label, keys), "models", "runs"], rows))


def _commands(runs: Sequence[Run]) -> str:
    """A run that was not part of a sweep is repeated by its own settings."""
    commands = dict.fromkeys(str(run["command"] or _run_command(run)) for run in runs)
    return "<pre>" + "\n".join(map(escaped, list(commands)[:200])) + "</pre>\n"


def _run_command(run: Run) -> str:
    words = ["twstudy", "run", f"--mode={run['mode']}"]
    for key, value in settings_of(run).items():
        name = f"set={key[7:]}" if key.startswith("params.") else option_of(key)
        words += [f"--{name}={value}"] * (value is not None)
    machine = run["machine"] or run.get("modelled_machine")
    words += [f"--machine={machine}"] * bool(machine)
    return shlex.join(words)
