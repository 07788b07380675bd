"""The commands of the analysis."""

import argparse
import atexit
import gc
import json
import logging
import os
import re
import shutil
import signal
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any, Callable, NamedTuple, NoReturn, Optional, Sequence

from ._advice import RECORDS, REPORT, Advice
from ._columns import BASELINE
from ._compare import Side, comparison, sides_by
from ._errors import InputError, choose, folded, imported, one_line
from ._export import export, write_csv
from ._files import Output
from ._flags import alarms_of
from ._latex import latex_caption, latex_table
from ._marks import as_comment
from ._markup import as_markdown, markdown_text
from ._plot import measured_points, plot
from ._progress import PROGRESS
from ._reader import STANDARD
from ._records import load
from ._report import page_of, report
from ._saving import format_of, rendered
from ._select import names_in, select
from ._settings import SEQ, Run
from ._summary import Summary, rows_for
from ._tables import plain_rows, points_table
from ._verdict import sections_of, verdict_of

Options = argparse.Namespace
MOST_VERDICTS = 8  # at the end of a sweep


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see --help")


def runs_in(paths: Sequence[str], options: Options) -> list[Run]:
    runs = load(*paths)
    if not runs:
        raise InputError("the results hold no records; run twstudy sweep first")
    for condition in options.where:
        runs = select(runs, condition)
    return runs


def metrics_of(options: Options, runs: Sequence[Run]) -> list[str]:
    return names_in(options.y or ["event_rate"], runs)


def do_export(options: Options) -> None:
    """Write a CSV with a row for each run."""
    options.output.warn_of_ending("CSV", ".csv", ".txt")
    export(runs_in(options.results, options), options.out, force=options.force)


def do_report(options: Options) -> None:
    """Write one HTML page of verdicts, figures and tables."""
    options.output.warn_of_ending("HTML", ".html", ".htm")
    start_matplotlib()
    runs = runs_in(options.results, options)
    report(runs, options.out, baseline=options.baseline, force=options.force)


def do_plot(options: Options) -> None:
    """Draw a metric against an axis, with a line for each mode. Notes go to a caption."""
    kind, size = format_of(options.out), parse_size(options.size)
    start_matplotlib()
    names = "log title x_label y_label baseline pool_seeds x_scale winner_by".split()
    looks = {name: getattr(options, name) for name in names}
    runs = runs_in(options.results, options)
    looks["ratio"] = names_in(options.ratio_of, runs) if options.ratio_of else options.ratio
    looks["lines"] = names_in(options.lines or (), runs)
    figure = plot(runs, options.x, metrics_of(options, runs), size=size, **looks)
    options.output.write(rendered(figure, kind, options.output.mark))
    write_caption(figure.caption, kind, options.output)


def write_caption(caption: str, kind: str, figure: Output) -> None:
    """A caption that the user has edited is kept."""
    if figure.is_stream:
        return print(caption, file=sys.stderr)
    path = Path(figure.path)
    output = figure._replace(
        path=path.with_suffix(".caption" + (".tex" if kind == "pdf" else ".md"))
    )
    try:
        output.check()
    except InputError as error:
        warnings.warn(f"the caption was not written: {error}")
        return
    if kind == "pdf":
        return output.write(f"% {output.mark}\n" + latex_caption(caption, path.stem))
    write_markdown(markdown_text(caption) + "\n", output)


def write_markdown(text: str, output: Output) -> None:
    """A terminal would show the comment."""
    output.write(text if output.is_stream else text + as_comment(output.mark))


def do_table(options: Options) -> None:
    """Write medians, intervals and ratios."""
    output, runs = options.output, runs_in(options.results, options)
    metrics = metrics_of(options, runs)
    summary = Summary(rows_for(runs, metrics), options.baseline, options.pool_seeds)
    measured = measured_points(runs, summary, metrics)
    output.warn_of_ending("Markdown", ".md", ".markdown", ".txt", ".csv", ".tex")
    path, baseline = Path(output.path), summary.baseline
    if path.suffix.lower() == ".csv":
        return write_csv(output, *plain_rows(summary, [*measured]))
    if path.suffix.lower() == ".tex":
        names = {metric: path.stem + f"-{metric}" * (len(measured) > 1) for metric in measured}
        tables = [latex_table(own, baseline, y, names[y]) for y, own in measured.items()]
        output.write(f"% {output.mark}\n" + "\n".join(tables))
        return
    tables = [as_markdown(points_table(own, baseline, y)) for y, own in measured.items()]
    write_markdown("\n".join(tables), output)


