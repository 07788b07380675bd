"""What the benchmarks share: running twstudy, taking turns, ratios and tables."""

import argparse
import itertools
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Callable, Iterable, Optional, Sequence, TypeVar

ROOT = Path(__file__).resolve().parents[1]
BIN = Path(os.environ.get("TWSTUDY_BUILD", ROOT / "build")) / "bin"
TWSTUDY = (str(BIN / "twstudy"),)

Config = dict[str, Any]  # the options of a run, as a record's `config` has them
Record = Any
Counts = dict[str, float]
Contender = TypeVar("Contender")

# With these, a run does no more than a peer does, or than Cachegrind's count should take in.
ONE_PASS: Config = {"warmup": 0, "min_time": 0, "verify": "off"}
NEGLIGIBLE = 0.01  # misses an event. Where a model fits in a cache, a ratio of counts says nothing


def output_of(command: Sequence[str], folder: Optional[str] = None) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", cwd=folder)
    except OSError as error:
        sys.exit(f"cannot run {command[0]}: {error.strerror}; install it, or put it on PATH")
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} failed: {(done.stdout[-500:] + done.stderr).strip()}")
    return done.stdout


def record_of(config: Config, program: Sequence[str] = TWSTUDY) -> Record:
    """It counts no misses, unless the config names a machine or counters."""
    config = {"counters": "model" if "machine" in config else "none", **config}
    words = [f"--set={name}={value}" for name, value in config.pop("params", {}).items()]
    given = {key: value for key, value in config.items() if value not in (None, [])}
    words += [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]
    return json.loads(output_of([*program, "run", *words, "--json"]))


def modelled_rate(config: Config) -> Any:
    return record_of(config)["counters"]["modelled_pass"]["event_rate"]


def cachegrind_of(config: Config, options: list[str], program: Sequence[str] = TWSTUDY) -> Counts:
    """Cachegrind's totals by their names, and the run's `events`."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "cachegrind.out"
        tool = ["valgrind", "--tool=cachegrind", f"--cachegrind-out-file={out}", *options]
        record = record_of(config, [*tool, *program])
        rows = {line.split()[0]: line.split()[1:] for line in out.read_text().splitlines() if line}
    return dict(zip(rows["events:"], map(int, rows["summary:"])), events=events_of(record))


def events_of(record: Record) -> int:
    return int(record["events"]["committed"])


def per_event(count: Callable[[Config], Counts], config: Config, ends: tuple[int, int]) -> Counts:
    """The counts of a long run less those of a short one, which leaves out start-up and output."""
    short, long = (count({**config, "end": end}) for end in ends)
    return {name: (long[name] - short[name]) / (long["events"] - short["events"]) for name in long}


def add_rounds(parser: argparse.ArgumentParser, default: int, least: int = 1) -> None:
    def count(text: str) -> int:
        if int(text) < least:
            parser.error(f"--rounds must be at least {least}")
        return int(text)

    about = f"runs of each contender (default {default})"
    parser.add_argument("--rounds", "--repeat", type=count, default=default, help=about)


def in_turn(
    run: Callable[[Contender], Record],
    contenders: Iterable[Contender],
    rounds: int,
    work: str = "",
    slow: bool = False,
) -> dict[Contender, list[Record]]:
    """A record for each round. If they all do one `work`, they must agree on its results."""
    records: dict[Contender, list[Record]] = {contender: [] for contender in contenders}
    counts, digests = set(), set()
    for turn in range(rounds):
        if slow:
            print(f"timing, round {turn + 1} of {rounds}", file=sys.stderr)
        # No contender always follows the same one.
        for contender in records if turn % 2 == 0 else reversed(records):
            records[contender].append(record := run(contender))
            counts.add(events_of(record))
            digests.add(record["digest"])
            if work and len(counts) > 1:
                sys.exit(f"{work}: {contender} committed another count of events: {sorted(counts)}")
            if work and len(digests - {None}) > 1:
                sys.exit(f"{work}: {contender} ended in a different state")
    return records


def rates_of(records: list[Record]) -> list[float]:
    return [record["timing"]["event_rate"] for record in records]


def median_rate(records: list[Record]) -> float:
    return statistics.median(rates_of(records))


def median_mib(records: list[Record]) -> float:
    return float(statistics.median(each["memory"]["peak_rss_bytes"] for each in records) / 2**20)


class Ratio:
    """The median of the ratios of event rates within a round, whose runs are close in time."""

    def __init__(self, above: list[Record], below: list[Record]) -> None:
        self.by_round = [a / b for a, b in zip(rates_of(above), rates_of(below))]
        self.median = statistics.median(self.by_round)

    def __format__(self, style: str) -> str:
        """With the sign test's 95% interval, or from under 6 rounds with their range."""
        ratios, rounds = sorted(self.by_round), len(self.by_round)
        tails = itertools.accumulate(math.comb(rounds, below) for below in range(rounds))
        outside = max(0, sum(tail <= 0.025 * 2**rounds for tail in tails) - 1)
        return f"{self.median:{style}} ({ratios[outside]:{style}} to {ratios[~outside]:{style}})"


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |".replace("|  |", "| |"), flush=True)


def print_head(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))
