"""Checks --profile against the clock, and against costs of known size.

Each figure is what the profile says, divided by what it should say: the median of the rounds.
Exits 1 if one is further from 1 than its tolerance.
"""

import argparse
import itertools
import statistics
from typing import Any, Iterator

from programs import ROOT, Config, Record, add_rounds, in_turn, print_head, print_row, record_of

Findings = Iterator[tuple[str, float, float]]  # what is compared, the ratio, and its tolerance

PHOLD: Config = {"model": "phold", "end": 400, "procs": 2}
RUNS: list[Config] = [
    *({**PHOLD, "mode": mode} for mode in ("conservative", "css", "pss", "rcc")),
    {**PHOLD, "mode": "seq", "procs": 1},
    {**PHOLD, "mode": "css", "kernel": "classic"},
    {"model": "atm", "end": 1000, "procs": 2, "mode": "lookback"},
    {"model": "tcp", "procs": 2, "mode": "prc"},
]
COSTLY: Config = {"model": ROOT / "bench/costly.hpp", "end": 3000, "profile": True}
HEAVY, HOT, UNDO = 12_000, 60_000, 20_000  # its defaults, in ns


def row_of(rows: Any, key: str, value: object) -> Any:
    return next(row for row in rows if row[key] == value)


def totals() -> Findings:
    for config in RUNS:
        record = record_of({**config, "profile": True})
        profile, name = record["profile"], f"{config['mode']} {config.get('kernel', '')}".strip()
        yield f"{name}: phases / threads' time", profile["ns"] / profile["threads_ns"], 0.05
        ratio = record["timing"]["event_rate"] / profile["event_rate"]
        yield f"{name}: profiled / timed pass", ratio, 0.10


def planted() -> Findings:
    """Half of the events are undone, so each committed one has a wasted twin."""
    record = record_of({**COSTLY, "mode": "rc", "undo_share": 0.5})
    profile, events = record["profile"], record["window"]["committed"]
    heavy, hot = row_of(profile["kinds"], "name", "heavy"), row_of(profile["lps"], "lp", 21)
    share, hot_share = heavy["events"] / events, hot["events"] / events
    for phase, cost in (("handler", HEAVY), ("wasted", HEAVY), ("undoing", UNDO)):
        yield f"kind heavy: {phase}", heavy["phases"][phase]["ns"] / (share * cost), 0.15
    light = row_of(profile["kinds"], "name", "light")["phases"]["handler"]["ns"]
    yield "kind light: handler", light / (hot_share * 0.75 * HOT), 0.15
    yield "LP 21", hot["ns"] / (hot_share * (1.5 * HOT + 0.5 * HEAVY + 0.25 * UNDO)), 0.15

    quick = {**COSTLY, "params": {"heavy": 0, "hot": 0}, "min_time": 0}
    members = record_of({**quick, "mode": "iss"})["profile"]["members"]
    block = row_of(members, "name", "block")
    for key in ("saved_bytes", "changed_bytes"):
        yield f"member block: {key}", block[key] / (share * 256), 0.15


def copying() -> Findings:
    def nanoseconds(record: Record) -> float:
        return float(1e9 / record["timing"]["event_rate"])

    pcs: Config = {"model": "pcs", "params": {"grid": 30}, "end": 15000}
    for model, size in itertools.product((pcs, {"model": "phold", "end": 100}), ("1K", "16K")):
        config = {**model, "state_bytes": size}
        records = in_turn(
            lambda mode: record_of({**config, "mode": mode, "profile": mode == "css"}),
            ("none", "css"),
            1,
        )
        (none,), (css,) = records.values()
        saving = css["profile"]["phases"]["saving"]["ns"]
        cost = nanoseconds(css) - nanoseconds(none)
        yield f"{model['model']}, {size}: css's saving / cost over none", saving / cost, 0.20


PARTS = {part.__name__: part for part in (totals, planted, copying)}


def main(parser: argparse.ArgumentParser) -> bool:
    parser.add_argument("--part", choices=PARTS, action="append", help="default: all")
    add_rounds(parser, 5)
    options = parser.parse_args()
    print_head("profile / truth", "median", "range", "tolerance")
    met = True
    for part in options.part or PARTS:
        for rounds in zip(*(PARTS[part]() for _ in range(options.rounds))):
            (name, _, tolerance), ratios = rounds[0], [ratio for _, ratio, _ in rounds]
            median = statistics.median(ratios)
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            print_row(name, f"{median:.3f}", spread, f"{tolerance:.0%}")
            met &= abs(median - 1) <= tolerance
    return met