def do_compare(options: Options) -> None:
    """Say what changed between two results files, or two builds or hosts in one."""
    options.output.warn_of_ending("Markdown", ".md", ".markdown", ".txt")
    column = None
    if options.by:
        old, new, column = sides_by(runs_in(options.results, options), options.by)
    elif len(options.results) == 2:
        old, new = (Side(f"'{path}'", runs_in([path], options)) for path in options.results)
    else:
        raise InputError("name two results files, or add --by build or --by host")
    metrics = metrics_of(options, [*old.runs, *new.runs])
    text = comparison(old, new, metrics, options.pool_seeds, column)
    write_markdown(text, options.output)


class Command(NamedTuple):
    run: Callable[[Options], None]  # its docstring describes it in the help
    out: str
    options: str = ""
    prints: bool = False  # unless it has --out


PLOT_OPTIONS = (
    "x y lines ratio ratio-of baseline pool-seeds log x-scale winner-by size title x-label y-label"
)
COMMANDS = {
    "export": Command(do_export, "TABLE.csv"),
    "plot": Command(do_plot, "FIGURE.png|svg|pdf", PLOT_OPTIONS),
    "report": Command(do_report, "REPORT.html", "baseline"),
    "table": Command(do_table, "TABLE.md|csv|tex", "y baseline pool-seeds", prints=True),
    "compare": Command(do_compare, "CHANGES.md", "y by pool-seeds", prints=True),
}

OPTIONS: dict[str, dict[str, Any]] = {
    "x": {"help": "a setting, a parameter or a metric (default: a setting that varies)"},
    "lines": {"action": "append", "metavar": "AXIS,...", "help": "what has a line (default mode)"},
    "y": {"action": "append", "metavar": "METRIC,...", "help": "repeatable (default event_rate)"},
    "ratio": {"action": "store_true", "help": "draw each mode's ratio to the baseline"},
    "ratio-of": {"action": "append", "metavar": "METRIC,...", "help": "the same, for only these"},
    "baseline": {
        "default": BASELINE,
        "metavar": "MODE",
        "help": "what ratios are to (default css)",
    },
    "pool-seeds": {
        "action": argparse.BooleanOptionalAction,
        "help": "take different seeds as repeats of one point, as is the default",
    },
    "log": {"action": "store_true", "help": "use a logarithmic y axis"},
    "x-scale": {"default": "auto", "metavar": "auto|linear|log", "help": "the scale of the x axis"},
    "winner-by": {"metavar": "AXIS", "help": "draw the fastest mode, over --x and this setting"},
    "size": {"metavar": "WxH", "help": "in inches, or such as 8.5x6cm"},
    "title": {"help": "in place of the study's own; may be empty"},
    "x-label": {"metavar": "TEXT", "help": "in place of the axis's name"},
    "y-label": {"metavar": "TEXT", "help": "in place of the metric's name"},
    "by": {"metavar": "COLUMN", "help": "build, host or any column that has two values"},
    "force": {"action": "store_true", "help": "let --out replace any file but a results file"},
    "where": {
        "action": "append",
        "default": [],
        "metavar": "COLUMN=VALUE,...",
        "help": "keep only the runs with one of these values; repeatable",
    },
}


def parse(name: str, words: Sequence[str]) -> Options:
    command = COMMANDS[name]
    parser = Parser(prog=f"twstudy {name}", description=command.run.__doc__, allow_abbrev=False)
    parser.add_argument("results", nargs="+", metavar="RESULTS.jsonl", help="from sweep or run")
    parser.add_argument(
        "-o",
        "--out",
        required=not command.prints,
        default=STANDARD,
        metavar=command.out,
        help="- is standard output" + ", which is the default" * command.prints,
    )
    for option in ("force", "where", *command.options.split()):
        parser.add_argument(f"--{option}", **OPTIONS[option])

    def lowered(word: str) -> str:
        name, equals, value = word.partition("=")
        return name.lower() + equals + value if name.startswith("--") else word

    options = parser.parse_intermixed_args([lowered(word) for word in words])
    options.output = Output(options.out, name, options.force, options.results)
    options.output.check()
    return options


def parse_size(text: Optional[str]) -> Optional[tuple[float, float]]:
    if text is None:
        return None
    found = re.fullmatch(r"(\d+\.?\d*) *[x,] *(\d+\.?\d*) *(in|cm|mm)?", text.strip().lower())
    if found:
        per_inch = {"cm": 2.54, "mm": 25.4}.get(found[3], 1)
        width, height = float(found[1]) / per_inch, float(found[2]) / per_inch
        if 1 <= width <= 60 and 1 <= height <= 60:
            return width, height
    raise InputError(f"--size must be like 6x4 or 8.5x6cm, from 1 to 60 inches, not '{text}'")


