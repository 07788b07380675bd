import argparse
import os
import signal
import sys
import warnings
from typing import NoReturn, Sequence

from ._errors import InputError, choose, one_line
from ._export import export
from ._files import whole_file
from ._plot import format_of, plot, save
from ._records import load
from ._report import report
from ._select import select

COMMANDS = {
    "export": ("Writes a CSV with a row for each run.", "TABLE.csv"),
    "plot": ("Draws a metric against an axis, with a line for each mode.", "FIGURE.png|svg|pdf"),
    "report": ("Writes one HTML page of figures and tables.", "REPORT.html"),
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see --help")


def parse(command: str, words: Sequence[str]) -> argparse.Namespace:
    description, out = COMMANDS[command]
    parser = Parser(prog=f"twstudy {command}", description=description, allow_abbrev=False)
    parser.add_argument("results", nargs="+", metavar="RESULTS.jsonl")
    parser.add_argument("--out", required=True, metavar=out)
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUE,...",
        help="keep only the runs with one of these values; repeatable",
    )
    if command == "plot":
        parser.add_argument("--x", help="a setting or parameter (default: one that varies)")
        parser.add_argument("--y", default="event_rate", help="a metric (default event_rate)")
        parser.add_argument("--ratio", action="store_true", help="draw each mode's ratio to css")
        parser.add_argument("--log", action="store_true", help="use a logarithmic y axis")
        parser.add_argument("--title", help="in place of the study's own")

    def lowered(word: str) -> str:
        name, equals, value = word.partition("=")
        return name.lower() + equals + value if name.startswith("--") else word

    return parser.parse_intermixed_args([lowered(word) for word in words])


def execute(command: str, options: argparse.Namespace) -> None:
    if os.path.realpath(options.out) in map(os.path.realpath, options.results):
        raise InputError(f"--out names the results file '{options.out}'; name another")
    if options.out.lower().endswith(".jsonl"):
        raise InputError(f"--out would overwrite results; name a file like {COMMANDS[command][1]}")
    kind = format_of(options.out) if command == "plot" else ""
    runs = load(*options.results)
    if not runs:
        raise InputError("the results hold no records; run twstudy sweep first")
    for condition in options.where:
        runs = select(runs, condition)
    if command == "export":
        export(runs, options.out)
    elif command == "report":
        report(runs, options.out)
    else:
        with whole_file(options.out) as file:
            save(
                plot(
                    runs,
                    options.x,
                    options.y,
                    ratio=options.ratio,
                    log=options.log,
                    title=options.title,
                ),
                file,
                kind,
            )


def say(message: object) -> None:
    print(f"twstudy: {one_line(message)}", file=sys.stderr)


def main(words: Sequence[str]) -> int:
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    try:
        command = choose("command", words[0] if words else "", COMMANDS)
        execute(command, parse(command, words[1:]))
    except InputError as error:
        say(error)
        return 2
    except OSError as error:
        say(f"cannot write the output: {error.strerror}; what was there is unchanged")
        return 1
    except KeyboardInterrupt:
        say("interrupted; nothing was written")
        return 130
    return 0
