"""Compares this build's speed, memory and instructions with those of another commit.

The two take turns, and must agree on the digest. Instructions are counted by Cachegrind.
"""

import argparse
import dataclasses
import statistics
import sys
from pathlib import Path
from typing import Any

from contenders import WORKLOADS, Programs, Workload
from programs import cachegrind_of, median_ratio, parser_for

MODES = ("css", "pss", "iss", "rc", "rcc")
COUNTED_ENDS = {"pcs": (1000, 3000), "atm": (200, 600), "phold": (100, 300)}


def print_row(cells: list[str], is_head: bool = False) -> None:
    print(f"| {' | '.join(cells)} |" + ("\n" + "| --- " * len(cells) + "|") * is_head, flush=True)


def in_turn(
    builds: tuple[Programs, Programs], workload: Workload, contender: str, rounds: int
) -> tuple[tuple[float, str], list[float]]:
    """The new rate divided by the old, and the median MiB of each build."""
    records: dict[Programs, list[Any]] = {build: [] for build in builds}
    for turn in range(rounds):
        for build in builds if turn % 2 == 0 else reversed(builds):
            records[build].append(build.record(workload, contender))
    if len({record["digest"] for each in records.values() for record in each}) != 1:
        sys.exit(f"{workload.model}, {contender}: the two builds end in different states")
    old, new = ([record["timing"]["event_rate"] for record in records[build]] for build in builds)
    mib = [
        statistics.median(record["memory"]["peak_rss_bytes"] for record in records[build]) / 2**20
        for build in builds
    ]
    return median_ratio(new, old), mib


def compare_rates(builds: tuple[Programs, Programs], options: argparse.Namespace) -> None:
    print(f"Event rate on {options.procs} PEs, new / old: the median of {options.rounds} rounds\n")
    print_row(["mode", *WORKLOADS, "geometric mean"], is_head=True)
    memory = []
    for mode in options.mode:
        found = [
            in_turn(builds, workload, f"{mode}:{options.procs}", options.rounds)
            for workload in WORKLOADS.values()
        ]
        mean = statistics.geometric_mean(ratio for (ratio, _), _ in found)
        print_row([mode, *(text for (_, text), _ in found), f"{mean:.2f}"])
        memory.append([mode, *(f"{old:.0f}, {new:.0f}" for _, (old, new) in found)])
    print("\nPeak memory in MiB, old and new\n")
    print_row(["mode", *WORKLOADS], is_head=True)
    for row in memory:
        print_row(row)


def instructions(build: Programs, model: str, mode: str) -> float:
    """Of a long run less a short one, which leaves out start-up and output."""
    counts = []
    for end in COUNTED_ENDS[model]:
        command = build.command(dataclasses.replace(WORKLOADS[model], end=end), f"{mode}:1")
        record, totals = cachegrind_of(command, ["--cache-sim=no"])
        counts.append((totals["Ir"], record["events"]["committed"]))
    (few, short), (many, long) = counts
    return float((many - few) / (long - short))


def compare_instructions(builds: tuple[Programs, Programs], modes: list[str]) -> None:
    print("\nInstructions an event on 1 PE: old, new and their ratio\n")
    print_row(["mode", *COUNTED_ENDS], is_head=True)
    for mode in modes:
        pairs = ([instructions(build, model, mode) for build in builds] for model in COUNTED_ENDS)
        print_row([mode, *(f"{old:.0f}, {new:.0f} ({new / old:.2f})" for old, new in pairs)])


def main() -> None:
    parser = parser_for("scripts/against COMMIT", __doc__)
    parser.add_argument("--old", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--mode", nargs="+", choices=MODES, default=MODES)
    parser.add_argument("--procs", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=9, choices=range(1, 100), metavar="N")
    options = parser.parse_args()
    builds = Programs(options.old), Programs(options.bin)
    compare_rates(builds, options)
    compare_instructions(builds, options.mode)


if __name__ == "__main__":
    main()