class FontLog(logging.Handler):
    """matplotlib logs a font that it cannot find once for each text."""

    def emit(self, record: logging.LogRecord) -> None:
        if "findfont" in record.getMessage():
            warnings.warn(
                f"{record.getMessage()} Install it, or change font.family in matplotlibrc"
            )


def start_matplotlib() -> None:
    if os.path.expanduser("~") == "~":  # it keeps its list of fonts in a home, and there is none
        os.environ["HOME"] = tempfile.mkdtemp()
        atexit.register(shutil.rmtree, os.environ["HOME"], True)
    logging.getLogger("matplotlib").addHandler(FontLog(logging.WARNING))
    imported("matplotlib.figure")


def print_verdicts(path: str, study: str) -> None:
    """What a sweep ends with. It has given the warnings already."""
    warnings.simplefilter("ignore")
    runs = [run for run in load(path) if run["study"] == study]
    sections = list(sections_of(runs).items())
    lines = []
    for heading, own in sections[:MOST_VERDICTS]:
        verdict = verdict_of(Summary(own, pool_seeds=True))
        why = verdict.why and f"Why: {verdict.why}"
        sentences = filter(None, (verdict.headline, verdict.forecast, why, *verdict.details))
        lines += [one_line(heading), *(f"  {one_line(each)}" for each in sentences)]
    lines += ["The report has the other sections."] * (len(sections) > MOST_VERDICTS)
    others = [run for _, own in sections[MOST_VERDICTS:] for run in own]
    lines += [f"  In those, {alarm}" for alarm in alarms_of(others)]
    Output(STANDARD, "sweep").write("".join(f"{line}\n" for line in lines))


def give_advice(folder: Path, facts: Any) -> int:
    """What `advise` ends with. Returns its exit status."""
    advice = Advice(load(folder / RECORDS), facts)
    Output(STANDARD, "advise").write(advice.screen(folder))
    if facts["interrupted"]:
        print("twstudy: interrupted; the same command resumes", file=sys.stderr)
        return int(128 + facts["signal"])
    output = Output(folder / REPORT, "report", facts["force"])
    output.check()
    start_matplotlib()
    PROGRESS.start()
    page = page_of(advice.summary.runs, SEQ, advice.verdict(), advice.html())
    output.write(page + as_comment(output.mark))
    PROGRESS.clear()
    return 0


def main(words: Sequence[str]) -> int:
    said = set()

    def say(message: object) -> None:
        PROGRESS.clear()
        if str(message) not in said:
            print(f"twstudy: {one_line(message)}", file=sys.stderr)
        said.add(str(message))

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a thread a core can pass ulimit -u
    gc.disable()  # it would scan every run again and again, and the command ends soon
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    try:
        if len(words) == 3 and words[0] == "verdict":
            print_verdicts(words[1], words[2])
            return 0
        if len(words) == 3 and words[0] == "answer":
            return give_advice(Path(words[1]), json.loads(words[2]))
        name = choose("command", words[0] if words else "", COMMANDS)
        options = parse(name, words[1:])
        PROGRESS.start()
        COMMANDS[name].run(options)
    except InputError as error:
        say(error)
        return 2
    except BrokenPipeError:  # as from head
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        say(f"cannot write the output: {error.strerror}; what was there is unchanged")
        return 1
    except RuntimeError as error:
        say(error)
        return 1
    except KeyboardInterrupt:
        say("interrupted; nothing was written")
        return 130
    PROGRESS.clear()
    return 0


def simulator() -> Optional[str]:
    """The compiled twstudy, if this script hides one on PATH."""
    for folder in os.get_exec_path():
        if program := shutil.which("twstudy", path=folder):
            with open(program, "rb") as file:
                if file.read(4) == b"\x7fELF":
                    return program
    return None


def installed_main() -> int:
    """The command twstudy that pip installs. It leaves all but the analysis to the simulator."""
    words = sys.argv[1:]
    first = folded(words[0]) if words else "help"
    if first in COMMANDS:
        return main(words)
    if program := simulator():
        os.execv(program, [program, *words])
    if first == "help" and words[1:]:
        return main([words[1], "--help"])
    if first in ("help", "_h", "__help"):
        print("The analysis of twstudy's results. Each command has --help.\n")
        print("\n".join(f"  {name:8} {each.run.__doc__}" for name, each in COMMANDS.items()))
        return 0 if words else 2
    if first in ("advise", "run", "sweep", "build", "check", "doctor", "models"):
        print(
            f"twstudy: {first} needs the simulator, and only the analysis is installed here; "
            "build twstudy on Linux",
            file=sys.stderr,
        )
        return 2
    return main(words)
