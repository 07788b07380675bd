"""Records whose values the tests choose, and the commands that read them."""

import copy
import csv
import json
import xml.etree.ElementTree as xml

from support import ROOT, Case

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


def texts(svg):
    return " ".join(" ".join(xml.fromstring(svg).itertext()).split())


class OnRecords(Case):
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
        return texts((self.folder / "f.svg").read_text())

    def report(self, results="r.jsonl"):
        self.twstudy("report", results, "--out", "r.html")
        return (self.folder / "r.html").read_text()

    def export(self, results="r.jsonl"):
        self.twstudy("export", results, "--out", "t.csv")
        with open(self.folder / "t.csv", newline="") as file:
            return list(csv.DictReader(file))
