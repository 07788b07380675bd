"""Records whose values the tests choose, and the commands that read them."""

import contextlib
import copy
import csv
import gc
import html
import importlib
import io
import json
import os
import re
import signal
import subprocess
import sys
import warnings
import xml.etree.ElementTree as xml

from support import ROOT, Case

sys.path.insert(0, str(ROOT / "analysis"))
twstudy = importlib.import_module("twstudy")
cli = importlib.import_module("twstudy._cli")

RELEASED = ROOT / "tests/data/results-schema-1.jsonl"
SAMPLE = json.loads((ROOT / "tests/data/record-schema-1.json").read_text())


def made(mode, procs, rate, **changes):
    """`changes` name nested keys with __ between them."""
    record = copy.deepcopy(SAMPLE)
    changes = {
        "config__mode": mode,
        "config__procs": procs,
        "timing__event_rate": rate,
        "placement__oversubscribed": procs > 2,
        **changes,
    }
    for path, value in changes.items():
        *parents, last = path.split("__")
        place = record
        for parent in parents:
            place = place.setdefault(parent, {})
        place[last] = value
    return record


def current(mode, procs, rate, end=1000.0, **changes):
    """With the keys and the defaults that the released records lack."""
    later = {
        "verified": True,
        "config__end": end,
        "config__warmup": end / 4,
        "config__cooldown": "auto",
        "config__period": "auto",
        "config__verify": "on",
        "config__min_time": 0.2,
        "window": {"from": end / 4, "until": 0.9 * end, "committed": 2000, "flags": []},
        "timing__repeats": 5,
        "timing__measured_seconds": 0.25,
    }
    return made(mode, procs, rate, **{**later, **changes})


def four_of(records):
    """Enough for a verdict."""
    return [{**record, "date": str(number)} for record in records for number in range(4)]


def texts(svg):
    return " ".join(" ".join(xml.fromstring(svg).itertext()).split())


def run_here(words):
    """As a new process would run the analysis, but matplotlib and SciPy start only once."""
    out, errors = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
    with contextlib.ExitStack() as stack:
        stack.callback(gc.enable)
        stack.callback(vars(cli.PROGRESS).clear)
        stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        stack.enter_context(contextlib.redirect_stdout(out))
        stack.enter_context(contextlib.redirect_stderr(errors))
        stack.enter_context(warnings.catch_warnings())
        for shown_by_unittest in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", shown_by_unittest)
        status = cli.main(words)
    out.seek(0)
    return subprocess.CompletedProcess(words, status, out.read(), errors.getvalue())


class OnRecords(Case):
    def setUp(self):
        super().setUp()
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.folder)

    def twstudy(self, *arguments, status=0, **options):
        """The program itself runs only what is no analysis, or has options for its process."""
        if options or arguments[0] not in (*cli.COMMANDS, "verdict", "answer"):
            return self.program(*arguments, status=status, **options)
        result = run_here([*map(str, arguments)])
        self.assertEqual(result.returncode, status, result.stderr)
        return result

    program = Case.twstudy

    def write(self, records):
        (self.folder / "r.jsonl").write_text("".join(json.dumps(each) + "\n" for each in records))

    def study_of(self, rates, **changes):
        return [
            made(mode, procs, procs * rate + noise, **changes)
            for mode, rate in rates.items()
            for procs in (1, 2, 4)
            for noise in range(6)
        ]

    def plot(self, *arguments):
        self.twstudy("plot", "r.jsonl", *arguments, "--out", "f.svg")
        return f"{self.drawn()} {self.caption()}"

    def drawn(self):
        return texts((self.folder / "f.svg").read_text())

    def caption(self):
        """As plain text, with its sentences in lower case."""
        text = re.sub(r"\\(.)", r"\1", (self.folder / "f.caption.md").read_text().split("\n")[0])
        return re.sub(r"(^|\. )[A-Z][a-z]", lambda start: start[0].lower(), text)

    def report(self, results="r.jsonl"):
        self.twstudy("report", results, "--out", "r.html")
        return (self.folder / "r.html").read_text()

    def verdict(self, *arguments):
        """The text with which the report opens."""
        self.twstudy("report", "r.jsonl", "-o", "r.html", *arguments)
        opening = (self.folder / "r.html").read_text().split("<nav>")[0]
        return html.unescape(re.sub("<.*?>", "", opening.split("</h1>")[1]))

    def axes(self, *arguments, **options):
        return twstudy.plot(twstudy.load("r.jsonl"), *arguments, **options).axes

    def rows(self, command, *arguments):
        self.twstudy(command, *arguments, "--out", f"{command}.csv")
        with open(self.folder / f"{command}.csv", newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def export(self, results="r.jsonl", *arguments):
        return self.rows("export", results, *arguments)

    def points(self, *arguments):
        return self.rows("table", "r.jsonl", *arguments)

    def printed(self, command, *arguments):
        return self.twstudy(command, "r.jsonl", *arguments).stdout
