"""Compares the cache model's L1 and L2 misses with Cachegrind's, on one PE and the same caches.

Cachegrind runs the untraced build. It also sees start-up and output, so each count is that of a
long run less that of a short one. Exits 1 if the two differ by more than 10%.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from programs import cachegrind_of, one_whole_pass, parser_for, record_of

TOLERANCE = 0.10
NEGLIGIBLE = 0.01  # misses per event. Where a model fits in a cache, a ratio of counts says nothing
LINE_BYTES = 64
WAYS = 8
L1_KIB = 32


class Workload(NamedTuple):
    name: str
    options: list[str]
    ends: tuple[int, int]  # of the short run and the long one
    l2_kib: int


WORKLOADS = (
    Workload("pcs", ["--model=pcs"], (1000, 3000), 256),
    Workload("atm", ["--model=atm"], (200, 800), 256),
    Workload("pcs", ["--model=pcs"], (1000, 3000), 1024),
    Workload("atm", ["--model=atm"], (200, 800), 1024),
    Workload("atm, fan-in 32", ["--model=atm", "--set=fan-in=32"], (40, 120), 1024),
)


class Counts(NamedTuple):
    events: int
    l1: int
    l2: int


def modelled(run: list[str], l2_kib: int) -> Counts:
    machine: dict[str, object] = {"tlb": {"entries": 64}, "page_bytes": 4096}
    for name, kib in (("l1d", L1_KIB), ("l2", l2_kib)):
        machine[name] = {"bytes": kib << 10, "ways": WAYS, "line_bytes": LINE_BYTES}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "machine.json"
        file.write_text(json.dumps(machine))
        record = record_of([*run, f"--machine={file}"])
    metrics = record["counters"]["metrics"]
    return Counts(
        record["events"]["committed"], metrics["l1d_misses"]["total"], metrics["l2_misses"]["total"]
    )


def under_cachegrind(run: list[str], l2_kib: int) -> Counts:
    levels = (("I1", L1_KIB), ("D1", L1_KIB), ("LL", l2_kib))
    options = [f"--{name}={kib << 10},{WAYS},{LINE_BYTES}" for name, kib in levels]
    record, total = cachegrind_of([*run, "--counters=none"], ["--cache-sim=yes", *options])
    return Counts(
        record["events"]["committed"], total["D1mr"] + total["D1mw"], total["DLmr"] + total["DLmw"]
    )


def per_event(short: Counts, long: Counts) -> tuple[float, float]:
    events = long.events - short.events
    return (long.l1 - short.l1) / events, (long.l2 - short.l2) / events


def compare(twstudy: str, workload: Workload, mode: str) -> bool:
    """Prints a row of the table."""
    run = [twstudy, "run", *workload.options, f"--mode={mode}", *one_whole_pass(twstudy)]
    ours, theirs = (
        per_event(*(count([*run, f"--end={end}"], workload.l2_kib) for end in workload.ends))
        for count in (modelled, under_cachegrind)
    )
    cells, met = [f"{workload.l2_kib} KiB", workload.name, mode], True
    for found, expected in zip(ours, theirs):
        if max(found, expected) < NEGLIGIBLE:
            verdict = "too few to compare"
        elif abs(found - expected) <= TOLERANCE * expected:
            verdict = f"{found / expected - 1:+.1%}"
        else:
            verdict, met = "MISSED", False
        cells += [f"{found:.3f}", f"{expected:.3f}", verdict]
    print(f"| {' | '.join(cells)} |", flush=True)
    return met


def main() -> int:
    twstudy = str(parser_for("scripts/cachegrind", __doc__).parse_args().bin / "twstudy")
    print("| L2 size | model | mode | L1 | Cachegrind's | off by | L2 | Cachegrind's | off by |")
    print("| --- " * 9 + "|")
    met = [compare(twstudy, workload, mode) for workload in WORKLOADS for mode in ("css", "rc")]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
